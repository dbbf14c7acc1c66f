"""The result of growing one joint's crack."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal

from ...geometry import Case
from ...version import Stamp
from ..models.fields import as_pyvista
from ..results.records import CrackLife, LifeAfterCrack
from ..results.result import FORMAT, as_json_data
from .fields import crack_meshes
from .void_effect import VoidEffect


@dataclass(frozen=True)
class CrackResult(CrackLife, Stamp):
    """The crack through one joint, as `crack` gives it. The attributes are the keys of crack.json."""

    name: str
    """The case's name."""
    cycles_to_failure_band: list[float] | None
    """[low, high] of the cycles to failure by the life model's error band. None where the band is unknown."""
    residual: LifeAfterCrack | None
    """The life left after a crack that was found. None if none was given."""
    warnings: list[str]
    """Sentences to read before you use the numbers."""
    case: Case = field(repr=False)
    """The case that gave this result."""
    _effect: VoidEffect = field(repr=False, compare=False)

    def to_pyvista(self, part: Literal["crack", "fracture"] = "crack") -> Any:
        """The solder with its damage, or with "fracture" the surface along which it parts, as an UnstructuredGrid."""
        meshes = crack_meshes(self._effect.crack, self)
        if part not in meshes:
            raise ValueError(f'part must be "crack" or "fracture", not {part!r}')
        return as_pyvista(meshes[part])

    @property
    def summary(self) -> dict[str, Any]:
        """The result in plain dicts and lists, as crack.json holds it."""
        public = (key.name for key in fields(self) if not key.name.startswith("_"))
        return {"format": FORMAT, **{name: as_json_data(getattr(self, name)) for name in public}}
