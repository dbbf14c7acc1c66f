"""Commands in processes of their own, and waiting for what they do."""

import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

needs_posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals or a POSIX shell")
FEM_JOINT = [sys.executable, "-m", "fem_joint"]


def start(*command, **options):
    """Start a command whose output can be read as text."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return psutil.Popen(list(map(str, command)), text=True, **streams | options)


def read_until(process, words):
    """Read a command's progress up to the first line with these words."""
    assert any(words in line for line in process.stderr), f"it ended before {words!r}"


def until(holds):
    for _ in range(6000):
        with suppress(OSError, psutil.Error):
            if found := holds():
                return found
        time.sleep(0.02)
    raise AssertionError("it never came to pass")


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def contents(folder):
    """The files under a folder by name, less those of a run that has not finished."""
    names = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return {name: (folder / name).read_bytes() for name in names if not name.startswith(".unfinished")}
