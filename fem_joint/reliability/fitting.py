"""Life distributions fitted to censored tests by maximum likelihood, with likelihood-ratio bounds."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize, minimize_scalar
from scipy.special import chdtri

from ..runtime.host import warnings_ignored
from . import checks

Family = Literal["dn", "weibull", "lognormal"]
FAMILIES: tuple[Family, ...] = ("dn", "weibull", "lognormal")
_PARAMETER_NAMES = {"dn": ("mean", "cv"), "weibull": ("eta", "beta"), "lognormal": ("median", "sigma")}
# The number of directions in which the confidence contour is located.
_RAYS = 90
# A parameter counts as unbounded if the logarithm of its bound lies this far from that of its estimate.
_MAX_LOG_DISTANCE = 8.0


class MeanNotIdentifiable(ValueError):
    """The likelihood of DN has no maximum at a finite mean. The other families can still be fitted."""


@dataclass(frozen=True)
class Estimate:
    """A fitted quantity with its two-sided confidence bounds, all in the quantity's unit.

    Examples
    --------
    The mean life with its 90% confidence bounds:

    >>> from fem_joint.reliability import fit_lives
    >>> fit = fit_lives([1800, 2100, 2300, 2500, 2800, 2900], failed=[True] * 6)
    >>> mean = fit.estimates["mean"]
    >>> round(mean.value), round(mean.low), round(mean.high)
    (2400, 2098, 2804)
    """

    value: float
    """The maximum-likelihood estimate."""
    low: float | None
    """The lower bound, or None if the data do not bound it from below."""
    high: float | None
    """The upper bound, or None if the data do not bound it from above."""


@dataclass(frozen=True)
class LifeFit:
    """A life distribution fitted to a test.

    ``estimates`` holds ``mean``, ``cv``, and the lives ``b1`` and ``b10`` at 1% and 10% failed. A Weibull fit
    adds ``eta`` and ``beta``, and a lognormal one ``median`` and ``sigma``.

    Examples
    --------
    >>> from fem_joint.reliability import fit_lives
    >>> fit = fit_lives([1800, 2100, 2300, 2500, 2800, 2900], failed=[True] * 6)
    >>> fit.family, list(fit.estimates)
    ('dn', ['mean', 'cv', 'b1', 'b10'])
    >>> round(fit.estimates["b10"].value)
    1917
    """

    family: Family
    """The family of the distribution."""
    confidence: float
    """The two-sided confidence level of the bounds, as a fraction."""
    log_likelihood: float
    """The natural logarithm of the likelihood at its maximum."""
    estimates: dict[str, Estimate]
    """The fitted quantities by name. Lives are in the unit of the test's cycles, and the rest have no unit."""
    _outline: np.ndarray = field(repr=False, compare=False)
    """Scale and shape (2, points) along the boundary of the confidence region."""

    @property
    def distribution(self) -> Any:
        """The fitted distribution, as a frozen SciPy distribution.

        Examples
        --------
        The fraction that has failed by 2,000 cycles:

        >>> from fem_joint.reliability import fit_lives
        >>> fit = fit_lives([1800, 2100, 2300, 2500, 2800, 2900], failed=[True] * 6)
        >>> round(float(fit.distribution.cdf(2000)), 2)
        0.15
        """
        return _frozen(self.family, *(self.estimates[name].value for name in _PARAMETER_NAMES[self.family]))

    def failed_bounds(self, t: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower and the upper confidence bound of the fraction that has failed by these times.

        Examples
        --------
        >>> from fem_joint.reliability import fit_lives
        >>> fit = fit_lives([1800, 2100, 2300, 2500, 2800, 2900], failed=[True] * 6)
        >>> low, high = fit.failed_bounds(2000)
        >>> round(float(low), 2), round(float(high), 2)
        (0.02, 0.45)
        """
        failed = _frozen(self.family, *self._outline).cdf(np.asarray(t)[..., None])
        return np.nanmin(failed, axis=-1), np.nanmax(failed, axis=-1)


def fit_lives(
    cycles: ArrayLike,
    failed: ArrayLike,
    last_good: ArrayLike | None = None,
    *,
    family: Family = "dn",
    confidence: float = 0.9,
) -> LifeFit:
    """Fit a life distribution to a censored test by maximum likelihood, with likelihood-ratio bounds.

    Each unit failed at its ``cycles`` if ``failed`` is true, and is otherwise right-censored there. For a failure
    found at an inspection (interval-censored), ``last_good`` has the cycles at which it last worked, and otherwise NaN.

    Examples
    --------
    Six of eight units failed before the test ended at 3,000 cycles:

    >>> from fem_joint.reliability import fit_lives
    >>> cycles = [1800, 2100, 2300, 2500, 2800, 2900, 3000, 3000]
    >>> fit = fit_lives(cycles, failed=[True] * 6 + [False] * 2, family="weibull")
    >>> round(fit.estimates["eta"].value), round(fit.estimates["beta"].value, 1)
    (2825, 5.8)
    """
    checks.share(confidence=confidence)
    if family not in FAMILIES:
        raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}")
    low, high = _intervals(cycles, failed, last_good)
    is_failed = np.isfinite(high)
    log_likelihood = _log_likelihood(family, low, high)
    with warnings_ignored():
        best = _maximise(log_likelihood, family, np.where(is_failed, (low + high) / 2, low))
        peak = float(log_likelihood(best[:, None])[0])
        # Bartlett's correction, as for a normal mean, keeps the bounds of a small test wide enough.
        threshold = peak - chdtri(1, 1 - confidence) / 2 * (1 + 1.5 / is_failed.sum())
        contour = _confidence_contour(log_likelihood, best, threshold)
        if family == "dn":
            contour = _with_unbounded_mean(log_likelihood, best, contour, peak, threshold)
        points = np.exp(np.column_stack([best, contour]))
        distributions = _frozen(family, *points)
        figures = {
            "mean": distributions.mean(),
            "cv": distributions.std() / distributions.mean(),
            "b1": distributions.ppf(0.01),
            "b10": distributions.ppf(0.1),
        }
    figures |= dict(zip(_PARAMETER_NAMES[family], points, strict=True))
    is_unbounded = abs(contour - best[:, None]).max(axis=0) >= 0.999 * _MAX_LOG_DISTANCE
    estimates = {name: _estimate(values[0], values[1:], is_unbounded) for name, values in figures.items()}
    return LifeFit(family, confidence, peak, estimates, points[:, 1:])


def _intervals(cycles: ArrayLike, failed: ArrayLike, last_good: ArrayLike | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the cycles between which each unit failed. They are equal if known exactly; a survivor's end is inf."""
    cycles, flags = np.asarray(cycles, dtype=float), np.asarray(failed)
    good = np.full(cycles.shape, np.nan) if last_good is None else np.asarray(last_good, dtype=float)
    if cycles.ndim != 1 or flags.shape != cycles.shape or good.shape != cycles.shape:
        raise ValueError("cycles, failed and last_good must be lists of one length")
    if not np.isin(flags, (0, 1)).all() or not (np.isfinite(cycles) & (cycles >= 0)).all():
        raise ValueError("failed must be true or false, and cycles finite numbers from 0 up")
    flags = flags.astype(bool)
    low, high = np.where(flags & ~np.isnan(good), good, cycles), np.where(flags, cycles, np.inf)
    if ((low < 0) | (low > high) | (high == 0)).any():
        raise ValueError("a failure must come after cycle 0, and not before the cycles at which the unit last worked")
    if not flags.any():
        raise ValueError(
            "no unit failed, so no distribution can be fitted; such a test only bounds the life from below"
        )
    if flags.sum() < 2 or low.max() <= high.min():
        raise ValueError("the test shows no scatter to fit: that takes two failures at least, at different cycles")
    kept = flags | (low > 0)
    return low[kept], high[kept]


def _frozen(family: Family, scale: ArrayLike, shape: ArrayLike) -> Any:
    """Return the family's frozen SciPy distribution. For DN, scale and shape are the mean and the cv."""
    # Imported here, since scipy.stats is slow to import.
    from scipy import stats

    if family == "dn":
        return stats.invgauss(np.square(shape), scale=scale / np.square(shape))
    return (stats.weibull_min if family == "weibull" else stats.lognorm)(shape, scale=scale)


def _log_likelihood(family: Family, low: np.ndarray, high: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Return the test's log-likelihood as a function of the logarithms of scale and shape (2, trials)."""
    (low, high), counts = np.unique([low, high], axis=1, return_counts=True)
    exact, working = low == high, np.isinf(high)
    between, law = ~exact & ~working, _frozen(family, 1.0, 1.0).dist

    def log_likelihood(logarithms: np.ndarray) -> np.ndarray:
        scale, shape = np.exp(logarithms)[..., None]
        form = (shape**2, 0, scale / shape**2) if family == "dn" else (shape, 0, scale)
        total = law.logpdf(low[exact], *form) @ counts[exact] + law.logsf(low[working], *form) @ counts[working]
        if between.any():
            before, after = law.logsf(low[between], *form), law.logsf(high[between], *form)
            total += (before + np.log(-np.expm1(after - before))) @ counts[between]
        return np.nan_to_num(total, nan=-1e300, neginf=-1e300)

    return log_likelihood


def _maximise(log_likelihood: Callable[[np.ndarray], np.ndarray], family: Family, cycles: np.ndarray) -> np.ndarray:
    """Return the logarithms of the scale and the shape that maximise the likelihood.

    SciPy's `fit` starts too far off for lives in thousands with little scatter, so a grid search gives the start.
    """
    scales, shapes = np.log(np.median(cycles)) + np.linspace(-0.6, 3, 19), np.log(np.geomspace(0.01, 3, 15))
    grid = np.array(np.meshgrid(scales, -shapes if family == "weibull" else shapes)).reshape(2, -1)
    start = grid[:, log_likelihood(grid).argmax()]
    options = {"initial_simplex": start + np.array([[0, 0], [0.1, 0], [0, 0.3]]), "xatol": 1e-6, "fatol": 1e-9}
    return minimize(lambda at: -log_likelihood(at[:, None])[0], start, method="Nelder-Mead", options=options).x


def _confidence_contour(
    log_likelihood: Callable[[np.ndarray], np.ndarray], best: np.ndarray, threshold: float
) -> np.ndarray:
    """Return points (2, rays) where the log-likelihood equals ``threshold``, by bisection along rays from ``best``.

    Each pass spreads its rays to suit the contour that the last one found.
    """
    angles = np.linspace(0, 2 * np.pi, _RAYS, endpoint=False)
    rays = circle = np.array([np.cos(angles), np.sin(angles)])
    for halvings in (9, 9, 15):
        rays = rays / abs(rays).max(axis=0)
        near, far = np.full(_RAYS, 1e-6), np.full(_RAYS, _MAX_LOG_DISTANCE)
        for _ in range(halvings):
            middle = np.sqrt(near * far)
            is_inside = log_likelihood(best[:, None] + middle * rays) >= threshold
            near, far = np.where(is_inside, middle, near), np.where(is_inside, far, middle)
        reach = far * rays
        rays = np.linalg.cholesky(reach @ reach.T) @ circle
    return best[:, None] + reach


def _with_unbounded_mean(
    log_likelihood: Callable[[np.ndarray], np.ndarray],
    best: np.ndarray,
    contour: np.ndarray,
    peak: float,
    threshold: float,
) -> np.ndarray:
    """Add a point at a very large DN mean to the contour, if the test cannot rule that out.

    Early failures determine only μ/ν², which leaves a ridge in the likelihood so narrow that the rays can miss it.
    """
    ridge = best + np.array([1, 0.5]) * _MAX_LOG_DISTANCE
    found = minimize_scalar(
        lambda shift: -log_likelihood(np.array([[ridge[0]], [ridge[1] + shift]]))[0], bounds=(-4, 4), method="bounded"
    )
    if -found.fun > peak - 1e-4:
        raise MeanNotIdentifiable(
            "the failures are too few, or too widely spread, to fix the mean of DN; test for longer"
        )
    return np.column_stack([contour, ridge + np.array([0, found.x])]) if -found.fun >= threshold else contour


def _estimate(value: float, on_contour: np.ndarray, is_unbounded: np.ndarray) -> Estimate:
    """Bound a quantity by its extremes on the confidence contour."""
    ends = (np.nanargmin(on_contour), np.nanargmax(on_contour))
    low, high = (
        None if is_unbounded[end] or not np.isfinite(on_contour[end]) else float(on_contour[end]) for end in ends
    )
    return Estimate(float(value), low, high)
