"""Moves the free nodes of a quadrilateral mesh until no quad is folded, and each is near its intended shape."""

import numpy as np
from scipy.optimize import minimize

# The regularisation ε of each round, as a share of a quad's intended area.
_REGULARISATIONS = (0.3, 0.1, 0.02, 0.002)
_ITERATIONS = 150
_AREA_WEIGHT = 0.3


def untangled(nodes: np.ndarray, is_free: np.ndarray, quads: np.ndarray, intended: np.ndarray) -> np.ndarray:
    """Return the nodes (n, 2) with the free ones moved. ``quads`` (quads, 4) index them.

    ``intended`` (quads, 4, 2) are the shapes to aim for. With J the map from an intended corner to the actual one and
    D its determinant, this minimises Garanzha's regularised energy, which is the sum over all corners of::

        [|J|² + w (D² + 1)] / χ,    χ = (D + √(D² + ε²))/2

    As ε falls, that becomes a barrier against folds. Points are complex here, and J z = a z + b z̄.
    """
    ahead, behind = np.roll(quads, -1, axis=1).ravel(), np.roll(quads, 1, axis=1).ravel()
    corner, shapes = quads.ravel(), intended @ [1, 1j]
    u, v = ((np.roll(shapes, shift, axis=1) - shapes).ravel() for shift in (-1, 1))
    cross = u * v.conj() - v * u.conj()
    points, scale = nodes @ [1, 1j], float(np.median(abs(u)))

    def energy(free: np.ndarray, epsilon: float) -> tuple[float, np.ndarray]:
        points[is_free] = scale * free.view(complex)
        p, q = points[ahead] - points[corner], points[behind] - points[corner]
        a, b = (p * v.conj() - q * u.conj()) / cross, (q * u - p * v) / cross
        a2, b2 = abs(a) ** 2, abs(b) ** 2
        determinant = a2 - b2
        root = np.hypot(determinant, epsilon)
        chi = np.where(determinant > 0, (determinant + root) / 2, epsilon**2 / (2 * (root + abs(determinant))))
        terms = (2 * (a2 + b2) + _AREA_WEIGHT * (determinant**2 + 1)) / chi
        by_determinant = 2 * _AREA_WEIGHT * determinant / chi - terms / root
        by_a, by_b = (
            2 * a * (2 / chi + by_determinant) / cross.conj(),
            2 * b * (2 / chi - by_determinant) / cross.conj(),
        )
        by_p, by_q = by_a * v - by_b * v.conj(), by_b * u.conj() - by_a * u
        gradient = np.zeros_like(points)
        for indices, values in ((ahead, by_p), (behind, by_q), (corner, -by_p - by_q)):
            np.add.at(gradient, indices, values)
        return float(terms.sum()), scale * gradient[is_free].view(float)

    free = (points[is_free] / scale).view(float)
    for epsilon in _REGULARISATIONS:
        free = minimize(energy, free, (epsilon,), "L-BFGS-B", jac=True, options={"maxiter": _ITERATIONS}).x
    points[is_free] = scale * free.view(complex)
    return np.column_stack([points.real, points.imag])
