"""Telling the notes and logs in a folder of X-rays from its tables of voids."""

import re
from pathlib import Path

from ...case.xray import Xray
from ...tables import NoHeader
from ...tables.text import decode
from ..ct.slices import PICTURE_SUFFIXES
from .reader import open_void_table


def without_notes(paths: list[Path], xray: Xray | None) -> list[Path]:
    """Return the files less the text files that are not tables of voids.

    A damaged table must be reported, not skipped. So a text file stays if other parts are text files too, and it is
    empty or holds rows of numbers. ``xray`` has the keys with which the tables are read.
    """
    if xray and xray.reader:
        return paths
    pictured = {path.stem for path in paths if path.suffix.lower() in (*PICTURE_SUFFIXES, ".dcm")}
    texts = [path for path in paths if path.suffix.lower() == ".txt"]
    notes = {path for path in texts if _lacks_header(path, xray or Xray(table=path))}
    has_text_parts = len(notes) < len(texts) or len(texts) == len(paths)
    damaged = {path for path in notes if has_text_parts and path.stem not in pictured and _may_be_table(path)}
    return [path for path in paths if path not in notes - damaged]


def _lacks_header(path: Path, xray: Xray) -> bool:
    try:
        open_void_table(path, xray)
    except (ValueError, OSError) as error:
        return isinstance(error, NoHeader)
    return False


def _may_be_table(path: Path) -> bool:
    """Whether a file is empty, or many of its lines have only numbers after their first cell."""
    lines = [re.split(r"[\t;,| ]+", line.strip()) for line in decode(path.read_bytes()).strip().splitlines()[:200]]
    are_numbers = ([re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?%?", cell) for cell in cells[1:]] for cells in lines)
    return not lines or sum(bool(found) and all(found) for found in are_numbers) > len(lines) / 3
