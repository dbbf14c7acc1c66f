"""Reading a case file."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ..errors import CaseError
from .paths import paths_relative_to
from .toml_file import read_toml

T = TypeVar("T")


def load_toml_as(kind: Callable[..., T], path: Path, noun: str) -> T:
    """Build a case or a study from a TOML file, by calling ``kind`` with its keys.

    The name defaults to the file's, and paths count from the file's folder. ``noun`` is "case" or "study", for
    messages.
    """
    if path.is_dir():
        raise CaseError(f"{path}: this is a folder; name the {noun} file, such as {path / f'{noun}.toml'}")
    try:
        keys = read_toml(path)
        with paths_relative_to(path.parent):
            return kind(**{"name": path.stem, **keys})
    except OSError as error:
        raise CaseError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise CaseError(f"{path}: {error}") from None
