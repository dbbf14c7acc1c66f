"""The result of growing one joint's crack."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from ...geometry import Case
from ...version import Stamp
from ..models.fields import as_pyvista
from .attachments import Attachments
from .records import CrackLife, LifeAfterCrack
from .result import summary_of

if TYPE_CHECKING:
    from pyvista import UnstructuredGrid


@dataclass(frozen=True)
class CrackResult(CrackLife, Stamp):
    """The crack through one joint, as `crack` gives it. The attributes are the keys of crack.json.

    Examples
    --------
    >>> import fem_joint
    >>> crack = fem_joint.crack(fem_joint.example_case(), "A1")
    >>> crack.path, crack.cracked_fraction[0], crack.cracked_fraction[-1]
    ('package', 0.0, 1.0)
    """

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
    _attachments: Attachments = field(repr=False, compare=False)

    def to_pyvista(self, part: Literal["crack", "fracture"] = "crack") -> "UnstructuredGrid":
        """The solder with its damage, or with "fracture" the surface along which it parts.

        Examples
        --------
        >>> import fem_joint
        >>> crack = fem_joint.crack(fem_joint.example_case(), "A1")
        >>> crack.to_pyvista("fracture").array_names
        ['solder_share', 'cycles_to_crack']
        """
        if part not in ("crack", "fracture"):
            raise ValueError(f'part must be "crack" or "fracture", not {part!r}')
        if (mesh := self._attachments.fields.get(f"{part}-{self.ball}")) is None:
            raise ValueError(f"this result was loaded without fields/{part}-{self.ball}.vtu; grow the crack again")
        return as_pyvista(mesh)

    @property
    def summary(self) -> dict[str, Any]:
        """The result in plain dicts and lists, as crack.json holds it.

        Examples
        --------
        >>> import fem_joint
        >>> crack = fem_joint.crack(fem_joint.example_case(), "A1")
        >>> crack.summary["ball"]
        'A1'
        """
        return summary_of(self)
