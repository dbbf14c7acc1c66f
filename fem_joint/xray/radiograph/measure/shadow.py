"""A model of the X-ray image of a voided ball, and its fit to a patch of a radiograph.

    grey = background plane - contrast × blur(tone(thickness of the ball - thickness of its voids))

A threshold would not do. A round void fades toward its edge, so at half its depth it shows three quarters of its area.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....runtime.parallel import until_cancelled

# The columns that describe a body (a ball or a void). X, Y and RADIUS are in pixels, and a void's DEPTH is a share of
# the ball's thickness. STRETCH and SHEAR make the circle an ellipse.
X, Y, RADIUS, STRETCH, SHEAR, DEPTH = range(6)
# A sphere's thickness over its width.
SPHERE = 1.0
# The same ratio for a body that looks evenly dark.
FLAT = 0.05
_TABLE_STEP_PX = 0.125
# Resampling blurs a patch by this much. Below it, the fit's derivative with respect to the blur would also vanish.
_MIN_BLUR_PX = 0.35
# A ball absorbs about this share of the beam, and so damps uneven illumination by as much.
_ABSORBED_SHARE = 0.8


class Optics(NamedTuple):
    """The imaging parameters that all balls in a picture share.

    A body's height is its thickness over its width: 1 for a sphere, less for one cut by the pads, and near 0 for one
    that looks evenly dark. ``absorption`` is μt through a ball, or 0 where grey is linear in thickness.
    """

    blur_px: float
    ball_height: float
    absorption: float
    void_height: float = SPHERE


@dataclass(frozen=True)
class Patch:
    """The greys about one ball. ``weights`` are 0 on other objects.

    ``noise`` includes seams and shading. It is the standard deviation of the equivalent white noise.
    """

    greys: np.ndarray
    weights: np.ndarray
    noise: float


@dataclass(frozen=True)
class Shadow:
    """The modelled image of one ball with its voids.

    ``bodies`` (1 + voids, 6) starts with the ball, whose depth is its contrast. ``light`` (3,) is the background plane.
    """

    bodies: np.ndarray
    light: np.ndarray
    optics: Optics
    cost: float = np.inf

    @property
    def ball(self) -> np.ndarray:
        return self.bodies[0]

    @property
    def voids(self) -> np.ndarray:
        return self.bodies[1:]

    def render(self, shape: tuple[int, ...], slopes: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The greys and, with ``slopes``, their derivatives by each parameter of the bodies and the background."""
        y, x = np.arange(shape[0])[:, None], np.arange(shape[1])
        heights = [self.optics.ball_height] + [self.optics.void_height] * len(self.voids)
        depths = [1.0, *-self.voids[:, DEPTH]]
        parts = [_profile(x, y, body, height, slopes) for body, height in zip(self.bodies, heights, strict=True)]
        thickness = np.tensordot(depths, [part[0] for part in parts], 1)
        mu = self.optics.absorption or 1e-6
        darkness = np.expm1(-mu * np.maximum(thickness, 0)) / np.expm1(-mu)
        down, across = (_blur(count, self.optics.blur_px) for count in shape)
        blurred = down @ darkness @ across.T
        through = 1 - _ABSORBED_SHARE * blurred
        plane = np.array([np.ones(shape), (x / shape[1] - 0.5) * through, (y / shape[0] - 0.5) * through])
        greys = np.tensordot(self.light, plane, 1) - self.ball[DEPTH] * blurred
        if not slopes:
            return greys, plane[:0]
        tone = self.ball[DEPTH] * mu * np.exp(-mu * np.maximum(thickness, 0)) / np.expm1(-mu) * (thickness > 0)
        inner = np.concatenate([[*(depth * part[1:]), -part[0]] for depth, part in zip(depths, parts, strict=True)])
        by_body = down @ (tone * inner) @ across.T
        by_body[DEPTH] = -blurred
        return greys, np.concatenate([by_body, plane])


