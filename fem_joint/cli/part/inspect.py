"""The `fem-joint inspect` command."""

import sys
from argparse import ArgumentParser
from functools import partial
from pathlib import Path

from ...report.inspection_files import BALLS, PICTURE, write_inspection, write_refusal
from ...xray.findings import RefusedPicture
from .. import flags
from ..solving import check_folder
from ..terminal import Failure, say
from .check import print_failed_joints, print_findings, print_json
from .drafting import part_from


def add_flags(parser: ArgumentParser) -> None:
    flags.add_case_or_picture(parser)
    flags.add_json(parser)
    flags.add_threads(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, help="the folder to write (default: CASE-inspection)")


def inspect(path: Path, pitch_mm: str | None, out: Path | None, as_json: bool, threads: int | None) -> None:
    """Draw the voids found in a radiograph or a case's X-ray, and write them as a table, without solving."""
    out = out or path.with_name(f"{path.stem}-inspection")
    with part_from(path, pitch_mm, out, "inspect", BALLS, threads, partial(_draw_refusal, out)) as (
        part,
        about_draft,
        drafts,
    ):
        if not (part.findings or part.emission or part.assembly.voided_joints):
            raise Failure(f"{path}: there is nothing to inspect; name a radiograph, a table or a volume under [xray]")
        table = write_inspection(part, check_folder(out), drafts.postponed())
    if as_json:
        for line in about_draft:
            say(line, sys.stderr)
        print_json(part)
        return
    say(part.case.name)
    print_failed_joints(part)
    print_findings(part)
    for line in about_draft:
        say(line)
    say(f"Picture: {out / PICTURE}")
    if table:
        say(f"Voids: {table}. To correct them, edit it, and name it as the table under [xray] in place of the rest.")


def _draw_refusal(out: Path, refusal: RefusedPicture) -> str:
    try:
        write_refusal(refusal, out)
    except OSError as error:
        return f"What was found cannot be drawn in {out} ({error.strerror})"
    return f"What was found is drawn in {out / PICTURE}"
