"""The global model's mesh in the x-y plane, as 8-node quadrilaterals (quads, 8, 2) with corners anticlockwise."""

import math
from collections.abc import Sequence
from functools import cache, partial
from itertools import pairwise

import numpy as np

from ..isolated import isolated
from ..mesh import MeshError, Unmeshable
from ..session import gmsh_session

# The nodes of a quadrilateral on the unit square: corners, then midside nodes.
_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)])
# Unit vectors to the 16 nodes round a ring of eight quadrilaterals.
_RAYS = np.array([(math.cos(k * math.pi / 8), math.sin(k * math.pi / 8)) for k in range(16)])
# (8 quads of a ring, 8 nodes): the ray that each node lies on.
_RAY_OF_NODE = (2 * np.arange(8)[:, None] + 2 * _SQUARE[:, 1]).astype(int) % 16
# The growth ratio of the slices' thickness, away from the pads.
DEPTH_GROWTH = 2.5
# gmsh meshes a disc in milliseconds, so only a suspended process reaches this timeout.
_DISC_LIMIT_S = 600


@cache
def unit_disc(rings: int) -> np.ndarray:
    """The mesh of a unit disc: a core of four quads, inside this many rings of eight.

    Both axes run along element edges, so that a plane of symmetry can cut a ball.
    """
    try:
        return isolated(partial(_mesh_disc, rings), _DISC_LIMIT_S)
    except Unmeshable as error:
        raise MeshError(f"the global model could not be meshed: {error}") from None


def _mesh_disc(rings: int) -> np.ndarray:
    with gmsh_session("geo") as (geometry, gmsh):
        center = geometry.add_point((0, 0))
        loops = [[geometry.add_point(0.7**ring * ray) for ray in _RAYS[::2]] for ring in range(rings, -1, -1)]
        sides = [
            [
                geometry.add_circle_arc(start, center, end) if loop is loops[-1] else geometry.add_line(start, end)
                for start, end in pairwise([*loop, loop[0]])
            ]
            for loop in loops
        ]
        axes = [geometry.add_line(center, loops[0][2 * k]) for k in range(4)]
        patches = [[axes[k], sides[0][2 * k], sides[0][2 * k + 1], -axes[(k + 1) % 4]] for k in range(4)]
        for index, (inner, outer) in enumerate(pairwise(loops)):
            spokes = [geometry.add_line(start, end) for start, end in zip(inner, outer, strict=True)]
            patches += [[spokes[k], sides[index + 1][k], -spokes[(k + 1) % 8], -sides[index][k]] for k in range(8)]
        surfaces = [geometry.add_plane_surface(geometry.add_curve_loop(patch)).dim_tag for patch in patches]
        geometry.synchronize()
        # pygmsh applies its transfinite settings only in generate_mesh, which also reorders the nodes.
        mesher = gmsh.model.mesh
        for _, curve in gmsh.model.getEntities(1):
            mesher.setTransfiniteCurve(curve, 2)
        for surface in surfaces:
            mesher.setTransfiniteSurface(surface[1])
            mesher.setRecombine(*surface)
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 1)
        mesher.generate(2)
        mesher.setOrder(2)
        quads = [[mesher.getNode(node)[0][:2] for node in mesher.getElements(*surface)[2][0]] for surface in surfaces]
    # gmsh finds an arc's middle by iteration; a lopsided disc would give mirror-image balls different lives.
    return np.round(quads, 6)


def rings_round_pad(radius_mm: float, corners: np.ndarray, shares: Sequence[float]) -> np.ndarray:
    """Rings of eight quads from a circle about the origin out to a cell's border, meeting at these shares of the way.

    ``corners`` (8, 2) are the border's nodes, anticlockwise from +x.
    """
    border = np.stack([corners, (corners + np.roll(corners, -1, axis=0)) / 2], axis=1).reshape(16, 2)
    rings = []
    for inner, outer in pairwise([0, *shares, 1]):
        share = inner + (outer - inner) * _SQUARE[:, [0]]
        rings.append((1 - share) * radius_mm * _RAYS[_RAY_OF_NODE] + share * border[_RAY_OF_NODE])
    return np.concatenate(rings)


def annulus(inner_mm: float, outer_mm: float) -> np.ndarray:
    """Eight quads between two circles about the origin."""
    return (inner_mm + (outer_mm - inner_mm) * _SQUARE[:, [0]]) * _RAYS[_RAY_OF_NODE]


def quads_of_corners(corners: np.ndarray) -> np.ndarray:
    """The straight-sided quads with these corners (quads, 4, 2)."""
    return np.concatenate([corners, (corners + np.roll(corners, -1, axis=1)) / 2], axis=1)


def rings_round_joint(radius_mm: float, below: np.ndarray, above: np.ndarray, rise: float) -> np.ndarray:
    """Two rings from a circle out to a cell's border, at a share ``rise`` of the way up the gap.

    They blend into the two rings ``below``, on the board, and the two ``above``, under the package.
    """

    def circles(rings: np.ndarray) -> np.ndarray:
        """The nodes (3, 16, 2) of the inner edge, of the edge between the rings, and of the border."""
        return np.array([rings[:8, [0, 7]], rings[:8, [1, 5]], rings[8:, [1, 5]]]).reshape(3, 16, 2)

    (inner, middle, border), wall = (1 - rise) * circles(below) + rise * circles(above), radius_mm * _RAYS
    # The inner ring keeps its share of the room between the joint and the border.
    room = np.linalg.norm(border - wall, axis=1) / np.linalg.norm(border - inner, axis=1)
    edges = (wall, wall + room[:, None] * (middle - inner), border)
    outward = _SQUARE[:, [0]]
    return np.concatenate([(1 - outward) * a[_RAY_OF_NODE] + outward * b[_RAY_OF_NODE] for a, b in pairwise(edges)])


def grid_quads(x_mm: np.ndarray, y_mm: np.ndarray) -> np.ndarray:
    """The quads of the rectangular grid on these lines."""
    low = np.stack(np.meshgrid(x_mm[:-1], y_mm[:-1]), axis=-1).reshape(-1, 1, 2)
    size = np.stack(np.meshgrid(np.diff(x_mm), np.diff(y_mm)), axis=-1).reshape(-1, 1, 2)
    return low + size * _SQUARE


def graded(length_mm: float, first_mm: float, growth: float) -> np.ndarray:
    """Rising distances from 0 to the length, in steps that start near ``first_mm`` and grow."""
    count = max(1, math.ceil(math.log(1 + length_mm / first_mm * (growth - 1), growth) - 0.25))
    ends = np.cumsum([0, *growth ** np.arange(count)])
    return length_mm * ends / ends[-1]
