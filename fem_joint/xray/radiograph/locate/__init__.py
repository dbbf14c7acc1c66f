"""Matches the discs found in a picture to the balls of the case."""
