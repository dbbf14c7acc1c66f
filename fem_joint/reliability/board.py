"""The constant failure rate of a printed board and its hand-made connections, after IEC TR 62380, clause 6.1."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..schema import Number, Positive, Section, refuse_boolean

_Count = Annotated[int, BeforeValidator(refuse_boolean), Field(ge=0, le=10**7)]
_Share = Annotated[Number, Field(ge=0, le=1)]
# πL is 1 for the first of these track widths in mm, 2 for the next, and so on.
_TRACKS_MM = (0.56, 0.35, 0.23, 0.15, 0.10, 0.08)
_CONNECTION_FIT = {"hand_solder": 0.5, "insulation_displacement": 0.5, "crimp": 0.3, "wrap": 0.01, "press_fit": 0.006}
_HOURLY_CYCLES = 8760
_ROUNDED_SHARES = 0.005


class Connections(Section):
    hand_solder: _Count = 0
    insulation_displacement: _Count = 0
    crimp: _Count = 0
    wrap: _Count = 0
    press_fit: _Count = 0


class Working(Section):
    """A share of the year with the power on. The air at the board is ``air_c`` plus ``overheat_k``."""

    name: str = ""
    share: _Share
    air_c: Annotated[Number, Field(ge=-100, le=200)]
    overheat_k: Annotated[Number, Field(ge=0, le=150)] = 0.0


class Cycling(Section):
    name: str = ""
    per_year: Annotated[Number, Field(ge=0, le=1e8)]
    swing_k: Annotated[Number, Field(ge=0, le=300)]


class BoardDuty(Section):
    """A board and its year, with the keys of a board file. Sections may be given as dicts."""

    format: Literal[1] = 1
    form: Literal["standard", "duty"] = "standard"
    area_cm2: Annotated[Number, Field(gt=0, le=20_000)]
    layers: Annotated[_Count, Field(ge=1, le=100)]
    holes: _Count
    tracks: _Count | None = None
    pins: _Count | None = None
    track_mm: Annotated[Number, Field(ge=_TRACKS_MM[-1], le=10)]
    connections: Connections = Field(default_factory=Connections)
    working: list[Working] = Field(min_length=1)
    off_share: _Share | None = None
    cycling: list[Cycling] = Field(default_factory=list)
    environment_factor: Annotated[Positive, Field(le=1e3)] = 1.0
    acceptance_factor: Annotated[Positive, Field(le=1e3)] = 1.0

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.tracks is None and self.pins is None:
            raise ValueError("give tracks, or pins, the number of all connections, of which half is then taken")
        on = sum(phase.share for phase in self.working)
        if not 0 < on <= 1 + _ROUNDED_SHARES:
            raise ValueError(f"the working shares add up to {on:.4g} of the year; they must be above 0 and at most 1")
        if self.off_share is not None and abs(on + self.off_share - 1) > _ROUNDED_SHARES:
            raise ValueError(f"the working shares and off_share add up to {on + self.off_share:.4g}, not to 1")
        return self


@dataclass(frozen=True)
class BoardRate:
    """Rates in FIT. ``fit`` is that of the board's ``form``, and the rest are the terms, named as in the standard."""

    form: Literal["standard", "duty"]
    fit: float
    standard_fit: float
    duty_fit: float
    pi_c: float
    pi_l: float
    tracks: float
    phi: float
    pi_t_by_phase: list[float]
    pi_t: float
    duty_factor: float
    pi_n_by_cycling: list[float]
    cycling_factor: float
    connections_fit: float


def board_failure_rate(board: BoardDuty) -> BoardRate:
    """By the standard, and by the variant for equipment that is switched on and off::

    φ = πc [Nt √(1 + Nt/S) + Np πL (1 + 0.1 √S)/3]        F = 1 + 3e-3 Σ πn ΔT^0.68        D = Σ πt τ
    standard: (5e-3 πt φ + Σλc) F                         duty: K_env K_acc (1.11e-3 φ + Σλc) D F
    """
    board = BoardDuty(**board.model_dump())
    pi_c = 1.0 if board.layers <= 2 else 0.7 * math.sqrt(board.layers)
    # A width between two classes takes the narrower.
    pi_l = next(index + 1.0 for index, width_mm in enumerate(_TRACKS_MM) if board.track_mm >= width_mm - 1e-9)
    tracks = (board.pins or 0) / 2 if board.tracks is None else board.tracks
    holes_term = board.holes * math.sqrt(1 + board.holes / board.area_cm2)
    phi = pi_c * (holes_term + tracks * pi_l * (1 + 0.1 * math.sqrt(board.area_cm2)) / 3)
    pi_ts = [math.exp(1740 * (1 / 303 - 1 / (273 + phase.air_c + phase.overheat_k))) for phase in board.working]
    duty = sum(own * phase.share for own, phase in zip(pi_ts, board.working, strict=True))
    pi_t = duty / sum(phase.share for phase in board.working)
    pi_ns = [n**0.76 if n <= _HOURLY_CYCLES else 1.7 * n**0.6 for n in (own.per_year for own in board.cycling)]
    cycling = 1 + 3e-3 * sum(pi_n * own.swing_k**0.68 for pi_n, own in zip(pi_ns, board.cycling, strict=True))
    connections = sum(_CONNECTION_FIT[kind] * count for kind, count in board.connections)
    standard = (5e-3 * pi_t * phi + connections) * cycling
    with_duty = board.environment_factor * board.acceptance_factor * (1.11e-3 * phi + connections) * duty * cycling
    fit = standard if board.form == "standard" else with_duty
    terms = (pi_c, pi_l, tracks, phi, pi_ts, pi_t, duty, pi_ns, cycling, connections)
    return BoardRate(board.form, fit, standard, with_duty, *terms)
