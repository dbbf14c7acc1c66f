"""The `fem-joint check` command."""

import json
from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path

from ...analysis import resolve
from ...analysis.part import ResolvedPart
from ...analysis.results.inspection import ball_findings, inspection_result, inspection_summary
from ...case.loading import load_toml_as
from ...errors import CaseError
from ...geometry.case import Case, unresolved_case
from ...report.text import words
from ...runtime.context import running
from ...wording import counted, rounded
from ...xray import InspectedPart
from ...xray.findings import RefusedPicture
from ...xray.images.reading import is_picture
from .. import flags
from ..solving import progress_bars
from ..terminal import Failure, command_line, say

_MAX_BALLS_LISTED = 20


def read_case(path: Path) -> Case:
    """Read a case file, and check its keys but not yet its geometry. Bad input ends the command."""
    if is_picture(path):
        drafting = command_line("init", "my-part", "--xray", path, "--pitch-mm", "P")
        raise Failure(f"{path} is a picture, and this command takes a case file. Draft one with: {drafting}")
    try:
        return load_toml_as(unresolved_case, path, "case")
    except CaseError as error:
        raise Failure(error) from None


def read_part(
    path: Path,
    threads: int | None = None,
    on_refusal: Callable[[RefusedPicture], str] | None = None,
    is_logged: bool = False,
) -> ResolvedPart:
    """Read a case file and resolve its geometry, X-ray and mission. Bad input ends the command.

    ``on_refusal`` is given a radiograph that is refused, and returns the sentence that ends the message.
    ``is_logged`` is that of `progress_bars`.
    """
    case = read_case(path)
    try:
        with progress_bars(is_logged) as show, running(on_event=show, threads=threads, cache=False) as run:
            return resolve(case, run)
    except CaseError as error:
        if refusal := RefusedPicture.behind(error):
            hint = on_refusal(refusal) if on_refusal else "`fem-joint inspect` draws what was found"
            raise Failure(f"{path}: {error}. {hint}") from None
        raise Failure(f"{path}: {error}") from None


def add_flags(parser: ArgumentParser) -> None:
    flags.add_case(parser)
    flags.add_json(parser)


def check(path: Path, as_json: bool) -> None:
    """Validate a case and print its geometry, cycle and voids, without solving."""
    part = read_part(path)
    if as_json:
        print_json(part)
        return
    assembly, cycle = part.assembly, part.case.cycle
    standoff_mm = assembly.void_free_joint.standoff_mm
    say(f"{part.case.name}: the case is valid.")
    print_failed_joints(part)
    say(f"  {len(assembly.layout.sites)} balls of {assembly.alloy}, standing {standoff_mm:.4f} mm high")
    say(f"  {len(assembly.modelled_sites())} of them in the model, after using the part's symmetry")
    say(f"  {cycle.in_words(times=False)}, {cycle.profile().period_min:g} min a cycle")
    for phase in part.phases:
        count = f"{rounded(sum(phase.counts.values()))} cycles {'so far' if phase.is_past else 'a year'}"
        say(f"  {phase.name}: {count}. {phase.account}")
        for warning in phase.warnings:
            say(f"  Warning: {warning}")
    print_findings(part)


def print_json(part: ResolvedPart) -> None:
    """Print the standoff, the inspection, the phases and each ball's findings as JSON."""
    print(json.dumps(inspection_result(part).summary, indent=1))


def print_failed_joints(part: InspectedPart) -> None:
    for sentence in words.failed_joints(inspection_summary(part)):
        say(f"  {sentence}")


def print_findings(part: InspectedPart) -> None:
    """Print the inspection's summary, the most voided balls, and the warnings."""
    for sentence in words.findings(inspection_summary(part)):
        say(f"  {sentence}")
    ranked = sorted(part.assembly.voided_joints.items(), key=lambda item: -item[1].void_area_fraction)
    for name, joint in ranked[:_MAX_BALLS_LISTED]:
        found, measured = ball_findings(part, part.assembly.layout.find(name)), ""
        if (uncertainty := found.void_area_uncertainty) is not None:
            measured = f" (± {100 * uncertainty:.1f} points; {found.half_depth_area_fraction:.1%} at half depth)"
        say(
            f"  {name}: {counted(len(joint.voids), 'void')}, {joint.void_volume_fraction:.2%} of its volume and "
            f"{joint.void_area_fraction:.2%} of its X-ray image{measured}"
        )
    if len(ranked) > _MAX_BALLS_LISTED:
        say(f"  and {counted(len(ranked) - _MAX_BALLS_LISTED, 'ball')} with less, which --json lists")
    for warning in part.warnings:
        say(f"  Warning: {warning}")
