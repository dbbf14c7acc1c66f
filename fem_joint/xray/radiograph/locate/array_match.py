"""Matches a radiograph's discs to the case's balls, for a view of all or part of the array, from above or oblique."""

from dataclasses import replace

import numpy as np
from scipy.signal import correlate

from ....case.xray import Xray
from ....geometry import Assembly, Layout
from ....wording import first_few
from ..measure import patches
from .lattice import Lattice, lattices_of
from .pattern_match import match_pattern
from .placement import MARGIN_TO_IDENTIFY, MIN_FOUND, ArrayMatch, Placement, among, frame_margins
from .registration import alike_discs, central_disc, other_balls_at, register
from .single_ball import ball_about


def match_one_ball(image: np.ndarray, views: list[np.ndarray], xray: Xray, assembly: Assembly) -> ArrayMatch:
    """The match for a picture of one joint. Without ``voxel_um``, the ball's width in the case sets the scale."""
    assert xray.ball
    is_bright, disc = ball_about(image, central_disc(views, image.shape)[1])
    scale = 1000 / xray.voxel_um[0] if xray.voxel_um else disc[2] / assembly.void_free_joint.widest_radius_mm
    name = assembly.layout.find(xray.ball).name
    return ArrayMatch([name], is_bright, disc[None], np.array([True]), np.diag([scale, -scale])[None])


def match_array(image: np.ndarray, views: list[np.ndarray], assembly: Assembly, top_left: str | None) -> ArrayMatch:
    """Match the array to the dark or the bright discs of ``views``. Raises ValueError with the cause of a failure.

    With ``top_left``, the picture shows a part of the array, in which that ball is the nearest to the top left corner.
    """
    layout = assembly.layout
    if (cells := _cells(layout)) is None:
        spread = np.linalg.svd(layout.centers_mm - layout.centers_mm.mean(axis=0), compute_uv=False)
        if len(layout.sites) > 4 and spread[1] > 0.2 * min(layout.pitch_mm) * len(layout.sites) ** 0.5:
            return match_pattern(views, image.shape, assembly, top_left and layout.find(top_left).name)
        if top_left:
            raise ValueError("top_left_ball needs more than one row of balls; give a picture of the entire array")
        return _by_outline(views, image.shape, assembly)
    lattices = [
        (bool(is_bright), lattice)
        for is_bright, discs in enumerate(views)
        for alike in alike_discs(discs)
        for lattice in lattices_of(alike, int(cells.max()) + 2)
    ]
    plausible = [item for item in lattices if 0.5 < _width_ratio(item[1], assembly) < 1.7]
    if not plausible and lattices and len((largest := max(lattices, key=_size)[1]).nodes) > 0.7 * len(cells):
        raise ValueError(
            f"for their pitch, its round shapes are {_width_ratio(largest, assembly):.2g} times as wide as the case's "
            "balls; check balls.diameter_mm and balls.pitch_mm"
        )
    if not plausible:
        if top_left:
            raise ValueError("no rows and columns of balls are found in it; a part needs two of each at least")
        return _by_outline(views, image.shape, assembly)
    is_bright, lattice = max(plausible, key=_size)
    if top_left:
        return _part(is_bright, lattice, cells, image.shape, layout, layout.find(top_left).name)
    likely = likely_nodes(image, lattice)
    trial = _placed(is_bright, lattice, likely, cells, layout)
    turned = (cells[:, ::-1] * signs for signs in ((1, 1), (1, -1), (-1, 1), (-1, -1)))
    count = max(_placed(is_bright, lattice, likely, at - at.min(axis=0), layout).count for at in turned)
    if count > max(trial.count + 1, 0.85 * len(cells)):
        raise ValueError(
            "the array lies a quarter turn from the case's; put A1 top left by xray.turn_deg = 90 or 270, and by "
            "xray.mirror if it is seen from below"
        )
    _check_no_extra_balls(trial, cells)
    if trial.count < MIN_FOUND * len(cells) or trial.lead < 1:
        columns, rows = np.ptp(lattice.nodes, axis=0) + 1
        raise ValueError(
            f"the case's {len(cells)} balls in {np.ptp(cells[:, 1]) + 1} rows and {np.ptp(cells[:, 0]) + 1} columns do "
            f"not match the {len(lattice.nodes)} round shapes found in it, in {rows} rows and {columns} columns. If it "
            'shows a part of the array, name the ball nearest its top left corner, as in xray.top_left_ball = "A1"'
        )
    return trial.match(layout)


def _cells(layout: Layout) -> np.ndarray | None:
    """Each ball's column and row, if most balls have neighbours in both on an even grid."""
    if layout.grid is None:
        return None
    cells = np.array([layout.grid.row_and_column(site)[::-1] for site in layout.sites])
    taken = set(map(tuple, cells.tolist()))
    beside, below = (sum(tuple(cell) in taken for cell in (cells + step).tolist()) for step in np.eye(2, dtype=int))
    return cells if min(beside, below) >= 0.3 * len(cells) and len(cells) > 3 else None


def _size(item: tuple[bool, Lattice]) -> float:
    """The sum of a lattice's radii. Voids and vias can form the same lattice as the balls, but with smaller discs."""
    return float(item[1].discs_px[:, 2].sum())


def _width_ratio(lattice: Lattice, assembly: Assembly) -> float:
    """The discs' width relative to their pitch, over that of the case's balls."""
    scale = np.linalg.norm(lattice.steps(np.zeros((1, 2)))[0] / assembly.layout.pitch_mm, 2)
    return float(np.median(lattice.discs_px[:, 2]) / scale / assembly.void_free_joint.widest_radius_mm)


