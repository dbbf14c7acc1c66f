"""Steady heat conduction, assembled by scikit-fem. Units are mm, W and K."""

from collections.abc import Callable
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from skfem.quadrature import get_quadrature

from ..runtime.parallel import raise_if_cancelled
from .elements.shape_functions import scalar_basis
from .linalg.superlu import superlu_factor

Film = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Maps the centres (n, 3) and outward normals of brick faces to film coefficients in W/(mm² K), 0 if insulated."""

# A brick's faces in VTK's order, anticlockwise from outside: corners, then the middles of their edges.
_FACES = np.array(
    [
        (0, 3, 2, 1, 11, 10, 9, 8),
        (4, 5, 6, 7, 12, 13, 14, 15),
        (0, 1, 5, 4, 8, 17, 12, 16),
        (1, 2, 6, 5, 9, 18, 13, 17),
        (2, 3, 7, 6, 10, 19, 14, 18),
        (3, 0, 4, 7, 11, 16, 15, 19),
    ]
)


@skfem.BilinearForm
def _conduction(u: Any, v: Any, w: Any) -> np.ndarray:
    raise_if_cancelled()
    return (w.conductivity * u.grad * v.grad).sum(axis=0)


@skfem.LinearForm
def _heating(v: Any, w: Any) -> np.ndarray:
    return w.heat * v


def steady_rise_k(
    points: np.ndarray,
    cells: np.ndarray,
    conductivity: np.ndarray,
    heat: np.ndarray,
    film: Film | None = None,
    given_k: np.ndarray | None = None,
    ties: sparse.csr_array | None = None,
) -> np.ndarray:
    """Solve for the steady temperature rise θ above the air, (nodes,) in K.

    It obeys -∇·(k ∇θ) = q inside, and -k ∂θ/∂n = h θ on the faces, with h from ``film``.

    Parameters
    ----------
    conductivity : (elements, 3), k along x, y and z in W/(mm K).
    heat : (elements,), q in W/mm³.
    given_k : (nodes,), the prescribed rise, or NaN at a free node.
    ties : (nodes, nodes) multi-point constraints, as for `Body`.
    """
    basis, columns = scalar_basis(points, cells)
    nodes, per_cell = cells[:, columns], np.ones(basis.dx.shape[1])
    # Summed by our own node numbers: scikit-fem would merge the edges on the two sides of a slit.
    conduction = _conduction.elemental(basis, conductivity=conductivity.T[..., None] * per_cell).tolocal()
    matrix = _assembled(conduction, nodes, len(points))
    heating = _heating.elemental(basis, heat=heat[:, None] * per_cell).tolocal()
    load = np.bincount(nodes.ravel(), heating.ravel(), len(points))
    if film is not None:
        matrix = matrix + _convection(points, cells, film)
    ties = sparse.eye_array(len(points), format="csr") if ties is None else ties
    matrix, load = sparse.csr_array(ties.T @ matrix @ ties), ties.T @ load
    given_k = np.full(len(points), np.nan) if given_k is None else given_k
    rise_k, free = np.nan_to_num(given_k), np.isnan(given_k) & (ties.diagonal() != 0)
    factor = superlu_factor(matrix[free][:, free])
    rise_k[free] = factor.solve((load - matrix @ rise_k)[free])
    return ties @ rise_k


def _convection(points: np.ndarray, cells: np.ndarray, film: Film) -> sparse.csr_array:
    """Assemble the convection matrix ∫ h Nᵀ N dA, (nodes, nodes) in W/K.

    scikit-fem has no facets for 20-node bricks, so their faces are taken as its 8-node quadrilaterals.
    """
    faces, element = cells[:, _FACES].reshape(-1, 8), skfem.ElementQuadS2()
    corners = points[faces[:, :4]]
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    coefficients = film(corners.mean(axis=1), normals / np.linalg.norm(normals, axis=1, keepdims=True))
    faces, coefficients = faces[coefficients > 0], coefficients[coefficients > 0]
    local, weights = get_quadrature(element, 4)
    values, gradients = (
        np.array(per_function) for per_function in zip(*(element.lbasis(local, i) for i in range(8)), strict=True)
    )
    areas = np.linalg.norm(np.cross(*np.einsum("fai,ajq->jfqi", points[faces], gradients)), axis=-1) * weights
    return _assembled(np.einsum("f,fq,aq,bq->fab", coefficients, areas, values, values), faces, len(points))


def _assembled(matrices: np.ndarray, nodes: np.ndarray, node_count: int) -> sparse.csr_array:
    """Sum element matrices (elements, n, n) over their nodes (elements, n)."""
    size = nodes.shape[1]
    return sparse.csr_array((matrices.ravel(), (nodes.repeat(size), np.tile(nodes, size).ravel())), (node_count,) * 2)
