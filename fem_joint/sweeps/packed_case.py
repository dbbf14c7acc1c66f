"""A case packed with its files, so that a worker needs no shared disk."""

import hashlib
import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..case.errors import errors_in_file
from ..case.paths import paths_relative_to
from ..geometry import Case
from ..geometry.case import unresolved_case
from ..xray.void_tables.reader import files_named_in

# The keys that affect neither the global model nor the void-free local models.
_KEYS_OUTSIDE_DESIGN = (
    *("name", "guesses", "voids", "xray", "acoustic", "inspection"),
    *("service", "mission", "board_rate", "life"),
)


@dataclass(frozen=True)
class PackedCase:
    """A case whose files are named by their content.

    ``keys`` are the case's, with those names for its paths. ``files`` tells where each named file lies on this machine.
    """

    keys: dict[str, Any]
    files: dict[str, Path]

    @classmethod
    def of(cls, case: Case) -> "PackedCase":
        files: dict[str, Path] = {}

        def packed(path: Path) -> str:
            """Add a file or folder to ``files``, and return its packed name."""
            with errors_in_file("file", path):
                # A table of voids may name surfaces beside it.
                members = [path] if path.is_file() else sorted(member for member in path.rglob("*") if member.is_file())
                members += files_named_in(path, case.xray) if case.xray and path == case.xray.table else []
                listed = [(Path(os.path.relpath(member, path.parent)), member) for member in members]
                # Extra folder levels keep a relative path that starts with .. inside the packed folder.
                depth = max((name.parts.count("..") for name, _ in listed), default=0)
                folder = Path(
                    _digest([(name.as_posix(), _file_digest(member)) for name, member in listed]), *"_" * depth
                )
            files.update({Path(os.path.normpath(folder / name)).as_posix(): member for name, member in listed})
            return (folder / path.name).as_posix()

        return cls(_with_paths(case.model_dump(exclude_none=True), packed), files)

    @property
    def digest(self) -> str:
        """A digest that is equal for cases that give equal results."""
        return _digest({key: value for key, value in self.keys.items() if key != "name"})

    @property
    def design_digest(self) -> str:
        """A digest that is equal for cases that share a global solution. Life constants do not count in it."""
        keys = self.design().keys
        materials = {name: material | {"fatigue": None} for name, material in keys["materials"].items()}
        return _digest(keys | {"materials": materials})

    def design(self) -> "PackedCase":
        """The part's design: the case without its voids and service. Points with one design share a global solution."""
        keys = {key: value for key, value in self.keys.items() if key not in _KEYS_OUTSIDE_DESIGN}
        keys["analysis"] = keys["analysis"] | {"local": "none" if keys["analysis"]["local"] == "none" else "auto"}
        layout_file = keys["balls"].get("footprint") or keys["balls"].get("table")
        return PackedCase(keys, {layout_file: self.files[layout_file]} if layout_file else {})

    def contents(self) -> dict[str, bytes]:
        return {name: path.read_bytes() for name, path in self.files.items()}


def unpacked(keys: dict[str, Any], contents: dict[str, bytes], folder: Path) -> Case:
    """Write a packed case's files into a folder, and return the case with its voids not yet resolved."""
    for name, data in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    with paths_relative_to(folder):
        return unresolved_case(**keys)


def _with_paths(value: Any, replaced: Callable[[Path], str]) -> Any:
    """A copy of nested keys, with each path replaced by what the function gives for it."""
    if isinstance(value, dict):
        return {key: _with_paths(item, replaced) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_paths(item, replaced) for item in value]
    return replaced(value) if isinstance(value, Path) else value


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()[:32]


def _file_digest(path: Path) -> str:
    status = path.stat()
    return _cached_file_digest(path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))


@lru_cache(4096)
def _cached_file_digest(path: Path, stamp: tuple[int, ...]) -> str:
    """A file's SHA-256. ``stamp`` is only a part of the cache's key, so that a changed file is read again."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
