"""The input of `run` and `inspect`: a case file, or a radiograph from which they first draft a case."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...analysis.part import ResolvedPart
from ...drafts.draft import CASE_FILE
from ...drafts.folders import DraftWriter, is_corrected
from ...runtime.scratch import temporary_folder
from ...xray.findings import RefusedPicture
from ...xray.images.reading import is_picture
from ..solving import check_folder
from ..terminal import Failure, command_line
from .check import read_part
from .init import drafted, parse_pitches_mm

# `inspect` has a balls.csv of its own.
_BALL_TABLE = "layout.csv"


@contextmanager
def part_from(
    path: Path,
    pitch_mm: str | None,
    out: Path,
    command: str,
    last_file: str,
    threads: int | None,
    on_refusal: Callable[[RefusedPicture], str] | None = None,
) -> Iterator[tuple[ResolvedPart, list[str], DraftWriter]]:
    """Yield the part, what to tell the user of its draft, and the writer whose postponed files go with the results.

    ``last_file`` is one that ``out`` holds if the ``command`` has finished there before.
    """
    read = partial(read_part, threads=threads, on_refusal=on_refusal, is_logged=command == "run")
    if not is_picture(path):
        if pitch_mm is not None and path.is_file():
            raise Failure(f"--pitch-mm scales a radiograph, and {path} is not a PNG, JPEG, BMP, TIFF or DICOM picture")
        yield read(path), [], DraftWriter(out)
        return
    if pitch_mm is None and command == "run":
        raise Failure(f"{path} is a picture, and so has no scale; give the balls' pitch, as in --pitch-mm 0.8")
    pitches_mm, case_file = parse_pitches_mm([] if pitch_mm is None else [pitch_mm]), out / CASE_FILE
    again = command_line(command, case_file, "--out", out)
    if is_corrected(out, _BALL_TABLE) or ((out / _BALL_TABLE).exists() and not case_file.exists()):
        raise Failure(f"{out} holds a case of yours, which is left as it is. Choose another --out, or use it: {again}")
    draft = drafted(None, None, None, path, pitches_mm, "picture", threads)
    draft.rename_ball_table(_BALL_TABLE)
    with temporary_folder() as scratch:
        writer = DraftWriter(check_folder(out), scratch if (out / last_file).exists() else None)
        try:
            part = read(writer.write(draft))
        except Failure as failure:
            raise Failure(writer.as_placed(failure), failure.code) from None
        if part.case.balls.table:
            # The results name the table by the place that it will have.
            balls = part.case.balls.model_copy(update={"table": (out / _BALL_TABLE).resolve()})
            part = replace(part, case=part.case.model_copy(update={"balls": balls}))
        advice = f"{len(draft.guesses)} of its values are guesses. Correct those that you know there, and then run:"
        yield part, [f"Case: {case_file}", *(f"  {line}" for line in (*draft.notes, advice, f"  {again}"))], writer
