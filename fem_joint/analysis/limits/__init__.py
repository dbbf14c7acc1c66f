"""The largest void that each ball can bear, and the largest that all can bear at once."""
