"""The commands that need no finite elements."""
