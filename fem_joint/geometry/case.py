"""The public `Case`: keys that are known to describe an assembly that can be built."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypedDict, Unpack

from ..case import CaseKeys
from ..case.loading import load_toml_as
from ..case.unit_slips import naming_unit_slips
from ..schema import Section
from .assembly import Assembly

_Table = Mapping[str, Any] | Section


class CaseArguments(TypedDict, total=False):
    """The keys of a `Case`, for type checkers. A test holds them to the fields of `CaseKeys`."""

    format: int
    name: str
    board: _Table
    package: _Table
    balls: _Table
    underfill: _Table | None
    coating: _Table | None
    cycle: _Table
    voids: Sequence[_Table]
    xray: _Table | None
    acoustic: _Table | None
    inspection: _Table
    service: _Table
    requirement: _Table | None
    mission: _Table | None
    board_rate: _Table | str | os.PathLike[str] | None
    analysis: _Table
    life: _Table
    materials: Mapping[str, Mapping[str, Any]]
    materials_from: str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
    guesses: Mapping[str, Any] | None


class Case(CaseKeys):
    """A package on a board, its voids and its thermal cycle, with the keys of a case file.

    Sections may be given as dicts. Bad input raises CaseError. A case may be changed afterwards, as in
    ``case.cycle.dwell_min = 5``; `analyze` checks it again, and reads its X-ray files.

    Examples
    --------
    >>> import fem_joint
    >>> case = fem_joint.Case(
    ...     board={"thickness_mm": 1.6},
    ...     package={"size_mm": 8, "substrate": {"material": "bt", "thickness_mm": 0.26}},
    ...     balls={
    ...         "alloy": "sac",
    ...         "rows": 8,
    ...         "columns": 8,
    ...         "pitch_mm": 0.8,
    ...         "diameter_mm": 0.46,
    ...         "package_pad": {"diameter_mm": 0.38, "type": "smd"},
    ...         "board_pad": {"diameter_mm": 0.38, "type": "nsmd"},
    ...     },
    ...     cycle={"standard": "TC1"},
    ... )
    >>> case.balls.pitch_mm, case.board.material
    ((0.8, 0.8), 'fr4')
    """

    def __init__(self, /, **keys: Unpack[CaseArguments]) -> None:
        super().__init__(**keys)
        with naming_unit_slips(self.model_dump):
            Assembly.of(self)

    @classmethod
    def _without_geometry_check(cls, /, **keys: Any) -> Self:
        case = cls.__new__(cls)
        CaseKeys.__init__(case, **keys)
        return case


def load_case(path: str | os.PathLike[str]) -> Case:
    """Read and check a TOML case file. Bad input raises CaseError, which names the file and the key.

    Examples
    --------
    >>> import fem_joint
    >>> import pathlib, tomli_w
    >>> keys = fem_joint.example_case().model_dump(mode="json", exclude_none=True)
    >>> _ = pathlib.Path("part.toml").write_text(tomli_w.dumps(keys))
    >>> fem_joint.load_case("part.toml").name
    'Nine balls, one voided'
    """
    return load_toml_as(Case, Path(path), "case")


def unresolved_case(**keys: Any) -> Case:
    """A case whose geometry is not yet checked, for a caller that builds its `Assembly` next.

    Placing voids in their joints is slow, so a run does it only once.
    """
    return Case._without_geometry_check(**keys)


def unresolved_copy(case: Case) -> Case:
    """A copy with its keys checked again, whatever was assigned to the original since it was built."""
    if not isinstance(case, Case):
        raise TypeError(f"expected a Case, from load_case(path) or Case(...), not {type(case).__name__}")
    return unresolved_case(**case.model_dump(warnings=False))
