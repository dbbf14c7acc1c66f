"""The result of an analysis."""

from dataclasses import asdict, dataclass, field, fields, is_dataclass
from typing import Any

from ... import views
from ...geometry import Case
from ...reliability import BoardRate
from ...version import Stamp
from ..models.fields import as_pyvista, field_mesh
from .records import (
    CrackLife,
    ErrorBands,
    Heat,
    InspectionSummary,
    JointLife,
    MeasuredLife,
    MissionLife,
    PackageLife,
    ResidualLife,
    SolveCheck,
)
from .solution import Solution

FORMAT = 1


@dataclass(frozen=True)
class Result(Stamp):
    """The lives of a package and its joints, as `analyze` gives them. The attributes are the keys of summary.json."""

    name: str
    """The case's name."""
    critical_ball: str
    """The name of the joint with the shortest mean life; of equal ones, the first from A1."""
    life_model: str
    """The name of the life model behind every life but ``package.mean_cycles_by_model``."""
    warnings: list[str]
    """Sentences to read before you use the numbers."""
    package: PackageLife
    """The life to the first failed joint, in cycles."""
    residual: ResidualLife
    """The damage at today's age, and the cycles left."""
    error: ErrorBands | None
    """The error band of the life model. None where that is unknown."""
    test: MeasuredLife | None
    """The measured life that anchors the life model. None without ``[life.test]``."""
    heat: Heat | None
    """The temperatures of a power cycle. None if the cycle has no power."""
    mission: MissionLife | None
    """The life used and the years left. None without a mission or a yearly rate of cycles."""
    board_rate: BoardRate | None
    """The board's constant failure rate and its terms. None unless the case names a board file."""
    inspection: InspectionSummary
    """What the X-ray and the acoustic emission showed."""
    solves: list[SolveCheck]
    """The size and convergence of each finite-element model, the global one first."""
    joints: list[JointLife] = field(repr=False)
    """The voids, damage measures and life of every ball."""
    case: Case = field(repr=False)
    """The case that gave this result."""
    _solution: Solution = field(repr=False, compare=False)
    cracks: list[CrackLife] = field(default_factory=list, repr=False)
    """The cracks that the crack model grew, the shortest life first."""

    def joint(self, ball: str) -> JointLife:
        """The joint of this name, such as "A1"."""
        return {joint.ball: joint for joint in self.joints}[ball.strip().upper()]

    def to_pyvista(self, ball: str | None = None) -> Any:
        """The fields of the whole assembly, or of this ball's local model, as an UnstructuredGrid."""
        joints = self._solution.joints
        local = {site.name: site for site in joints.local}
        if ball is not None and ball.strip().upper() not in local:
            raise ValueError(f"{ball} has no local model. These have: {', '.join(local) or 'none'}")
        return as_pyvista(field_mesh(joints, None if ball is None else local[ball.strip().upper()]))

    def _repr_html_(self) -> str:
        """The summary and the map of lives, which a notebook shows in place of the repr."""
        return views.HTML["Result"](self)

    @property
    def summary(self) -> dict[str, Any]:
        """The result in plain dicts and lists, as summary.json holds it."""
        public = {
            key.name: as_json_data(getattr(self, key.name)) for key in fields(self) if not key.name.startswith("_")
        }
        return {"format": FORMAT, **public}


def as_json_data(value: Any) -> Any:
    if isinstance(value, list):
        return [as_json_data(item) for item in value]
    if isinstance(value, Case):
        return value.model_dump(mode="json", exclude_none=True)
    return asdict(value) if is_dataclass(value) and not isinstance(value, type) else value
