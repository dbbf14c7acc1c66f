"""Drafts in folders of results, where a command drafts again but never overwrites the user's corrections."""

import hashlib
from pathlib import Path

from ..runtime.staging import write_files
from .draft import BALL_TABLE, CASE_FILE, Draft

# Holds the digest of a draft as it was written. A draft that differs from it has been corrected, and is kept.
_AS_DRAFTED = ".as-drafted"


def is_corrected(folder: Path, ball_table: str = BALL_TABLE) -> bool:
    """Whether a folder holds a case that is not a draft as it was written."""
    if not (folder / CASE_FILE).is_file():
        return False
    written = (folder / _AS_DRAFTED).read_text(errors="replace").split() if (folder / _AS_DRAFTED).is_file() else []
    paths = (folder / name for name in (ball_table, CASE_FILE))
    return any(_digest(path.read_bytes()) not in written for path in paths if path.is_file())


class DraftWriter:
    """Writes drafts under a folder of results.

    A new draft must not appear beside old results. So with a ``scratch`` folder, drafts are written and solved there,
    and `postponed` gives their files to be saved together with the new results.
    """

    def __init__(self, folder: Path, scratch: Path | None = None) -> None:
        self.folder, self._scratch = folder, scratch
        self._waiting: dict[Path, Draft] = {}

    def write(self, draft: Draft, subfolder: Path = Path()) -> Path:
        """Write a draft, and return the case file from which to load it."""
        if self._scratch:
            self._waiting[subfolder] = draft
        folder = (self._scratch or self.folder) / subfolder
        write_files(folder, _stamped_files(draft, folder))
        return folder / CASE_FILE

    def postponed(self) -> dict[str, bytes]:
        """The files of the pending drafts, by their names in the folder. A draft corrected meanwhile is left out."""
        return {
            (subfolder / name).as_posix(): data
            for subfolder, draft in self._waiting.items()
            if not is_corrected(self.folder / subfolder, draft.ball_table_name)
            for name, data in _stamped_files(draft, self.folder / subfolder).items()
        }

    def as_placed(self, message: object) -> str:
        """A message with the scratch folder's path replaced by the final one."""
        return str(message).replace(str(self._scratch), str(self.folder)) if self._scratch else str(message)


def _stamped_files(draft: Draft, folder: Path) -> dict[str, bytes]:
    files = draft.files(folder)
    # A table that an earlier draft had, and this one lacks, must not count as a correction.
    table = folder / draft.ball_table_name
    left_over = [table.read_bytes()] if table.name not in files and table.is_file() else []
    return {_AS_DRAFTED: "".join(f"{_digest(data)}\n" for data in (*left_over, *files.values())).encode(), **files}


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
