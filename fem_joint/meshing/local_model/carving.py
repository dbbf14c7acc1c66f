"""Voids of any shape, carved out of the mesh of a solid joint.

After Labelle and Shewchuk's isosurface stuffing. A corner close to a void's wall is moved onto it, and every edge
that still crosses the wall is split there. The elements inside are then dropped, and the wall's edges are bent onto
it. No step needs the geometry kernel, so a void may graze anything.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ...geometry import Joint
from ...geometry.blocks import SOLDER_REGIONS
from ..mesh import Mesh
from .smoothing import smooth
from .tetrahedra import EDGES, FACE_MIDDLES, FACES, face_ids, shape_functions, surroundings

Inside = Callable[[np.ndarray], np.ndarray]

# A corner within this share of an edge's length from the wall is moved onto it.
_SNAP_SHARE = 0.4
# A corner that cannot move counts as on the wall within this share.
_ON_WALL_SHARE = 0.06
# A midside node moves at most this share of its edge's length to reach the wall.
_MAX_BEND_SHARE = 0.3
# A snap may lower an element's shape quality to this, or by a tenth if that is lower.
_MIN_QUALITY = 0.12
# Solder thinner than this between a void and its pad is taken to be gone.
_THINNEST_SOLDER_MM = 0.0005


def carve(mesh: Mesh, joint: Joint) -> Mesh:
    """The mesh of a solid joint with the joint's voids carved out.

    Throughout, ``side`` (nodes,) is -1 in a void, 0 on its wall and 1 in the solder. ``edges`` (edges, 3) hold two ends
    and a midside node, and ``shares`` (edges,) are places along them, from 0 to 1.
    """

    def inside(points_mm: np.ndarray) -> np.ndarray:
        points_mm = np.column_stack(
            [points_mm[:, :2], np.clip(points_mm[:, 2], _THINNEST_SOLDER_MM, joint.standoff_mm - _THINNEST_SOLDER_MM)]
        )
        return joint.cavity.contains(points_mm)

    z_mm = mesh.points[mesh.cells[:, :4], 2].mean(axis=1)
    carvable = mesh.select(*SOLDER_REGIONS) & (z_mm > 0) & (z_mm < joint.standoff_mm)
    mesh = Mesh(mesh.points.copy(), mesh.cells, mesh.regions, mesh.region_of)
    side = np.where(inside(mesh.points), -1, 1)
    # Each edge as its two ends and its middle node.
    edges = np.unique(np.dstack([np.sort(mesh.cells[:, EDGES]), mesh.cells[:, 4:]])[carvable].reshape(-1, 3), axis=0)
    _snap(mesh, edges, side, inside)
    edges = edges[side[edges[:, 0]] * side[edges[:, 1]] < 0]
    shares = np.clip(_crossings(mesh.points, edges, side, inside), _ON_WALL_SHARE / 2, 1 - _ON_WALL_SHARE / 2)
    mesh, parents, corner_sides = _split(mesh, edges, shares, side)

    on_wall = (corner_sides == 0).all(axis=1)
    in_void = corner_sides.min(axis=1) < 0
    in_void[on_wall] = inside(mesh.points[mesh.cells[on_wall, :4]].mean(axis=1))
    in_void &= carvable[parents]
    _curve_wall(mesh, in_void, carvable[parents], inside)
    mesh = mesh.only(~in_void)
    smooth(mesh)
    return mesh


def _points_on_edges(points: np.ndarray, edges: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The points (edges, 3) at these shares of the way along quadratic edges."""
    t = shares[:, None]
    start, end, middle = points[edges.T]
    return (1 - t) * (1 - 2 * t) * start + t * (2 * t - 1) * end + 4 * t * (1 - t) * middle


def _bisect(is_like_start: Inside, count: int) -> np.ndarray:
    """Find by bisection, for ``count`` tests at once, the share between 0 and 1 at which each turns false."""
    shares = np.full(count, 0.5)
    for step in 0.5 ** np.arange(2, 14):
        shares += np.where(is_like_start(shares), step, -step)
    return shares


def _crossings(points: np.ndarray, edges: np.ndarray, side: np.ndarray, inside: Inside) -> np.ndarray:
    """The share of the way along each edge at which it crosses a void's wall."""
    return _bisect(
        lambda shares: inside(_points_on_edges(points, edges, shares)) == (side[edges[:, 0]] < 0), len(edges)
    )


def _quality(corners: np.ndarray) -> np.ndarray:
    """The shape quality of tetrahedra (elements, 4, 3): 1 if regular, 0 if flat, and negative if inside out."""
    squares = (np.diff(corners[:, EDGES], axis=2) ** 2).sum(axis=(2, 3))
    return np.sqrt(2) * np.linalg.det(corners[:, 1:] - corners[:, :1]) / squares.mean(axis=1) ** 1.5


