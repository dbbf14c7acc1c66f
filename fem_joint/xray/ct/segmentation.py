"""The voids of one joint in a block of CT voxels, in their real shapes."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.special import ndtr
from skimage.measure import label

from ...geometry import Ellipsoid, FreeForm, GivenShape, Joint
from ...geometry.joints.shapes import triple

# A smaller void cannot be told from noise.
MIN_VOXELS = 8
# The noise that may remain after smoothing, as a share of the solder's contrast.
_MAX_NOISE = 0.07
# The sides of the polygon that approximates a slice's convex hull.
_HULL_SIDES = 48


@dataclass(frozen=True)
class Segmented:
    """One joint as measured in a CT scan.

    ``axis_mm`` is the ball's axis from the block's middle. ``specks`` counts voids too small to tell from noise.
    """

    voids: list[GivenShape]
    axis_mm: np.ndarray
    radius_mm: float
    height_mm: float
    specks: int


def segment(block: np.ndarray, voxel_mm: np.ndarray, radius_mm: float, joint: Joint) -> Segmented:
    """Find the voids of one joint by a threshold half-way between the greys of solder and void.

    ``block`` (x, y, z) is centred on a bright ball of about this radius, and NaN outside the scan.

    Raises ValueError with what is wrong with the ball.
    """
    x, y, z = (side * (np.arange(count) - (count - 1) / 2) for side, count in zip(voxel_mm, block.shape, strict=True))
    distance = np.hypot(x[:, None], y)
    waist = abs(z) <= max(0.2 * joint.standoff_mm, voxel_mm[2])
    smooth = _normalised(block, distance / radius_mm, waist)
    blur = _blur_voxels(smooth[:, :, waist], (distance > 0.75 * radius_mm) & (distance < 1.25 * radius_mm))
    # Blur moves a curved wall's 50% contour inward by σ²/r. Unsharp masking reduces that to 0.45 of it.
    sharp = 2 * smooth - ndimage.gaussian_filter(smooth, blur)

    bottom, top = _faces(smooth, distance, voxel_mm, joint, blur)
    first, last = math.ceil(bottom + 0.9 * blur), math.floor(top - 0.9 * blur)
    if last - first < 3:
        raise ValueError("is too few slices high to show its voids")
    # A pad's grey blurs into nearby slices. The nearest clear slice replaces those, and two more beyond the face.
    levels = np.arange(math.floor(bottom) - 2, math.ceil(top) + 3)
    sharp = sharp[:, :, np.clip(levels, first, last)]
    bodies = label(sharp > 0.5, connectivity=1)
    solder = bodies == 1 + np.bincount(bodies[distance < radius_mm].ravel(), minlength=2)[1:].argmax()
    depth, center, radius = _hull(solder & (distance <= -x[0])[..., None], x / voxel_mm[0], y / voxel_mm[0])
    if (sharp[depth > 2] > 1.6).mean() > 0.003:
        raise ValueError("holds patches far brighter than its solder; give the scan's grey values, not labels")

    corner_mm = np.array([x[0] - center[0] * voxel_mm[0], y[0] - center[1] * voxel_mm[0], 0])
    corner_mm[2] = (levels[0] - bottom) * voxel_mm[2]
    height_mm, voids, specks = (top - bottom) * voxel_mm[2], [], 0
    hollow = (1 - sharp) / _void_contrast(sharp, depth, blur)
    regions = label((hollow > 0.5) & (depth > 0.75), connectivity=1)
    for number, box in enumerate(ndimage.find_objects(regions), start=1):
        box = tuple(slice(max(span.start - 5, 0), span.stop + 5) for span in box)
        in_void = regions[box] == number
        if depth[box][in_void].max() < 1 + blur:
            continue  # Only the roughness of the ball's side.
        if in_void[:, :, (levels[box[2]] > bottom) & (levels[box[2]] < top)].sum() < MIN_VOXELS:
            specks += 1
            continue
        others = (regions[box] > 0) & ~in_void
        # This offset corrects the remaining shrinkage. The sharpened edge has a slope of 0.516/σ per voxel.
        fill = hollow[box] + min(0.45 * 0.516 * blur / np.cbrt(0.75 * in_void.sum() / np.pi), 0.1)
        # A void that is open to the side is extended beyond the hull, so that the joint's outline cuts it.
        in_void = ndimage.binary_dilation(in_void, iterations=3, mask=(fill > 0.5) & ~others)
        fill = np.where(in_void | (fill <= 0.5), np.clip(fill, 0, 1), 0.3)
        start = np.array([span.start for span in box]) - 1
        form = FreeForm(triple(corner_mm + start * voxel_mm), triple(voxel_mm), np.pad(fill, 1).astype(np.float32))
        voids.append(_simplest(_at_standoff(form, height_mm, joint.standoff_mm), voxel_mm, joint.standoff_mm))
    voids.sort(key=lambda void: -void.volume_mm3(0, joint.standoff_mm))
    return Segmented(voids, center * voxel_mm[0], radius * voxel_mm[0], height_mm, specks)


def _normalised(block: np.ndarray, radii: np.ndarray, waist: np.ndarray) -> np.ndarray:
    """Scale the block to 0 beside the ball and 1 in its solder, and smooth it no more than its noise requires."""
    band = block[:, :, waist]
    beside = band[radii > min(1.25, 0.9 * radii[~np.isnan(band).all(axis=2)].max(initial=0))]
    if np.isnan(beside).all():
        raise ValueError("lies outside the scan")
    block = np.nan_to_num(block - np.nanmedian(beside))
    for sigma in (0.6, 1.0, 1.5, 2.2, 3.0):
        smooth = ndimage.gaussian_filter(block, sigma)
        inner = smooth[:, :, waist][radii < 0.85]
        if (bright := np.quantile(inner, 0.9)) <= 0:
            break
        level, upper = np.quantile(inner[inner > 0.6 * bright], [0.5, 0.84])
        # Only detail finer than a void counts as noise, since beam hardening shades the whole ball.
        grain = (smooth - ndimage.gaussian_filter(smooth, 2 * sigma + 1))[:, :, waist][radii < 0.6]
        if min(upper - level, 1.48 * np.median(abs(grain - np.median(grain)))) < _MAX_NOISE * level:
            return smooth / level
    raise ValueError("does not stand out from the noise")


def _blur_voxels(band: np.ndarray, near_side: np.ndarray) -> float:
    """Measure the blur at the ball's side as a Gaussian's σ; such an edge rises from 25% to 75% in 1.349 σ."""
    band = np.clip(band, 0.25, 0.75)
    area = 2 * np.hypot(*np.gradient(band, axis=(0, 1)))[near_side].sum()
    return float(np.clip(((band > 0.25) & (band < 0.75))[near_side].sum() / max(area, 1) / 1.349, 0.5, 6))


def _faces(
    smooth: np.ndarray, distance: np.ndarray, voxel_mm: np.ndarray, joint: Joint, blur: float
) -> tuple[float, float]:
    """Return the heights at which the solder meets its two pads, in slices."""
    pad_mm, middle = min(land.wetted_mm for land in joint.lands), smooth.shape[2] // 2
    over_pad = np.quantile(smooth[distance < 0.9 * pad_mm], 0.85, axis=0)
    anywhere = np.quantile(smooth[distance < 1.5 * pad_mm], 0.95, axis=0)
    board, package = (abs(land.foot_z_mm - land.face_z_mm) / voxel_mm[2] for land in joint.lands)
    reaches = []
    for outward, pad in ((np.s_[middle::-1], board), (np.s_[middle:], package)):
        profile, any_solder = (np.pad(values[outward], (0, 30)) for values in (over_pad, anywhere))
        level = np.quantile(profile[: max(2, int(0.4 * joint.standoff_mm / voxel_mm[2]))], 0.75)
        if level < 0.6 or any_solder[0] < 0.6:
            raise ValueError("has no solder over its pads")
        inside = np.flatnonzero(profile[: np.argmax(any_solder < 0.6)] > 0.88 * level).max(initial=0)
        reaches.append(_edge(profile / level, inside, pad, blur))
    bottom, top = middle - reaches[0], middle + reaches[1]
    # Pads as bright as the solder show only by the height that they add to the joint.
    if abs(top - bottom - joint.standoff_mm / voxel_mm[2] - board - package) < 0.35 * (board + package):
        return bottom + board, top - package
    return bottom, top


def _edge(profile: np.ndarray, inside: int, pad: float, blur: float) -> float:
    """Find where solder of level 1 ends, near ``inside``, by fitting two blurred steps: into a pad, and out of it."""
    at = np.arange(max(inside - math.ceil(2 * blur), 0), min(inside + math.ceil(4 * blur) + 1, len(profile)))
    edges, coppers, boards = np.meshgrid(
        inside + np.linspace(-blur, 1 + 2 * blur, 41), np.linspace(0, 0.8, 17), np.linspace(0, 0.5, 6)
    )
    edges, coppers, boards = (values[boards <= coppers, None] for values in (edges, coppers, boards))
    model = 1 - (1 - coppers) * ndtr((at - edges) / blur) - (coppers - boards) * ndtr((at - edges - pad) / blur)
    return float(edges[((model - profile[at]) ** 2).sum(axis=1).argmin(), 0])


def _hull(solder: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Each voxel's depth within its slice's convex hull, and the widest slice's centre and radius, in voxels."""
    angles = np.linspace(0, 2 * np.pi, _HULL_SIDES, endpoint=False)
    normals = np.column_stack([np.cos(angles), np.sin(angles)]).astype(np.float32)
    is_empty, ends = ~solder.any(axis=1), (y[solder.argmax(axis=1)], y[::-1][solder[:, ::-1].argmax(axis=1)])
    depth, supports = np.full(solder.shape, np.inf, dtype=np.float32), []
    for cos, sin in normals:
        support = np.where(is_empty, -1e3, cos * x[:, None] + sin * ends[int(sin > 0)]).max(axis=0)
        np.minimum(
            depth, support.astype(np.float32) - (cos * x[:, None] + sin * y).astype(np.float32)[..., None], out=depth
        )
        supports.append(support)
    widest = np.array(supports)[:, np.mean(supports, axis=0).argmax()]
    return depth, 2 * widest @ normals / _HULL_SIDES, float(widest.mean())