def sphere_depth(radius_px: ArrayLike, ball_radius_px: ArrayLike, ball_height: ArrayLike) -> np.ndarray:
    """How much of a ball's thickness a spherical void takes away. No real joint is flatter than a half."""
    return np.divide(radius_px, np.maximum(ball_height, 0.5) * ball_radius_px)


def fitted(shadow: Shadow, patch: Patch, free_optics: bool = False) -> Shadow:
    """Fit the model to a patch by least squares, starting from ``shadow``. The cost is χ² plus weak priors."""
    count, kept = shadow.bodies.size, patch.weights > 0
    weights, radius = patch.weights[kept] / patch.noise, shadow.ball[RADIUS]

    def unpack(numbers: np.ndarray) -> Shadow:
        optics = Optics(*[*numbers[count + 3 :].tolist(), *shadow.optics[3 * free_optics :]])
        return Shadow(numbers[:count].reshape(-1, 6), numbers[count : count + 3], optics)

    def priors(numbers: np.ndarray) -> np.ndarray:
        """The priors' residuals for each row: bodies are round; voids are as deep as wide, and inside the ball."""
        bodies = numbers[:, :count].reshape(len(numbers), -1, 6)
        ball, voids = bodies[:, :1], bodies[:, 1:]
        height = numbers[:, [-2]] if free_optics else shadow.optics.ball_height
        depths = np.log(voids[..., DEPTH] / sphere_depth(voids[..., RADIUS], ball[..., RADIUS], height))
        beyond = np.linalg.norm((voids - ball)[..., :2], axis=-1) + (voids - ball)[..., RADIUS]
        terms = [
            ball[:, 0, [STRETCH, SHEAR]] / 0.05,
            voids[..., [STRETCH, SHEAR]].reshape(len(numbers), -1) / 0.05,
            depths / (0.1 if shadow.optics.void_height == SPHERE else 1.0),
            np.maximum(beyond, 0) / (0.03 * radius),
        ]
        usual = [0.7, 0.5] if shadow.optics.void_height == SPHERE else [FLAT, 0.0]
        return np.hstack(terms + ([(numbers[:, -2:] - usual) / [0.2, 0.5]] if free_optics else []))

    def linearised(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nudged = numbers + 1e-4 * np.eye(len(numbers) + 1, len(numbers), k=-1)
        greys, slopes = unpack(numbers).render(kept.shape, slopes=True)
        if free_optics:
            slopes = np.concatenate(
                [slopes, [(unpack(row).render(kept.shape)[0] - greys) / 1e-4 for row in nudged[-3:]]]
            )
        terms = priors(nudged)
        misses = np.concatenate([weights * (greys - patch.greys)[kept], terms[0]])
        return misses, np.hstack([weights * slopes[:, kept], (terms[1:] - terms[0]) / 1e-4])

    reach = np.array([[radius, radius, 0, 0.5, 0.5, 0]] * len(shadow.bodies))
    low, high = shadow.bodies * [1, 1, 0, 0, 0, 0] - reach, shadow.bodies * [1, 1, 0, 0, 0, 0] + reach
    low[:, RADIUS], low[:, DEPTH], high[:, RADIUS], high[:, DEPTH] = 0.8, 0.01, 1.1 * radius, 3
    low[0, RADIUS], low[0, DEPTH], high[0, RADIUS], high[0, DEPTH] = 0.5 * radius, -np.inf, 1.6 * radius, np.inf
    end = count + 3 + 3 * free_optics
    bounds = (
        np.array([*low.ravel(), *[-np.inf] * 3, _MIN_BLUR_PX, FLAT, -1.0][:end]),
        np.array([*high.ravel(), *[np.inf] * 3, 0.5 * radius, SPHERE, 5][:end]),
    )
    start = np.clip([*shadow.bodies.ravel(), *shadow.light, *shadow.optics][:end], *bounds)
    # Limit each step to a part of the body's size, or the body can land where the gradient is zero.
    stride = 0.4 * abs(shadow.bodies[:, [RADIUS, RADIUS, RADIUS, DEPTH, DEPTH, DEPTH]])
    stride[:, [STRETCH, SHEAR]] = 0.2
    numbers, cost = _descend(linearised, start, *bounds, np.append(stride + 1e-9, [np.inf] * (end - count)))
    return replace(unpack(numbers), cost=cost)


def _descend(
    linearised: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    at: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    stride: np.ndarray,
) -> tuple[np.ndarray, float]:
    """Levenberg-Marquardt within bounds. SciPy's spends several times as long on each of these many small fits."""
    (misses, slopes), damping = linearised(at), 1e-3
    for _ in until_cancelled(range(20)):
        downhill = -slopes @ misses
        free = ~((at <= low) & (downhill < 0) | (at >= high) & (downhill > 0))
        curvature = slopes[free] @ slopes[free].T
        step = np.zeros(len(at))
        step[free] = np.linalg.solve(curvature + np.diag(damping * curvature.diagonal() + 1e-9), downhill[free])
        if step @ downhill < max(0.3, 1e-3 * misses @ misses):
            break
        trial = linearised(moved := np.clip(at + step / max(1, abs(step / stride).max()), low, high))
        if trial[0] @ trial[0] < misses @ misses:
            at, (misses, slopes), damping = moved, trial, damping / 5
        else:
            damping = max(10 * damping, 1e-2)
    return at, float(misses @ misses)


def _profile(x: np.ndarray, y: np.ndarray, body: np.ndarray, height: float, slopes: bool) -> np.ndarray:
    """A body's thickness, 1 at its centre, and with ``slopes`` its derivatives by its five outline parameters."""
    dx, dy, stretch, shear = x - body[X], y - body[Y], body[STRETCH], body[SHEAR]
    # The form's determinant is 1, so the ellipse has the circle's area.
    even = np.sqrt(1 + stretch**2 + shear**2)
    pull_x, pull_y = (even + stretch) * dx + shear * dy, shear * dx + (even - stretch) * dy
    distance = np.sqrt(pull_x * dx + pull_y * dy) + 1e-9
    at = np.arange(0, body[RADIUS] + 1, _TABLE_STEP_PX)
    table = _over_a_pixel(at, body[RADIUS], height)
    thickness = np.interp(distance, at, table, right=0)
    if not slopes:
        return thickness[None]
    outward = np.interp(distance, at, np.gradient(table, _TABLE_STEP_PX), right=0) / distance
    by_radius = np.interp(distance, at, (_over_a_pixel(at, body[RADIUS] + 0.02, height) - table) / 0.02, right=0)
    spread = (dx**2 + dy**2) / even
    by_stretch, by_shear = stretch * spread + dx**2 - dy**2, shear * spread + 2 * dx * dy
    return np.array(
        [thickness, -outward * pull_x, -outward * pull_y, by_radius, outward * by_stretch / 2, outward * by_shear / 2]
    )


def _over_a_pixel(distance: np.ndarray, radius: float, height: float) -> np.ndarray:
    """The mean of min(1, √(1 - (ρ/radius)²) / height) over one pixel of ρ, from its integral."""
    flat = np.sqrt(max(1 - height**2, 0))
    ends = (distance + np.array([[-0.5], [0.5]])) / radius
    curved = np.clip(abs(ends), flat, 1)
    arc = curved * np.sqrt(1 - curved**2) + np.arcsin(curved) - flat * min(height, 1) - np.arcsin(flat)
    return radius * np.diff(np.sign(ends) * (np.minimum(abs(ends), flat) + arc / (2 * height)), axis=0)[0]


@lru_cache(maxsize=16)
def _blur(count: int, sigma_px: float) -> np.ndarray:
    """A Gaussian blur along one axis, as a matrix."""
    weights = np.exp(-0.5 * np.minimum((np.arange(count)[:, None] - np.arange(count)) / sigma_px, 12) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)
