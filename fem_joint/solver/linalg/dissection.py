"""Nested dissection: the order in which the multifrontal factorisation eliminates the nodes.

Small groups of elements are merged in pairs, up to the entire mesh. Each group is a *front*, which eliminates the nodes
that no element outside it shares. In a periodic mesh many fronts are translated copies of each other, and these are
recognised so that each is factorised only once.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ...runtime.parallel import raise_if_cancelled
from ..body import Body

# The target size of a leaf front in nodes, where a node counts once for each of its elements.
_GROUP_NODES = 240
# The smaller side of a cut has at least this share of the elements.
_LEAST_SHARE = 0.3
# A cut is smoothed by averaging its sides over neighbouring elements this many times.
_SMOOTHING_STEPS = 10


@dataclass(eq=False)
class Front:
    """A substructure in the elimination tree, with all its translated copies."""

    interior_count: int
    """How many of its nodes it eliminates. They come first, and the boundary nodes follow."""
    prescribed_rows: np.ndarray
    """The interior rows of its matrix that belong to prescribed degrees of freedom."""
    elements: np.ndarray
    """The elements of a leaf front. Other fronts have none."""
    children: list["Front"]
    """The two fronts whose boundary nodes it joins. A leaf has none."""
    positions: list[np.ndarray]
    """The position in this front of each node of its elements, or of each child's boundary nodes. -1 if left out."""
    height: int
    """Its level in the tree, which is 1 for a leaf."""
    copies: list[np.ndarray] = field(default_factory=list)
    """The node numbers of each copy."""
    spans: list[tuple[int, int]] = field(default_factory=list)
    """The range of each copy's elements, in an order that keeps those of every front together."""

    @property
    def pivots(self) -> int:
        """The number of rows that it eliminates."""
        return 3 * self.interior_count

    @property
    def rows(self) -> int:
        return 3 * len(self.copies[0])


def dissect(body: Body, free: np.ndarray, tangent_index: np.ndarray) -> list[Front]:
    """Build the elimination tree, and return its distinct fronts with each one after its children.

    ``free`` (nodes, 3) marks the free degrees of freedom. Points with the same ``tangent_index`` (elements, points)
    have the same moduli, which copies of a front must have.
    """
    node_start, nodes, gradient_start = body.elements[:3]
    kinds = gradient_start * (int(tangent_index.max()) + 1) + tangent_index[:, 0]
    # Nodes are renumbered by their coordinates, so that sorting gives the same order in every copy.
    node_of = np.argsort(body.node_rank).astype(np.int32)
    incidence = sparse.csr_array(
        (np.ones(len(nodes), np.int32), body.node_rank[nodes], node_start), (len(gradient_start), len(free))
    )
    codes = _bisection_codes(body, incidence)
    order = np.lexsort((body.element_rank, codes))
    codes, incidence, free = codes[order], incidence[order], free[node_of]
    by_node = incidence.tocsc()
    by_node.sort_indices()
    # A node is interior to any range of sorted elements that includes its first and its last element.
    first_element = by_node.indices[np.minimum(by_node.indptr[:-1], by_node.nnz - 1)]
    last_element = by_node.indices[by_node.indptr[1:] - 1]
    has_free_dof, position_of = np.asarray(free.any(axis=1)), np.full(len(free), -1, dtype=np.int32)
    fronts: dict[tuple[object, ...], Front] = {}

    def front_of(low: int, high: int) -> tuple[Front, np.ndarray]:
        """Return the front of the sorted elements from low to high, and its boundary nodes."""
        raise_if_cancelled()
        if codes[low] == codes[high - 1]:
            children, elements = [], order[low:high]
            node_lists = [incidence.indices[incidence.indptr[low] : incidence.indptr[high]]]
            front_nodes = np.unique(node_lists[0][has_free_dof[node_lists[0]]])
        else:
            bit = int(codes[low] ^ codes[high - 1]).bit_length() - 1
            middle = low + int(np.searchsorted(codes[low:high], codes[high - 1] >> bit << bit))
            halves = front_of(low, middle), front_of(middle, high)
            children, node_lists, elements = [half[0] for half in halves], [half[1] for half in halves], order[:0]
            front_nodes = np.union1d(*node_lists)
        is_interior = (first_element[front_nodes] >= low) & (last_element[front_nodes] < high)
        interior, boundary = front_nodes[is_interior], front_nodes[~is_interior]
        front_nodes = np.concatenate([interior, boundary])
        position_of[front_nodes] = np.arange(len(front_nodes))
        positions = [position_of[node_list] for node_list in node_lists]
        prescribed_rows = np.flatnonzero(~free[interior])
        # Fronts with the same key have the same matrix.
        key = (len(interior), *children, *(array.tobytes() for array in (prescribed_rows, kinds[elements], *positions)))
        if key not in fronts:
            height = 1 + max((child.height for child in children), default=0)
            fronts[key] = Front(len(interior), prescribed_rows, elements, children, positions, height)
        fronts[key].copies.append(node_of[front_nodes])
        fronts[key].spans.append((low, high))
        return fronts[key], boundary

    front_of(0, len(order))
    return list(fronts.values())


