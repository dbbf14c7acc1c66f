"""Scratch folders that do not pile up: each is locked while in use, and the next run clears any that a kill left."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import locket

_LOCK = ".in-use"
_TEMPORARY_PREFIX = "fem-joint-scratch-"


class Scratch:
    """A new folder in ``parent``, whose name starts with ``prefix``.

    It has its parent's permissions unless it ``is_private``. Those of `tempfile` are private, and on Windows a file
    stays so after it is moved out.
    """

    def __init__(self, parent: Path, prefix: str, is_private: bool = False) -> None:
        while True:
            self.path = parent / f"{prefix}{secrets.token_hex(6)}"
            self.path.mkdir(0o700 if is_private else 0o777)
            # Until it is locked, another run may take it for abandoned.
            with suppress(locket.LockError, FileNotFoundError):
                self._release = _lock(self.path)
                if (self.path / _LOCK).exists():
                    return

    @classmethod
    def temporary(cls) -> "Scratch":
        """A private one in the system's folder for temporary files."""
        parent = Path(tempfile.gettempdir()).absolute()
        for path in parent.glob(f"{_TEMPORARY_PREFIX}*"):
            with suppress(OSError):
                if not hasattr(os, "geteuid") or path.lstat().st_uid == os.geteuid():
                    remove_if_abandoned(path)
        return cls(parent, _TEMPORARY_PREFIX, is_private=True)

    def release(self) -> None:
        """Leave the folder for a later run to clear."""
        self._release()

    def remove(self) -> None:
        self.release()
        shutil.rmtree(self.path, ignore_errors=True)


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """Yield a private folder, and remove it afterwards."""
    scratch = Scratch.temporary()
    try:
        yield scratch.path
    finally:
        scratch.remove()


def remove_if_abandoned(path: Path, salvage: Callable[[Path], None] = lambda path: None) -> None:
    """Remove a scratch folder that no process is using, after calling ``salvage`` on it."""
    if path.is_symlink() or (path / _LOCK).is_symlink() or not path.is_dir():
        return
    with suppress(locket.LockError, FileNotFoundError):
        lock = locket.lock_file(path / _LOCK, timeout=0)
        lock.acquire()
        try:
            salvage(path)
            # While it is locked, so that a run which has only just made it finds it gone.
            shutil.rmtree(path, ignore_errors=True)
        finally:
            lock.release()
        # Windows keeps a file that is open, as the lock was.
        shutil.rmtree(path, ignore_errors=True)


def _lock(folder: Path) -> Callable[[], None]:
    """Lock a folder, and return the function that releases it."""
    lock = locket.lock_file(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except OSError:
        if not (folder / _LOCK).exists():
            raise
        # Some network drives have no locks. Then no other run can take this one, and so none clears the folder.
        return lambda: None
    return lock.release
