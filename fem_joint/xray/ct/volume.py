"""Reads voids from a CT volume. One pass over the slices finds the balls, and later passes crop a few at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from ...case.xray import Xray
from ...geometry import Assembly, VoidSpec
from ...runtime.context import TaskProgress
from ...runtime.parallel import raise_if_cancelled
from ...wording import counted, first_few
from ..findings import Backdrop, Findings
from ..images.discs import find_discs
from ..images.reading import binned, oriented
from ..radiograph.locate.registration import Registration, central_disc, register
from ..scale import SMALLEST_BALL_PX, check_pixel_size, width_warnings
from .segmentation import MIN_VOXELS, Segmented, segment
from .slices import Slices, open_slices

# The voxels held in memory at once.
_MAX_HELD_VOXELS = 10**8
# Balls wider than about this many voxels are binned.
_MAX_VOXELS_ACROSS = 150
# The padding round the view in which the balls are searched for.
_MARGIN_PX = 4


@dataclass(frozen=True)
class _Scan:
    """Slices turned to the case's view and counted from the board. ``voxel_mm`` is by slice, row and column."""

    slices: Slices
    xray: Xray
    voxel_mm: np.ndarray

    @property
    def shape(self) -> np.ndarray:
        return np.array(self.slices.shape)[[0, 2, 1] if _swaps_axes(self.slices, self.xray) else [0, 1, 2]]

    def binned(self, factors: np.ndarray, start: int, stop: int) -> Iterator[tuple[int, np.ndarray]]:
        """Yield slices ``start`` to ``stop`` of the volume after binning it by these factors."""
        for index in range(start, stop):
            group = (self._slice(index * factors[0] + within) for within in range(factors[0]))
            yield index, reduce(np.add, (binned(pixels, *factors[1:]) for pixels in group)) / np.float32(factors[0])

    def _slice(self, index: int) -> np.ndarray:
        raise_if_cancelled()
        if self.xray.slices_from == "package" and not self.slices.from_board:
            index = self.slices.shape[0] - 1 - index
        if (pixels := self.slices.read(int(index))).shape != self.slices.shape[1:]:
            raise ValueError(f"slice {index + 1} is not of the same size as the first")
        return oriented(pixels.T if self.slices.transposed else pixels, self.xray)


def _swaps_axes(slices: Slices, xray: Xray) -> bool:
    """Whether the file's rows are the case's columns."""
    return slices.transposed != bool(xray.turn_deg % 180)


def read_volume(path: Path, xray: Xray, assembly: Assembly, progress: TaskProgress) -> Findings:
    """Find the balls in a CT scan, and segment the voids of each."""
    layout, joint = assembly.layout, assembly.void_free_joint
    with open_slices(path, xray) as slices:
        scan = _Scan(slices, xray, _voxel_mm(slices, xray, assembly))
        view, sign, fit, centers_mm = _find_balls(scan, assembly)
        names = [layout.find(xray.ball).name] if xray.ball else list(layout.by_name)
        radius_mm = float(np.median(fit.discs_px[:, 2]) * fit.pixel_mm)
        width_warnings({"": radius_mm}, [], assembly)
        turn = _orientation(centers_mm, fit, assembly)
        half_mm = min(1.5 * radius_mm + 2 * scan.voxel_mm[2], np.inf if xray.ball else min(layout.pitch_mm) - radius_mm)
        ignored = {layout.find(name).name for name in xray.ignore or []}
        wanted = {name: center for name, center in zip(names, centers_mm, strict=True) if name not in ignored}
        balls: dict[str, Segmented] = {}
        faults: dict[str, str] = {}
        for name, block, voxel_mm in _blocks(scan, wanted, turn, np.array([half_mm, half_mm, joint.standoff_mm])):
            try:
                balls[name] = segment(sign * block, voxel_mm, radius_mm, joint)
            except ValueError as error:
                faults[name] = str(error)
            progress((len(balls) + len(faults)) / len(wanted))
    if faults or not balls:
        raise ValueError(
            f"no whole ball is found at {first_few(list(faults))}. List a ball that the part lacks under "
            "balls.missing, and one that is hidden or cut off under xray.ignore; else check xray.turn_deg and "
            "xray.mirror" + "".join(f". {name} {why}" for name, why in list(faults.items())[:1])
        )

    specs = [
        VoidSpec(f"void {number} in {name}", name, void, measured=True)
        for name, ball in balls.items()
        for number, void in enumerate(ball.voids, start=1)
    ]
    radii_mm = {name: ball.radius_mm for name, ball in balls.items()}
    warnings = width_warnings(radii_mm, specs, assembly)
    warnings += _height_warnings(balls, joint.standoff_mm, float(scan.voxel_mm[0]))
    if specks := sum(ball.specks for ball in balls.values()):
        warnings.append(
            f"Left out, as too small to tell from noise: {counted(specks, 'speck')} of under {MIN_VOXELS} voxels."
        )
    if slices.up and xray.mirror:
        warnings.append("The scan's headers already say which way round it is, so xray.mirror mirrors the part.")
    side = f"its first slice toward the {xray.slices_from or 'board'}"
    if slices.up:
        side = f"the package toward the scanner's {slices.up}"
    account = (
        f"A CT scan of {counted(len(balls), 'ball')}: a {slices.kind} of {' × '.join(map(str, slices.shape[::-1]))} "
        f"voxels of {' × '.join(f'{1000 * side:.3g}' for side in scan.voxel_mm[::-1])} µm, with {side}"
        + (f", measured in voxels of {1000 * voxel_mm[0]:.3g} µm" if voxel_mm[0] > 1.01 * scan.voxel_mm[2] else "")
    )
    discs_px = {
        name: np.array([*disc[:2], balls[name].radius_mm / fit.pixel_mm])
        for name, disc in zip(names, fit.discs_px, strict=True)
        if name in balls
    }
    return Findings(account, specs, list(balls), warnings, radii_mm, Backdrop(view, discs_px, fit.px_per_mm))


