"""The whole case."""

import os
from typing import Any

from pydantic import Field, field_validator

from ..materials import Section
from ..reliability import BoardDuty
from .assembly import Assembly
from .cycle import Cycle
from .errors import CaseError, blame, reading
from .mission import Mission
from .paths import located
from .sections import Analysis, Balls, Board, Count, Life, Package, Service, Void
from .toml_file import materials_in, read_toml
from .xray import Acoustic, Inspection, Xray

FORMAT = 1


class Case(Section):
    """A package on a board, its voids and its thermal cycle, with the keys of a case file.

    Sections may be given as dicts. Bad input raises CaseError. A case may be changed afterwards, as in
    ``case.cycle.dwell_min = 5``; `analyze` checks it again, and reads its X-ray files.
    """

    format: Count = FORMAT
    name: str = "BGA"
    board: Board
    package: Package
    balls: Balls
    cycle: Cycle
    voids: list[Void] = Field(default_factory=list)
    xray: Xray | None = None
    acoustic: Acoustic | None = None
    inspection: Inspection = Field(default_factory=Inspection)
    service: Service = Field(default_factory=Service)
    mission: Mission | None = None
    board_rate: BoardDuty | None = None
    analysis: Analysis = Field(default_factory=Analysis)
    life: Life = Field(default_factory=Life)
    materials: dict[str, dict[str, Any]] = Field(default_factory=dict)

    def __init__(self, /, **keys: Any) -> None:
        # First, since a later format's keys would be misreported as slips.
        with blame("format"):
            if isinstance(version := keys.get("format"), int) and version > FORMAT:
                raise ValueError(f"this version of fem_joint reads format {FORMAT}, not {version}; upgrade it")
        if "materials_from" in keys:
            keys = _with_materials(keys)
        # As with materials, the case takes in the file, so that a stored result holds it.
        if isinstance(keys.get("board_rate"), str | os.PathLike):
            with blame("board_rate"):
                path = located(keys["board_rate"])
            with reading("board_rate", path):
                keys["board_rate"] = read_toml(path)
        with blame(""):
            super().__init__(**keys)
        self._check_service()
        Assembly.of(self)

    def _check_service(self) -> None:
        if not (self.service.cycles_per_year or (self.mission and self.mission.future)):
            for key, given in (
                ("board_rate", self.board_rate),
                ("mission.target_years", self.mission and self.mission.target_years),
            ):
                if given:
                    raise CaseError(
                        f"{key}: this needs years to count in; give [[mission.future]] or service.cycles_per_year"
                    )

    @field_validator("format")
    @classmethod
    def _is_known(cls, version: int) -> int:
        if version != FORMAT:
            raise ValueError(f"must be {FORMAT}")
        return version


def _with_materials(keys: dict[str, Any]) -> dict[str, Any]:
    """The case takes in the tables of the files that it names, so that a stored result holds its constants."""
    files, materials = keys.pop("materials_from"), keys.get("materials", {})
    if not isinstance(materials, dict):
        return keys
    for file in files if isinstance(files, list | tuple) else [files]:
        with blame("materials_from"):
            for name, own in materials_in(located(file), "materials_from").items():
                if materials.get(name, own) != own:
                    raise ValueError(f"{name!r} is defined twice; give one of them another name, with this as its base")
                materials = {**materials, name: own}
    return {**keys, "materials": materials}


def checked_copy(case: Case) -> Case:
    """A copy that has passed every check, whatever was assigned to the original since it was built."""
    if not isinstance(case, Case):
        raise TypeError(f"expected a Case, from load_case(path) or Case(...), not {type(case).__name__}")
    return Case(**case.model_dump(warnings=False))
