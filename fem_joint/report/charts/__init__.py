"""The 2-D pictures, drawn with Matplotlib."""
