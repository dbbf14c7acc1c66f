"""Past the machine's memory a process is killed without a word, so large needs are checked first."""

import os
from pathlib import Path


class TooLarge(MemoryError):
    """Its message says how much is needed, and how much there is."""


def installed_bytes() -> float:
    """Of the machine, or of the container that this process runs in."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else float("inf")]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits)


def require(needed_bytes: float) -> None:
    if needed_bytes > (installed := installed_bytes()):
        raise TooLarge(f"it needs about {needed_bytes / 1e9:.2g} GB, and this machine has {installed / 1e9:.2g}")
