"""Finds the positions and the width of a radiograph's balls without a case, for a draft. Lengths are in pixels."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ...case.sections.values import MAX_LINES
from ...wording import counted
from ..images.discs import find_balls
from ..scale import SMALLEST_BALL_PX
from .locate.array_match import likely_nodes
from .locate.lattice import Lattice, lattices_of, mapped
from .locate.placement import MARGIN_TO_MEASURE, among, frame_margins
from .locate.registration import alike_discs

_SEARCH_SIDE_PX = 1400
_MIN_BALLS = 4
# A ball's width over the distance to its nearest neighbour lies between these.
_WIDTH_IN_PITCHES = (0.25, 0.95)
# A grid must hold at least this share of the discs that lie within it.
_ON_GRID = 0.9
# The largest cosine of the angle between a grid's rows and columns.
_MAX_SKEW = 0.2
# Up to this share of the balls, gaps that spoil an array's symmetry are taken for faults and not for its design.
_MAX_FAULTS = 0.08
# A disc with less than this share of the usual contrast is not a ball.
_MIN_CONTRAST = 0.3
# In perspective, the pitch changes by more than this share across the picture.
_IN_PERSPECTIVE = 0.03
_NO_ARRAY = "no array of balls is found in it. It must show the entire part from above, with four balls at least"


@dataclass(frozen=True)
class Survey:
    """The balls of a picture, set upright. ``centers`` (balls, 2) have y up.

    On a grid, ``cells`` (balls, 2) are their columns and rows from the top left, and ``pitch`` is along x and y.
    Otherwise both pitches are the distance between the nearest balls. ``unseen`` (balls,) marks those that show no disc
    of their own, and were taken to be there.
    """

    centers: np.ndarray
    cells: np.ndarray | None
    pitch: tuple[float, float]
    width: float
    unseen: np.ndarray
    warnings: list[str]
    in_perspective: bool = False


def discs_of(image: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """The picture with greys from 0 to 1, and its dark and its bright discs (n, 3)."""
    if min(image.shape) < SMALLEST_BALL_PX or np.ptp(image) == 0:
        raise ValueError("the picture is blank, or too small to show a ball")
    image = (image - image.min()) / np.ptp(image)
    return image, [find_balls(greys, _SEARCH_SIDE_PX) for greys in (image, 1 - image)]


def survey(image: np.ndarray) -> Survey:
    """Find the array in a radiograph of an entire part. Raises ValueError if it shows none, or only a part of one."""
    image, views = discs_of(image)
    sets = [(is_bright, alike) for is_bright, discs in enumerate(views) for alike in map(_apart, alike_discs(discs))]
    sets = [(is_bright, discs) for is_bright, discs in sets if _could_be_balls(discs)]
    if not sets:
        raise ValueError(_NO_ARRAY)
    # Voids and vias are smaller than the balls, and the gaps between balls have no complete rim.
    is_bright, discs = max(
        sets, key=lambda item: (item[1][:, 2] ** 2 * _rim_shares(1 - image if item[0] else image, item[1]) ** 2).sum()
    )
    image = 1 - image if is_bright else image
    # Sharpening leaves faint ball-sized discs between the balls' halos.
    contrasts = np.median(_rim_steps(image, discs), axis=1)
    discs = discs[contrasts > _MIN_CONTRAST * np.quantile(contrasts, 0.75)]
    if len(discs) < _MIN_BALLS or np.median(_rim_shares(image, discs)) < 0.75:
        raise ValueError(_NO_ARRAY)
    if (width_px := 2 * np.median(discs[:, 2])) < SMALLEST_BALL_PX:
        raise ValueError(f"its balls are {width_px:.0f} pixels across, and voids need {SMALLEST_BALL_PX} at least")
    lattice = max(lattices_of(discs, MAX_LINES), key=lambda lattice: len(lattice.nodes), default=None)
    if lattice and _is_grid(lattice, discs):
        return _on_grid(image, lattice)
    return _off_grid(image, discs)


def _apart(discs: np.ndarray) -> np.ndarray:
    """The discs less those that lie in a larger one."""
    pairs = KDTree(discs[:, :2]).query_pairs(1.2 * np.median(discs[:, 2]), output_type="ndarray")
    return np.delete(discs, pairs[np.arange(len(pairs)), discs[pairs, 2].argmin(axis=1)], axis=0)


def _gaps(points: np.ndarray) -> np.ndarray:
    return KDTree(points[:, :2]).query(points[:, :2], 2)[0][:, 1]


def _could_be_balls(discs: np.ndarray) -> bool:
    if len(discs) < _MIN_BALLS:
        return False
    return bool(_WIDTH_IN_PITCHES[0] < 2 * np.median(discs[:, 2]) / np.median(_gaps(discs)) < _WIDTH_IN_PITCHES[1])


def _rim_steps(image: np.ndarray, discs: np.ndarray) -> np.ndarray:
    """(discs, 24): by how much the picture brightens outward across each disc's rim, all round it."""
    rings = np.array([0.75, 0.85, 1.15, 1.25])[:, None] * np.exp(2j * np.pi * np.arange(24) / 24)
    points = (discs[:, :2] @ [1, 1j])[:, None, None] + discs[:, 2, None, None] * rings
    greys = ndimage.map_coordinates(image, [points.imag, points.real], order=1, mode="nearest")
    return greys[:, 2:].mean(axis=1) - greys[:, :2].mean(axis=1)


