"""A case drafted from a ball array on a board."""

import re
from collections import Counter

import numpy as np
import shapely

from ..errors import CaseError
from ..layouts.ball_arrays import BallArray, ball_arrays
from ..layouts.board import BoardLayout, PlacedPart
from ..layouts.pads import LayoutPad
from ..wording import counted, first_few
from .ball_keys import give_pads, has_usable_names, named_by_place
from .builds import give_joint, give_package, give_usual_board_and_cycle, likely_build, usual_ball_mm, usual_size_mm
from .draft import Draft

# The guessed share of a copper layer's area that is copper.
_USUAL_COVERAGE = 0.6
# The guessed thickness of a copper layer.
_USUAL_COPPER_MM = 0.035
# A board this many packages wide acts like an infinite one.
_INFINITE_IN_WIDTHS = 6
# Two like parts are exactly opposite if they overlap by more than this share of the larger one's area.
_EXACTLY_OPPOSITE = 0.9
# Above this overlap, two parts are modelled as opposite, and that is marked as a guess.
_NEARLY_OPPOSITE = 0.5
_OTHER_LAMINATES = re.compile(
    r"polyimide|kapton|ptfe|teflon|rogers|\bRO[34]\d{3}|alumin|ceramic|\bLCP\b", re.IGNORECASE
)


def draft_of_part(board: BoardLayout, reference: str | None, board_name: str) -> Draft:
    """Draft the ball array of this reference, or the board's only one. Raises CaseError if there is no such array."""
    arrays, lookalikes = ball_arrays(board)
    wanted = (reference or "").strip().upper()
    found = [array for array in arrays if wanted in ("", array.label.upper(), array.part.reference.upper())]
    if len(found) == 1:
        draft = draft_of_array(board, found[0], arrays, board_name)
        draft.notes += board.warnings
        if found[0].objection:
            draft.notes.append(f"Check that you mean {found[0].label}: {found[0].objection}.")
        return draft
    listed = first_few([f"{array.label} ({counted(len(array.part.lands), 'ball')})" for array in found or arrays])
    choices = f"Its ball arrays are {listed}" if arrays else "It has no ball array"
    if found:
        raise CaseError(f"name one part with --part, out of {listed}")
    if not wanted:
        raise CaseError("it has no ball array")
    for label, part, reason in lookalikes:
        if wanted in (label.upper(), part.reference.upper()):
            raise CaseError(f"{label} is not taken for a ball array: {reason}. {choices}")
    if any(part.reference.upper() == wanted for part in board.parts):
        raise CaseError(f"{reference} is no ball array. {choices}")
    raise CaseError(f"it has no part {reference!r:.40}. {choices}")


def draft_of_array(board: BoardLayout, array: BallArray, arrays: list[BallArray], board_name: str) -> Draft:
    """Draft one of a board's ``arrays``."""
    part, draft = array.part, Draft()
    draft.give("name", f"{array.label} on {board_name}")
    draft.notes.append(f"{array.label} is {part.value or 'a part'} in {part.footprint}, on the board's {part.side}.")
    span_mm, pitch_mm = np.ptp(array.centers_mm, axis=0), array.spacing_mm
    build = likely_build(f"{part.footprint} {part.value}", span_mm, pitch_mm, array.body_mm, len(part.lands))
    size_mm, size_guess = usual_size_mm(build, span_mm, pitch_mm), "the array and a usual rim"
    # The model needs a little substrate beyond the pads, and beyond the rim of each under its mask.
    if array.body_mm and (array.body_mm - span_mm).min() > 0.8 * pitch_mm:
        size_mm = array.body_mm
        size_guess = "" if part.body_layer == "fabrication drawing" else f"as the {part.body_layer} draws it"
    _give_stack_up(draft, board, part)
    give_usual_board_and_cycle(draft)
    _give_board_size(draft, board, part, size_mm)
    _give_other_side(draft, board, array, arrays)
    give_package(draft, build, size_mm, 1.3 * pitch_mm, size_guess)

    pads = [LayoutPad(land.name, land.x_mm, land.y_mm) for land in part.lands]
    if not has_usable_names(pads):
        pads = named_by_place(array.centers_mm)
        draft.notes.append("Its pads' names repeat or are unlike A1, so the balls are named by their places instead.")
    give_pads(draft, pads)
    pad_mm = _give_board_pad(draft, part)
    stated = re.search(r"Ball([0-9]\.[0-9]+)mm", part.footprint)
    if stated and 0.9 * pad_mm < float(stated[1]) < 0.8 * pitch_mm:
        give_joint(draft, float(stated[1]), "from the footprint's name")
    else:
        give_joint(draft, usual_ball_mm(pitch_mm, pad_mm), "usual for this pitch and pad")
    if re.search(r"(?<![A-Z])[A-Z]?LGA", part.footprint.upper()):
        draft.notes.append("Its footprint is named like a land grid array. Without balls, its life would be shorter.")
    return draft


