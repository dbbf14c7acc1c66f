"""The results of an analysis, as plain data."""
