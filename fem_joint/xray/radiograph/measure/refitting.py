"""Refines the void areas by fitting an attenuation model, where the picture follows that model.

The networks find voids in any picture, but undersize small ones. A fit of the model in `shadow` is more accurate. It
is used where its residual is little more than noise, and it only resizes the voids that were found, or drops a speck.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from .patches import OFFSETS, SIDE
from .shadow import DEPTH, FLAT, RADIUS, Optics, Patch, Shadow, fitted, sphere_depth

# The number of balls on which the imaging parameters are calibrated.
_SAMPLE = 5
# A ball with more voids is not refitted.
_MAX_VOIDS = 6
# No picture follows the model more closely than this share of a ball's contrast.
_MIN_NOISE = 0.01
# Up to this misfit, a fit may overrule the network. Misfits are shares of the ball's contrast.
_EXACT_MISFIT = 0.002
# Up to this misfit, a fit that agrees with the network has full weight.
_GOOD_MISFIT = 0.012
# At this misfit, a fit's weight has fallen to zero.
_MAX_MISFIT = 0.03
# On simulated pictures, a perfect fit leaves this share of the networks' error.
_ERROR_LEFT = 0.4
_SMOOTHING_PX = 1.5
# A void under this share of its ball's radius is a speck, and is tested against the noise.
_LARGEST_SPECK = 0.1
# A speck is dropped if its signal-to-noise ratio is lower than this.
_MIN_SPECK_SNR = 6
# The flat-void model has more freedom, so it must cut the cost to this share, unless the balls are flat too.
_FLAT_COST_RATIO = 0.8
# The starting values for spherical voids in a rounded ball.
_SPHERICAL_OPTICS = Optics(1.2, 0.7, 1.0)
# The starting values for flat voids in an evenly dark ball.
_FLAT_OPTICS = Optics(1.2, 0.2, 0.0, FLAT)


@dataclass(frozen=True)
class Outlines:
    """A ball's disc (3,) and its voids' discs (n, 3): x, y and radius, in a patch's pixels from its middle.

    ``uncertainty`` is the standard deviation of its void share.
    """

    ball: np.ndarray
    voids: np.ndarray
    uncertainty: float


def refitted(greys: np.ndarray, found: dict[int, Outlines]) -> dict[int, Outlines]:
    """Fit the model to the patch of each voided ball, and return the refined outlines.

    ``greys`` (balls, SIDE, SIDE) are 0 in solder, 1 in the background, and NaN outside the picture.
    """
    starts = {at: _start(greys[at], ball) for at, ball in found.items() if 0 < len(ball.voids) <= _MAX_VOIDS}
    if not starts:
        return {}
    sample = sorted(starts, key=lambda at: -found[at].voids[0, 2])[:_SAMPLE]
    if not (calibration := _calibrated([starts[at] for at in sample])):
        return {}
    (optics, noise), fits = calibration, {}
    for at, (shadow, patch) in starts.items():
        shadow = fitted(replace(shadow, optics=optics), replace(patch, noise=noise))
        discs = shadow.bodies[:, :3] - np.array([1, 1, 0]) * (SIDE - 1) / 2
        fit = _blended(found[at], discs, misfit := _misfit(shadow, patch))
        if misfit < _GOOD_MISFIT:
            fit = replace(fit, voids=fit.voids[~_are_noise(shadow, patch, fit)])
        fits[at] = fit
    return fits


def _are_noise(shadow: Shadow, patch: Patch, fit: Outlines) -> np.ndarray:
    """Which voids are specks that change the fitted picture no more than a peak of its noise would."""
    is_noise = fit.voids[:, 2] < _LARGEST_SPECK * fit.ball[2]
    greys, noise = shadow.render(patch.greys.shape)[0], _rms(_residual(shadow, patch), shadow)
    for index in np.flatnonzero(is_noise):
        without = replace(shadow, bodies=np.delete(shadow.bodies, index + 1, axis=0)).render(greys.shape)[0]
        is_noise[index] = np.linalg.norm(greys - without) < _MIN_SPECK_SNR * noise
    return is_noise


def _blended(found: Outlines, discs: np.ndarray, misfit: float) -> Outlines:
    """Move the outlines toward the fitted discs of the ball and its voids, as far as the fit can be trusted."""
    before = np.vstack([found.ball, found.voids])
    strays = np.linalg.norm((discs - before)[:, :2], axis=1) > np.maximum(0.6 * before[:, 2], 2)
    if strays[:2].any():
        return found
    discs = np.where(strays[:, None], before, discs)
    change = abs(np.diff([(rows[1:, 2] ** 2).sum() / rows[0, 2] ** 2 for rows in (before, discs)]).item())
    # A wider void can mimic edge enhancement with a small residual, so only an exact fit may overrule the network.
    change *= np.interp(misfit, [_EXACT_MISFIT, 2 * _EXACT_MISFIT], [0.25, 1])
    agreement = np.interp(change / found.uncertainty, [1, 2], [1, 0])
    trust = float(agreement * np.interp(misfit, [_GOOD_MISFIT, _MAX_MISFIT], [1, 0]))
    discs = before + trust * (discs - before)
    uncertainty = found.uncertainty - trust * max((1 - _ERROR_LEFT) * found.uncertainty - misfit - change / 2, 0)
    return Outlines(discs[0], discs[1:], float(uncertainty))


def _start(greys: np.ndarray, found: Outlines) -> tuple[Shadow, Patch]:
    radius, distances = found.ball[2], np.hypot(OFFSETS - found.ball[0], OFFSETS[:, None] - found.ball[1])
    is_outside, greys = np.isnan(greys), np.nan_to_num(greys, nan=1).astype(float)
    # Beads, borders and neighbours are masked out of the fit.
    is_foreign = (distances > 1.25 * radius) & (abs(ndimage.gaussian_filter(greys, 1) - 1) > 0.35)
    weights = (distances < 1.4 * radius) & ~is_outside & ~ndimage.binary_dilation(is_foreign, iterations=2)
    discs = np.vstack([found.ball, found.voids]) + np.array([1, 1, 0]) * (SIDE - 1) / 2
    depths = np.append(1, sphere_depth(discs[1:, 2], radius, _SPHERICAL_OPTICS.ball_height))
    bodies = np.column_stack([discs, np.zeros((len(discs), 2)), depths])
    return Shadow(bodies, np.array([1.0, 0, 0]), _SPHERICAL_OPTICS), Patch(greys, weights, 3 * _MIN_NOISE)


def _calibrated(sample: list[tuple[Shadow, Patch]]) -> tuple[Optics, float] | None:
    """The imaging parameters and the noise, fitted to a few balls. None if the picture does not follow the model."""
    spheres = [fitted(shadow, patch, free_optics=True) for shadow, patch in sample]
    flats = [fitted(replace(shadow, optics=_FLAT_OPTICS), patch, free_optics=True) for shadow, patch in sample]
    share = 1 if np.median([shadow.optics.ball_height for shadow in flats]) < 0.4 else _FLAT_COST_RATIO
    is_flat = sum(shadow.cost for shadow in flats) < share * sum(shadow.cost for shadow in spheres)
    fits = [(shadow, patch) for shadow, (_, patch) in zip(flats if is_flat else spheres, sample, strict=True)]
    if np.median([_misfit(*fit) for fit in fits]) > _MAX_MISFIT:
        return None
    # The white noise that would leave the same residual at the scale of a void.
    noises = [_rms(ndimage.gaussian_filter(_residual(*fit), 4), fit[0]) * 4 * 2 * np.sqrt(np.pi) for fit in fits]
    optics = Optics(*np.median([shadow.optics for shadow, _ in fits], axis=0).tolist())
    return optics, max(float(np.median(noises)), _MIN_NOISE)


def _misfit(shadow: Shadow, patch: Patch) -> float:
    """The RMS residual within the ball, in excess of white noise, as a share of the ball's contrast."""
    residual = _residual(shadow, patch)
    smooth = _rms(ndimage.gaussian_filter(residual, _SMOOTHING_PX), shadow)
    grain = (
        _rms(ndimage.gaussian_laplace(residual, 1), shadow) * np.sqrt(2 * np.pi) / (2 * np.sqrt(np.pi) * _SMOOTHING_PX)
    )
    return float(np.sqrt(max(smooth**2 - grain**2, 0)) / max(shadow.ball[DEPTH], 1e-6))


def _residual(shadow: Shadow, patch: Patch) -> np.ndarray:
    return (patch.greys - shadow.render(patch.greys.shape)[0]) * patch.weights


def _rms(values: np.ndarray, shadow: Shadow) -> float:
    """The root mean square of these values within the ball."""
    inside = np.hypot(np.arange(SIDE) - shadow.ball[0], np.arange(SIDE)[:, None] - shadow.ball[1]) < shadow.ball[RADIUS]
    return float(np.sqrt((values[inside] ** 2).sum() / max(inside.sum(), 1)))