def _rim_shares(image: np.ndarray, discs: np.ndarray) -> np.ndarray:
    """The share of each disc's rim that is an edge."""
    steps = _rim_steps(image, discs)
    return (steps > 0.4 * np.quantile(steps, 0.75, axis=1, keepdims=True).clip(1e-6)).mean(axis=1)


def _is_grid(lattice: Lattice, discs: np.ndarray) -> bool:
    """Whether the lattice is square, and holds nearly all the discs that lie within it or next to it."""
    across, down = lattice.steps(np.zeros((1, 2)))[0].T
    if abs(across @ down) > _MAX_SKEW * np.linalg.norm(across) * np.linalg.norm(down):
        return False
    at = mapped(np.linalg.inv(lattice.homography), discs[:, :2])
    is_within = ((at > lattice.nodes.min(axis=0) - 1) & (at < lattice.nodes.max(axis=0) + 1)).all(axis=1)
    is_area = (np.ptp(lattice.nodes, axis=0) > 0).all()
    return bool(is_area and len(lattice.nodes) >= max(_ON_GRID * is_within.sum(), 0.6 * len(discs)))


def _on_grid(image: np.ndarray, lattice: Lattice) -> Survey:
    is_ball = _in_main_array(lattice.nodes)
    lattice, warnings = lattice.keeping(is_ball), []
    if strays := int((~is_ball).sum()):
        warnings.append(f"Not taken for balls: {counted(strays, 'round shape')} on the grid, but outside the array.")
    likely = likely_nodes(image, lattice)
    rim = np.vstack([lattice.nodes, likely])
    _check_uncut(lattice.expected_discs(rim), image.shape)
    nodes = rim[_in_main_array(rim)]
    low, last = nodes.min(axis=0), np.ptp(nodes, axis=0)
    if last.max() >= MAX_LINES:
        raise ValueError(f"its round shapes lie in more than the limit of {MAX_LINES} rows or columns")
    cells = _with_gaps_filled(image, lattice, nodes - low, low)
    steps = np.linalg.norm(lattice.steps(lattice.nodes), axis=1)
    pitch, in_perspective = np.median(steps, axis=0), np.ptp(np.log(steps), axis=0).min() > _IN_PERSPECTIVE
    width = 2 * float(np.median(lattice.discs_px[:, 2]))
    centers = (cells - last / 2) * pitch * (1, -1)
    unseen = ~among(cells + low, lattice.nodes)
    return Survey(centers, cells, (float(pitch[0]), float(pitch[1])), width, unseen, warnings, bool(in_perspective))


def _in_main_array(nodes: np.ndarray) -> np.ndarray:
    """Which nodes are in the array. Beads, vias and test pads lie beyond the large groups, or alone at the edge."""
    cells = nodes - nodes.min(axis=0)
    taken = np.zeros(cells.max(axis=0) + 1, dtype=bool)
    taken[*cells.T] = True
    groups = ndimage.label(taken)[0][*cells.T]
    sizes = np.bincount(groups)[groups]
    core = nodes[sizes >= min(sizes.max(), max(_MIN_BALLS, 0.1 * sizes.max()))]
    kept = ((nodes >= core.min(axis=0)) & (nodes <= core.max(axis=0))).all(axis=1)
    # In a sparse array, most balls touch no other.
    if kept.mean() < 0.75:
        kept[:] = True
    for axis in (0, 1, 0):
        lines, counts = np.unique(nodes[kept, axis], return_counts=True)
        full = lines[counts > max(1, 0.15 * counts.max())] if counts.max() > 3 else lines
        kept &= (nodes[:, axis] >= full.min()) & (nodes[:, axis] <= full.max())
    return kept


