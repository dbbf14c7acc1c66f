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

    Examples
    --------
    An isolated interruption at cycle 400 does not count:

    >>> from fem_joint.reliability import failure_cycle
    >>> failure_cycle([400, 1000, 1010, 1020, 1030, 1040, 1050, 1060, 1070, 1080, 1090])
    1000.0
    >>> failure_cycle([400]) is None
    True
    """
    cycles = np.sort(np.asarray(interruptions, dtype=float).ravel())
    if not (np.isfinite(cycles) & (cycles >= 0)).all():
        raise ValueError("the cycles of interruptions must be finite numbers from 0 up")
    first, tenth = cycles[:-CONFIRMATIONS], cycles[CONFIRMATIONS:]
    confirmed = first[tenth <= first * (1 + CONFIRMATION_WINDOW + 1e-12)]
    return float(confirmed[0]) if len(confirmed) else None
