"""Affine registration of the case's array to the discs in a view from above."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ....geometry import Assembly, Layout
from ....wording import first_few
from .pattern import unlisted

MAX_TILT_DEG = 15
# The largest distance from a ball to its site, in pitches.
_NEAR = 0.3
# A registration must find at least this share of the balls.
_MIN_FOUND = 0.7
# The largest relative difference between the scales in two directions.
_MAX_STRETCH = 0.06


@dataclass(frozen=True)
class Registration:
    """The array registered to a picture.

    ``discs_px`` (balls, 3) are the balls' positions, or the expected ones if not ``found``. ``px_per_mm`` (2, 2) maps
    x and y to pixels.
    """

    discs_px: np.ndarray
    found: np.ndarray
    px_per_mm: np.ndarray

    @property
    def pixel_mm(self) -> float:
        return abs(float(np.linalg.det(self.px_per_mm))) ** -0.5

    @property
    def tilt_deg(self) -> float:
        (a, b), (c, d) = self.px_per_mm
        return math.degrees(math.atan2(-c - b, a - d))


def register(views: list[np.ndarray], assembly: Assembly) -> tuple[int, Registration]:
    """Find which list of discs (n, 3) shows the array, and register it. Raises ValueError if none does."""
    layout, radius_mm = assembly.layout, assembly.void_free_joint.widest_radius_mm
    fits = [_best_fit(discs, layout.centers_mm, layout, radius_mm) for discs in views]
    view = max(range(len(views)), key=lambda view: _score(fits[view]))
    found = _score(fit := fits[view])[0]
    if found < len(layout.sites):
        turned = [_best_fit(discs, layout.centers_mm[:, ::-1] * [1, -1], layout, radius_mm) for discs in views]
        if max(_score(other)[0] for other in turned) > max(found, 0.85 * len(layout.sites)):
            raise ValueError(
                "the array lies a quarter turn from the case's; put A1 top left by xray.turn_deg = 90 or 270"
            )
    if fit is None or found < max(2, _MIN_FOUND * len(layout.sites)):
        raise ValueError(_mismatch(views, layout))
    _check_no_extra_balls(views[view], fit, layout)
    return view, fit


def _score(fit: Registration | None) -> tuple[int, float]:
    """A fit's score: the balls found, then their radius. Voids can form the same array, but with smaller discs."""
    return (0, 0.0) if fit is None else (int(fit.found.sum()), float(np.median(fit.discs_px[:, 2])))


def alike_discs(discs: np.ndarray) -> list[np.ndarray]:
    """Group the discs by size. The group with the largest area comes first."""
    sets: list[np.ndarray] = []
    while len(discs) > 1 and len(sets) < 3:
        sizes = np.geomspace(discs[:, 2].min(), discs[:, 2].max(), 40)[:, None]
        near = abs(np.log(discs[:, 2] / sizes)) < 0.2
        size = np.median(discs[near[(near @ discs[:, 2] ** 2).argmax()], 2])
        alike = abs(np.log(discs[:, 2] / size)) < 0.33
        sets.append(discs[alike])
        discs = discs[~alike]
    return [alike for alike in sets if len(alike) > 1]