def likely_nodes(image: np.ndarray, lattice: Lattice) -> np.ndarray:
    """The nodes near the lattice's edge that have no disc but resemble a ball, such as bridged or crossed ones."""
    low, high = lattice.nodes.min(axis=0), lattice.nodes.max(axis=0)
    nodes = np.mgrid[low[0] - 2 : high[0] + 3, low[1] - 2 : high[1] + 3].reshape(2, -1).T
    nodes = nodes[((nodes <= low) | (nodes >= high)).any(axis=1) & ~among(nodes, lattice.nodes)]
    discs = lattice.expected_discs(np.vstack([nodes, lattice.nodes[:: 1 + len(lattice.nodes) // 25]]))
    greys = patches.cut_balls(image, discs)[:, patches.DISTANCES < 1.4]
    usual = np.ma.median(np.ma.masked_invalid(greys[len(nodes) :]), axis=0)
    seen = np.ma.masked_invalid(greys[: len(nodes)])
    usual, seen = usual - usual.mean(), seen - seen.mean(axis=1, keepdims=True)
    shared = (seen * usual).mean(axis=1)
    is_alike = (shared > 0.35 * usual.var()) & (shared > 0.55 * usual.std() * seen.std(axis=1))
    return nodes[is_alike.filled(False) & (frame_margins(discs[: len(nodes)], image.shape) > 0)]


def _placed(is_bright: bool, lattice: Lattice, likely: np.ndarray, cells: np.ndarray, layout: Layout) -> Placement:
    """Slide the array over the lattice to where it covers the most discs. A ``likely`` node counts half."""
    low = lattice.nodes.min(axis=0) - 2
    seen, array = np.zeros(np.ptp(lattice.nodes, axis=0) + 5), np.zeros(cells.max(axis=0) + 1)
    seen[*(lattice.nodes - low).T], seen[*(likely - low).T], array[*cells.T] = 1, 0.5, 1
    scores = correlate(seen, array).round(1)
    sites = cells + low + np.unravel_index(scores.argmax(), scores.shape) - cells.max(axis=0)
    second, best = np.sort(scores, axis=None)[-2:]
    return Placement(is_bright, lattice, sites, layout.pitch_mm, float(best - second))


def _part(
    is_bright: bool, lattice: Lattice, cells: np.ndarray, shape: tuple[int, ...], layout: Layout, name: str
) -> ArrayMatch:
    """The best match for a partial view, in which this ball is the uncut one nearest the top left corner."""
    index, low = list(layout.by_name).index(name), lattice.nodes.min(axis=0) - 1
    nodes = np.indices(np.ptp(lattice.nodes, axis=0) + 3).reshape(2, -1).T + low
    discs = lattice.expected_discs(nodes)
    is_uncut, from_corner = frame_margins(discs, shape) > MARGIN_TO_IDENTIFY, np.hypot(*discs[:, :2].T)
    trials = []
    for at in np.flatnonzero(is_uncut).tolist():
        sites = cells - cells[index] + nodes[at]
        if np.where(among(nodes, sites) & is_uncut, from_corner, np.inf).argmin() == at:
            trials.append(Placement(is_bright, lattice, sites, layout.pitch_mm, 1))
    if not trials:
        raise ValueError(f"{name} cannot be the ball nearest its top left corner; check xray.top_left_ball")
    trial = max(trials, key=lambda trial: trial.score(shape))
    _check_no_extra_balls(trial, cells, f"with {name} at the top left, ")
    return trial.part(layout, name, shape)


def _check_no_extra_balls(trial: Placement, cells: np.ndarray, context: str = "") -> None:
    """Refuse a picture with a ball on the grid that the case lacks, since the layout or the match is then wrong."""
    lattice = trial.lattice
    usual = lattice.expected_discs(lattice.nodes)
    is_other = ~among(lattice.nodes, trial.sites) & (abs(np.log(lattice.discs_px[:, 2] / usual[:, 2])) < 0.15)
    is_other &= np.linalg.norm(lattice.discs_px[:, :2] - usual[:, :2], axis=1) < 0.4 * usual[:, 2]
    places = lattice.nodes - (trial.sites[0] - cells[0])
    beyond = np.maximum(cells.min(axis=0) - places, places - cells.max(axis=0)).max(axis=1)
    # A few discs just outside the array are more likely beads or test pads than a row of balls.
    is_row = np.count_nonzero(is_other & (beyond == 1)) > max(1, 0.25 * np.ptp(lattice.nodes, axis=0).min())
    if (is_other := is_other & (beyond <= is_row)).any():
        others = [f"row {row + 1} column {column + 1}" for column, row in places[is_other].tolist()]
        raise ValueError(context + other_balls_at(others))


def _by_outline(views: list[np.ndarray], shape: tuple[int, ...], assembly: Assembly) -> ArrayMatch:
    """The match for a single row or a very few balls, by the outermost balls, seen from above."""
    is_bright, fit = register(views, assembly)
    names = list(assembly.layout.by_name)
    match = ArrayMatch(names, bool(is_bright), fit.discs_px, fit.found, np.tile(fit.px_per_mm, (len(names), 1, 1)))
    if outside := [name for name, room in zip(names, frame_margins(fit.discs_px, shape), strict=True) if room < 0]:
        raise ValueError(f"{first_few(outside)} would lie outside it; give a picture of the entire array")
    radius_px = np.median(fit.discs_px[:, 2])
    return replace(match, discs_px=np.column_stack([fit.discs_px[:, :2], np.full(len(names), radius_px)]))
