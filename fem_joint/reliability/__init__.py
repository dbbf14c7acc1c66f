"""Life distributions, test statistics and a board's failure rate. No finite elements.

The names in ``__all__`` are public. Bad input raises ValueError.
"""

from .accelerated import (
    ThermalCycle,
    failure_rate_fit,
    norris_landzberg,
    pan,
    unit_hours_needed,
    zero_failure_cycles,
    zero_failure_units,
)
from .board import BoardDuty, BoardRate, board_failure_rate
from .daisy_chain import Link, array_chains, leaded_chain
from .dn import DN
from .fitting import Estimate, LifeFit, fit_lives
from .monitor import failure_cycle
from .processes import TYPICAL_PROCESSES, ForcedTest, Process, forced_test, mixed_cv
from .service import ServiceLife, life_without_failures

__all__ = [
    "DN",
    "TYPICAL_PROCESSES",
    "BoardDuty",
    "BoardRate",
    "Estimate",
    "ForcedTest",
    "LifeFit",
    "Link",
    "Process",
    "ServiceLife",
    "ThermalCycle",
    "array_chains",
    "board_failure_rate",
    "failure_cycle",
    "failure_rate_fit",
    "fit_lives",
    "forced_test",
    "leaded_chain",
    "life_without_failures",
    "mixed_cv",
    "norris_landzberg",
    "pan",
    "unit_hours_needed",
    "zero_failure_cycles",
    "zero_failure_units",
]
