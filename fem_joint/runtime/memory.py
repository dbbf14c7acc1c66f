"""A check before large allocations, since a process that runs out of memory is killed with no message."""

from pathlib import Path

import psutil


class TooLarge(MemoryError):
    """The model needs more memory than the machine has. The message gives both amounts."""


def installed_bytes() -> float:
    """Return the machine's memory, or the limit of this process's container if that is lower."""
    limits = [psutil.virtual_memory().total]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits)


def require_memory(needed_bytes: float) -> None:
    if needed_bytes > (installed := installed_bytes()):
        raise TooLarge(f"it needs about {needed_bytes / 1e9:.2g} GB, and this machine has {installed / 1e9:.2g}")