def _voxel_mm(slices: Slices, xray: Xray, assembly: Assembly) -> np.ndarray:
    """Return the voxel's sides by slice, row and column, checked against the size of a joint."""
    if (voxel_um := xray.voxel_um or slices.voxel_um) is None:
        raise ValueError("it states no scale; give xray.voxel_um, as one number or as [x, y, z]")
    if slices.voxel_um and not np.allclose(voxel_um, slices.voxel_um, rtol=0.02) and set(slices.voxel_um) != {1000}:
        raise ValueError(f"it states voxels of {list(slices.voxel_um)} µm, unlike xray.voxel_um; remove that key")
    voxel_mm, joint = np.array(voxel_um[::-1]) / 1000, assembly.void_free_joint
    joint_mm = np.array([joint.standoff_mm, 2 * joint.widest_radius_mm, 2 * joint.widest_radius_mm])
    if (joint_mm / voxel_mm < [SMALLEST_BALL_PX / 2, SMALLEST_BALL_PX, SMALLEST_BALL_PX]).any():
        raise ValueError(f"voxels of {list(voxel_um)} µm are too coarse to show voids in these joints; check voxel_um")
    if (voxel_mm * slices.shape < 0.7 * joint_mm).any():
        raise ValueError(f"with voxels of {list(voxel_um)} µm it is smaller than one joint; voxel_um is in µm")
    return voxel_mm[[0, 2, 1]] if _swaps_axes(slices, xray) else voxel_mm


