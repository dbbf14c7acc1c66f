"""Measures each ball of a radiograph: its outline, its voids, and whether it is open, hidden or bridged."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.morphology import h_maxima
from skimage.segmentation import watershed

from ....runtime.parallel import parallel_map, until_cancelled
from . import networks, patches
from .patches import BALL_RADIUS, DISTANCES, OFFSETS
from .refitting import Outlines, refitted

# The smallest void that can be told from noise: its radius in ball radii.
_MIN_VOID_RADII = 0.045
# The smallest void radius in the picture's pixels.
_MIN_VOID_PX = 1.0
# Converts the network's mean absolute error to a standard deviation, assuming a Laplace distribution.
_DEVIATION_PER_ERROR = 2**0.5
# About this many balls are sampled to estimate the ball radius and the noise.
_CALIBRATION_BALLS = 24
# The blurred fringe about a void that still counts toward its area, in a patch's pixels.
_FRINGE_PX = 3.2
# The least peak in the void mask at which a small spot is kept as a void.
_MIN_SPOT_PEAK = 0.35
# A spot is part of a pale line, and not a void, if the line has this share of its contrast.
_RIDGE_CONTRAST = 0.85


@dataclass(frozen=True)
class MeasuredVoid:
    """A void as the disc of equal area, in the picture's pixels from its ball's centre.

    ``uncertainty`` is the standard deviation of its area, and ``half_depth`` the area that is paler than half-way from
    the solder to the void's palest. Both are shares of its area.
    """

    offset_px: np.ndarray
    radius_px: float
    uncertainty: float
    half_depth: float


@dataclass(frozen=True)
class MeasuredBall:
    """One ball as measured. ``disc_px`` is the column, row and radius of the disc of equal area.

    ``uncertainty`` is the standard deviation of its void share. ``out_of_round`` is the share by which it is longer
    than wide, as a complex number whose angle is twice that of its long axis.
    """

    disc_px: np.ndarray
    voids: list[MeasuredVoid]
    uncertainty: float
    open_probability: float
    hidden_probability: float
    out_of_round: complex

    @property
    def void_share(self) -> float:
        return sum(void.radius_px**2 for void in self.voids) / self.disc_px[2] ** 2


def centred(image: np.ndarray, discs_px: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Centre approximate discs on their dark balls, and give them the median ball's outer radius."""
    discs_px = discs_px.copy()
    sample = np.flatnonzero(found)[:: 1 + found.sum() // _CALIBRATION_BALLS]
    for chosen in (sample, np.arange(len(discs_px))):
        masks, scores = networks.ball_network(_inputs(image, discs_px[chosen])[1])
        outlines = np.array([_outline(_body(mask)) for mask in masks[..., 0]]) / BALL_RADIUS
        is_seen = (scores[:, :2].max(axis=1) < 0.5) & (abs(outlines[:, 2] - 1) < 0.4)
        if is_seen.any():
            discs_px[chosen[is_seen], :2] += (outlines[:, :2] * discs_px[chosen, 2:])[is_seen]
            discs_px[:, 2] *= np.median(outlines[is_seen, 2])
    return discs_px


def measure_balls(image: np.ndarray, discs_px: np.ndarray) -> tuple[list[MeasuredBall], float]:
    """Measure dark balls at `centred` discs. Also returns the width in pixels under which a void may go unseen.

    Each ball is read in four rotations. Their spread, which grows in a picture unlike the simulated ones, adds to the
    uncertainty.
    """
    greys, inputs = _inputs(image, discs_px)
    masks, scores, shares = np.zeros((*greys.shape, 2), dtype=np.float32), np.zeros((len(greys), 3)), []
    readings = parallel_map(networks.ball_network, [np.rot90(inputs, quarters, axes=(1, 2)) for quarters in range(4)])
    for quarters, (turned, turned_scores) in enumerate(readings):
        masks += np.rot90(turned, -quarters, axes=(1, 2)) / 4
        scores += turned_scores / 4
        ball_areas, void_areas = turned.sum(axis=(1, 2)).T
        shares.append(void_areas / np.maximum(ball_areas, BALL_RADIUS**2))
    steps_px = discs_px[:, 2] / BALL_RADIUS
    bodies = [_body(mask) for mask in masks[..., 0]]
    uncertainties = np.hypot(_DEVIATION_PER_ERROR * scores[:, 2], np.std(shares, axis=0))
    found = [
        _outlines(*items)
        for items in until_cancelled(zip(greys, bodies, masks[..., 1], uncertainties, steps_px, strict=True))
    ]
    fits = refitted(greys, {at: found[at] for at in np.flatnonzero(scores[:, :2].max(axis=1) < 0.5).tolist()})
    balls = []
    for at, (body, step_px) in until_cancelled(enumerate(zip(bodies, steps_px, strict=True))):
        outlines = fits.get(at, found[at])
        voids = _voids(greys[at], outlines, step_px)
        from_center = OFFSETS - outlines.ball[0] + 1j * (OFFSETS[:, None] - outlines.ball[1])
        out_of_round = (body * from_center**2).sum() / max((body * abs(from_center) ** 2).sum(), 1)
        seen_px = np.append(discs_px[at, :2], 0) + step_px * outlines.ball
        is_open, is_hidden = scores[at, :2].tolist()
        is_hidden = max(is_hidden, float(_is_covered(greys[at])))
        balls.append(MeasuredBall(seen_px, voids, outlines.uncertainty, is_open, is_hidden, out_of_round))
    return balls, _detection_limit_radii(np.nan_to_num(greys)) * 2 * float(np.median(discs_px[:, 2]))


def bridge_probabilities(image: np.ndarray, discs_px: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """For each of the ``pairs`` (n, 2) of discs, the probability that solder joins them."""
    if not len(pairs):
        return np.zeros(0)
    levels = patches.grey_levels(patches.cut_balls(image, discs_px), discs_px)
    inputs = patches.pair_inputs(image, discs_px, levels, pairs)
    return (networks.pair_network(inputs) + networks.pair_network(inputs[:, ::-1, ::-1])) / 2


def _inputs(image: np.ndarray, discs_px: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    greys = patches.cut_balls(image, discs_px)
    levels = patches.grey_levels(greys, discs_px)
    return patches.scaled(greys, levels), patches.ball_inputs(greys, discs_px, levels)


def _is_covered(greys: np.ndarray) -> bool:
    """Whether another part covers the ball: it and much of its background are far darker than its neighbours."""
    # Bond wires are as dark, but thin.
    closed = ndimage.grey_closing(np.nan_to_num(greys, nan=1), 9)
    inner, ring = closed[DISTANCES < 0.85], closed[abs(DISTANCES - 1.3) < 0.15]
    return bool(np.mean(inner < -0.2) > 0.2 and np.mean(ring < 0.35) > 0.25)


def _body(mask: np.ndarray) -> np.ndarray:
    """The ball's mask, less the edges of its neighbours."""
    labels = ndimage.label(mask > 0.5)[0]
    middle = np.bincount(labels[DISTANCES < 0.7], minlength=2)[1:].argmax() + 1
    return mask * ndimage.binary_dilation(labels == middle, iterations=2)


def _outline(mask: np.ndarray) -> np.ndarray:
    """The centre and radius of the disc with a mask's area, in the patch's pixels from its middle."""
    area = max(float(mask.sum()), 1e-3)
    return np.array([mask.sum(axis=0) @ OFFSETS / area, mask.sum(axis=1) @ OFFSETS / area, np.sqrt(area / np.pi)])


def _outlines(greys: np.ndarray, body: np.ndarray, mask: np.ndarray, uncertainty: float, step_px: float) -> Outlines:
    """A ball's voids, the largest first. Areas too faint to outline add to the uncertainty."""
    ball, discs = _outline(body), _void_discs(body, mask)
    discs = discs[discs[:, 2] > max(_MIN_VOID_RADII * ball[2], _MIN_VOID_PX / step_px)]
    discs = discs[~_on_ridges(greys, mask, ball, discs)]
    faint = (mask.sum() / np.pi - (discs[:, 2] ** 2).sum()) / max(ball[2], BALL_RADIUS / 2) ** 2
    return Outlines(ball, discs[np.argsort(-discs[:, 2])], math.hypot(uncertainty, faint))


def _void_discs(body: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Split a ball's void mask into discs (n, 3)."""
    is_void = (mask > 0.5) & (body > 0.3)
    # A small void may stay below the threshold of 0.5, but still show as a local peak.
    is_spot = (mask == ndimage.maximum_filter(mask, 5)) & (mask > 2 * ndimage.uniform_filter(mask, 9))
    is_void |= is_spot & (mask > _MIN_SPOT_PEAK) & (body > 0.5) & ~ndimage.binary_dilation(is_void, iterations=2)
    if not is_void.any():
        return np.zeros((0, 3))
    # Split touching voids by a watershed.
    inward = ndimage.gaussian_filter(ndimage.distance_transform_edt(is_void), 0.7)
    cores, count = ndimage.label(h_maxima(inward + is_void, 0.7) & is_void, np.ones((3, 3)))
    labels = watershed(-inward, cores, mask=is_void)
    apart, nearest = ndimage.distance_transform_edt(labels == 0, return_indices=True)
    labels = labels[*nearest] * (apart < _FRINGE_PX)
    return np.reshape([_outline(mask * (labels == number)) for number in range(1, count + 1)], (-1, 3))


def _on_ridges(greys: np.ndarray, mask: np.ndarray, ball: np.ndarray, discs: np.ndarray) -> np.ndarray:
    """Which small discs are not voids but the end of an equally pale line, such as the gap beside a pad."""
    if not len(discs):
        return np.zeros(0, dtype=bool)
    paler = np.nan_to_num(greys - _solder_greys(greys, (mask < 0.2) & ~np.isnan(greys), ball))
    paler, centers = ndimage.gaussian_filter(paler, 0.8), discs[:, :2] @ [1, 1j]
    # Shape (discs, distances, directions).
    rays = centers[:, None, None] + (discs[:, 2:] + [0.5, 2, 4])[..., None] * np.exp(2j * np.pi * np.arange(24) / 24)

    def sampled(values: np.ndarray, points: np.ndarray) -> np.ndarray:
        return ndimage.map_coordinates(values, [points.imag - OFFSETS[0], points.real - OFFSETS[0]], order=1)

    background = np.median(sampled(paler, rays[:, 1]), axis=1)
    is_pale = (
        sampled(paler, rays) > (background + _RIDGE_CONTRAST * (sampled(paler, centers) - background))[:, None, None]
    )
    is_pale &= (sampled(mask, rays) < 0.5) & (abs(rays - ball[:2] @ [1, 1j]) < 0.85 * ball[2])
    return is_pale.all(axis=1).any(axis=1) & (discs[:, 2] < 0.2 * ball[2])


def _voids(greys: np.ndarray, outlines: Outlines, step_px: float) -> list[MeasuredVoid]:
    """The voids in the picture's pixels, the largest first. The ball's variance is divided among them by perimeter."""
    ball, discs = outlines.ball, outlines.voids[np.argsort(-outlines.voids[:, 2])]
    if not len(discs):
        return []
    x, y, radii = np.vstack([ball, discs]).T[..., None, None]
    beyond = np.hypot(OFFSETS - x, OFFSETS[:, None] - y) - radii
    apart, nearest = beyond[1:].min(axis=0), beyond[1:].argmin(axis=0)
    paler = np.nan_to_num(greys - _solder_greys(greys, (apart > 2) & ~np.isnan(greys), ball))
    is_near = (apart < _FRINGE_PX) & (beyond[0] < 0)
    return [
        MeasuredVoid(
            step_px * (disc[:2] - ball[:2]),
            float(step_px * disc[2]),
            float(outlines.uncertainty * np.sqrt(disc[2] / discs[:, 2].sum()) * (ball[2] / disc[2]) ** 2),
            _half_depth_area(paler, is_near & (nearest == number), disc),
        )
        for number, disc in enumerate(discs)
    ]


def _solder_greys(greys: np.ndarray, is_solder: np.ndarray, outline: np.ndarray) -> np.ndarray:
    """The ball as it would look without voids: at each distance from its centre, the mean grey of its solder."""
    distances = np.hypot(OFFSETS - outline[0], OFFSETS[:, None] - outline[1])
    if not is_solder.any():
        return greys
    rings = distances[is_solder].astype(int)
    counts = np.bincount(rings)
    at, means = (
        np.bincount(rings, values[is_solder])[counts > 0] / counts[counts > 0] for values in (distances, greys)
    )
    return np.interp(distances, at, means)


def _half_depth_area(paler: np.ndarray, region: np.ndarray, disc: np.ndarray) -> float:
    """The void's area above half of its peak contrast, as a share of its disc's area."""
    palest = ndimage.gaussian_filter(paler, 0.2 * disc[2])[region].max(initial=0)
    return float(np.count_nonzero(region & (paler > palest / 2)) / (np.pi * disc[2] ** 2))


def _detection_limit_radii(greys: np.ndarray) -> float:
    """The radius, in ball radii, of the smallest round void that would stand well clear of this picture's noise.

    ``greys`` are patches scaled to the balls' contrast. The void is taken where it is faintest, in the middle of a ball
    that stops 95% of the beam. There its contrast is about a quarter of its radius.
    """
    greys = greys[:: 1 + len(greys) // _CALIBRATION_BALLS]
    detail = ndimage.gaussian_laplace(greys, 1.5, axes=(1, 2))[:, DISTANCES < 0.5]
    white_noise = 1.48 * np.median(abs(detail - np.median(detail))) * 1.5**3 * np.sqrt(2 * np.pi)
    # A matched filter's signal-to-noise ratio for radius ρ is 0.25 ρ² BALL_RADIUS √(π/2) / noise. 9 is required.
    return max(float(np.sqrt(9 * white_noise / (0.25 * BALL_RADIUS * np.sqrt(np.pi / 2)))), 0.12)
