"""A multifrontal Cholesky factorisation that treats each repeated substructure once.

All copies of a substructure share one factor. No library does that, and CHOLMOD's wheel also holds Python's global
lock, so that local models could not run in parallel. The factor is stored in single precision, since it is only a
preconditioner. `dissection` gives the order of elimination, and `frontal` the dense kernels.
"""

from collections import Counter
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from . import frontal, kernels
from .dissection import Front
from .frontal import PANEL_ROWS, UpperTriangle, substitute
from .memory import require_memory
from .parallel import parallel_map, raise_if_cancelled, thread_count
from .repeats import Elements

# Small fronts are factorised in parallel. Large ones go one at a time, to save memory, with their rows in parallel.
_LARGE_ROWS = 1800
# A factor of more entries than this is substituted in two branches, side by side.
_BRANCHED_ENTRIES = 10_000_000
# The memory that time stepping needs besides the factor, as measured on the 2,500-ball benchmark.
_STEPPING_BYTES_PER_NODE = 4600


class Cholesky(NamedTuple):
    """The factor U of the stiffness matrix K = Uᵀ U, front by front.

    A row of a table of fronts has a front's start in ``values``, its pivot rows, all its rows, the number of its
    copies, and their start in ``nodes``. The two ``branches``, if there are any, are such tables of fronts that do not
    depend on each other, and the ``trunk`` comes after them. ``in_last_branch`` (nodes, 1) marks the nodes that the
    second one eliminates, and ``free`` (nodes, 3) the free degrees of freedom.
    """

    branches: list[np.ndarray]
    trunk: np.ndarray
    in_last_branch: np.ndarray
    nodes: np.ndarray
    values: np.ndarray
    free: np.ndarray

    def solve(self, forces: np.ndarray, fixed_nodes: np.ndarray | None = None) -> np.ndarray:
        """Solve K u = f for u (nodes, 3) in mm, with f in N. Degrees of freedom that are not free stay zero.

        The factor of a part of the mesh needs that part's boundary as ``fixed_nodes``.
        """
        half_solved, scale = self.forward(forces)
        if fixed_nodes is not None:
            half_solved[fixed_nodes] = 0
        return self.backward(half_solved, scale)

    def forward(self, forces: np.ndarray) -> tuple[np.ndarray, float]:
        """Return U⁻ᵀ f, whose squares add up to fᵀ K⁻¹ f, as an array (nodes, 3) and a factor on it."""
        free_forces = forces * self.free
        scale = max(float(free_forces.max()), -float(free_forces.min())) or 1.0
        u = np.multiply(free_forces, 1 / scale, out=np.empty(forces.shape, np.float32), casting="same_kind")
        if self.branches:
            # Both branches add to the trunk's nodes, so each has an array to itself.
            last = u * self.in_last_branch
            u -= last
            parallel_map(lambda job: self._substitute(*job, True), zip(self.branches, (u, last), strict=True))
            u += last
        self._substitute(self.trunk, u, True)
        return u, scale

    def backward(self, u: np.ndarray, scale: float) -> np.ndarray:
        """Finish the solve that `forward` began, whose array is overwritten."""
        self._substitute(self.trunk, u, False)
        parallel_map(lambda branch: self._substitute(branch, u, False), self.branches)
        return np.multiply(u, scale, dtype=float)

    def flexibility(self, loads: np.ndarray) -> np.ndarray:
        """Return fᵢᵀ K⁻¹ fⱼ (loads, loads) for forces (loads, nodes, 3). It is quick if they act on a few nodes."""
        is_loaded = np.flatnonzero(loads.any(axis=(0, 2)))
        scales = np.maximum(abs(loads[:, is_loaded]).max(axis=(1, 2)), 1e-300)
        u = np.zeros(loads.shape, dtype=np.float32)
        u[:, is_loaded] = loads[:, is_loaded] * self.free[is_loaded] / scales[:, None, None]
        for fronts in (*self.branches, self.trunk):
            substitute(fronts, self.nodes, self.values, u, True)
        reached = u.reshape(len(u), -1)
        half_solved = reached[:, reached.any(axis=0)] * scales[:, None]
        return half_solved @ half_solved.T

    def _substitute(self, fronts: np.ndarray, u: np.ndarray, is_forward: bool) -> None:
        substitute(fronts, self.nodes, self.values, u[None], is_forward)