def _snap(mesh: Mesh, edges: np.ndarray, side: np.ndarray, inside: Inside) -> None:
    """Move nearby corners onto the wall, in place, and set their side to 0. None leaves a surface that it is on."""
    points, cells, bits = mesh.points, mesh.cells, surroundings(mesh)
    crossing = edges[side[edges[:, 0]] != side[edges[:, 1]]]
    crossing = np.vstack([crossing, crossing[:, [1, 0, 2]]])
    shares = _crossings(points, crossing, side, inside)
    targets = _points_on_edges(points, crossing, shares)
    cells_at = sparse.csr_array((np.ones(4 * len(cells)), (cells[:, :4].ravel(), np.arange(len(cells)).repeat(4))))
    near = np.argsort(shares, kind="stable")[: np.count_nonzero(shares < _SNAP_SHARE)]
    for (corner, other, middle), target in zip(crossing[near].tolist(), targets[near], strict=True):
        if not side[corner] or not side[other] or bits[middle] != bits[corner]:
            continue
        ring = cells[cells_at.indices[cells_at.indptr[corner] : cells_at.indptr[corner + 1]]]
        before = points[ring[:, :4]]
        after = np.where((ring[:, :4] == corner)[..., None], target, before)
        if (_quality(after) >= np.minimum(_MIN_QUALITY, 0.9 * _quality(before))).all():
            ends, middles = ring[:, EDGES], ring[:, 4:]
            touching = (ends == corner).any(axis=2)
            middles, first = np.unique(middles[touching], return_index=True)
            far = ends[touching][first].sum(axis=1) - corner
            _move_corner(points, corner, far, middles, target)
            side[corner] = 0
    for (corner, other, _), share in zip(crossing[near].tolist(), shares[near].tolist(), strict=True):
        if share < _ON_WALL_SHARE and side[other]:
            side[corner] = 0


def _move_corner(points: np.ndarray, corner: int, far: np.ndarray, middles: np.ndarray, target: np.ndarray) -> None:
    """Move a corner and its edges' midside nodes. An edge keeps its curvature, so its bow scales with length²."""
    bow = points[middles] - (points[corner] + points[far]) / 2
    stretch = ((points[far] - target) ** 2).sum(axis=1) / ((points[far] - points[corner]) ** 2).sum(axis=1)
    points[middles] = (target + points[far]) / 2 + stretch[:, None] * bow
    points[corner] = target


def _split(mesh: Mesh, edges: np.ndarray, shares: np.ndarray, side: np.ndarray) -> tuple[Mesh, np.ndarray, np.ndarray]:
    """Split these edges at these shares.

    Returns the new mesh, each new element's parent (elements,), and the side of its corners (elements, 4).
    """
    count = len(mesh.points) + len(edges)
    # Neighbours must split a shared face in the same way, so all take the edges in one order: the longest first.
    order = np.argsort(-np.linalg.norm(mesh.points[edges[:, 0]] - mesh.points[edges[:, 1]], axis=1), kind="stable")
    edges, shares = edges[order], shares[order]
    rank_of = dict(zip((edges[:, 0] * count + edges[:, 1]).tolist(), range(len(edges)), strict=True))
    corners, parents = mesh.cells[:, :4].copy(), np.arange(len(mesh.cells))
    weights = np.tile(np.eye(4), (len(corners), 1, 1))  # Each corner's barycentric coordinates in its parent.
    while True:
        keys = np.sort(corners[:, EDGES]) @ [count, 1]
        ranks = np.array([rank_of.get(key, len(edges)) for key in keys.ravel().tolist()]).reshape(keys.shape)
        if not len(cut := np.flatnonzero(ranks.min(axis=1) < len(edges))):
            break
        rank, (a, b) = ranks[cut].min(axis=1), EDGES[ranks[cut].argmin(axis=1)].T
        share = np.where(corners[cut, a] == edges[rank, 0], shares[rank], 1 - shares[rank])[:, None]
        weight = (1 - share) * weights[cut, a] + share * weights[cut, b]
        second_halves = len(corners) + np.arange(len(cut))
        sources = np.append(np.arange(len(corners)), cut)
        corners, weights, parents = corners[sources], weights[sources], parents[sources]
        for halves, end in ((cut, a), (second_halves, b)):
            corners[halves, end], weights[halves, end] = len(mesh.points) + rank, weight

    weights = np.concatenate([weights, weights[:, EDGES].mean(axis=2)], axis=1)
    nodes = shape_functions(weights[..., 1:]) @ mesh.points[mesh.cells[parents]]
    _, first, cells = np.unique(np.hstack([corners, count + keys]), return_index=True, return_inverse=True)
    split = Mesh(nodes.reshape(-1, 3)[first], cells.reshape(-1, 10), mesh.regions, mesh.region_of[parents])
    return split, parents, np.concatenate([side, np.zeros(len(edges), dtype=int)])[corners]


def _curve_wall(mesh: Mesh, in_void: np.ndarray, carvable: np.ndarray, inside: Inside) -> None:
    """Move the midside nodes of the wall's edges onto the wall, in place. Those between regions keep their z."""
    points, ids = mesh.points, face_ids(mesh.cells)
    is_wall = np.isin(ids[in_void], ids[carvable & ~in_void])
    corners, middles = (mesh.cells[in_void][:, nodes][is_wall] for nodes in (FACES, FACE_MIDDLES))
    normals = np.cross(points[corners[:, 1]] - points[corners[:, 0]], points[corners[:, 2]] - points[corners[:, 0]])
    outward, lengths = np.zeros_like(points), np.zeros(len(points))
    np.add.at(outward, middles, normals[:, None])
    lengths[middles] = np.linalg.norm(points[corners] - points[np.roll(corners, -1, axis=1)], axis=2)

    nodes = np.unique(middles)
    bits, outward = surroundings(mesh)[nodes], outward[nodes]
    outward[np.bitwise_count(bits >> 1) > 1, 2] = 0
    # A node on the joint's outer surface must stay on it, so it does not move.
    is_interior = bits & 1 == 0
    reach = _MAX_BEND_SHARE * lengths[nodes] * is_interior / np.maximum(np.linalg.norm(outward, axis=1), 1e-30)
    starts_inside = inside(points[nodes])
    shift = outward * (np.where(starts_inside, 1, -1) * reach)[:, None]
    shares = _bisect(lambda shares: inside(points[nodes] + shares[:, None] * shift) == starts_inside, len(nodes))
    # Where two voids meet in a crease there may be no wall within reach.
    points[nodes] += np.where(shares < 0.999, shares, 0)[:, None] * shift
