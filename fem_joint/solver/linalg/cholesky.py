"""A multifrontal Cholesky factorisation that treats each repeated substructure once.

All copies of a substructure share one factor. No library does that, and CHOLMOD's wheel also holds the GIL,
so that local models could not run in parallel. The factor is stored in single precision, since it is only a
preconditioner. `dissection` gives the order of elimination, and `frontal` the dense kernels.
"""

from collections import Counter
from functools import partial
from itertools import chain, compress, groupby
from typing import NamedTuple

import numpy as np

from ...runtime.memory import require_memory
from ...runtime.parallel import parallel_map, raise_if_cancelled, thread_count, until_cancelled
from ..elements.repeats import Elements
from . import frontal
from .dissection import Front
from .frontal import PANEL_ROWS, UpperTriangle
from .substitution import substitute_backward, substitute_forward

# Fronts with fewer rows are factorised in parallel. Larger ones go one at a time, to save memory, with their rows in
# parallel.
_LARGE_ROWS = 1800
# Up to this many entries, a single-precision factorisation is one compiled call, since crack growth needs many.
_SINGLE_CALL_ENTRIES = 12_000_000
# Past this many entries, the triangular solves run in parallel on two branches of the elimination tree.
_BRANCHED_ENTRIES = 15_000_000
# The memory that time stepping needs besides the factor, as measured on the benchmark `large`.
_STEPPING_BYTES_PER_NODE = 3200


