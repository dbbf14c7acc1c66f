"""Symmetric tensors as 6-vectors in Mandel's form, (xx, yy, zz, √2 yz, √2 xz, √2 xy).

A dot product of two is then their double contraction.
"""

import numpy as np

IDENTITY = np.array([1.0, 1.0, 1.0, 0.0, 0.0, 0.0])
_DEVIATORIC = np.eye(6) - np.outer(IDENTITY, IDENTITY) / 3


def deviator(tensors: np.ndarray) -> np.ndarray:
    return tensors @ _DEVIATORIC
