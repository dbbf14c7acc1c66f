"""SciPy's sparse factorisation, for the solves that need not be tuned."""

from typing import Any

from scipy import sparse
from scipy.sparse.linalg import splu

from ...runtime.parallel import abandoned_if_cancelled


def superlu_factor(matrix: sparse.sparray) -> Any:
    """Return SuperLU's factor of a symmetric positive definite matrix. Raises RuntimeError if it is singular."""
    return abandoned_if_cancelled(lambda: splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}))
