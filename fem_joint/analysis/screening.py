"""What a ball without a local model is taken to last, and which such balls could change the answer."""

from typing import NamedTuple

import numpy as np

from ..fatigue import Measures
from ..reliability.dn import log_survival
from ..reliability.series import Series

# By this factor a ball's strain can exceed what the global model and the other balls' local models give it.
TRANSFER_DOUBT = 1.08


class Bounds(NamedTuple):
    """Each ball's cycles (balls,). They are equal where a local model has settled them."""

    worst: np.ndarray
    estimate: np.ndarray
    best: np.ndarray


def strained(layers: Measures, factor: np.ndarray) -> Measures:
    """With strain ranges (balls, 2 sides) greater by this factor. Creep grows about as their square."""
    return Measures.from_table(layers.table() * factor[..., None] ** np.array([1, 1, 1, 2, 2]))


def void_factor(crack_path_shares: np.ndarray) -> np.ndarray:
    """On a layer's strain. Under a given displacement it would be 1, and under a given force 1/share."""
    return crack_path_shares**-0.5


def could_be_first(lives: Bounds) -> np.ndarray:
    """(balls,), true for those in doubt that might fail before the one that is now expected to."""
    return (lives.worst < lives.best) & (lives.worst <= lives.estimate.min())


def could_move_the_package(lives: Bounds, cv: float, doubt: float) -> np.ndarray:
    """(balls,), true for the fewest that leave the rest, all at their worst or all at their best, unable to move the
    package's life by this share.
    """
    life = Series(lives.estimate, cv).moments()[0]
    order = np.argsort(log_survival(life, lives.worst, cv) - log_survival(life, lives.best, cv), kind="stable")
    chosen = np.zeros(len(order), dtype=bool)
    for ball in order[lives.worst[order] < lives.best[order]]:
        low, high = (
            Series(np.where(chosen, lives.estimate, end), cv).moments()[0] for end in (lives.worst, lives.best)
        )
        if life <= (1 + doubt) * low and high <= (1 + doubt) * life:
            break
        chosen[ball] = True
    return chosen