def _void_contrast(sharp: np.ndarray, depth: np.ndarray, blur: float) -> float:
    """Return the contrast between solder and void, where 1 is that between solder and air.

    Scatter makes a void paler than the air outside. One large enough to have a core shows by how much.
    """
    core = ndimage.binary_erosion((sharp < 0.7) & (depth > 2), iterations=math.ceil(2 * blur + 1))
    contrast = 1 - float(np.median(sharp[core])) if core.sum() > 30 else 1.0
    return contrast if not 0.9 < contrast < 1.2 else 1.0


def _at_standoff(form: FreeForm, height_mm: float, standoff_mm: float) -> FreeForm:
    """Move a void into a joint of the case's standoff, keeping its size and its distance from a nearby pad."""
    below, above = max(form.box_mm[0, 2], 0), max(height_mm - form.box_mm[1, 2], 0)
    if below + above > 0:
        return form.moved((0, 0, (standoff_mm - height_mm) * below / (below + above)))
    stretch = np.array([1, 1, standoff_mm / height_mm])
    return FreeForm(triple(stretch * form.corner_mm), triple(stretch * form.step_mm), form.fill)


def _simplest(form: FreeForm, voxel_mm: np.ndarray, standoff_mm: float) -> GivenShape:
    """Replace the void by an ellipsoid if the scan cannot tell the two apart."""
    if form.box_mm[0, 2] <= 0 or form.box_mm[1, 2] >= standoff_mm:
        return form
    ellipsoid: Ellipsoid = form.equivalent()
    offsets = form.wall_mm() - ellipsoid.center_mm
    share_out = np.linalg.norm(offsets @ np.linalg.inv(ellipsoid.axes_mm).T, axis=1)
    misses = np.linalg.norm(offsets / voxel_mm, axis=1) * abs(1 - 1 / share_out)
    return ellipsoid if np.sqrt(np.mean(misses**2)) < 0.25 and misses.max() < 0.8 else form
