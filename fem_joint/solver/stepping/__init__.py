"""Time integration, and equilibrium in each step."""