def _with_gaps_filled(image: np.ndarray, lattice: Lattice, cells: np.ndarray, low: np.ndarray) -> np.ndarray:
    """The cells, row by row, with those gaps that most likely hold a hidden, bridged or lost ball.

    If such a ball were drafted as absent by design, the inspection would silently skip it.
    """
    taken = np.zeros(cells.max(axis=0) + 1, dtype=int)
    taken[*cells.T] = 1
    gaps = np.argwhere(taken == 0)
    if len(gaps):
        discs = lattice.expected_discs(gaps + low)
        usual_step = np.median(_rim_steps(image, lattice.discs_px))
        # A bridge or another part leaves some of a ball's rim.
        shows_rim = (_rim_steps(image, discs) > 0.4 * usual_step).mean(axis=1) > 0.5
        taken[*gaps[shows_rim].T] = 1
    is_odd = (taken == 0) & (taken[::-1] + taken[:, ::-1] + taken[::-1, ::-1] >= 2)
    if is_odd.sum() <= max(4, _MAX_FAULTS * taken.sum()):
        taken |= is_odd
    return np.argwhere(taken.T)[:, ::-1]


def _check_uncut(discs: np.ndarray, shape: tuple[int, ...]) -> None:
    if (cut := int((frame_margins(discs, shape) < MARGIN_TO_MEASURE).sum())) > 1:
        raise ValueError(
            f"its frame cuts {counted(cut, 'ball')}, so it shows only a part of the array. Draft the case from the "
            "package's name or its board, and give the picture under [xray] with its top_left_ball"
        )


def _off_grid(image: np.ndarray, discs: np.ndarray) -> Survey:
    radius = float(np.median(discs[:, 2]))
    discs = discs[abs(np.log(discs[:, 2] / radius)) < 0.2]
    discs = discs[(_gaps(discs) < 4 * np.median(_gaps(discs))) & (_rim_shares(image, discs) > 0.5)]
    if not _could_be_balls(discs):
        raise ValueError(_NO_ARRAY)
    discs = discs[_in_one_group(discs)]
    _check_uncut(discs, image.shape)
    # A disc that is much darker than the others lies under another part, which biases its position.
    greys = _mean_greys(image, discs, radius)
    is_clear = greys > np.median(greys) - 0.5 * np.median(_rim_steps(image, discs))
    clear, pitch = discs[is_clear], float(np.quantile(_gaps(discs[is_clear]), 0.1))
    points = np.vstack([clear[:, :2], discs[~is_clear, :2], _covered_balls(image, discs, pitch)]) @ [1, -1j]
    points *= np.exp(-1j * _tilt_rad(points[: len(clear)], radius))
    is_clear = np.arange(len(points)) < len(clear)
    centers = _made_symmetric(_spread(np.column_stack([points.real, points.imag]), is_clear, pitch), is_clear, radius)
    centers = np.column_stack([_in_lines(at, 0.2 * radius) for at in centers.T])
    pitch = float(np.quantile(_gaps(centers[is_clear]), 0.1))
    warning = (
        "The balls lie on no even grid, so their places are measured, and their names are made up. A ball that is "
        "lost, bridged or hidden may be absent from the draft, and is then not flagged: compare `fem-joint inspect` "
        "with the part's drawing."
    )
    return Survey(centers, None, (pitch, pitch), 2 * radius, ~is_clear, [warning])


def _in_one_group(discs: np.ndarray) -> np.ndarray:
    """Which discs lie within the outline of those that have neighbours, or next to it."""
    gaps = _gaps(discs)
    near = discs[gaps < 2 * np.median(gaps), :2]
    margin = 1.5 * np.median(gaps)
    return ((discs[:, :2] > near.min(axis=0) - margin) & (discs[:, :2] < near.max(axis=0) + margin)).all(axis=1)


