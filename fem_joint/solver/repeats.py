"""Elements as the kernels take them. Those that are shifted copies of each other share one set of gradients."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .elements import scalar_basis

# Lengths in mm and tie weights count as equal within this. It is irrational, so that no round length lies on a step.
_GRAIN = math.e * 1e-9


class Elements(NamedTuple):
    """Element e has the independent nodes ``nodes[start[e]:start[e + 1]]``, so one that is tied simply has more.

    Their gradients stand in ``gradients`` (entries, points, 3) from ``first[e]`` on. Copies have the same ``first``.
    ``weights`` (elements, points) are volumes.
    """

    start: np.ndarray
    nodes: np.ndarray
    first: np.ndarray
    gradients: np.ndarray
    weights: np.ndarray


def ranks(points: np.ndarray) -> np.ndarray:
    """Each point's place in an order that a shift leaves as it is."""
    return np.argsort(np.lexsort(_grains(points).T)).astype(np.int32)


def elements_of(points: np.ndarray, cells: np.ndarray, ties: sparse.csr_array, rank: np.ndarray) -> Elements:
    """Each element's nodes are in the order of ``rank``."""
    count, width = cells.shape
    entries = ties[cells.ravel()].tocoo()
    element, place = np.divmod(entries.row.astype(np.int64), width)
    keys, merged = np.unique(element * len(points) + rank[entries.col], return_inverse=True)
    start = np.searchsorted(keys, np.arange(count + 1) * len(points))
    nodes = np.argsort(rank).astype(np.int32)[keys % len(points)]

    # An element is known by where its nodes and their leaders lie, seen from its first node.
    marks = _mixed(_mixed(place) ^ (merged - start[element]).view(np.uint64))
    marks = _mixed(marks ^ _grains(entries.data).view(np.uint64))
    for axis in points.T:
        for own in (cells.ravel()[entries.row], entries.col):
            marks = _mixed(marks ^ _grains(axis[own] - axis[cells[element, 0]]).view(np.uint64))
    prints = np.add.reduceat(marks, np.searchsorted(element, np.arange(count)))
    _, originals, original_of = np.unique(prints, return_index=True, return_inverse=True)

    used, own_cells = np.unique(cells[originals], return_inverse=True)
    basis, columns = scalar_basis(points[used], own_cells.reshape(-1, width))
    gradients = np.array([function[0].grad for function in basis.basis])[np.argsort(columns)].transpose(2, 0, 3, 1)
    first = np.append(0, np.cumsum(np.diff(start)[originals]))
    kept = originals[original_of[element]] == element
    kind = original_of[element[kept]]
    mixing = sparse.csr_array(
        (entries.data[kept], (first[kind] + merged[kept] - start[element[kept]], kind * width + place[kept])),
        shape=(first[-1], len(originals) * width),
    )
    mixed = (mixing @ gradients.reshape(len(originals) * width, -1)).reshape(first[-1], -1, 3)
    return Elements(start, nodes, first[original_of], mixed, np.ascontiguousarray(basis.dx[original_of]))


def _grains(values: np.ndarray) -> np.ndarray:
    return np.rint(values / _GRAIN).astype(np.int64)


def _mixed(bits: np.ndarray) -> np.ndarray:
    """A 64-bit hash, by the finaliser of Steele, Lea and Flood's SplitMix."""
    bits = bits.view(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits ^ (bits >> np.uint64(31))
