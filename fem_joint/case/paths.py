"""The files that a case names."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from .stored import is_stored

_FOLDER: ContextVar[Path] = ContextVar("folder")


@contextmanager
def paths_relative_to(folder: Path) -> Iterator[None]:
    """Make a case's paths count from this folder, not from the working directory, inside the ``with`` block."""
    token = _FOLDER.set(folder)
    try:
        yield
    finally:
        _FOLDER.reset(token)


def existing_path(name: Any) -> Path:
    """The absolute path of a file that a case names, which stays valid after a change of directory."""
    if not isinstance(name, str | os.PathLike) or not str(name).strip():
        raise ValueError(f"needs the name of a file, but is {name!r:.60}")
    if any(character < " " for character in str(name)):
        raise ValueError(f"{name!r} holds a backslash that was read as an escape; write the path with /")
    if is_stored():
        return Path(name)
    folder = _FOLDER.get(Path())
    # A case written on Windows has backslashes in its paths.
    for spelling in (str(name), str(name).replace("\\", "/")):
        if os.path.exists(path := folder / os.path.expanduser(spelling)):  # noqa: PTH110, PTH111 - Path's can raise
            return path.resolve()
    raise ValueError(f"there is no file {str(path)!r}; paths count from the folder of the case file")
