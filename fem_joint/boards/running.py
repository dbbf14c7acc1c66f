"""Solves a board's parts with the same Dask workers and journal as a study, and writes the results folder."""

import json
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import asdict, fields, replace
from pathlib import Path

from ..drafts.folders import DraftWriter
from ..errors import CaseError
from ..layouts.board import BoardLayout
from ..runtime.fingerprint import code_version, fingerprint
from ..runtime.scratch import temporary_folder
from ..sweeps.journal import REPORT, Journal, opened
from ..sweeps.packed_case import PackedCase
from ..sweeps.running import Dispatch
from ..tables.writing import as_csv
from ..version import STAMP_KEYS
from .planning import BoardPlan, PlannedPart
from .records import BoardResult, PartLife
from .summary import board_duty, board_result

SUMMARY, _JOURNAL = "board.json", "parts.jsonl"
Report = Callable[[BoardResult, BoardLayout, list[PlannedPart]], str]


def board_folder(folder: Path) -> AbstractContextManager[Journal]:
    """Lock a board's folder, and yield its journal. Raises CaseError if it is locked or holds other results."""
    return opened(folder, _JOURNAL, "board")


def solve_board(
    plan: BoardPlan,
    out: str | os.PathLike[str] | None,
    dispatch: Dispatch,
    progress: Callable[[int, int], None] | None,
    report: Report,
    notify: Callable[[str], None],
) -> BoardResult:
    """Solve the parts that the folder's journal lacks. Parts with equal cases are solved once.

    Earlier results, and the drafts that they came from, stay until the new ones are complete. ``notify`` is given any
    message about the files.
    """
    # Wrong keys for the failure rate are refused before any solve.
    board_duty(plan)
    with ExitStack() as stack:
        journal = stack.enter_context(board_folder(Path(out or stack.enter_context(temporary_folder()))))
        has_results = (journal.folder / SUMMARY).exists()
        drafts = DraftWriter(journal.folder, stack.enter_context(temporary_folder()) if has_results else None)
        planned, warnings = plan.parts(drafts)
        if old_table := journal.keep_table_of_other_version(code_version().hex()):
            warnings.append(
                f"Another version of fem_joint wrote this folder, so its parts were solved again. That version's table "
                f"is kept as {old_table.name}."
            )
        keys, cases = _packed(planned)
        dispatch.forget_failures(journal)

        def show_progress() -> None:
            if progress and cases:
                progress(sum(key in journal.done for key in cases), len(cases))

        show_progress()
        dispatch.solve(cases, journal, show_progress, with_curves=True)
        result = board_result(plan, planned, [journal.done.get(key) for key in keys], warnings)
        if out:
            files = drafts.postponed() | {REPORT: report(result, plan.layout, planned).encode(errors="replace")}
            files[SUMMARY] = json.dumps(result.summary, indent=1, allow_nan=False).encode() + b"\n"
            if message := journal.finish(_table(result), files):
                notify(message)
    return result


def _packed(planned: list[PlannedPart]) -> tuple[list[str], dict[str, PackedCase]]:
    """Each part's key in the journal ("" if it has no case), and the packed cases by key.

    The largest cases come first, which balances the load on the workers.
    """
    keys, cases = [""] * len(planned), {}
    for at, each in sorted(enumerate(planned), key=lambda item: -len(item[1].part.lands)):
        if each.case:
            try:
                packed = PackedCase.of(each.case.model_copy(update={"guesses": None}))
            except CaseError as error:
                planned[at] = replace(each, case=None, reason=str(error), has_failed=True)
                continue
            keys[at] = fingerprint(packed.digest)
            cases[keys[at]] = packed
    return keys, cases


def _table(result: BoardResult) -> bytes:
    columns = ["rank", *(key.name for key in fields(PartLife)), "reason"]
    rows = [
        {"rank": rank, **asdict(part), "guesses": " ".join(part.guesses), "warnings": " | ".join(part.warnings)}
        for rank, part in enumerate(result.parts, start=1)
    ]
    stamp = {key: getattr(result, key) for key in STAMP_KEYS}
    return as_csv([row | stamp for row in (*rows, *map(asdict, result.skipped))], [*columns, *stamp])
