"""What all parts of a board share: the cycle, the mission, the solder and the settings."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..case import CaseKeys
from ..case.errors import errors_in_file, errors_under_key
from ..case.paths import existing_path, paths_relative_to
from ..case.toml_file import read_toml
from ..drafts.catalogue import draft_of_package
from ..errors import CaseError
from ..geometry.materials_in_use import materials_in_use
from ..schema import suggest

SHARED_SECTIONS = ("cycle", "mission", "service", "life", "inspection", "analysis", "materials")
# Shared sections are checked in a case of this package, before any part is drafted.
_ANY_PACKAGE = "CABGA-64"
Given = str | os.PathLike[str] | dict[str, Any] | None


@dataclass(frozen=True)
class Conditions:
    """The conditions that all parts of a board share.

    ``sections`` are sections of a case, with absolute paths. ``duty`` holds the keys of a board file, if any.
    """

    sections: dict[str, Any] = field(default_factory=dict)
    duty: dict[str, Any] | None = None
    alloy: str | None = None
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, cycle: Given, mission: Given, alloy: str | None, mesh: str | None) -> "Conditions":
        """Check the arguments of `fem_joint.analyze_board`. Raises CaseError."""
        keys, folder = _keys_in("mission", mission)
        if unknown := keys.keys() - {*CaseKeys.model_fields, "materials_from"}:
            key = min(unknown)
            hint = "Put it under [mission]." if key in ("past", "future") else suggest(key, SHARED_SECTIONS)
            raise CaseError(f"mission: unknown key {key!r}. {hint}")
        shared = {key: value for key, value in keys.items() if key in (*SHARED_SECTIONS, "materials_from", "format")}
        left_out = [key for key in keys if key not in (*shared, "name", "board_rate", "guesses")]
        for section, key in (("life", "test"), ("cycle", "power")):
            if isinstance(shared.get(section), dict) and key in shared[section]:
                shared[section] = {name: value for name, value in shared[section].items() if name != key}
                left_out.append(f"{section}.{key}")
        if cycle is not None:
            shared["cycle"] = _cycle_keys(cycle)
        if mesh and isinstance(analysis := shared.get("analysis", {}), dict):
            shared["analysis"] = analysis | {"mesh": mesh}
        with paths_relative_to(folder):
            sections, duty = _checked(shared, alloy), _duty_keys(keys.get("board_rate"))
        warning = f"The mission's file also has {', '.join(left_out)}. Such keys are one part's, and are not used."
        return cls(sections, duty, alloy, [warning] if left_out else [])


def _keys_in(argument: str, given: Given) -> tuple[dict[str, Any], Path]:
    """The keys of a file or a dict, and the folder that their paths are relative to."""
    if given is None or isinstance(given, dict):
        return given or {}, Path()
    with errors_in_file(argument, Path(given)):
        return read_toml(Path(given)), Path(given).parent


def _cycle_keys(cycle: str | os.PathLike[str] | dict[str, Any]) -> Any:
    if isinstance(cycle, str) and not (cycle.lower().endswith(".toml") or Path(cycle).is_file()):
        return {"standard": cycle}
    keys = _keys_in("cycle", cycle)[0]
    keys = keys.get("cycle", keys)
    if isinstance(keys, dict) and "power" in keys:
        raise CaseError("cycle.power: a power is one part's, so give it in that part's corrected case")
    return keys


def _duty_keys(given: Any) -> dict[str, Any] | None:
    if given is None or isinstance(given, dict):
        return given
    with errors_under_key("board_rate"):
        path = existing_path(given)
    return _keys_in("board_rate", path)[0]


def _checked(shared: dict[str, Any], alloy: str | None) -> dict[str, Any]:
    """Validate the shared sections as part of a case, and return them with only the keys that were given."""
    draft = draft_of_package(_ANY_PACKAGE)
    if alloy:
        draft.give("balls.alloy", alloy)
    case = CaseKeys(**draft.as_keys() | shared)
    materials_in_use(case)
    if isinstance(case.analysis.local, list):
        raise CaseError("analysis.local: balls are one part's, so name them in that part's corrected case")
    given = case.model_dump(mode="json", exclude_unset=True, exclude_none=True, warnings=False)
    return {key: given[key] for key in SHARED_SECTIONS if given.get(key) and (key in shared or key == "materials")}
