"""Reading a case file."""

import os
from pathlib import Path
from typing import TypeVar

from .case import Case
from .errors import CaseError
from .paths import beside
from .toml_file import read_toml

T = TypeVar("T")


def load_case(path: str | os.PathLike[str]) -> Case:
    """Read and check a TOML case file. Bad input raises CaseError, which names the file and the key."""
    return loaded(Case, Path(path))


def loaded(kind: type[T], path: Path) -> T:
    """A case or a study. Its name is the file's unless it has one, and its paths count from the file."""
    if path.is_dir():
        noun = kind.__name__.lower()
        raise CaseError(f"{path}: this is a folder; name the {noun} file, such as {path / f'{noun}.toml'}")
    try:
        keys = read_toml(path)
        with beside(path.parent):
            return kind(**{"name": path.stem, **keys})
    except OSError as error:
        raise CaseError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise CaseError(f"{path}: {error}") from None
