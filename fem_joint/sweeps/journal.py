"""A sweep's folder: the journal that records each finished point, and results.csv, which is made from it."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import locket

from ..errors import CaseError
from ..runtime.staging import FileInUse, clear_unfinished, write_files

JOURNAL, RESULTS, REPORT = "points.jsonl", "results.csv", "report.html"
# The table of a rerun that has not finished, while results.csv is still that of the finished run.
RESULTS_SO_FAR = "results-so-far.csv"
# The finished table, if results.csv could not be replaced.
NEW_RESULTS = "results-new.csv"
# Holds the digest of the code that wrote results.csv. The first release wrote no such file.
CODE_VERSION = "code-version.txt"
FORMAT = 1


class Journal:
    """The finished points in a sweep's folder.

    ``done`` has each point's row under the fingerprint of its case and of the code. So another study can reuse the row,
    but another version of the code cannot.
    """

    def __init__(self, folder: Path, name: str = JOURNAL) -> None:
        self.folder, self._path, self.done = folder, folder / name, {}
        with suppress(FileNotFoundError):
            for line in self._path.read_bytes().splitlines():
                # Killing the process can truncate the last line.
                with suppress(ValueError, KeyError, TypeError):
                    entry = json.loads(line)
                    if entry["format"] == FORMAT and entry["row"]["status"] in ("ok", "failed"):
                        self.done[entry["key"]] = entry["row"]

    def add(self, key: str, row: dict[str, Any]) -> None:
        """Append a finished point's row, and flush it to the disk."""
        with self._path.open("a", encoding="ascii") as file:
            file.write("\n" + json.dumps({"format": FORMAT, "key": key, "row": row}))
            file.flush()
            os.fsync(file.fileno())
        self.done[key] = row

    def show_so_far(self, table: bytes) -> None:
        """Write the table of the points solved so far, without overwriting the table of a completed run."""
        name = RESULTS_SO_FAR if (self.folder / REPORT).exists() else RESULTS
        # A spreadsheet may hold the file open for a while. The journal has every point meanwhile.
        with suppress(FileInUse):
            write_files(self.folder, {name: table})

    def finish(self, table: bytes, files: Mapping[str, bytes]) -> str | None:
        """Replace the earlier table and these files together.

        If results.csv is open in a spreadsheet, the table takes another name, and a message says so.
        """
        message, spare = None, [RESULTS_SO_FAR, NEW_RESULTS]
        try:
            write_files(self.folder, {RESULTS: table, **files})
        except FileInUse as error:
            if Path(error.filename) != self.folder / RESULTS:
                raise
            write_files(self.folder, {NEW_RESULTS: table, **files})
            spare.remove(NEW_RESULTS)
            message = (
                f"{self.folder / RESULTS} is open in another program, so it is out of date. The report is new, and its "
                f"table is {NEW_RESULTS}. Close the file and run this again, which solves nothing twice."
            )
        for name in spare:
            with suppress(PermissionError):
                (self.folder / name).unlink(missing_ok=True)
        return message

    def keep_table_of_other_version(self, code_version: str) -> Path | None:
        """Record that this code now writes the folder. If other code wrote results.csv, copy it and return the copy."""
        stamp, table, copy = self.folder / CODE_VERSION, self.folder / RESULTS, None
        if stamp.exists() and stamp.read_bytes().strip() == code_version.encode():
            return None
        if table.exists():
            names = (f"results-previous-version{'' if number == 1 else f'-{number}'}.csv" for number in count(1))
            copy = next(self.folder / name for name in names if not (self.folder / name).exists())
            write_files(self.folder, {copy.name: table.read_bytes()})
        write_files(self.folder, {CODE_VERSION: f"{code_version}\n".encode()})
        return copy


@contextmanager
def opened(folder: Path, journal: str = JOURNAL, writer: str = "sweep") -> Iterator[Journal]:
    """Yield the folder's journal of this name, with the folder locked against other writers."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / journal).exists() and (taken := [name for name in (RESULTS, REPORT) if (folder / name).exists()]):
        raise CaseError(
            f"{folder} holds a {taken[0]} that is not a {writer}'s, and is left as it is; choose another folder"
        )
    lock = locket.lock_file(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except locket.LockError:
        raise CaseError(f"another {writer} is writing to {folder}; wait for it, or choose another folder") from None
    try:
        clear_unfinished(folder)
        (folder / journal).touch()
        yield Journal(folder, journal)
    finally:
        lock.release()
