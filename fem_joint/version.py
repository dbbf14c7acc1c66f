"""The version of the code itself, since a checkout changes between version numbers."""

import hashlib
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from .registry import KINDS, registered


@cache
def source_version() -> str:
    """A digest of our source and data, and of the source of every package that adds to ours."""
    digest = hashlib.sha256()
    entries = (entry for kind in KINDS for own in registered(kind).values() for entry in own)
    files = []
    for package in sorted({"fem_joint", *(entry.module.partition(".")[0] for entry in entries)}):
        with suppress(ImportError, ValueError):
            if spec := find_spec(package):
                folders = map(Path, spec.submodule_search_locations or ())
                own = [path for folder in folders for kind in ("*.py", "*.toml") for path in sorted(folder.rglob(kind))]
                files += own or [Path(spec.origin or "")]
    for path in files:
        with suppress(OSError):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
