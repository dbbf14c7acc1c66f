"""The fem-joint command."""

from .main import main

__all__ = ["main"]