def factorise(
    mesh: Elements,
    free: np.ndarray,
    fronts: list[Front],
    tangents: np.ndarray,
    tangent_index: np.ndarray,
    complements: dict[Front, UpperTriangle] | None = None,
    precision: type = np.float64,
) -> Cholesky:
    """Assemble and factorise the stiffness matrix, front by front.

    Each front sums its elements or its children's Schur complements, eliminates its interior nodes i, and passes on the
    Schur complement on its boundary nodes b::

        S = K_bb - K_bi K_ii⁻¹ K_ib

    ``tangent_index`` (elements, points) picks each point's moduli from ``tangents`` (n, 6, 6). To factorise a part
    of the tree, give ``complements``. It holds those of the children that are left out, and receives the last front's.
    The sums are taken in ``precision``. Raises ArithmeticError unless the matrix is positive definite.
    """
    sizes = [frontal.factor_size(front.pivots, front.pivots, front.rows) for front in fronts]
    starts = dict(zip(fronts, np.cumsum([0, *sizes]).tolist(), strict=False))
    require_memory(
        4 * sum(sizes) + max(16 * max(front.rows for front in fronts) ** 2, _STEPPING_BYTES_PER_NODE * len(free))
    )
    values = frontal.aligned(np.empty(sum(sizes) + 16, dtype=np.float32))[: sum(sizes)]
    remaining_uses = Counter(child for front in fronts for child in front.children)
    schur_complements = {} if complements is None else complements

    def factorise_front(front: Front) -> None:
        raise_if_cancelled()
        matrix = UpperTriangle.zeros(front.rows, precision)
        for child, positions in zip(front.children, front.positions, strict=False):
            frontal.extend_add(schur_complements[child], positions, matrix)
        if not front.children:
            kernels.add_stiffness(mesh, tangents, tangent_index, front.elements, front.positions[0], *matrix)
        matrix.values[matrix.row_start[front.prescribed_rows] + front.prescribed_rows] = np.inf
        _eliminate(matrix, front, values[starts[front] :])
        schur_complements[front] = matrix.trailing_block(front.pivots, front.rows, copy=2 * front.pivots > front.rows)

    is_small: dict[Front, bool] = {}
    for front in fronts:
        is_small[front] = front.rows < _LARGE_ROWS and all(is_small.get(child, True) for child in front.children)
    small = sorted((front for front in fronts if is_small[front]), key=lambda front: front.height)
    batches = [list(level) for _, level in groupby(small, lambda front: front.height)]
    for batch in batches + [[front] for front in fronts if not is_small[front]]:
        parallel_map(factorise_front, batch)
        for child in (child for front in batch for child in front.children):
            remaining_uses[child] -= 1
            if not remaining_uses[child]:
                del schur_complements[child]
    return _in_branches(starts, sizes, values, free)


def _eliminate(matrix: UpperTriangle, front: Front, factor: np.ndarray) -> None:
    """Eliminate a front's pivot rows in place, panel by panel, and write them to ``factor``."""
    panel = frontal.panel_for(front.rows, matrix.values.dtype.type)
    parts = thread_count() if front.rows >= _LARGE_ROWS else 1
    for low in range(0, front.pivots, PANEL_ROWS):
        if not frontal.factorise_panel(matrix, panel, low, front.pivots, front.rows, factor):
            raise ArithmeticError
        update = partial(frontal.update_trailing, matrix, panel, low, front.pivots, front.rows, parts=parts)
        parallel_map(update, range(parts))


def _in_branches(starts: dict[Front, int], sizes: list[int], values: np.ndarray, free: np.ndarray) -> Cholesky:
    """List the fronts for the substitutions, divided so that two threads finish soonest if the factor is large."""
    divide = _best_divide(list(starts), sizes) if len(values) > _BRANCHED_ENTRIES else None
    tables: list[list[tuple[int, ...]]] = [[], [], []]
    nodes, node_count, in_last_branch = [], 0, np.zeros((len(free), 1), dtype=bool)
    for front, start in starts.items():
        parts: list[list[np.ndarray]] = [[], [], []]
        for copy, (low, high) in zip(front.copies, front.spans, strict=True):
            parts[2 if divide is None or low < divide < high else int(low >= divide)].append(copy)
        for table, copies in zip(tables, parts, strict=True):
            if copies and front.pivots:
                table.append((start, front.pivots, front.rows, len(copies), node_count))
                nodes += copies
                node_count += len(copies) * front.rows // 3
        for copy in parts[1]:
            in_last_branch[copy[: front.interior_count]] = True
    *branches, trunk = (np.array(table, dtype=np.int64).reshape(-1, 5) for table in tables)
    all_nodes = np.concatenate([np.empty(0, dtype=np.int32), *nodes])
    return Cholesky([] if divide is None else branches, trunk, in_last_branch, all_nodes, values, free)


def _best_divide(fronts: list[Front], sizes: list[int]) -> int:
    """Return the place among the sorted elements that leaves the least work in the trunk and the longer branch."""
    low, high = np.concatenate([front.spans for front in fronts]).T
    # Copies share one reading of the factor from memory, which is most of the cost.
    shares = [size * (0.3 + 0.7 / len(front.copies)) for front, size in zip(fronts, sizes, strict=True)]
    work = np.repeat(shares, [len(front.copies) for front in fronts])
    places = np.unique(low[np.argsort(low - high, kind="stable")[:64]])
    before, after = (high <= places[:, None]) @ work, (low >= places[:, None]) @ work
    return int(places[np.minimum(before, after).argmax()])