class Cholesky(NamedTuple):
    """The factor U of the stiffness matrix K = Uᵀ U, front by front.

    ``branches`` and ``trunk`` are tables with one row per front: its start in ``values``, its numbers of pivot rows, of
    rows and of copies, and its copies' start in ``nodes``. The two branches, if any, are independent subtrees, and the
    trunk is eliminated after them. ``in_last_branch`` (nodes, 1) marks the nodes that the second branch eliminates,
    and ``free`` (nodes, 3) the free degrees of freedom.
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
        """Forward substitution: return U⁻ᵀ f as an array (nodes, 3) and its scale. Its squared norm is fᵀ K⁻¹ f."""
        free_forces = forces * self.free
        scale = max(float(free_forces.max()), -float(free_forces.min())) or 1.0
        u = np.multiply(free_forces, 1 / scale, out=np.empty(forces.shape, np.float32), casting="same_kind")
        if self.branches:
            # Both branches add to the trunk's nodes, so each has an array to itself.
            last = u * self.in_last_branch
            u -= last
            parallel_map(lambda job: self._forward(*job), zip(self.branches, (u[None], last[None]), strict=True))
            u += last
        self._forward(self.trunk, u[None])
        return u, scale

    def backward(self, u: np.ndarray, scale: float) -> np.ndarray:
        """Back substitution: return U⁻¹ times the result of `forward`. Overwrites ``u``."""
        substitute_backward(self.trunk, self.nodes, self.values, u)
        parallel_map(lambda branch: substitute_backward(branch, self.nodes, self.values, u), self.branches)
        return np.multiply(u, scale, dtype=float)

    def flexibility(self, loads: np.ndarray) -> np.ndarray:
        """Return fᵢᵀ K⁻¹ fⱼ (loads, loads) for forces (loads, nodes, 3). It is quick if they act on a few nodes."""
        is_loaded = np.flatnonzero(loads.any(axis=(0, 2)))
        scales = np.maximum(abs(loads[:, is_loaded]).max(axis=(1, 2)), 1e-300)
        u = np.zeros(loads.shape, dtype=np.float32)
        u[:, is_loaded] = loads[:, is_loaded] * self.free[is_loaded] / scales[:, None, None]
        for fronts in (*self.branches, self.trunk):
            self._forward(fronts, u)
        reached = u.reshape(len(u), -1)
        half_solved = reached[:, reached.any(axis=0)] * scales[:, None]
        return half_solved @ half_solved.T

    def _forward(self, fronts: np.ndarray, u: np.ndarray) -> None:
        substitute_forward(fronts, self.nodes, self.values, u)


class Elimination:
    """The symbolic factorisation: the order of elimination and the factor's layout, reused by each numeric one.

    ``fronts`` are those of `dissect`, or a part of them. ``free`` (nodes, 3) marks the free degrees of freedom.
    """

    def __init__(self, fronts: list[Front], free: np.ndarray) -> None:
        self._fronts, self._node_count = fronts, len(free)
        sizes = [frontal.factor_size(front.pivots, front.pivots, front.rows) for front in fronts]
        starts = dict(zip(fronts, np.cumsum([0, *sizes]).tolist(), strict=False))
        self._size, self._layout = sum(sizes), _in_branches(starts, sizes, free)
        # A child that is not among the fronts comes after them.
        number = {front: index for index, front in enumerate(fronts)}
        self._children = [[number.get(child, len(fronts)) for child in front.children] for front in fronts]
        lists = [
            each
            for front in fronts
            for each in (
                front.positions[0],
                front.positions[1] if front.children else front.elements,
                front.prescribed_rows,
            )
        ]
        table = [
            (front.pivots, front.rows, starts[front], *(children or (-1, -1)))
            for front, children in zip(fronts, self._children, strict=True)
        ]
        self._tree = frontal.Tree(
            np.array(table, dtype=np.int64), np.cumsum([0, *map(len, lists)]), np.concatenate(lists).astype(np.int32)
        )

    def factorise(
        self,
        mesh: Elements,
        tangents: np.ndarray,
        tangent_index: np.ndarray,
        superelement: UpperTriangle | None = None,
        precision: type = np.float64,
    ) -> tuple[Cholesky, UpperTriangle]:
        """Assemble and factorise the stiffness matrix. Returns the factor, and the last front's Schur complement.

        Each front sums its elements or its children's Schur complements, eliminates its interior nodes i, and passes on
        the Schur complement on its boundary nodes b::

            S = K_bb - K_bi K_ii⁻¹ K_ib

        ``tangent_index`` (elements, points) picks each point's moduli from ``tangents`` (n, 6, 6). ``superelement`` is
        the Schur complement of the one child that is not among the fronts. It and the sums are in ``precision``. Raises
        ArithmeticError unless the matrix is positive definite.
        """
        most_rows = max(front.rows for front in self._fronts)
        require_memory(4 * self._size + max(14 * most_rows**2, _STEPPING_BYTES_PER_NODE * self._node_count))
        values = frontal.aligned(np.empty(self._size + frontal.BLOCK, np.float32), self._size)
        stiffness = frontal.Stiffness(mesh, tangents, tangent_index)
        superelement = superelement or UpperTriangle.of(np.empty((0, 0), precision))
        if self._size > _SINGLE_CALL_ENTRIES or precision is np.float64:
            complement = self._factorise_in_parallel(stiffness, superelement, values)
        else:
            complement, is_definite = frontal.factorise_tree(self._tree, stiffness, superelement, values)
            if not is_definite:
                raise ArithmeticError
        return self._layout._replace(values=values), complement

    def _factorise_in_parallel(
        self, stiffness: frontal.Stiffness, superelement: UpperTriangle, values: np.ndarray
    ) -> UpperTriangle:
        fronts, children, tree = self._fronts, self._children, self._tree
        complements, remaining_uses = {len(fronts): superelement}, Counter(chain(*children))

        def release_children(index: int) -> None:
            for child in children[index]:
                remaining_uses[child] -= 1
                if not remaining_uses[child]:
                    del complements[child]

        def factorise_front(index: int) -> None:
            raise_if_cancelled()
            front, joined = fronts[index], [complements[child] for child in children[index]] or [superelement] * 2
            # Allocated by NumPy, whose large arrays use huge pages and so are far faster to allocate.
            matrix = frontal.assembled(
                tree, index, stiffness, *joined, UpperTriangle.zeros(front.rows, superelement.values)
            )
            if not is_small[index]:
                del joined
                release_children(index)
            factor, panel = values[tree.fronts[index, 2] :], frontal.panel_for(front.rows, matrix.values)
            parts = thread_count() if front.rows >= _LARGE_ROWS else 1
            for low in until_cancelled(range(0, front.pivots, PANEL_ROWS)):
                if not frontal.factorise_panel(matrix, panel, low, front.pivots, front.rows, factor):
                    raise ArithmeticError
                update = partial(frontal.update_trailing, matrix, panel, low, front.pivots, front.rows, parts=parts)
                parallel_map(update, range(parts))
            is_worth_copying = front.pivots > front.rows / (2 if is_small[index] else 8)
            complements[index] = matrix.trailing_block(front.pivots, front.rows, is_worth_copying)

        is_small = [True] * (len(fronts) + 1)
        for index, front in enumerate(fronts):
            is_small[index] = front.rows < _LARGE_ROWS and all(is_small[child] for child in children[index])
        small = sorted(compress(range(len(fronts)), is_small), key=lambda index: fronts[index].height)
        batches = [list(level) for _, level in groupby(small, lambda index: fronts[index].height)]
        for batch in batches + [[index] for index in range(len(fronts)) if not is_small[index]]:
            parallel_map(factorise_front, batch)
            for index in batch if is_small[batch[0]] else ():
                release_children(index)
        return complements[len(fronts) - 1]


def _in_branches(starts: dict[Front, int], sizes: list[int], free: np.ndarray) -> Cholesky:
    """Lay out a factor without its values. A large one is divided so that two threads finish soonest."""
    divide = _best_split(list(starts), sizes) if sum(sizes) > _BRANCHED_ENTRIES else None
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
    return Cholesky([] if divide is None else branches, trunk, in_last_branch, all_nodes, np.empty(0), free)


def _best_split(fronts: list[Front], sizes: list[int]) -> int:
    """Return the split of the sorted elements that minimises the work in the trunk plus the larger branch."""
    low, high = np.concatenate([front.spans for front in fronts]).T
    # A front's copies share one read of the factor from memory, which is most of the cost.
    shares = [size * (0.3 + 0.7 / len(front.copies)) for front, size in zip(fronts, sizes, strict=True)]
    work = np.repeat(shares, [len(front.copies) for front in fronts])
    places = np.unique(low[np.argsort(low - high, kind="stable")[:64]])
    before, after = (high <= places[:, None]) @ work, (low >= places[:, None]) @ work
    return int(places[np.minimum(before, after).argmax()])
