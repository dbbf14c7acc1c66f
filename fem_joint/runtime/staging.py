"""Replaces a folder's files together, so that whatever stops a run, they are not left half old and half new.

New files are written in a stage inside the folder. Then the old ones are moved out, and the new ones in. The moves are
listed first, so that they can be undone: at once after an error or Ctrl-C, and by the next run after a kill.
"""

import errno
import json
import os
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from .scratch import Scratch, remove_if_abandoned

_PREFIX, _MOVES = ".unfinished-", "moves.json"
# On Windows a virus scanner holds a new file for a moment, so a refused move is tried again after each of these.
_PAUSES_S = (0.05, 0.2, 0.5)


class FileInUse(PermissionError):
    """A file that cannot be replaced. On Windows, that is any file which is open in a spreadsheet."""

    def __init__(self, path: Path) -> None:
        reason = "it is open in another program, or may not be changed; close it, and run the command again"
        super().__init__(errno.EACCES, reason, str(path))


class Stage:
    """The place where a folder's new files are written: under ``path``, by the names that they will have."""

    def __init__(self, scratch: Path) -> None:
        self._scratch, self.path = scratch, scratch / "new"
        self.path.mkdir()

    def write(self, name: str, data: bytes) -> None:
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_bytes(data)

    def put_in_place(self, names: Sequence[str], outdated: Iterable[str] = ()) -> None:
        """Move these files into the folder and remove the ``outdated`` ones: all of that, or none if this raises.

        The last name leaves first and arrives last, so that file never stands beside another run's.
        """
        folder, earlier = self._scratch.parent, self._scratch / "earlier"
        for name in names:
            if (folder / name).is_dir():
                raise IsADirectoryError(errno.EISDIR, "it is a folder; move it away", str(folder / name))
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            _flush(self.path / name)
        leaving = [name for name in (*reversed(names), *outdated) if (folder / name).is_file()]
        # One file replaces another in a single step, and a reader never finds it missing.
        if len({*names, *leaving}) == 1 == len(names):
            _move(self.path / names[0], folder / names[0], folder / names[0])
            return
        earlier.mkdir()
        moves = [(folder / name, earlier / str(number)) for number, name in enumerate(leaving)]
        moves += [(self.path / name, folder / name) for name in names]
        listed = [[path.relative_to(folder).as_posix() for path in move] for move in moves]
        (self._scratch / _MOVES).write_text(json.dumps(listed), encoding="ascii")
        _flush(self._scratch / _MOVES)
        for (source, target), name in zip(moves, (*leaving, *names), strict=True):
            _move(source, target, folder / name)
        (self._scratch / _MOVES).unlink()


@contextmanager
def staging(folder: Path) -> Iterator[Stage]:
    """Yield a stage for this folder, which is made if need be. Raises OSError if files cannot be written there."""
    folder.mkdir(parents=True, exist_ok=True)
    clear_unfinished(folder)
    scratch = Scratch(folder, _PREFIX)
    try:
        yield Stage(scratch.path)
    finally:
        try:
            _undo_moves(scratch.path)
        except BaseException:
            # It still holds earlier results, which the next run puts back.
            scratch.release()
            raise
        scratch.remove()


def check_writable(folder: Path) -> None:
    """Raise OSError before a solve if its results could not be written in this folder."""
    with staging(folder):
        pass


def write_files(folder: Path, contents: Mapping[str, bytes], outdated: Iterable[str] = ()) -> None:
    """Write files by name, as `Stage.put_in_place` does."""
    with staging(folder) as stage:
        for name, data in contents.items():
            stage.write(name, data)
        stage.put_in_place(list(contents), outdated)


def clear_unfinished(folder: Path) -> None:
    """Remove the stages of runs that were killed, after putting back any files that they had moved out."""
    for path in folder.glob(f"{_PREFIX}*"):
        with suppress(OSError):
            remove_if_abandoned(path, _undo_moves)


def _undo_moves(scratch: Path) -> None:
    """Take back the listed moves that were made. This can itself be stopped, and started again."""
    folder = scratch.parent.resolve()
    try:
        moves = [(folder / source, folder / target) for source, target in json.loads((scratch / _MOVES).read_bytes())]
    except (FileNotFoundError, ValueError, TypeError):
        return
    for source, target in reversed(moves):
        # Anyone who shares the folder could have written the list.
        is_inside = not any(Path(os.path.relpath(path, folder)).parts[:1] == ("..",) for path in (source, target))
        if is_inside and target.is_file() and not source.exists():
            _move(target, source, source)


def _move(source: Path, target: Path, known_as: Path) -> None:
    """Rename a file. An error names it by ``known_as``, its place in the user's folder."""
    for pause_s in (*_PAUSES_S, None):
        try:
            source.replace(target)
            return
        except PermissionError:
            if pause_s is None:
                raise FileInUse(known_as) from None
            time.sleep(pause_s)


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())
