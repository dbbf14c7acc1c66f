"""The supports of a user's mesh, as prescribed degrees of freedom."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy import sparse
from scipy.linalg import null_space, qr
from scipy.sparse.csgraph import connected_components

from ..schema import suggest
from ..solver.stepping.prescribed_motion import rigid_motions
from .meshes import NamedMesh

Place = str | Callable[[np.ndarray], np.ndarray]


def prescribed_dofs_of(mesh: NamedMesh, supports: Mapping[Place, str]) -> np.ndarray:
    """Return a (nodes, 3) mask of the displacements that are fixed at zero.

    Each rigid-body motion that the supports leave free is removed by fixing one more displacement. That adds no load.
    """
    is_fixed = np.zeros(mesh.points.shape, dtype=bool)
    for place, axes in supports.items():
        if not isinstance(axes, str) or not axes or set(axes.lower()) - set("xyz"):
            raise ValueError(f'give each place the axes along which it is held, such as "x" or "xyz", not {axes!r}')
        if not isinstance(place, str):
            nodes = np.asarray(place(mesh.points.T), dtype=bool)
        elif place in mesh.boundaries:
            nodes = mesh.boundaries[place]
        else:
            hint = suggest(place, mesh.boundaries) if mesh.boundaries else "Give a function of the coordinates."
            raise ValueError(f"the mesh has no face or node set {place!r}. {hint}")
        if nodes.shape != (len(is_fixed),) or not nodes.any():
            raise ValueError(
                f"the place that is held along {axes} must pick some of the nodes, from x (3, nodes) in mm"
            )
        is_fixed[nodes] |= np.array([axis in axes.lower() for axis in "xyz"])
    _check_connected(mesh)
    motions = rigid_motions((mesh.points - mesh.points.mean(axis=0)) / np.ptp(mesh.points)).reshape(6, -1)
    at_supports = motions[:, is_fixed.ravel()]
    free = null_space(at_supports @ at_supports.T, rcond=1e-12).T @ motions
    if len(free):
        is_fixed.ravel()[qr(free, mode="r", pivoting=True)[1][: len(free)]] = True
    return is_fixed


def _check_connected(mesh: NamedMesh) -> None:
    first = np.repeat(mesh.cells[:, 0], mesh.cells.shape[1])
    links = sparse.coo_array((np.ones(len(first), dtype=bool), (first, mesh.cells.ravel())), (len(mesh.points),) * 2)
    if (pieces := connected_components(links, directed=False)[0]) > 1:
        raise ValueError(f"the mesh falls into {pieces} pieces; merge the nodes where its regions touch")
