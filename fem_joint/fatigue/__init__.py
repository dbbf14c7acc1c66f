"""From a history to damage measures, and from those to cycles to failure."""

from .measures import Measures

__all__ = ["Measures"]
