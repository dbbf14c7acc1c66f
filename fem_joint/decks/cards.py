"""Data lines, within CalculiX's limits of 20 characters a number and 16 entries a line."""

from collections.abc import Iterator

import numpy as np


def row(*values: float) -> str:
    return ", ".join(f"{value:.9g}" for value in values)


def numbered(indices: np.ndarray) -> Iterator[str]:
    """Yield data lines of these 0-based indices, as a deck's 1-based numbers."""
    numbers = (indices + 1).tolist()
    return (", ".join(map(str, numbers[start : start + 12])) for start in range(0, len(numbers), 12))
