"""Symmetric tensors as 6-vectors in Mandel's form, (xx, yy, zz, √2 yz, √2 xz, √2 xy).

A dot product of two is then their double contraction.
"""

import numpy as np

_ROWS, _COLUMNS = (0, 1, 2, 1, 0, 0), (0, 1, 2, 2, 2, 1)
IDENTITY = np.array([1.0, 1.0, 1.0, 0.0, 0.0, 0.0])
_DEVIATORIC = np.eye(6) - np.outer(IDENTITY, IDENTITY) / 3
MANDEL_BASIS = np.zeros((6, 3, 3))
"""The six basis tensors (6, 3, 3). A 6-vector holds a tensor's components in this basis."""
MANDEL_BASIS[range(6), _ROWS, _COLUMNS] = MANDEL_BASIS[range(6), _COLUMNS, _ROWS] = np.sqrt([1, 1, 1, 0.5, 0.5, 0.5])


def deviator(tensors: np.ndarray) -> np.ndarray:
    return tensors @ _DEVIATORIC
