"""What a result carries beside the keys of its summary: its fields, and what its report shows. All is plain data."""

from dataclasses import dataclass, field
from typing import Literal, Protocol

import meshio
import numpy as np

from ...fatigue import ErrorBand
from ..life.distributions import LifeDistributions
from ..mission.consumption import LifeConsumption
from ..part import ResolvedPart
from .records import CrackLife, CrackPlace

LoopModel = Literal["global", "void-free", "voided"]


@dataclass(frozen=True)
class LifeModelText:
    """A `LifeModel` without its function, and with its error band for this case."""

    formula: str
    source: str
    m: float
    predicts: str
    life: str
    caveat: str | None
    band: ErrorBand | None


@dataclass(frozen=True)
class HysteresisLoop:
    """The last cycle of the critical ball's failing layer, in one model."""

    model: LoopModel
    t_c: np.ndarray
    """(instants,), the temperature."""
    shear_strain: np.ndarray
    """(instants, 2), the layer averages of the engineering shear strains xz and yz."""
    shear_stress_mpa: np.ndarray
    """The same for stress."""


@dataclass(frozen=True)
class Details:
    """What the report of a run shows, and summary.json does not hold."""

    part: ResolvedPart
    stress_free_c: float
    has_local_models: bool
    life_models: dict[str, LifeModelText]
    lives: LifeDistributions
    consumption: LifeConsumption | None
    loops: list[HysteresisLoop]
    critical_crack_place: CrackPlace | None
    """Where the crack through the critical ball's voids runs. None if no such crack was grown."""


@dataclass(frozen=True)
class Attachments:
    """A result's fields, and either what its report is made from or, if it was loaded, that report."""

    fields: dict[str, meshio.Mesh]
    """By the stem of their file, such as "global" or "joint-A1"."""
    void_free_cracks: dict[str, CrackLife] = field(default_factory=dict)
    """By ball, the crack without voids that each of the result's cracks is compared with."""
    details: Details | None = None
    is_loaded: bool = False
    report_html: bytes | None = None


class _HasAttachments(Protocol):
    @property
    def _attachments(self) -> Attachments: ...


def attachments_of(result: _HasAttachments) -> Attachments:
    """Return them to this package's other layers. They are no attribute, since those would be public."""
    return result._attachments
