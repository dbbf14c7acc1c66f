"""The constant failure rate of a printed board and its connections, after IEC TR 62380, clause 6.1."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..schema import Number, Positive, Section, refuse_boolean

_Count = Annotated[int, BeforeValidator(refuse_boolean), Field(ge=0, le=10**7)]
_Share = Annotated[Number, Field(ge=0, le=1)]
# πL is 1 for the first of these track widths in mm, 2 for the next, and so on.
_TRACKS_MM = (0.56, 0.35, 0.23, 0.15, 0.10, 0.08)
# The base failure rate of one connection, in FIT.
_CONNECTION_FIT = {"hand_solder": 0.5, "insulation_displacement": 0.5, "crimp": 0.3, "wrap": 0.01, "press_fit": 0.006}
# πn changes its formula above one cycle an hour.
_HOURLY_CYCLES_PER_YEAR = 8760
# Allows for rounding in the fractions of the year.
_SHARE_SUM_TOLERANCE = 0.005


class Connections(Section):
    """The numbers of connections on the board, by kind."""

    hand_solder: _Count = 0
    """The number of hand-soldered connections, at 0.5 FIT each."""
    insulation_displacement: _Count = 0
    """The number of insulation-displacement connections, at 0.5 FIT each."""
    crimp: _Count = 0
    """The number of crimped connections, at 0.3 FIT each."""
    wrap: _Count = 0
    """The number of wire-wrapped connections, at 0.01 FIT each."""
    press_fit: _Count = 0
    """The number of press-fit connections, at 0.006 FIT each."""


class Working(Section):
    """A part of the year with the power on, at one temperature."""

    name: str = ""
    """A label for this phase."""
    share: _Share
    """The phase's fraction τ of the year, from 0 to 1."""
    air_c: Annotated[Number, Field(ge=-100, le=200)]
    """The ambient air temperature, in °C."""
    overheat_k: Annotated[Number, Field(ge=0, le=150)] = 0.0
    """The temperature rise of the air at the board above ``air_c``, in K."""


class Cycling(Section):
    """One kind of temperature cycle that the board sees."""

    name: str = ""
    """A label for this kind of cycle."""
    per_year: Annotated[Number, Field(ge=0, le=1e8)]
    """The number n of these cycles in a year."""
    swing_k: Annotated[Number, Field(ge=0, le=300)]
    """The cycle's temperature range ΔT, in K."""


class BoardDuty(Section):
    """A printed board and its mission profile, with the keys of a board file. Sections may be given as dicts.

    Examples
    --------
    A four-layer board that is switched on for eight hours a day:

    >>> from fem_joint.reliability import BoardDuty
    >>> board = BoardDuty(
    ...     area_cm2=160, layers=4, holes=400, pins=1200, track_mm=0.15,
    ...     connections={"crimp": 10},
    ...     working=[{"share": 1 / 3, "air_c": 25, "overheat_k": 15}],
    ...     cycling=[{"per_year": 365, "swing_k": 15}],
    ... )
    >>> board.form, board.connections.crimp
    ('standard', 10)
    """

    format: Literal[1] = 1
    """The version of the file format."""
    form: Literal["standard", "duty"] = "standard"
    """Which rate is reported as ``fit``: the standard's, or the variant for equipment that is switched on and off."""
    area_cm2: Annotated[Number, Field(gt=0, le=20_000)]
    """The board's area S, in cm²."""
    layers: Annotated[_Count, Field(ge=1, le=100)]
    """The number of copper layers. πc is 1 up to two layers, and then 0.7 √layers."""
    holes: _Count
    """The number of holes Nt."""
    tracks: _Count | None = None
    """The number of tracks Np. Give this or ``pins``."""
    pins: _Count | None = None
    """The number of all connections. Half of it is taken as the number of tracks if ``tracks`` is not given."""
    track_mm: Annotated[Number, Field(ge=_TRACKS_MM[-1], le=10)]
    """The track width in mm. πL is 1, 2, ... 6 for widths of at least 0.56, 0.35, 0.23, 0.15, 0.10 and 0.08 mm."""
    connections: Connections = Field(default_factory=Connections)
    """The numbers of hand-soldered, crimped and other such connections."""
    working: list[Working] = Field(min_length=1)
    """The phases of the year with the power on; at least one."""
    off_share: _Share | None = None
    """The fraction of the year with the power off. It only checks that the shares add up to 1."""
    cycling: list[Cycling] = Field(default_factory=list)
    """The temperature cycles in a year."""
    environment_factor: Annotated[Positive, Field(le=1e3)] = 1.0
    """The multiplier K_env of the duty form, without unit."""
    acceptance_factor: Annotated[Positive, Field(le=1e3)] = 1.0
    """The multiplier K_acc of the duty form, without unit."""

    @model_validator(mode="after")
    def _check_tracks_and_shares(self) -> Self:
        if self.tracks is None and self.pins is None:
            raise ValueError("give tracks, or pins, the number of all connections, of which half is then taken")
        on_share = sum(phase.share for phase in self.working)
        if not 0 < on_share <= 1 + _SHARE_SUM_TOLERANCE:
            raise ValueError(
                f"the working shares add up to {on_share:.4g} of the year; they must be above 0 and at most 1"
            )
        if self.off_share is not None and abs(on_share + self.off_share - 1) > _SHARE_SUM_TOLERANCE:
            raise ValueError(f"the working shares and off_share add up to {on_share + self.off_share:.4g}, not to 1")
        return self


