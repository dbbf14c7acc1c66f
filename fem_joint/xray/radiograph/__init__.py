"""Reads voids and flags from a radiograph: `locate` identifies the balls, and `measure` finds their voids."""
