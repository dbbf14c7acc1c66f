"""Reads CSV, TSV and xlsx tables as people save them. Bad input raises ValueError, which names the row and the fix."""

from .header import Column, column_named, key_of
from .reading import NoHeader, read_table
from .table import Table
from .units import Unit, unit_named

__all__ = ["Column", "NoHeader", "Table", "Unit", "column_named", "key_of", "read_table", "unit_named"]
