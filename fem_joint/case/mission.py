"""The [mission] section: what a part has been through, and what each year of its future holds."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from ..schema import Number, Positive, Section
from .cycle import Celsius, Cycle
from .sections import AnyCase, File

_ROUNDED_SHARES = 0.005
Times = Annotated[Positive, Field(le=1e9)]
Years = Annotated[Positive, Field(le=1000)]


class Points(Section):
    """One period of a temperature history, straight between its points."""

    time_min: list[Number] = Field(min_length=3)
    t_c: list[Celsius]

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if len(self.time_min) != len(self.t_c) or any(a > b for a, b in pairwise(self.time_min)):
            raise ValueError("time_min and t_c need the same number of entries, and time_min must rise")
        return self


def _form(value: Any) -> str:
    return "<points>" if isinstance(value, dict | Points) else "<file>"


class Phase(Section):
    """``cycles`` and ``cycles_per_year`` count a ``cycle``, or whole passes through a ``table`` or a ``log``."""

    name: str | None = None
    cycle: Cycle | None = None
    table: (
        Annotated[Annotated[Points, Tag("<points>")] | Annotated[File, Tag("<file>")], Discriminator(_form)] | None
    ) = None
    log: File | None = None
    cycles: Times | None = None
    cycles_per_year: Times | None = None
    years: Years | None = None
    share: Annotated[Positive, Field(le=1)] | None = None
    least_swing_k: Annotated[Number, Field(ge=1, le=50)] = 1.0
    column: str | None = None
    dates: Annotated[Literal["dmy", "mdy", "ymd"], AnyCase] | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None

    @model_validator(mode="after")
    def _has_one_history_and_one_rate(self) -> Self:
        if sum(own is not None for own in (self.cycle, self.table, self.log)) != 1:
            raise ValueError("give exactly one of cycle, table, log")
        if self.cycles_per_year and self.share:
            raise ValueError("give cycles_per_year or share, not both")
        if self.cycles and (self.years or self.cycles_per_year or self.share):
            raise ValueError("cycles is the whole count, so leave out years, cycles_per_year and share")
        if self.log is None and not (self.cycles or self.cycles_per_year or self.share):
            raise ValueError("give how often it comes: cycles, cycles_per_year, or its share of the time")
        return self


class Mission(Section):
    past: list[Phase] = Field(default_factory=list, max_length=50)
    future: list[Phase] = Field(default_factory=list, max_length=50)
    target_years: Years | None = None
    damage: Annotated[Literal["reduced", "literal"], AnyCase] = "reduced"
    solve: Annotated[Literal["few", "each"], AnyCase] = "few"

    @model_validator(mode="after")
    def _counts_suit_their_times(self) -> Self:
        for number, phase in enumerate(self.past, start=1):
            if (phase.cycles_per_year or phase.share) and not phase.years:
                raise ValueError(f"past[{number}] has a rate, so give the years that it lasted")
        for number, phase in enumerate(self.future, start=1):
            if phase.cycles or phase.years:
                raise ValueError(
                    f"future[{number}]: the future is a year that repeats, so give cycles_per_year or share. List what "
                    "will happen only once under past"
                )
        # A log with no rate of its own fills the year.
        total = sum(phase.share or float(not phase.cycles_per_year) for phase in self.future)
        if total > 1 + _ROUNDED_SHARES:
            raise ValueError(
                f"the future's shares add up to {total:.4g} years in a year; a log with no share counts as 1"
            )
        return self
