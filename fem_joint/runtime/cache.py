"""Meshes, factors and solutions by fingerprint: in memory while a scope lasts, and on disk for later runs.

An entry on disk is one file, which is renamed into place when complete and ends with a checksum. So runs can share the
folder with no lock, and whatever is damaged or missing is simply made again.
"""

import hashlib
import io
import math
import os
import pickle
import re
import secrets
import threading
import time
from collections import ChainMap
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

from platformdirs import user_cache_path

from ..errors import CaseError
from .parallel import raise_if_cancelled, until_cancelled

T = TypeVar("T")
FOLDER_VARIABLE, LIMIT_VARIABLE = "FEM_JOINT_CACHE", "FEM_JOINT_CACHE_GB"
_DEFAULT_LIMIT_GB = 4.0
# One entry may not push out all the others.
_LARGEST_SHARE = 0.25
_ABANDONED_AFTER_S = 3600
# Listing a full folder costs more than a small entry does. It is done this often, to notice what other runs add.
_WRITES_PER_LISTING = 50
_ENTRY_FILE_NAME = re.compile(r"[0-9a-f]{64}\.(entry|[0-9a-f]{16}\.unfinished)")
_CHECKSUM_BYTES = 32
# A cancel is noticed between pieces of this size.
_PIECE_BYTES = 10**8
_ARRAY_CONSTRUCTORS = {"_frombuffer", "_reconstruct", "scalar", "dtype", "ndarray", "csr_array"}


class CacheScope:
    """The values that one piece of work has computed. A `with` block frees them as it ends.

    It also finds the values of the scopes that it is nested in, and those on ``disk``.
    """

    def __init__(self, disk: "DiskCache | None" = None) -> None:
        self._disk = disk
        self._values: ChainMap[str, Any] = ChainMap()
        self._locks: dict[str, threading.Lock] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._values.clear()

    def nested(self) -> "CacheScope":
        """Return a scope for a part of this work."""
        inner = copy(self)
        inner._values = self._values.new_child()
        return inner

    def get(self, key: str, compute: Callable[[], T], on_disk: bool = True) -> T:
        """Return the value under ``key``, computed if it is missing. A thread that asks meanwhile waits for it."""
        with self._locks.setdefault(key, threading.Lock()):
            raise_if_cancelled()
            if key not in self._values:
                self._values[key] = self._disk.get(key, compute) if self._disk and on_disk else compute()
            return self._values[key]

    def dumps(self) -> bytes:
        """Return the values, for `load` in another process of the same study."""
        return pickle.dumps(dict(self._values))

    def load(self, dumped: bytes) -> None:
        self._values.update(pickle.loads(dumped))


class DiskCache:
    """A folder of computed values, which the least recently used leave once it holds ``limit_bytes``."""

    def __init__(self, folder: Path, limit_bytes: float) -> None:
        self.folder, self.limit_bytes = folder, limit_bytes
        self._room_bytes = self._writes_unlisted = 0.0

    @classmethod
    def of_user(cls) -> "DiskCache":
        """Return the user's cache, with the folder and the size limit that the environment gives."""
        text = os.environ.get(LIMIT_VARIABLE, "").strip()
        try:
            limit_gb = float(text or _DEFAULT_LIMIT_GB)
        except ValueError:
            limit_gb = math.nan
        if not limit_gb >= 0:
            raise CaseError(f"{LIMIT_VARIABLE} is {text!r}; set it to a number of GB such as 2.5, or to 0 for no cache")
        folder = Path(os.environ.get(FOLDER_VARIABLE) or user_cache_path("fem-joint", appauthor=False))
        return cls(folder.expanduser().absolute(), 1e9 * limit_gb)

    def get(self, key: str, compute: Callable[[], T]) -> T:
        """Return the value under ``key``, computed and stored if it is missing."""
        if not self.limit_bytes:
            return compute()
        # Values are stored as 1-tuples, so that None can mean a miss.
        if (found := self._read(key)) is None:
            self._write(key, found := (compute(),))
        return found[0]

    def entries(self) -> list[tuple[Path, os.stat_result]]:
        """List the cache's files, the least recently used first. Other files in the folder are ignored."""
        found = []
        with suppress(OSError):
            for path in self.folder.iterdir():
                with suppress(OSError):
                    if _ENTRY_FILE_NAME.fullmatch(path.name):
                        found.append((path, path.stat()))
        return sorted(found, key=lambda entry: entry[1].st_mtime_ns)

    def shrink(self, to_bytes: float) -> None:
        """Delete abandoned files, and the least recently used entries until the rest fit in ``to_bytes``."""
        entries = self.entries()
        total = sum(status.st_size for _, status in entries)
        for path, status in entries:
            if path.suffix == ".unfinished":
                # A recent one may be another run's, still being written.
                should_delete = time.time() - status.st_mtime > _ABANDONED_AFTER_S
            else:
                should_delete = total > to_bytes
            if should_delete:
                with suppress(OSError):
                    path.unlink(missing_ok=True)
                    total -= status.st_size
        self._room_bytes, self._writes_unlisted = self.limit_bytes - total, 0

    def _read(self, key: str) -> tuple[Any] | None:
        path = self.folder / f"{key}.entry"
        try:
            data = path.read_bytes()
            if _checksum(key, memoryview(data)[:-_CHECKSUM_BYTES]) != data[-_CHECKSUM_BYTES:]:
                return None
            found = _DataOnlyUnpickler(io.BytesIO(data)).load()
        except (OSError, pickle.UnpicklingError):
            return None
        with suppress(OSError):
            os.utime(path)
        return found

    def _write(self, key: str, found: tuple[Any]) -> None:
        """Store an entry, unless it is too large. A failure to write is ignored, since it only costs time."""
        arrays: list[pickle.PickleBuffer] = []
        size = len(pickle.dumps(found, 5, buffer_callback=arrays.append)) + sum(array.raw().nbytes for array in arrays)
        if size <= _LARGEST_SHARE * self.limit_bytes:
            unfinished, data = self.folder / f"{key}.{secrets.token_hex(8)}.unfinished", pickle.dumps(found, 5)
            try:
                self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                with unfinished.open("wb") as file:
                    file.writelines((data, _checksum(key, data)))
                unfinished.replace(self.folder / f"{key}.entry")
            except OSError:
                pass
            finally:
                with suppress(OSError):
                    unfinished.unlink(missing_ok=True)
        self._room_bytes, self._writes_unlisted = self._room_bytes - size - _CHECKSUM_BYTES, self._writes_unlisted + 1
        if self._room_bytes < 0 or self._writes_unlisted >= _WRITES_PER_LISTING:
            self.shrink(self.limit_bytes)


class _DataOnlyUnpickler(pickle.Unpickler):
    """An unpickler that builds arrays and this package's records, and calls nothing else."""

    def find_class(self, module: str, name: str) -> Any:
        package = module.partition(".")[0]
        if package in ("numpy", "scipy") and name in _ARRAY_CONSTRUCTORS:
            return super().find_class(module, name)
        if package == "fem_joint" and "." not in name and not module.endswith("__main__"):
            found = super().find_class(module, name)
            if isinstance(found, type) and (is_dataclass(found) or issubclass(found, tuple)):
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is not data")


def _checksum(key: str, data: bytes | memoryview) -> bytes:
    digest = hashlib.sha256(key.encode())
    for start in until_cancelled(range(0, len(data), _PIECE_BYTES)):
        digest.update(memoryview(data)[start : start + _PIECE_BYTES])
    return digest.digest()