def _give_stack_up(draft: Draft, board: BoardLayout, part: PlacedPart) -> None:
    layers, thickness_mm = board.stack_up, board.thickness_mm
    if not all(layer.thickness_mm >= 0.002 for layer in layers) or len(layers) < 3:
        layers = []
    # The stated thickness counts the masks, and may count covers and stiffeners that lie elsewhere.
    stacked_mm = sum(layer.thickness_mm for layer in layers)
    if layers and abs(stacked_mm / (thickness_mm or 1e9) - 1) > 0.045:
        draft.give("board.thickness_mm", stacked_mm)
        if thickness_mm:
            draft.notes.append(f"The file gives {thickness_mm:.4g} mm, but the layers of its stack-up are taken.")
    elif thickness_mm and thickness_mm > 0:
        draft.give("board.thickness_mm", thickness_mm)
    if others := sorted({layer.material for layer in layers if _OTHER_LAMINATES.search(layer.material)}):
        draft.notes.append(f"The stack-up has {first_few(others)}, for which FR-4 stands. Give [materials] for it.")

    coverages = [round(min(max(mm2 / board.outline.area, 0.01), 1), 2) for mm2 in board.copper_mm2 or []]
    coverage_guess = "" if coverages else "the file does not show its copper"
    if layers and sum(layer.is_copper for layer in layers) == board.copper_layers:
        coverages = coverages or [_USUAL_COVERAGE] * board.copper_layers
        from_part = 1 if part.side == "top" else -1
        shares = iter(coverages[::from_part])
        for number, layer in enumerate(layers[::from_part], start=1):
            draft.give(f"board.layers[{number}].material", "copper" if layer.is_copper else "fr4")
            draft.give(f"board.layers[{number}].thickness_mm", layer.thickness_mm)
            if layer.is_copper:
                draft.give(f"board.layers[{number}].coverage", next(shares), coverage_guess)
    elif board.copper_layers > 1 and (thickness_mm or board.file_format == "KiCad"):
        foil_mm = _USUAL_COPPER_MM if board.copper_layers * _USUAL_COPPER_MM < 0.3 * (thickness_mm or 1.6) else 0.018
        draft.give("board.copper.layers", board.copper_layers)
        draft.give("board.copper.thickness_mm", foil_mm, "the file has no stack-up but the default")
        draft.give("board.copper.coverage", round(float(np.mean(coverages or _USUAL_COVERAGE)), 2), coverage_guess)
    else:
        draft.notes.append("The file gives no stack-up, so the board gets a typical one's copper.")


def _give_board_size(draft: Draft, board: BoardLayout, part: PlacedPart, package_mm: tuple[float, float]) -> None:
    """Give a small board its size, along the part's axes. The model puts the part in its middle."""
    extent_mm = np.ptp(part.from_board(shapely.get_coordinates(board.outline)), axis=0)
    infinite_mm = _INFINITE_IN_WIDTHS * max(package_mm)
    if extent_mm.min() < infinite_mm and board.has_outline:
        draft.give("board.size_mm", np.clip(extent_mm, np.add(package_mm, 1), infinite_mm + 1).round(2).tolist())


def _give_other_side(draft: Draft, board: BoardLayout, array: BallArray, arrays: list[BallArray]) -> None:
    shadow = array.shadow
    for other in (other for other in arrays if other.part.side != array.part.side and other.part.is_fitted):
        overlap = shadow.intersection(other.shadow).area / max(shadow.area, other.shadow.area)
        if overlap > _NEARLY_OPPOSITE:
            is_alike = len(other.part.lands) == len(array.part.lands) and other.part.footprint == array.part.footprint
            is_exact = is_alike and overlap > _EXACTLY_OPPOSITE
            draft.give("board.other_side", "same", "" if is_exact else "the part opposite is only about the same")
            draft.notes.append(f"{other.label} lies opposite, and is modelled as the same part.")
            return
    covering = [
        other.reference
        for other in board.parts
        if other.side != array.part.side and other.is_fitted and _covered_mm2(other, shadow) > 0.2 * shadow.area
    ]
    if covering:
        draft.notes.append(
            f"Not modelled: {first_few(covering)} on the other side, under this part. A stiff part there can shorten "
            "the life."
        )


def _covered_mm2(part: PlacedPart, shadow: shapely.Polygon) -> float:
    """The area of ``shadow`` that lies within the convex hull of a part's surface-mount pads."""
    centers_mm = [(land.x_mm, land.y_mm) for land in part.lands if not land.is_drilled]
    if len(centers_mm) < 4:
        return 0.0
    return shapely.multipoints(part.on_board(np.array(centers_mm))).convex_hull.intersection(shadow).area


def _give_board_pad(draft: Draft, part: PlacedPart) -> float:
    """Give the most common pad, and return its diameter. It is SMD if its mask opening is smaller than the copper."""
    kinds = Counter(
        ("smd", round(land.opening_mm, 3))
        if land.opening_mm and 0 < land.opening_mm < land.diameter_mm - 0.002
        else ("nsmd", round(land.diameter_mm, 3))
        for land in part.lands
    )
    (kind, diameter_mm), count = max(kinds.items(), key=lambda item: (item[1], -item[0][1], item[0][0]))
    has_mask = any(land.opening_mm for land in part.lands)
    draft.give("balls.board_pad.diameter_mm", diameter_mm)
    draft.give("balls.board_pad.type", kind, "" if has_mask else "the file does not show the mask")
    if unlike := len(part.lands) - count:
        others = first_few([f"{mm:g} mm {other.upper()}" for other, mm in kinds if (other, mm) != (kind, diameter_mm)])
        draft.notes.append(f"Its pads are taken as {diameter_mm:g} mm {kind.upper()}, though {unlike} are {others}.")
    return diameter_mm
