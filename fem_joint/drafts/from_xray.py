"""A case drafted from a radiograph alone, and an X-ray joined to another draft."""

import math
import tempfile
from collections.abc import Iterator, Sequence
from itertools import permutations, product
from pathlib import Path

import numpy as np

from ..case import CaseKeys
from ..case.paths import paths_relative_to
from ..geometry import Assembly
from ..geometry.grid import Grid
from ..geometry.layout import row_name
from ..wording import first_few
from ..xray.images.reading import read_image
from ..xray.radiograph.locate.array_match import match_array
from ..xray.radiograph.locate.placement import ArrayMatch
from ..xray.radiograph.survey import Survey, discs_of, survey
from .ball_keys import give_grid, give_pads, named_by_place
from .builds import give_joint_of_width, give_package, give_usual_board_and_cycle, likely_build, usual_size_mm
from .draft import Draft

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".dcm")
# The standard pitches, the most common first.
_PITCHES_MM = (0.8, 0.65, 0.5, 1.0, 0.4, 0.75, 1.27)
# Two pitches in a picture are taken as equal if they differ by less than this share.
_EQUAL_WITHIN = 0.04
# The measurement error allowed in the ratio of two pitches.
_RATIO_WITHIN = 0.025
_UNTURNED = "the picture is taken as seen from above, with A1 top left"


def draft_of_radiograph(path: Path, pitch_mm: Sequence[float]) -> Draft:
    """Draft the part in a picture. ``pitch_mm`` is none, one, or those along x and y. Raises ValueError."""
    if xray_key(path) == "table":
        raise ValueError("a table of voids gives no layout, so name the part too, by --package or --board")
    seen, draft = survey(read_image(path)), Draft()
    draft.give("name", f"The part in {path.name}")
    (pitch_x, pitch_y), pitch_guess = _pitches_mm(seen, pitch_mm, draft.notes)
    scales_mm = np.array([pitch_x, pitch_y]) / seen.pitch
    centers_mm, least_mm = seen.centers * scales_mm, min(pitch_x, pitch_y)
    span_mm = np.ptp(centers_mm, axis=0)
    build = likely_build("", span_mm, least_mm, None, len(centers_mm))
    give_usual_board_and_cycle(draft)
    size_mm = usual_size_mm(build, span_mm, least_mm)
    give_package(draft, build, size_mm, max(pitch_x, pitch_y), "the array and a usual rim")
    if seen.cells is None:
        give_pads(draft, pads := named_by_place(centers_mm), pitch_guess)
        names = [pad.name for pad in pads]
    else:
        names, (columns, rows) = [f"{row_name(row)}{column + 1}" for column, row in seen.cells], seen.cells.max(0) + 1
        give_grid(draft, Grid(int(rows), int(columns), (pitch_x, pitch_y)), set(names), pitch_guess)
    width_guess = "" if pitch_mm else "from the balls' width, at the guessed pitch"
    give_joint_of_width(draft, seen.width * float(scales_mm.min()), least_mm, width_guess)
    draft.give("xray.radiograph", path)
    if seen.cells is not None and abs(math.log(scales_mm[0] / scales_mm[1])) > 0.1:
        draft.give("xray.oblique", True, "the pitches in the picture are not in the ratio of the drafted ones")
    draft.notes += [
        "The picture is taken to show the entire array, and its top left ball is called A1.",
        *seen.warnings,
    ]
    if missing := draft.values.get("balls.missing"):
        draft.notes.append(
            f"The part is taken to lack {first_few(missing)} by design. If a ball should be there, it is lost: take it "
            "out of balls.missing to have it flagged."
        )
    if unseen := [name for name, is_unseen in zip(names, seen.unseen, strict=True) if is_unseen]:
        draft.notes.append(
            f"No clear ball shows at {first_few(unseen)}. Each is taken to be there, so that it is inspected. List any "
            "that the part lacks by design under balls.missing."
        )
    return draft


