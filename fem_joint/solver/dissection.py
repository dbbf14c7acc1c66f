"""The order in which a body is condensed: small groups of elements, then pairs of groups, and so on to the whole.

Each stage is a *front*, which condenses away the nodes that no element outside it shares. An array repeats itself,
so many fronts are shifted copies of each other, and each is then condensed only once.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from .body import Body

try:
    import pymetis
except ImportError:
    pymetis = None

# Element nodes in a first group, counting shared ones each time.
_GROUP_NODES = 240


@dataclass(eq=False)
class Front:
    """``copies`` hold the nodes of each copy, of which the first ``inner`` are condensed away.

    A first front is made of ``elements``, and any other of the outer nodes of its ``parts``. ``places`` tells where
    the nodes of each element or part stand in it. ``held`` are its rows that belong to no unknown.
    """

    inner: int
    held: np.ndarray
    elements: np.ndarray
    parts: list["Front"]
    places: list[np.ndarray]
    height: int
    copies: list[np.ndarray] = field(default_factory=list)

    @property
    def rows(self) -> int:
        return 3 * len(self.copies[0])


def dissect(body: Body, free: np.ndarray, slots: np.ndarray) -> list[Front]:
    """The distinct fronts, each after its parts. ``free`` (nodes, 3) marks the unknowns, and ``slots`` (elements,
    points) which points share a stiffness.
    """
    start, nodes, first = body.elements[:3]
    kinds = first * (int(slots.max()) + 1) + slots[:, 0]
    # Nodes go by rank, so that sorting gives the same order in every copy.
    node_of = np.argsort(body.rank).astype(np.int32)
    incidence = sparse.csr_array((np.ones(len(nodes), np.int32), body.rank[nodes], start), (len(first), len(free)))
    codes = _codes(body, incidence)
    order = np.lexsort((body.element_rank, codes))
    codes, incidence, free = codes[order], incidence[order], free[node_of]
    by_node = incidence.tocsc()
    by_node.sort_indices()
    # A node lies inside any run of elements that holds its first and its last.
    earliest = by_node.indices[np.minimum(by_node.indptr[:-1], by_node.nnz - 1)]
    latest = by_node.indices[by_node.indptr[1:] - 1]
    is_unknown, place_of = np.asarray(free.any(axis=1)), np.full(len(free), -1, dtype=np.int32)
    fronts: dict[tuple[object, ...], Front] = {}

    def front_of(low: int, high: int) -> tuple[Front, np.ndarray]:
        """With its outer nodes."""
        if codes[low] == codes[high - 1]:
            parts, elements = [], order[low:high]
            lists = [incidence.indices[incidence.indptr[low] : incidence.indptr[high]]]
            own = np.unique(lists[0][is_unknown[lists[0]]])
        else:
            bit = int(codes[low] ^ codes[high - 1]).bit_length() - 1
            middle = low + int(np.searchsorted(codes[low:high], codes[high - 1] >> bit << bit))
            halves = front_of(low, middle), front_of(middle, high)
            parts, lists, elements = [half[0] for half in halves], [half[1] for half in halves], order[:0]
            own = np.union1d(*lists)
        is_inner = (earliest[own] >= low) & (latest[own] < high)
        inner, outer = own[is_inner], own[~is_inner]
        own = np.concatenate([inner, outer])
        place_of[own] = np.arange(len(own))
        places, held = [place_of[listed] for listed in lists], np.flatnonzero(~free[inner])
        key = (len(inner), *parts, *(array.tobytes() for array in (held, kinds[elements], *places)))
        if key not in fronts:
            height = 1 + max((part.height for part in parts), default=0)
            fronts[key] = Front(len(inner), held, elements, parts, places, height)
        fronts[key].copies.append(node_of[own])
        return fronts[key], outer

    front_of(0, len(order))
    return list(fronts.values())


def _codes(body: Body, incidence: sparse.csr_array) -> np.ndarray:
    """(elements,) whose bits, from the highest, tell on which side of each cut an element lies.

    The first cuts halve blocks of the body's tiles across their longer side, so that like blocks arise.
    """
    grid = np.zeros(body.tiles.max(axis=0) + 1, dtype=np.int64)
    _halve(grid, 1 << 29)
    tile = grid[tuple(body.tiles.T)]
    order, codes = np.lexsort((body.element_rank, tile)), np.empty(len(tile), dtype=np.int64)
    known: dict[bytes, np.ndarray] = {}
    for own in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1):
        if (key := body.elements.first[own].tobytes()) not in known:
            known[key] = _groups(incidence[own], body.centers[own])
        codes[own] = known[key]
    return tile << 32 | codes


def _halve(block: np.ndarray, bit: int) -> None:
    if block.size > 1:
        low, high = np.array_split(block, 2, axis=int(np.argmax(block.shape)))
        high += bit
        _halve(low, bit >> 1)
        _halve(high, bit >> 1)


def _groups(incidence: sparse.csr_array, centers: np.ndarray) -> np.ndarray:
    """For each element, its group after repeated halving."""
    halvings = max(0, int(np.ceil(np.log2(min(incidence.nnz / _GROUP_NODES, len(centers) / 4)))))
    if pymetis is not None and halvings:
        shared = (incidence @ incidence.T).tocoo()
        # Neighbours across a face share six nodes at least.
        kept = (shared.data >= 6) & (shared.row != shared.col)
        graph = sparse.csr_array((shared.data[kept], (shared.row[kept], shared.col[kept])), shared.shape)
        adjacency = pymetis.CSRAdjacency(graph.indptr.astype(np.int64), graph.indices.astype(np.int64))
        return np.asarray(pymetis.part_graph(2**halvings, adjacency, recursive=True).vertex_part)
    groups = np.zeros(len(centers), dtype=np.int64)
    for _ in range(halvings):
        groups *= 2
        for group in np.unique(groups):
            own = np.flatnonzero(groups == group)
            along = centers[own, centers[own].std(axis=0).argmax()]
            groups[own[np.argsort(along, kind="stable")[len(own) // 2 :]]] += 1
    return groups