def _find_balls(scan: _Scan, assembly: Assembly) -> tuple[np.ndarray, int, Registration, np.ndarray]:
    """Find the balls in a coarse copy of the scan.

    Returns the view from above, the sign (1 for bright solder, -1 for dark), the registration of the balls in that
    view, and their centres in the scan in mm.
    """
    joint, count = assembly.void_free_joint, 1 if scan.xray.ball else len(assembly.layout.sites)
    across = np.clip(1000 / count**0.5, 14, 120)
    factors = np.maximum([joint.standoff_mm / 10, *[2 * joint.widest_radius_mm / across] * 2] // scan.voxel_mm, 1)
    factors = factors.astype(int)
    while (scan.shape // factors).prod() > _MAX_HELD_VOXELS and 2 * joint.widest_radius_mm > 20 * (
        factors * scan.voxel_mm
    )[2]:
        factors[1:] += 1
    if (shape := scan.shape // factors).prod() > 3 * _MAX_HELD_VOXELS:
        raise ValueError("it reaches too far beyond the joints to be searched; crop it, or check voxel_um")
    coarse, step_mm = np.empty(shape, dtype=np.float32), factors * scan.voxel_mm
    for index, pixels in scan.binned(factors, 0, shape[0]):
        coarse[index] = pixels
    if np.ptp(coarse) == 0:
        raise ValueError("all its voxels have one value")
    # Averaged over a joint's height, balls stand out from thin copper, at any height in a tilted scan.
    window = int(np.clip(round(joint.standoff_mm / step_mm[0]), 1, shape[0]))
    ndimage.uniform_filter1d(coarse, window, axis=0, output=coarse, mode="nearest")
    pixel_mm, views = step_mm[1:].min(), []
    for view in (-coarse.max(axis=0), coarse.min(axis=0)):
        view = ndimage.zoom(view, step_mm[1:] / pixel_mm, order=1, mode="nearest", grid_mode=True)
        views.append(np.pad(view, _MARGIN_PX, constant_values=np.median(view[[0, 0, -1, -1], [0, -1, 0, -1]])))
    discs = [find_discs(view, 300 if scan.xray.ball else 3000) for view in views]
    if scan.xray.ball:
        is_dark, disc = central_disc(discs, views[0].shape)
        fit = Registration(disc[None], np.array([True]), np.diag([1, -1]) / pixel_mm)
    else:
        is_dark, fit = register(discs, assembly)
        check_pixel_size(fit.pixel_mm, pixel_mm)
    sign, centers_mm = -1 if is_dark else 1, []
    for column, row, radius in fit.discs_px:
        at = (np.array([row, column]) - _MARGIN_PX + 0.5) / (np.array(views[0].shape) - 2 * _MARGIN_PX) * shape[1:]
        low, high = (np.clip(at + way * 0.7 * radius * pixel_mm / step_mm[1:], 0, shape[1:] - 1) for way in (-1, 1))
        under = sign * coarse[:, int(low[0]) : int(high[0]) + 1, int(low[1]) : int(high[1]) + 1]
        profile = np.quantile(under, 0.8, axis=(1, 2))
        level = np.flatnonzero(profile >= profile.max() - 0.15 * (profile.max() + views[is_dark].max())).mean()
        centers_mm.append(np.array([level + window % 2 / 2, *at]) * step_mm)
    return views[is_dark], sign, fit, np.array(centers_mm)


def _orientation(centers_mm: np.ndarray, fit: Registration, assembly: Assembly) -> np.ndarray:
    """Return the rotation (3, 3) from the case's x, y and z to the scan's slices, rows and columns."""
    upright = np.array([[0, 0, 1], [0, -1, 0], [1, 0, 0]])
    if len(centers_mm) == 1:
        return upright
    sites, seen = assembly.layout.centers_mm[fit.found], centers_mm[fit.found] @ upright
    sites = np.column_stack([sites - sites.mean(axis=0), np.zeros(len(sites))])
    # The extra pair of vectors fixes the rotation about a single row of balls.
    pairs = (np.vstack([points, [0, 0, 0.01]]) for points in (seen - seen.mean(axis=0), sites))
    rotation = Rotation.align_vectors(*pairs)[0].as_rotvec()
    # Ignore a tilt that is within the error of the balls' heights, since resampling would only blur.
    least = np.array([*[0.1 * assembly.void_free_joint.standoff_mm / np.ptp(sites)] * 2, 0.005])
    return upright @ Rotation.from_rotvec(rotation * (abs(rotation) > least)).as_matrix()


def _blocks(
    scan: _Scan, centers_mm: dict[str, np.ndarray], turn: np.ndarray, half_mm: np.ndarray
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Yield each ball's name, its block of voxels along the case's x, y and z, and the voxel's sides."""
    factors = np.ceil(1.35 * half_mm[0] / _MAX_VOXELS_ACROSS / scan.voxel_mm).astype(int)
    step_mm, shape = factors * scan.voxel_mm, scan.shape // factors
    voxel_mm = step_mm[::-1]
    half = np.ceil(half_mm / voxel_mm).astype(int)
    matrix = turn * voxel_mm / step_mm[:, None]
    reach = np.ceil(abs(matrix) @ half).astype(int) + 1
    names, at_once = list(centers_mm), max(1, _MAX_HELD_VOXELS // int((2 * reach + 1).prod()))
    for first in range(0, len(names), at_once):
        corners = {name: (centers_mm[name] // step_mm).astype(int) - reach for name in names[first : first + at_once]}
        blocks = {name: np.full(2 * reach + 1, np.nan, dtype=np.float32) for name in corners}
        levels = [corner[0] for corner in corners.values()]
        for index, pixels in scan.binned(factors, max(min(levels), 0), min(max(levels) + 2 * reach[0] + 1, shape[0])):
            for name, corner in corners.items():
                if 0 <= index - corner[0] <= 2 * reach[0]:
                    (top, left), (row, column) = np.maximum(corner[1:], 0), np.maximum(-corner[1:], 0)
                    part = pixels[
                        top : max(corner[1] + 2 * reach[1] + 1, 0), left : max(corner[2] + 2 * reach[2] + 1, 0)
                    ]
                    blocks[name][index - corner[0], row : row + part.shape[0], column : column + part.shape[1]] = part
        order = 0 if np.allclose(matrix, matrix.round()) else 1
        for name in corners:
            block = ndimage.affine_transform(blocks.pop(name), matrix, reach - matrix @ half, 2 * half + 1, order=order)
            yield name, block, voxel_mm


def _height_warnings(balls: dict[str, Segmented], standoff_mm: float, slice_mm: float) -> list[str]:
    if odd := [name for name, ball in balls.items() if not 0.72 < ball.height_mm / standoff_mm < 1.4]:
        raise ValueError(
            f"the joint {odd[0]} stands {balls[odd[0]].height_mm:.3g} mm high in it and {standoff_mm:.3g} mm in the "
            f"case. Check voxel_um and balls.standoff_mm, and that the scan holds all of {first_few(odd)}"
        )
    seen_mm = float(np.median([ball.height_mm for ball in balls.values()]))
    if abs(seen_mm - standoff_mm) < max(0.08 * standoff_mm, 1.5 * slice_mm):
        return []
    return [
        f"The joints stand {seen_mm:.3g} mm high in the scan and {standoff_mm:.3g} mm in the case, whose height is "
        "used. Life depends on it: check voxel_um, or set balls.standoff_mm."
    ]
