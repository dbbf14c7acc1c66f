"""What a table says of a ball besides its voids: that it was not inspected, or is flagged."""

import re
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ...tables import key_of
from ...wording import first_few
from ..findings import FAILED, UNREAD, Flag
from .quantities import Quantities

FLAGS = (*FAILED, *UNREAD)
_NOT_INSPECTED = {"notinspected", "uninspected", "nottested", "untested", "notmeasured", "skipped", "skip", "masked"}
_SYNONYMS = {"bridged": "bridge", "bridging": "bridge", "short": "bridge", "missing": "open"}


@dataclass(frozen=True)
class Statuses:
    """A table's uninspected balls and its flags by ball. ``gives_voids`` (rows,) marks the rows to read voids from."""

    not_inspected: set[str]
    flags: dict[str, list[Flag]]
    gives_voids: np.ndarray
    warnings: list[str]


def read_statuses(table: Quantities, balls: list[str], has_size: np.ndarray) -> Statuses:
    """Read the columns of status and flags. ``has_size`` marks the rows that give a void a size above 0."""
    found: dict[str, set[str]] = {}
    marked: dict[str, int] = {}
    hidden_sizes = []
    unknown: set[str] = set()
    gives_voids = np.ones(len(balls), dtype=bool)
    rows = zip(table.table.lines, balls, table.texts("status"), table.texts("flags"), strict=True)
    for row, (line, ball, status, listed) in enumerate(rows):
        words = {_SYNONYMS.get(word, word) for word in re.findall(r"[^\W\d_]+", listed.lower())}
        unknown |= words - {*FLAGS, "none", "ok"}
        flags = (words | {_SYNONYMS.get(key_of(status), key_of(status))}) & set(FLAGS)
        is_skipped = key_of(status) in _NOT_INSPECTED
        if (flags or is_skipped) and not ball:
            raise ValueError(f"row {line} marks a ball as {status or listed!r:.40}, but does not name it")
        if flags:
            found.setdefault(ball, set()).update(flags)
        is_hidden = "hidden" in flags
        if is_hidden and has_size[row]:
            hidden_sizes.append(line)
        elif is_hidden or (is_skipped and not flags):
            marked[ball] = line
        gives_voids[row] = not is_hidden and (has_size[row] or not (flags or is_skipped))
    voided = set(compress(balls, has_size & gives_voids))
    for line, ball, is_void in zip(table.table.lines, balls, has_size & gives_voids, strict=True):
        if is_void and ball in marked:
            raise ValueError(
                f"row {line} gives {ball} a void, but row {marked[ball]} marks it as not inspected or hidden; "
                "clear that mark, or remove the void"
            )
    warnings = []
    if hidden_sizes:
        warnings.append(f"Not used, as marked hidden: the voids of rows {first_few(hidden_sizes)}.")
    if unknown:
        warnings.append(f"Not used, as none of the flags {', '.join(FLAGS)}: {first_few(sorted(map(repr, unknown)))}.")
    unread = {ball for ball, flags in found.items() if flags & {"hidden", "open"}}
    unread |= {ball for ball, flags in found.items() if "uncertain" in flags} - voided
    by_ball = {ball: sorted(flag for flag in FLAGS if flag in flags) for ball, flags in found.items()}
    return Statuses(marked.keys() | unread, by_ball, gives_voids, warnings)
