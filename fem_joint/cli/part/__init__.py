"""The commands that work on one part."""