def _best_fit(discs: np.ndarray, sites_mm: np.ndarray, layout: Layout, radius_mm: float) -> Registration | None:
    """The best fit of the outermost balls to the outermost discs on each diagonal. Points are complex, with y up."""
    sites, best = sites_mm @ [1, 1j], None
    for alike in alike_discs(discs):
        points, tree, trials = alike[:, :2] @ [1, -1j], KDTree(alike[:, :2]), []
        for diagonal in (1 + 1j, 1 - 1j):
            (near, far), (first, last) = _outermost(points, diagonal, 8), _outermost(sites, diagonal, 2)
            near, far, first, last = (ends.ravel() for ends in np.meshgrid(near, far, first, last))
            scales = (far - near) / np.where(first == last, np.inf, last - first)
            width = np.median(alike[:, 2]) / np.maximum(abs(scales), 1e-9) / radius_mm
            likely = (abs(np.angle(scales, deg=True)) <= MAX_TILT_DEG) & (width > 0.55) & (width < 1.6)
            for scale, origin in zip(scales[likely], (near - scales * first)[likely], strict=True):
                at = origin + scale * sites[:: 1 + len(sites) // 300]
                apart = tree.query(np.column_stack([at.real, -at.imag]))[0] / (abs(scale) * min(layout.pitch_mm))
                trials.append((np.minimum(apart, 1.5 * _NEAR).sum(), scale, origin))
        if trials:
            _, scale, origin = min(trials, key=lambda trial: trial[0])
            linear = np.array([[scale.real, -scale.imag], [-scale.imag, -scale.real]])
            fit = _refined(alike, sites_mm, linear, np.array([origin.real, -origin.imag]), min(layout.pitch_mm))
            best = max(best, fit, key=_score)
    return best


def _outermost(points: np.ndarray, direction: complex, count: int) -> tuple[np.ndarray, np.ndarray]:
    ranked = points[np.argsort((points / direction).real, kind="stable")]
    return ranked[:count], ranked[-count:]


def _refined(
    discs: np.ndarray, sites_mm: np.ndarray, linear: np.ndarray, origin: np.ndarray, pitch_mm: float
) -> Registration | None:
    tree, basis = KDTree(discs[:, :2]), np.column_stack([sites_mm, np.ones(len(sites_mm))])
    affine = np.vstack([linear.T, origin])
    for reach in (1.5, 1.5, 1, 1):
        apart, nearest = tree.query(basis @ affine)
        found = apart < reach * _NEAR * pitch_mm * abs(np.linalg.det(affine[:2])) ** 0.5
        # Solved for a correction, so that the terms which a single row does not determine keep their values.
        affine = affine + np.linalg.lstsq(basis[found], (discs[nearest, :2] - basis @ affine)[found])[0]
    if found.sum() < 2:
        return None
    px_per_mm = _between_neighbours(discs[nearest[found], :2], sites_mm[found], affine[:2].T)
    if np.ptp(np.log(np.linalg.svd(px_per_mm, compute_uv=False) + 1e-9)) > _MAX_STRETCH:
        return None
    expected = np.column_stack([basis @ affine, np.full(len(basis), np.median(discs[nearest[found], 2]))])
    return Registration(np.where(found[:, None], discs[nearest], expected), found, px_per_mm)


def _between_neighbours(discs_px: np.ndarray, sites_mm: np.ndarray, px_per_mm: np.ndarray) -> np.ndarray:
    """The scale from the usual step to the next ball, which a shift between stitched tiles does not spoil."""
    px_per_mm = px_per_mm.copy()
    for axis in range(2):
        order = np.lexsort((sites_mm[:, axis], sites_mm[:, 1 - axis]))
        steps_mm, steps_px = np.diff(sites_mm[order], axis=0), np.diff(discs_px[order], axis=0)
        in_line = steps_mm[:, 1 - axis] == 0
        if in_line.sum() >= 3:
            rates = steps_px[in_line] / steps_mm[in_line, axis, None]
            misses = np.linalg.norm(rates - np.median(rates, axis=0), axis=1)
            px_per_mm[:, axis] = rates[misses <= max(3 * np.median(misses), 0.02 * abs(rates).max())].mean(axis=0)
    return px_per_mm


def _check_no_extra_balls(discs: np.ndarray, fit: Registration, layout: Layout) -> None:
    """Refuse a picture with a ball that the case lacks, since the layout or the match is then wrong."""
    discs = discs[abs(np.log(discs[:, 2] / np.median(fit.discs_px[:, 2]))) < 0.2]
    apart, nearest = KDTree(fit.discs_px[:, :2]).query(discs[:, :2])
    at_mm = layout.centers_mm[nearest] + (discs[:, :2] - fit.discs_px[nearest, :2]) @ np.linalg.inv(fit.px_per_mm).T
    if layout.grid is None:
        others = at_mm[unlisted(at_mm / layout.pitch_mm, layout.centers_mm / layout.pitch_mm)]
        if len(others) > 1:
            listed = first_few([f"({x:.2f}, {y:.2f})" for x, y in others])
            raise ValueError(
                f"it shows balls where the case has none, at {listed} mm from the array's centre. Check [balls], "
                "xray.turn_deg and xray.mirror"
            )
        return
    middle = (np.array([layout.grid.columns, layout.grid.rows]) - 1) / 2
    lines = at_mm / layout.pitch_mm * [1, -1] + middle
    is_other = (apart * fit.pixel_mm > 0.7 * min(layout.pitch_mm)) & (abs(lines - lines.round()).max(axis=1) < 0.15)
    beyond = (abs(lines.round() - middle) - middle).max(axis=1)
    # One disc just outside the array is more likely a bead or a test pad than a row of balls.
    is_other &= beyond <= (np.count_nonzero(is_other & (beyond == 1)) > 1)
    if is_other.any():
        places = [f"row {row + 1:.0f} column {column + 1:.0f}" for column, row in lines[is_other].round() + 0]
        raise ValueError(other_balls_at(places))


def other_balls_at(places: list[str]) -> str:
    return (
        f"it shows balls where the case has none, at {first_few(places)} of the grid in which A1 is row 1 "
        "column 1. Check [balls], xray.turn_deg and xray.mirror"
    )


def _mismatch(views: list[np.ndarray], layout: Layout) -> str:
    sets = [alike for discs in views for alike in alike_discs(discs)[:1]]
    count = len(max(sets, key=lambda alike: (alike[:, 2] ** 2).sum(), default=[]))
    lines = f" in {layout.grid.rows} rows and {layout.grid.columns} columns" if layout.grid else ""
    return (
        f"the case's {len(layout.sites)} balls{lines} do not match the "
        f"{count} round shapes found in it. It must show the whole array, tilted by at most {MAX_TILT_DEG}°; check "
        'the layout and diameter_mm under [balls], or give xray.ball = "A1" if it shows one joint'
    )


def central_disc(views: list[np.ndarray], shape: tuple[int, ...]) -> tuple[int, np.ndarray]:
    """The ball in a picture of one joint: of the largest discs, the one in the middle."""
    discs = np.vstack([np.column_stack([discs, np.full(len(discs), view)]) for view, discs in enumerate(views)])
    if not len(discs):
        raise ValueError(
            "no round ball is found in it. It must show the whole ball; in a volume, check the order of the "
            "axes, voxel_um and dtype"
        )
    discs = discs[discs[:, 2] > 0.75 * discs[:, 2].max()]
    apart = np.hypot(*(discs[:, :2] - (np.array(shape[::-1]) - 1) / 2).T)
    if len(discs) > 1 and (apart.min() > discs[apart.argmin(), 2] or len(discs) > 9):
        raise ValueError(
            f"it shows {len(discs)} whole balls. With xray.ball, crop it so that this one is alone in the middle; for "
            "a radiograph of several, give xray.top_left_ball instead"
        )
    return int(discs[apart.argmin(), 3]), discs[apart.argmin(), :3]
