"""Reads voids from radiographs, CT volumes and exported tables, and active defects from acoustic emission."""

from .inspection import InspectedPart, Verdict, inspect

__all__ = ["InspectedPart", "Verdict", "inspect"]
