"""Segments the voids of a CT volume, keeping their real shapes."""
