"""The way from a case to its result."""

from .pipeline import analyze, resolve
from .result import Result

__all__ = ["Result", "analyze", "resolve"]
