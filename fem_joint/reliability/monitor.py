"""The failure criterion for a net that is monitored for interruptions."""

import numpy as np
from numpy.typing import ArrayLike

# A reading of this resistance or more is an interruption.
INTERRUPTION_OHM = 1000.0
# The number of further interruptions that confirm a failure.
CONFIRMATIONS = 9
# They must follow within this fraction of the cycle count at the first interruption.
CONFIRMATION_WINDOW = 0.1


def failure_cycle(interruptions: ArrayLike) -> float | None:
    """Return the cycle at which a net failed, given the cycle of each of its interruptions, or None if it has not.

    A net fails at the first interruption that is followed by nine more within a further 10% of the cycle count.
    """
    cycles = np.sort(np.asarray(interruptions, dtype=float).ravel())
    if not (np.isfinite(cycles) & (cycles >= 0)).all():
        raise ValueError("the cycles of interruptions must be finite numbers from 0 up")
    first, tenth = cycles[:-CONFIRMATIONS], cycles[CONFIRMATIONS:]
    confirmed = first[tenth <= first * (1 + CONFIRMATION_WINDOW + 1e-12)]
    return float(confirmed[0]) if len(confirmed) else None
