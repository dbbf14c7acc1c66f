"""The solder's physics on a mesh of the user's own."""

from .simulation import Simulation, simulate

__all__ = ["Simulation", "simulate"]