@dataclass(frozen=True)
class BoardRate:
    """A board's failure rate in FIT (failures per 10⁹ hours), with its terms named as in IEC TR 62380.

    Examples
    --------
    >>> from fem_joint.reliability import BoardDuty, board_failure_rate
    >>> working = [{"share": 1, "air_c": 30}]
    >>> board = BoardDuty(area_cm2=100, layers=2, holes=300, tracks=600, track_mm=0.6, working=working)
    >>> rate = board_failure_rate(board)
    >>> rate.pi_c, rate.pi_l, rate.pi_t, round(rate.phi)
    (1.0, 1.0, 1.0, 1000)
    """

    form: Literal["standard", "duty"]
    """The form of the rate that was asked for."""
    fit: float
    """The failure rate by that form, in FIT."""
    standard_fit: float
    """The failure rate by the standard, in FIT."""
    duty_fit: float
    """The failure rate by the variant for equipment that is switched on and off, in FIT."""
    pi_c: float
    """The factor πc for the number of layers, without unit."""
    pi_l: float
    """The factor πL for the track width, without unit."""
    tracks: float
    """The number of tracks: as given, or half the pins."""
    phi: float
    """The term φ for the holes and the tracks, without unit."""
    pi_t_by_phase: list[float]
    """The temperature factor πt = exp(1740 (1/303 - 1/(273 + t))) of each working phase, with t in °C."""
    pi_t: float
    """The mean of πt over the working time, without unit."""
    duty_factor: float
    """D = Σ πt τ over the working phases, without unit."""
    pi_n_by_cycling: list[float]
    """The factor πn of each kind of cycle: n^0.76 up to 8,760 cycles a year, and 1.7 n^0.6 above."""
    cycling_factor: float
    """F = 1 + 3e-3 Σ πn ΔT^0.68, without unit."""
    connections_fit: float
    """The sum Σλc of the connections' base rates, in FIT."""


def board_failure_rate(board: BoardDuty) -> BoardRate:
    """Compute a board's failure rate by the standard, and by the variant for equipment that is switched on and off.

    The symbols are those of `BoardDuty` and `BoardRate`::

        φ = πc [Nt √(1 + Nt/S) + Np πL (1 + 0.1 √S)/3]        F = 1 + 3e-3 Σ πn ΔT^0.68        D = Σ πt τ
        standard: (5e-3 πt φ + Σλc) F                         duty: K_env K_acc (1.11e-3 φ + Σλc) D F

    Examples
    --------
    A two-layer board that is always on at 30 °C has φ = 600 + 400, and πt = F = 1:

    >>> from fem_joint.reliability import BoardDuty, board_failure_rate
    >>> working = [{"share": 1, "air_c": 30}]
    >>> board = BoardDuty(area_cm2=100, layers=2, holes=300, tracks=600, track_mm=0.6, working=working)
    >>> round(board_failure_rate(board).fit, 2)
    5.0
    """
    board = BoardDuty(**board.model_dump())
    pi_c = 1.0 if board.layers <= 2 else 0.7 * math.sqrt(board.layers)
    # A width between two classes takes the narrower.
    pi_l = next(index + 1.0 for index, width_mm in enumerate(_TRACKS_MM) if board.track_mm >= width_mm - 1e-9)
    tracks = (board.pins or 0) / 2 if board.tracks is None else board.tracks
    holes_term = board.holes * math.sqrt(1 + board.holes / board.area_cm2)
    phi = pi_c * (holes_term + tracks * pi_l * (1 + 0.1 * math.sqrt(board.area_cm2)) / 3)
    pi_ts = [math.exp(1740 * (1 / 303 - 1 / (273 + phase.air_c + phase.overheat_k))) for phase in board.working]
    duty = sum(phase_pi_t * phase.share for phase_pi_t, phase in zip(pi_ts, board.working, strict=True))
    pi_t = duty / sum(phase.share for phase in board.working)
    pi_ns = [
        n**0.76 if n <= _HOURLY_CYCLES_PER_YEAR else 1.7 * n**0.6 for n in (cycle.per_year for cycle in board.cycling)
    ]
    cycling = 1 + 3e-3 * sum(pi_n * cycle.swing_k**0.68 for pi_n, cycle in zip(pi_ns, board.cycling, strict=True))
    connections = sum(_CONNECTION_FIT[kind] * count for kind, count in board.connections)
    standard = (5e-3 * pi_t * phi + connections) * cycling
    with_duty = board.environment_factor * board.acceptance_factor * (1.11e-3 * phi + connections) * duty * cycling
    fit = standard if board.form == "standard" else with_duty
    terms = (pi_c, pi_l, tracks, phi, pi_ts, pi_t, duty, pi_ns, cycling, connections)
    return BoardRate(board.form, fit, standard, with_duty, *terms)
