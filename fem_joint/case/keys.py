"""The top-level keys of a case file."""

import os
from typing import Any

from pydantic import Field, field_validator

from ..errors import CaseError
from ..materials import Section
from ..reliability import BoardDuty
from .cycle import Cycle
from .errors import errors_in_file, errors_under_key
from .mission import Mission
from .paths import existing_path
from .sections.analysis import Analysis
from .sections.balls import Balls, Void
from .sections.board import Board
from .sections.life import Life, Requirement, Service
from .sections.package import Coating, Package, Underfill
from .sections.values import Count
from .toml_file import materials_in, read_toml
from .unit_slips import naming_unit_slips
from .xray import Acoustic, Inspection, Xray

FORMAT = 1


class CaseKeys(Section):
    """The top level of a case file. Each section is valid by itself; `fem_joint.Case` also checks the geometry.

    The top level also takes ``materials_from``: a file, or a list of files, whose ``[materials]`` are copied into
    ``materials`` when the case is read.
    """

    format: Count = FORMAT
    """The version of the case file's format."""
    name: str = "BGA"
    """The report's title. In a case file the default is the file's name."""
    board: Board
    """The printed circuit board."""
    package: Package
    """The package above the balls: substrate, dies, and mold or lid."""
    balls: Balls
    """The ball array, its solder and its pads."""
    underfill: Underfill | None = None
    """Resin in the gap under the package."""
    coating: Coating | None = None
    """A conformal coating."""
    cycle: Cycle
    """The thermal cycle. With a mission, it is the test that the mission is compared with."""
    voids: list[Void] = Field(default_factory=list)
    """The voids that the case lists, one ``[[voids]]`` block for each."""
    xray: Xray | None = None
    """A radiograph, a CT volume or a table of voids. Its voids add to those under ``voids``."""
    acoustic: Acoustic | None = None
    """A table of acoustic emission events, which mark balls as active defects."""
    inspection: Inspection = Field(default_factory=Inspection)
    """The limit that each ball's voids are judged by."""
    service: Service = Field(default_factory=Service)
    """The part's age and rate of cycling, for its residual life."""
    requirement: Requirement | None = None
    """The life that the part must reach, which sets the limits on its voids."""
    mission: Mission | None = None
    """The mission profile: the part's past and future cycles, for a life in years."""
    board_rate: BoardDuty | None = None
    """A board file, or its keys, for the failure rate of the rest of the board. It needs ``mission.future`` or
    ``service.cycles_per_year``."""
    analysis: Analysis = Field(default_factory=Analysis)
    """The settings of the meshes and the solver."""
    life: Life = Field(default_factory=Life)
    """The life model, and the scatter of lives."""
    materials: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """New materials, and changes to those of the library, with one ``[materials.NAME]`` table for each."""
    guesses: dict[str, Any] | None = None
    """The values that a draft guessed, by key, as in ``"package.dies[1].size_mm" = [6, 6]``. A key is reported as a
    guess while the case still has that value."""

    def __init__(self, /, **keys: Any) -> None:
        # Checked first, or the new keys of a later format would be reported as misspelt.
        with errors_under_key("format"):
            if isinstance(version := keys.get("format"), int) and version > FORMAT:
                raise ValueError(f"this version of fem_joint reads format {FORMAT}, not {version}; upgrade it")
        if "materials_from" in keys:
            keys = _with_material_files(keys)
        # The file's keys are copied into the case, so that a stored result does not depend on the file.
        if isinstance(keys.get("board_rate"), str | os.PathLike):
            with errors_under_key("board_rate"):
                path = existing_path(keys["board_rate"])
            with errors_in_file("board_rate", path):
                keys["board_rate"] = read_toml(path)
        with naming_unit_slips(lambda: keys), errors_under_key(""):
            super().__init__(**keys)
        self._check_years_are_defined()

    def _check_years_are_defined(self) -> None:
        """Refuse keys that count in years if the case gives no cycles per year."""
        if not (self.service.cycles_per_year or (self.mission and self.mission.future)):
            for key, given in (
                ("board_rate", self.board_rate),
                ("mission.target_years", self.mission and self.mission.target_years),
                ("requirement.years", self.requirement and self.requirement.years),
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


def _with_material_files(keys: dict[str, Any]) -> dict[str, Any]:
    """The keys with the materials of ``materials_from`` copied in, so that a stored result holds their constants."""
    files, materials = keys.pop("materials_from"), keys.get("materials", {})
    if not isinstance(materials, dict):
        return keys
    for file in files if isinstance(files, list | tuple) else [files]:
        with errors_under_key("materials_from"):
            for name, constants in materials_in(existing_path(file), "materials_from").items():
                if materials.get(name, constants) != constants:
                    raise ValueError(f"{name!r} is defined twice; give one of them another name, with this as its base")
                materials = {**materials, name: constants}
    return {**keys, "materials": materials}