def _pitches_mm(seen: Survey, given_mm: Sequence[float], notes: list[str]) -> tuple[tuple[float, float], str]:
    """The pitches along x and y, and the reason for them if they are a guess."""
    ratio = seen.pitch[1] / seen.pitch[0]
    if len(given_mm) == 2:
        if seen.cells is None and given_mm[0] != given_mm[1]:
            raise ValueError("its balls lie on no even grid, so give one pitch: the distance between the nearest two")
        if abs(math.log(given_mm[1] / given_mm[0] * ratio)) < _RATIO_WITHIN < abs(math.log(ratio)) / 2:
            notes.append("The picture has the two pitches the other way round, and they are taken as it has them.")
            return (given_mm[1], given_mm[0]), ""
        return (given_mm[0], given_mm[1]), ""
    unscaled = "a picture has no scale; draft again with --pitch-mm"
    if not given_mm:
        notes.append("The pitch is a guess, and every length follows from it. Draft again with --pitch-mm.")
    if abs(math.log(ratio)) < _EQUAL_WITHIN:
        return ((given_mm[0], given_mm[0]), "") if given_mm else ((_PITCHES_MM[0], _PITCHES_MM[0]), unscaled)
    # A single given pitch may be the rows' or the columns'. Choose so that the other is a standard pitch.
    pairs = [pair for pair in permutations((*given_mm, *_PITCHES_MM), 2) if set(given_mm) <= set(pair)]
    misses = {pair: abs(math.log(pair[1] / pair[0] / ratio)) for pair in pairs}
    pair = min(misses, key=misses.__getitem__)
    if misses[pair] > _RATIO_WITHIN or seen.in_perspective:
        notes.append(
            "Its columns and rows are unequally far apart, which is put down to an oblique view. If the part has two "
            "pitches, give both, as in --pitch-mm 0.8 0.7."
        )
        pitch_mm = given_mm[0] if given_mm else _PITCHES_MM[0]
        return (pitch_mm, pitch_mm), "both pitches are taken to be equal" if given_mm else unscaled
    notes.append(
        f"Its columns and rows are unequally far apart, and are taken as {pair[0]:g} and {pair[1]:g} mm. If they are "
        "not, or the view is oblique, give both, as in --pitch-mm 0.8 0.8."
    )
    return (pair[0], pair[1]), "the second pitch is from the picture" if given_mm else unscaled


def check_pitch(draft: Draft, pitch_mm: Sequence[float]) -> None:
    """Refuse a stated pitch that the drafted part does not have."""
    if not pitch_mm:
        return
    drafted_mm = _assembly_of(draft).layout.pitch_mm
    if not all(any(math.isclose(given, mm, rel_tol=0.02) for mm in drafted_mm) for given in pitch_mm):
        raise ValueError(f"the part's pitch is {drafted_mm[0]:g} × {drafted_mm[1]:g} mm, and not that of --pitch-mm")


def xray_key(path: Path) -> str:
    """The key under [xray] for this file."""
    return "table" if path.suffix.lower() in TABLE_SUFFIXES else "radiograph"


def _assembly_of(draft: Draft) -> Assembly:
    with tempfile.TemporaryDirectory() as folder, paths_relative_to(Path(folder)):
        for name, data in draft.files(Path(folder)).items():
            Path(folder, name).write_bytes(data)
        return Assembly.of(CaseKeys(**draft.as_keys(Path(folder))))


def join_xray(draft: Draft, path: Path) -> None:
    """Add a table of voids or a radiograph to a draft. A radiograph is turned to fit, and gives the ball's size.

    Raises ValueError if the picture does not show the drafted array.
    """
    if xray_key(path) == "table":
        draft.give("xray.table", path)
        return
    assembly = _assembly_of(draft)
    match, mirror, turn_deg = _best_match(read_image(path), assembly)
    width_mm = 2 * float(np.median(match.discs_px[:, 2] / match.scales))
    give_joint_of_width(draft, width_mm, min(assembly.layout.pitch_mm), "")
    draft.give("xray.radiograph", path)
    reason = (
        "the picture fits the balls this way, but may also fit another way round" if mirror or turn_deg else _UNTURNED
    )
    if mirror:
        draft.give("xray.mirror", True, reason)
    draft.give("xray.turn_deg", turn_deg, reason)


def _best_match(image: np.ndarray, assembly: Assembly) -> tuple[ArrayMatch, bool, int]:
    """The match, and the mirror and turn that it needs. Of those that fit, the picture as it is comes first."""
    errors, matches = [], []
    for greys, views, mirror, turn_deg in _orientations(*discs_of(image)):
        try:
            matches.append((match := match_array(greys, views, assembly, None), mirror, turn_deg))
            if match.found.all() and match.foreshortening < _EQUAL_WITHIN:
                break
        except ValueError as error:
            errors.append(error)
    if not matches:
        raise errors[0]
    return max(matches, key=lambda item: (item[0].foreshortening < _EQUAL_WITHIN, item[0].found.sum()))


def _orientations(
    image: np.ndarray, views: list[np.ndarray]
) -> Iterator[tuple[np.ndarray, list[np.ndarray], bool, int]]:
    """The picture and its discs under each mirror and anticlockwise turn, as `oriented` applies them."""
    for mirror, turn_deg in product((False, True), (0, 90, 180, 270)):
        greys, turned = image, views
        if mirror:
            greys, turned = image[:, ::-1], [discs * (-1, 1, 1) + (image.shape[1] - 1, 0, 0) for discs in views]
        for _ in range(turn_deg // 90):
            turned = [discs[:, [1, 0, 2]] * (1, -1, 1) + (0, greys.shape[1] - 1, 0) for discs in turned]
            greys = np.rot90(greys)
        yield greys, turned, mirror, turn_deg
