"""The 3-D pictures: surfaces built with pyvista, and drawn in software or in a window."""
