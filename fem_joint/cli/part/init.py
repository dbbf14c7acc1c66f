"""The `fem-joint init` command."""

import re
from argparse import ArgumentParser
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from ...runtime.parallel import cores, threads
from ...wording import counted
from ..answering import aligned
from ..terminal import Failure, command_line, say

if TYPE_CHECKING:
    from ...drafts.draft import Draft

_PITCH_RANGE_MM = (0.15, 3.0)


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, nargs="?")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--package", metavar="NAME", help="a package's usual name, such as CABGA-256")
    source.add_argument("--board", metavar="FILE", type=Path, help="a KiCad or IPC-2581 board")
    parser.add_argument("--part", metavar="REF", help="such as U3, if the board has several ball arrays")
    parser.add_argument("--xray", metavar="FILE", type=Path, help="a radiograph, or a named part's table of voids")
    parser.add_argument(
        "--pitch-mm", metavar="P", nargs="+", default=[], help="in a radiograph alone: one, or along x and y"
    )
    parser.add_argument("--list-packages", action="store_true", help="list the names that --package knows")


def init(
    folder: Path | None,
    package: str | None,
    board: Path | None,
    part: str | None,
    xray: Path | None,
    pitch_mm: list[str],
    list_packages: bool,
) -> None:
    """Write a case.toml that runs as it is: a draft from what the user has, or else a commented example."""
    if list_packages or package == "list":
        _list_packages()
        return
    if folder is None:
        raise Failure("init: name the folder to write, as in `fem-joint init my-part`")
    if part is not None and not board:
        raise Failure("--part names a part of a board, so give --board FILE too")
    if pitch_mm and not xray:
        raise Failure("--pitch-mm scales a radiograph, so give --xray FILE too")
    path = folder / "case.toml"
    _check_free(path)
    command = command_line("run", path, "--out", folder / "results")
    if package is None and not (board or xray):
        _write(folder, {path.name: files(__package__).joinpath("case.toml").read_bytes()})
        say(f"Wrote {path}. Edit it, or run it as it is:\n  {command}")
        return
    draft = drafted(package, board, part, xray, parse_pitches_mm(pitch_mm), "--xray")
    _write(folder, draft.files(folder))
    guesses = f"{len(draft.guesses)} of its values are guesses, and are marked so"
    say(f"Wrote {path}, with {counted(_ball_count(path), 'ball')}. {guesses}.")
    for note in draft.notes:
        say(f"  {note}")
    say(f"Correct what you know, or run it as it is:\n  {command}")


def drafted(
    package: str | None,
    board: Path | None,
    part: str | None,
    xray: Path | None,
    pitch_mm: list[float],
    xray_label: str,
    thread_count: int | None = None,
) -> "Draft":
    """Draft a case from whichever of these are given. An error in the X-ray is put under ``xray_label``."""
    # Imported here, since the plain example needs none of NumPy and SciPy.
    from ...case.errors import errors_in_file
    from ...drafts.catalogue import draft_of_package
    from ...drafts.from_board import draft_of_part
    from ...drafts.from_xray import check_pitch, draft_of_radiograph, join_xray
    from ...errors import CaseError
    from ...layouts.board_files import read_board

    try:
        if board:
            with errors_in_file("--board", board):
                draft = draft_of_part(read_board(board), part, board.stem)
        elif package is not None:
            draft = draft_of_package(package)
        if xray:
            with errors_in_file(xray_label, xray), threads(thread_count or cores()):
                if package is None and not board:
                    return draft_of_radiograph(xray, pitch_mm)
                check_pitch(draft, pitch_mm)
                join_xray(draft, xray)
    except CaseError as error:
        raise Failure(error) from None
    return draft


def parse_pitches_mm(texts: list[str]) -> list[float]:
    """The pitches in "0.8", "0,8", "0.8 0.65", "0.8x0.65" or "0.8,0.65"."""
    text = " ".join(texts).lower().replace("mm", "")
    try:
        pitches_mm = [
            float(word) for word in re.sub("[x×,]", " ", text if "." in text else text.replace(",", ".")).split()
        ]
    except ValueError:
        pitches_mm = []
    low, high = _PITCH_RANGE_MM
    if texts and not (1 <= len(pitches_mm) <= 2 and all(low <= pitch_mm <= high for pitch_mm in pitches_mm)):
        raise Failure(f"--pitch-mm {' '.join(texts)}: give one pitch or those along x and y, from {low} to {high:g} mm")
    return pitches_mm


def _check_free(path: Path) -> None:
    if path.exists() or path.is_symlink():
        raise Failure(f"{path} exists already, and is left as it is; choose another folder")


def _write(folder: Path, contents: dict[str, bytes]) -> None:
    for name in contents:
        _check_free(folder / name)
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in contents.items():
        with (folder / name).open("xb") as file:
            file.write(data)


def _ball_count(path: Path) -> int:
    """The number of balls in a draft, which is also checked."""
    from ...errors import CaseError
    from ...geometry import Layout, load_case

    try:
        return len(Layout.of(load_case(path).balls).sites)
    except CaseError as error:
        raise Failure(f"the draft is written, but needs a correction before it runs. {error}") from None


def _list_packages() -> None:
    from ...drafts.catalogue import catalogue

    rows = [("Name", "Body, mm", "Pitch, mm", "Build", "Also called")]
    for each in catalogue():
        body, pitch = (" × ".join(f"{mm:g}" for mm in pair) for pair in (each.size_mm, each.pitches_mm))
        rows.append((each.name, body, pitch, each.build, ", ".join(each.also)))
    for line in aligned(rows):
        say(line)
