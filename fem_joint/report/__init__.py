"""A result as files: numbers, fields, pictures and the report."""

from .store import write_results

__all__ = ["write_results"]
