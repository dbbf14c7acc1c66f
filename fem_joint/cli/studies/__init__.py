"""The commands that solve many parts."""
