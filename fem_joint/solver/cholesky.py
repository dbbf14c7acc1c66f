"""Supernodal Cholesky (CHOLMOD, from the cvxopt wheel) on one sparsity pattern."""

import cvxopt
import numpy as np
from cvxopt import cholmod
from scipy import sparse

try:
    import pymetis
except ImportError:
    pymetis = None


class Cholesky:
    """Analysed once, then factorised for new values as often as needed.

    Parameters
    ----------
    pattern : (nodes, nodes) lower triangle of 3 × 3 blocks.
    free : (nodes, 3), true for the unknowns. Vectors passed to `solve` hold these alone.
    """

    def __init__(self, pattern: sparse.csc_array, free: np.ndarray) -> None:
        number = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1).astype(np.int32)
        size = int(free.sum())
        row_nodes, column_nodes = pattern.tocoo().coords
        rows, columns = np.broadcast_arrays(number[row_nodes][:, :, None], number[column_nodes][:, None, :])
        kept = (columns >= 0) & (rows >= columns)
        lower = sparse.csc_array((np.flatnonzero(kept), (rows[kept], columns[kept])), shape=(size, size)).tocoo()
        self._gather = lower.data
        self._matrix = cvxopt.spmatrix(1.0, *(cvxopt.matrix(i.astype(np.int64)) for i in lower.coords), (size, size))
        del lower, kept
        if pymetis is None:
            self._factor = cholmod.symbolic(self._matrix)
        else:
            order = number[_nested_dissection(pattern)].ravel()
            self._factor = cholmod.symbolic(self._matrix, p=cvxopt.matrix(order[order >= 0].astype(np.int64)))

    def factorise(self, blocks: np.ndarray) -> None:
        """Raises ArithmeticError unless the matrix is positive definite."""
        self._matrix.V = cvxopt.matrix(blocks.ravel()[self._gather])
        cholmod.numeric(self._matrix, self._factor)

    def solve(self, right: np.ndarray) -> np.ndarray:
        column = cvxopt.matrix(right)
        cholmod.solve(self._factor, column)
        return np.asarray(column).ravel()


def _nested_dissection(pattern: sparse.csc_array) -> np.ndarray:
    strict = sparse.tril(pattern, k=-1)
    graph = sparse.csr_array(strict + strict.T)
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(np.int64), graph.indices.astype(np.int64))
    return np.asarray(pymetis.nested_dissection(adjacency)[0])
