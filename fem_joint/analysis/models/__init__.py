"""The finite-element models of a part, global and local, and their thermal cycling."""
