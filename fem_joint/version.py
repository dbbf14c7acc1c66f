"""What tells results apart: the version, a digest of the source, which changes between versions too, and the date."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, field, fields
from datetime import date
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from . import __version__
from .registry import KINDS, registered


@cache
def source_version() -> str:
    """Return a SHA-256 digest of the source and data files of fem_joint and of every installed plugin."""
    digest = hashlib.sha256()
    entries = (entry for kind in KINDS for same_name in registered(kind).values() for entry in same_name)
    files = []
    for package in sorted({"fem_joint", *(entry.module.partition(".")[0] for entry in entries)}):
        with suppress(ImportError, ValueError):
            if spec := find_spec(package):
                folders = map(Path, spec.submodule_search_locations or ())
                searches = (folder.rglob(pattern) for folder in folders for pattern in ("*.py", "*.toml", "*.npz"))
                package_files = [path for search in searches for path in sorted(search)]
                files += package_files or [Path(spec.origin or "")]
    for path in files:
        with suppress(OSError):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@dataclass(frozen=True, kw_only=True)
class Stamp:
    """The code that gave a result, and the day on which it did."""

    fem_joint_version: str = field(default=__version__, compare=False, repr=False)
    """The version of fem_joint."""
    source_digest: str = field(default_factory=source_version, compare=False, repr=False)
    """The SHA-256 of the source and data of fem_joint and its plugins. Empty in a result that 0.1.0 wrote."""
    run_date: str = field(default_factory=lambda: date.today().isoformat(), compare=False, repr=False)
    """The local date of the run, as in "2026-12-31". Empty in a result that 0.1.0 wrote."""


STAMP_KEYS = tuple(key.name for key in fields(Stamp))


def made_by(stamp: Stamp) -> str:
    """A stamp in words, with enough of its digest to tell it from any other."""
    return f"fem_joint {stamp.fem_joint_version} (source {stamp.source_digest[:12]}) on {stamp.run_date}"