def _mean_greys(image: np.ndarray, places: np.ndarray, side: float) -> np.ndarray:
    """The mean grey of a square about each place."""
    return ndimage.map_coordinates(ndimage.uniform_filter(image, max(1, round(side))), places[:, 1::-1].T, order=0)


def _covered_balls(image: np.ndarray, discs: np.ndarray, pitch: float) -> np.ndarray:
    """(n, 2): places among the discs where a ball's rim shows through another part, such as a capacitor."""
    radius = float(np.median(discs[:, 2]))
    step = max(1.0, radius / 10)
    low, high = discs[:, :2].min(axis=0) - 0.5 * radius, discs[:, :2].max(axis=0) + 0.5 * radius
    places = np.mgrid[low[0] : high[0] : step, low[1] : high[1] : step].reshape(2, -1).T
    places = places[KDTree(discs[:, :2]).query(places)[0] > 0.9 * pitch]
    # Such a ball is as dark as the others at least.
    usual_step, ball_grey = np.median(_rim_steps(image, discs)), np.median(_mean_greys(image, discs, radius))
    places = places[_mean_greys(image, places, radius) < ball_grey + 0.2 * usual_step]
    steps = _rim_steps(image, np.column_stack([places, np.full(len(places), radius)])) / usual_step
    scores, found = np.clip(steps / 0.3, -1, 1).mean(axis=1) + 0.05 * steps.mean(axis=1), list[np.ndarray]()
    for at in np.argsort(-scores)[: np.count_nonzero(scores > 0.7)]:
        if all(np.linalg.norm(places[at] - other) > 0.9 * pitch for other in found):
            found.append(places[at])
    return np.reshape(found, (-1, 2))


def _tilt_rad(points: np.ndarray, radius: float) -> float:
    """The rotation, up to 15°, that best aligns the balls in rows and columns. Points are given as x + iy."""
    tilts = np.radians(np.linspace(-15, 15, 601))
    turned = points * np.exp(-1j * tilts)[:, None]
    gaps = np.diff(np.sort(np.stack([turned.real, turned.imag]), axis=2), axis=2)
    return float(tilts[np.sqrt(gaps / radius + 0.01).sum(axis=(0, 2)).argmin()])


def _made_symmetric(centers: np.ndarray, is_clear: np.ndarray, radius: float) -> np.ndarray:
    """The centres measured from their middle, and averaged with their mirror images if every ball has one.

    A symmetric part needs only half a model, and a clear ball locates its covered mirror image.
    """
    centers = centers - (centers[is_clear].min(axis=0) + centers[is_clear].max(axis=0)) / 2
    for flip in ((-1, 1), (1, -1)):
        misses, partners = KDTree(centers).query(centers * flip)
        allowed = np.where(is_clear & is_clear[partners], 0.4, 1.2) * radius
        if (misses < allowed).all() and (partners[partners] == np.arange(len(centers))).all():
            weights = np.where(is_clear, 1, 1e-3)[:, None]
            centers = (weights * centers + (weights * centers * flip)[partners]) / (weights + weights[partners])
    return centers


def _spread(centers: np.ndarray, is_clear: np.ndarray, pitch: float) -> np.ndarray:
    """The centres with each covered ball pushed a pitch away from the others. A covering part biases them inward."""
    centers = centers.copy()
    for _ in range(20):
        apart = centers[~is_clear, None] - centers
        distances = np.linalg.norm(apart, axis=2, keepdims=True).clip(1e-9)
        centers[~is_clear] += 0.3 * (apart / distances * (pitch - distances).clip(0)).sum(axis=1)
    return centers


def _in_lines(at: np.ndarray, tolerance: float) -> np.ndarray:
    """Coordinates from their middle, with those that differ only by the error of measurement made equal."""
    at = at - (at.min() + at.max()) / 2
    order, lined = np.argsort(at), at.copy()
    groups = np.split(order, np.flatnonzero(np.diff(at[order]) > tolerance) + 1)
    while groups:
        group = groups.pop()
        if np.ptp(at[group]) > 3 * tolerance:
            gaps = np.diff(at[group])
            groups += np.split(group, np.flatnonzero(gaps > gaps.max() - 1e-6) + 1)
        else:
            lined[group] = at[group].mean()
    return lined - (lined.min() + lined.max()) / 2