def _bisection_codes(body: Body, incidence: sparse.csr_array) -> np.ndarray:
    """Return a code for each element whose bits, from the highest, tell on which side of each cut it lies.

    The first cuts halve blocks of the body's tiles across their longer side, which yields identical blocks. The later
    cuts partition each tile.
    """
    grid = np.zeros(body.tiles.max(axis=0) + 1, dtype=np.int64)
    _halve(grid, 1 << 29)
    tile = grid[tuple(body.tiles.T)]
    order, codes = np.lexsort((body.element_rank, tile)), np.empty(len(tile), dtype=np.int64)
    groups_by_pattern: dict[bytes, np.ndarray] = {}
    for tile_elements in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1):
        if (key := body.elements.gradient_start[tile_elements].tobytes()) not in groups_by_pattern:
            groups_by_pattern[key] = _partition(incidence[tile_elements], body.centers[tile_elements])
        codes[tile_elements] = groups_by_pattern[key]
    return tile << 32 | codes


def _halve(block: np.ndarray, bit: int) -> None:
    """Bisect a block of tiles recursively, setting this bit in the codes of its upper half."""
    if block.size > 1:
        low, high = np.array_split(block, 2, axis=int(np.argmax(block.shape)))
        high += bit
        _halve(low, bit >> 1)
        _halve(high, bit >> 1)


def _partition(incidence: sparse.csr_array, centers: np.ndarray) -> np.ndarray:
    """Return each element's group after recursive bisection. ``incidence`` is (elements, nodes)."""
    halvings = max(0, int(np.ceil(np.log2(min(incidence.nnz / _GROUP_NODES, len(centers) / 4)))))
    groups = np.zeros(len(centers), dtype=np.int64)
    for _ in range(halvings):
        raise_if_cancelled()
        groups = 2 * groups + _Groups(incidence, groups).best_sides(centers)
    return groups


class _Groups:
    """Groups of elements, all bisected at once. A cut's cost is its number of separator nodes over its balance."""

    def __init__(self, incidence: sparse.csr_array, groups: np.ndarray) -> None:
        _, self._group_of, sizes = np.unique(groups, return_inverse=True, return_counts=True)
        # Each group gets its own copy of a node that it shares.
        labels = self._group_of.repeat(np.diff(incidence.indptr)) * incidence.shape[1] + incidence.indices
        nodes = np.unique(labels, return_inverse=True)[1]
        self._by_element = sparse.csr_array((np.ones(len(nodes)), nodes, incidence.indptr))
        self._by_node = self._by_element.T.tocsr()
        # With the elements sorted by group: each position's group, and the share of that group up to the position.
        self._starts, self._group_at = np.cumsum(sizes) - sizes, np.sort(self._group_of)
        shares = (np.arange(len(groups)) + 1 - self._starts[self._group_at]) / sizes[self._group_at]
        self._balance = np.where(np.minimum(shares, 1 - shares) >= _LEAST_SHARE, shares * (1 - shares), 1e-12)

    def best_sides(self, centers: np.ndarray) -> np.ndarray:
        """Return each element's side (elements,) of its group's cut: the best across any axis, straight or smoothed."""
        cuts = [self._cut(coordinate) for coordinate in centers.T]
        cuts += [self._cut(self._smoothed(sides.astype(float))) for sides, _ in cuts]
        sides, costs = map(np.array, zip(*cuts, strict=True))
        return sides[costs.argmin(axis=0)[self._group_of], np.arange(len(centers))]

    def _cut(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Cut each group at the best threshold on these values. Returns sides (elements,) and costs (groups,)."""
        count = len(values)
        places = np.empty(count, dtype=np.int64)
        places[np.lexsort((values, self._group_of))] = np.arange(count)
        # A node lies on every cut from its first element up to its last.
        around, starts = places[self._by_node.indices], self._by_node.indptr[:-1]
        first, last = (np.bincount(end.reduceat(around, starts), minlength=count) for end in (np.minimum, np.maximum))
        costs = (np.cumsum(first - last) + 1) / self._balance
        best = np.lexsort((costs, self._group_at))[self._starts]
        return places > best[self._group_of], costs[best]

    def _smoothed(self, values: np.ndarray) -> np.ndarray:
        elements_at_node, nodes_of_element = np.diff(self._by_node.indptr), np.diff(self._by_element.indptr)
        for _ in range(_SMOOTHING_STEPS):
            values = self._by_element @ (self._by_node @ values / elements_at_node) / nodes_of_element
        return values
