"""Matches a radiograph's discs to the case's balls when these lie on no grid."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from ....geometry import Assembly
from ....wording import first_few
from .lattice import Lattice, mapped
from .pattern import Pattern, unlisted
from .placement import CLEAR_MARGIN, MARGIN_TO_IDENTIFY, MIN_FOUND, ArrayMatch, Placement, frame_margins
from .registration import alike_discs

# If two balls' distances from a corner differ by less than this many steps, a user may name either as the nearest.
_CORNER_TIE_STEPS = 0.5
# The most anchors that are tried from each start in a partial view.
_MAX_ANCHORS = 4
# Extra ball-sized discs are allowed up to this share of the balls, since they may be beads, vias or test pads.
_MAX_STRAYS = 0.02


def match_pattern(views: list[np.ndarray], shape: tuple[int, ...], assembly: Assembly, name: str | None) -> ArrayMatch:
    """As `array_match.match_array`. For a partial view, ``name`` is the ball nearest the top left corner."""
    layout = assembly.layout
    step_mm = float(KDTree(layout.centers_mm).query(layout.centers_mm, 2)[0][:, 1].min())
    pattern = Pattern(
        layout.centers_mm * [1, -1] / step_mm, assembly.void_free_joint.widest_radius_mm / step_mm, step_mm
    )
    sets = [(bool(is_bright), alike) for is_bright, discs in enumerate(views) for alike in alike_discs(discs)]
    names, placements = list(layout.by_name), []
    for is_bright, discs in sets:
        placement = _part(pattern, discs, names.index(name), shape) if name else _entire_array(pattern, discs)
        if placement:
            placements.append((replace(placement, is_bright=is_bright), discs))
    # Voids and vias can make the same pattern as the balls, but of smaller discs.
    largest = max((discs for _, discs in sets), key=lambda discs: (discs[:, 2] ** 2).sum(), default=np.zeros((0, 3)))
    placement, discs = max(placements, key=lambda item: item[0].lattice.discs_px[:, 2].sum(), default=(None, largest))
    count = placement.count if placement else 0
    others = _others(placement, discs) if placement else []
    if not name and (others or count < 0.85 * len(layout.sites)):
        _check_orientation(pattern, discs if count > MIN_FOUND * len(layout.sites) else largest, count)
    if name and placement is None:
        raise ValueError(
            f"its round shapes do not lie like the case's balls with {name} at the top left; check "
            "xray.top_left_ball. A part needs two rows and two columns at least"
        )
    if placement is None or (not name and (count < MIN_FOUND * len(layout.sites) or placement.lead < 1)):
        raise ValueError(
            f"the case's {len(layout.sites)} balls do not match the {len(largest)} round shapes found in it. Check "
            "[balls]. If it shows a part of the array, name the ball nearest its top left corner, as in "
            f'xray.top_left_ball = "{layout.sites[0].name}"'
        )
    if len(others) > max(1, _MAX_STRAYS * count):
        raise ValueError(
            f"{f'with {name} at the top left, ' if name else ''}it shows balls where the case has none, at pixels "
            f"{first_few(others)}. Check [balls], xray.turn_deg and xray.mirror"
        )
    match = placement.part(layout, name, shape) if name else placement.match(layout)
    if others:
        strays = f"The case has no ball where the picture shows a shape like one, at pixel {first_few(others)}."
        return replace(match, warnings=[*match.warnings, f"{strays} Check [balls]."])
    return match


def _entire_array(pattern: Pattern, discs: np.ndarray) -> Placement | None:
    """The placement that covers the most of these discs, which are taken as dark."""
    best = None
    for lattice in pattern.starts(discs):
        if len(lattice.nodes) < 0.1 * min(len(discs), len(pattern.nodes)):
            continue
        # A start with a wrong anchor covers only a part of the array, so it is re-anchored and regrown twice.
        for _ in range(2):
            anchor = int(pattern.covered(discs, lattice.homography).argmax())
            lattice = pattern.grown(discs, anchor, lattice.homography)
            if len(lattice.nodes) < 0.25 * min(len(discs), len(pattern.nodes)):
                break
        if len(lattice.nodes) > (len(best[0].nodes) if best else 2):
            best = lattice, anchor
        if len(lattice.nodes) > 0.95 * min(len(discs), len(pattern.nodes)):
            break
    if best is None:
        return None
    counts = pattern.covered(discs, best[0].homography)
    return _placement(pattern, *best, float(counts[best[1]] - np.delete(counts, best[1]).max()))


def _part(pattern: Pattern, discs: np.ndarray, index: int, shape: tuple[int, ...]) -> Placement | None:
    """The best placement in which the ball of this index is the uncut one nearest the top left corner."""
    starts = [start for start in pattern.starts(discs) if len(start.nodes) > 2]
    coverings, trials = [pattern.covered(discs, start.homography) for start in starts], []
    for start, counts in zip(starts, coverings, strict=True):
        usual = start.expected_discs(start.nodes)
        uncut = usual[frame_margins(usual, shape) > CLEAR_MARGIN]
        if not len(uncut):
            continue
        step_px = np.linalg.norm(start.homography[:2, :2], 2)
        named = mapped(start.homography, pattern.nodes[index] - pattern.nodes)
        from_corner = np.hypot(*named.T)
        is_first = from_corner < np.hypot(*uncut[:, :2].T).min() + _CORNER_TIE_STEPS * step_px
        is_first &= frame_margins(np.insert(named, 2, np.median(uncut[:, 2]), axis=1), shape) > MARGIN_TO_IDENTIFY
        # A skewed lattice can fit half of the discs. Reject it even if the named ball fits no better one.
        is_first &= counts > 0.75 * max(map(np.max, coverings))
        for anchor in np.lexsort((-from_corner, -counts * is_first))[: min(is_first.sum(), _MAX_ANCHORS)].tolist():
            if len((lattice := pattern.grown(discs, anchor, start.homography)).nodes) > 2:
                placement = _placement(pattern, lattice, anchor, 0)
                trials.append((placement.score(shape), lattice.expected_discs(placement.sites[[index]])[0], placement))
    if not trials:
        return None
    score, disc, placement = max(trials, key=lambda trial: (trial[0], -np.hypot(*trial[1][:2])))
    rivals = [trial[0] for trial in trials if np.linalg.norm(trial[1][:2] - disc[:2]) > disc[2]]
    return replace(placement, lead=float(score - max(rivals, default=-np.inf)))


def _placement(pattern: Pattern, lattice: Lattice, anchor: int, lead: float) -> Placement:
    return Placement(False, lattice, pattern.nodes - pattern.nodes[anchor], (pattern.step_mm,) * 2, lead)


def _others(placement: Placement, discs: np.ndarray) -> list[str]:
    """The places of the discs that are as large as the balls, and lie among them, but are not in the case."""
    lattice = placement.lattice
    at = mapped(np.linalg.inv(lattice.homography), discs[:, :2])
    is_alike = abs(np.log(discs[:, 2] / lattice.expected_discs(at)[:, 2])) < 0.15
    return [f"({x:.0f}, {y:.0f})" for x, y, _ in discs[is_alike][unlisted(at[is_alike], placement.sites)]]


def _check_orientation(pattern: Pattern, discs: np.ndarray, count: int) -> None:
    """Refuse a picture that the pattern fits better when it is turned or mirrored."""
    for order, across, down in list(product((1, -1), repeat=3))[1:]:
        laid = _entire_array(replace(pattern, nodes=pattern.nodes[:, ::order] * [across, down]), discs)
        if laid and laid.count > max(count, 0.7 * len(pattern.nodes)):
            way = "a quarter turn from the case's" if order < 0 else "mirrored, or a half turn from the case's"
            raise ValueError(f"the array lies {way}; put A1 top left by xray.turn_deg and xray.mirror")
