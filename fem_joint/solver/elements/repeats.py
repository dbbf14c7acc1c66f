"""Element data for the compiled kernels. Elements that are translated copies share their shape function gradients."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...runtime.parallel import until_cancelled
from .shape_functions import local_gradients

# Lengths in mm and tie weights count as equal within this. It is irrational, so that no round length is a rounding tie.
_RESOLUTION = math.e * 1e-9


class Elements(NamedTuple):
    """The connectivity, shape function gradients and quadrature weights of a mesh, with its ties substituted.

    Element e has the independent nodes ``nodes[node_start[e]:node_start[e + 1]]``, so a tied element may have more.
    Their gradients in 1/mm are the rows of ``gradients`` (entries, 3, points) from ``gradient_start[e]`` on, which is
    the same for copies of an element. ``weights`` (elements, points) are volumes in mm³. ``lanes`` is a tuple of one
    zero per quadrature point, which makes their number a compile-time constant.
    """

    node_start: np.ndarray
    nodes: np.ndarray
    gradient_start: np.ndarray
    gradients: np.ndarray
    weights: np.ndarray
    lanes: tuple[float, ...]

    def weakened(self, strength: np.ndarray | float) -> "Elements":
        """Return a copy whose forces and stiffness are times ``strength``, one factor or (elements,)."""
        return self._replace(weights=self.weights * np.reshape(strength, (-1, 1)))


def ranks(points: np.ndarray) -> np.ndarray:
    """Return each point's position when sorted by z, y and x. A translation does not change that order."""
    return np.argsort(np.lexsort(_quantised(points).T)).astype(np.int32)


def elements_of(points: np.ndarray, cells: np.ndarray, ties: sparse.csr_array, rank: np.ndarray) -> Elements:
    """Build the `Elements` of a mesh, with each element's nodes sorted by ``rank`` (nodes,)."""
    count, nodes_per_cell = cells.shape
    entries = ties[cells.ravel()].tocoo()
    element, local_node = np.divmod(entries.row.astype(np.int64), nodes_per_cell)
    keys, merged = np.unique(element * len(points) + rank[entries.col], return_inverse=True)
    node_start = np.searchsorted(keys, np.arange(count + 1) * len(points))
    nodes = np.argsort(rank).astype(np.int32)[keys % len(points)]

    # Copies are found by hashing the tie weights, and the positions of an element's nodes and their master nodes
    # relative to its first node.
    hashes = _hash(_hash(local_node) ^ (merged - node_start[element]).view(np.uint64))
    hashes = _hash(hashes ^ _quantised(entries.data).view(np.uint64))
    for axis in points.T:
        for node_numbers in until_cancelled((cells.ravel()[entries.row], entries.col)):
            hashes = _hash(hashes ^ _quantised(axis[node_numbers] - axis[cells[element, 0]]).view(np.uint64))
    fingerprints = np.add.reduceat(hashes, np.searchsorted(element, np.arange(count)))
    _, originals, original_of = np.unique(fingerprints, return_index=True, return_inverse=True)

    gradients, weights = _gradients(points[cells[originals]])
    gradient_start = np.append(0, np.cumsum(np.diff(node_start)[originals]))
    is_original = originals[original_of[element]] == element
    kind = original_of[element[is_original]]
    tie_weights = sparse.csr_array(
        (
            entries.data[is_original],
            (
                gradient_start[kind] + merged[is_original] - node_start[element[is_original]],
                kind * nodes_per_cell + local_node[is_original],
            ),
        ),
        shape=(gradient_start[-1], len(originals) * nodes_per_cell),
    )
    tied = (tie_weights @ gradients.reshape(len(originals) * nodes_per_cell, -1)).reshape(gradient_start[-1], 3, -1)
    lanes = (0.0,) * weights.shape[1]
    return Elements(node_start, nodes, gradient_start[original_of], tied, weights[original_of], lanes)


def reshaped(elements: Elements, points: np.ndarray, cells: np.ndarray) -> Elements:
    """Return the first ``len(cells)`` elements with their nodes moved to these points. They must have no ties."""
    gradients, weights = _gradients(points[cells])
    node_start = elements.node_start[: len(cells) + 1]
    keys = np.repeat(np.arange(len(cells)), np.diff(node_start)) * len(points) + elements.nodes[: node_start[-1]]
    order = np.argsort(keys)
    entries = order[np.searchsorted(keys[order], (np.arange(len(cells))[:, None] * len(points) + cells).ravel())]
    # A brick that is collapsed to a wedge has some nodes twice.
    merge = sparse.csc_array((np.ones(len(entries)), entries, np.arange(len(entries) + 1)), (len(keys), len(entries)))
    merged = (merge @ gradients.reshape(len(entries), -1)).reshape(len(keys), 3, -1)
    return Elements(node_start, elements.nodes, node_start[:-1].copy(), merged, weights, elements.lanes)


def _gradients(nodes_mm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return gradients (elements, nodes, 3, points) and volumes (elements, points) of nodes (elements, nodes, 3)."""
    local, weights = local_gradients(nodes_mm.shape[1])
    # Row k of a point's Jacobian is the tangent along local axis k.
    tangents = np.tensordot(local, nodes_mm - nodes_mm[:, :1], (0, 1))
    normals = np.cross(tangents[[1, 2, 0]], tangents[[2, 0, 1]])
    determinants = (tangents[0] * normals[0]).sum(axis=-1)
    inverses = (normals / determinants[..., None]).transpose(1, 0, 2, 3).reshape(len(weights), 3, -1)
    gradients = (local.transpose(2, 0, 1) @ inverses).reshape(len(weights), len(local), -1, 3).transpose(2, 1, 3, 0)
    return np.ascontiguousarray(gradients), np.ascontiguousarray(abs(determinants.T) * weights)


def _quantised(values: np.ndarray) -> np.ndarray:
    return np.rint(values / _RESOLUTION).astype(np.int64)


def _hash(bits: np.ndarray) -> np.ndarray:
    """Hash 64-bit integers with the finaliser of Steele, Lea and Flood's SplitMix."""
    bits = bits.view(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits ^ (bits >> np.uint64(31))
