"""A sweep's folder: the journal of finished points, which is the record, and results.csv, which is made from it."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import locket

from ..case import CaseError
from ..tables.writing import as_csv

JOURNAL, RESULTS, REPORT = "points.jsonl", "results.csv", "report.html"
FORMAT = 1


class Journal:
    """``done`` has each finished point's row by the fingerprint of its case and of the code, whatever its study."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.done = folder, {}
        with suppress(FileNotFoundError):
            for line in (folder / JOURNAL).read_bytes().splitlines():
                # A kill can cut the last line short.
                with suppress(ValueError, KeyError, TypeError):
                    entry = json.loads(line)
                    if entry["format"] == FORMAT and entry["row"]["status"] in ("ok", "failed"):
                        self.done[entry["key"]] = entry["row"]

    def add(self, key: str, row: dict[str, Any]) -> None:
        with (self.folder / JOURNAL).open("a", encoding="ascii") as file:
            file.write("\n" + json.dumps({"format": FORMAT, "key": key, "row": row}))
            file.flush()
            os.fsync(file.fileno())
        self.done[key] = row

    def write(self, name: str, data: bytes) -> None:
        """Whole, or not at all."""
        (self.folder / ".unfinished").write_bytes(data)
        (self.folder / ".unfinished").replace(self.folder / name)

    def write_results(self, columns: Sequence[str], rows: Sequence[dict[str, Any]]) -> None:
        self.write(RESULTS, as_csv(rows, columns))


@contextmanager
def opened(folder: Path) -> Iterator[Journal]:
    """For one sweep at a time."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / JOURNAL).exists() and (taken := [name for name in (RESULTS, REPORT) if (folder / name).exists()]):
        raise CaseError(
            f"{folder} holds a {taken[0]} that is not a sweep's, and is left as it is; choose another folder"
        )
    lock = locket.lock_file(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except locket.LockError:
        raise CaseError(f"another sweep is writing to {folder}; wait for it, or choose another folder") from None
    try:
        (folder / JOURNAL).touch()
        yield Journal(folder)
    finally:
        lock.release()
