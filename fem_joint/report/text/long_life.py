"""Lives of centuries, which the summary and the report give in words.

A part fails from other causes long before, and no test supports such a figure. It stays in the data files.
"""

from ...analysis import Result
from ...analysis.mission.phases import YEAR_MIN

# A life is given in words only if its mean reaches this.
_CENTURIES_YEARS = 200
# The low end of its error band, and the gamma life, must also reach this, which outlasts any product.
_LONGEST_SERVICE_YEARS = 50
NOT_LIMITING = "Thermal fatigue does not limit this part"


def in_service(result: Result) -> bool:
    """Whether the years left in the case's mission are centuries."""
    if not (result.mission and (left := result.mission.residual)):
        return False
    shortest_years = min(left.gamma_years, *(left.mean_years_band or [left.mean_years]))
    return left.mean_years >= _CENTURIES_YEARS and shortest_years >= max(_LONGEST_SERVICE_YEARS, left.target_years or 0)


def in_cycle(result: Result) -> bool:
    """Whether the part has centuries left even if the case's cycle repeats without a pause. Only without a mission."""
    if result.case.mission or (result.mission and not in_service(result)):
        return False
    left, years_per_cycle = result.residual, result.case.cycle.profile().period_min / YEAR_MIN
    shortest = min(left.gamma_cycles, *(result.error.residual_mean_cycles if result.error else [left.mean_cycles]))
    return (
        left.mean_cycles * years_per_cycle >= _CENTURIES_YEARS and shortest * years_per_cycle >= _LONGEST_SERVICE_YEARS
    )


def sentence(where: str) -> str:
    """The finding, for a life of centuries "in service" or "in this cycle"."""
    return f"{NOT_LIMITING} {where}: its joints would last for centuries. summary.json has the figure."
