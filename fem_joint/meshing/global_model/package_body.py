"""Mold, dies and lid in the global model, on a grid that runs along their edges."""

from itertools import pairwise

import numpy as np

from ...geometry import Assembly, Block
from ...geometry.blocks import block_at
from ..mesh import Region
from ..settings import MeshSettings
from .bricks import Piece, sweep
from .in_plane_grid import InPlaneGrid
from .plan import DEPTH_GROWTH, graded, grid_quads

SAME_LINE_MM = 1e-4


def package_body(assembly: Assembly, grid: InPlaneGrid, settings: MeshSettings) -> tuple[list[Piece], list[Piece]]:
    """Mesh the blocks above the substrate, as a skin of half-size bricks and the bulk above it.

    Either may be empty. The skin is for a substrate so thin that its pads press through it, where coarse bricks would
    hold them too stiffly.
    """
    substrate, blocks = assembly.component.substrate, assembly.component.body
    if not blocks:
        return [], []
    edges = [_distinct([end[axis] for block in blocks for end in (block.low_mm, block.high_mm)]) for axis in range(3)]
    lines = [_lines_through(grid.lines_mm[axis], edges[axis]) for axis in range(2)]
    pad_mm = assembly.void_free_joint.land("package").wetted_mm
    levels = [edges[2][0]]
    for low, high in pairwise(edges[2]):
        # Each slice is about as thick as it is far from the pads.
        first_mm = 2 * settings.first_depth * pad_mm + (DEPTH_GROWTH - 1) * (low - substrate.low_mm[2])
        levels += list(low + graded(high - low, first_mm, DEPTH_GROWTH)[1:])
    skin_slices = min(int(np.searchsorted(levels, substrate.low_mm[2] + pad_mm)), len(levels) - 1)
    halved = [np.sort([*line, *(line[1:] + line[:-1]) / 2]) for line in lines]
    return _mesh_blocks(blocks, halved, levels[: skin_slices + 1]), _mesh_blocks(blocks, lines, levels[skin_slices:])


def _mesh_blocks(blocks: list[Block], lines_mm: list[np.ndarray], levels_mm: list[float]) -> list[Piece]:
    """The bricks of a grid that lie in each block. Where blocks overlap, the later one displaces the earlier."""
    if len(levels_mm) < 2:
        return []
    return pieces_in(blocks, sweep(grid_quads(*lines_mm), levels_mm))


def pieces_in(blocks: list[Block], bricks: np.ndarray) -> list[Piece]:
    """Assign each brick to the block that contains its centre, and drop those that lie in none."""
    block_of = block_at(blocks, bricks.mean(axis=1))
    pieces = [(Region(block.role, block.material), bricks[block_of == index]) for index, block in enumerate(blocks)]
    return [(region, inside) for region, inside in pieces if len(inside)]


def _distinct(values_mm: list[float]) -> np.ndarray:
    """The values in rising order, with nearly equal ones merged."""
    ordered = np.sort(values_mm)
    return ordered[np.diff(ordered, prepend=-np.inf) > SAME_LINE_MM]


def _lines_through(lines_mm: np.ndarray, edges_mm: np.ndarray) -> np.ndarray:
    """The grid's lines, with the nearest one replaced by each block edge. The line at 0 stays, for symmetry."""
    is_replaced = np.zeros(len(lines_mm), dtype=bool)
    for edge_mm in edges_mm:
        # Of two equally near lines the outer is replaced, so that mirror images match.
        is_replaced[np.argmin(abs(lines_mm - edge_mm) - 1e-7 * abs(lines_mm))] = True
    kept = lines_mm[(~is_replaced | (lines_mm == 0)) & (lines_mm > edges_mm[0]) & (lines_mm < edges_mm[-1])]
    return _distinct([*kept, *edges_mm])
