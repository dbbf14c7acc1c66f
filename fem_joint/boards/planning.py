"""From a board's file to a case for each of its ball arrays: a draft, or the user's corrected one."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..case.cycle import Cycle
from ..case.errors import errors_in_file
from ..case.loading import load_toml_as
from ..drafts.draft import CASE_FILE
from ..drafts.folders import DraftWriter, is_corrected
from ..drafts.from_board import draft_of_array
from ..drafts.from_xray import PICTURE_SUFFIXES, TABLE_SUFFIXES, join_xray, xray_key
from ..errors import CaseError
from ..geometry import Assembly, Case
from ..geometry.case import unresolved_case
from ..layouts.ball_arrays import OFF_BOARD, BallArray, ball_arrays
from ..layouts.board import BoardLayout, PlacedPart
from ..layouts.board_files import read_board
from ..wording import first_few
from .conditions import Conditions

PARTS_FOLDER = "parts"
_DEFAULT_CYCLE = Cycle(standard="TC3")


@dataclass(frozen=True)
class PlannedPart:
    """A part that is, or looks like, a ball array. It has a ``case`` to solve, or else the ``reason`` why not.

    ``array`` is None if it only looks like one. ``is_missed`` marks a part that is skipped although its joints may wear
    out, and ``has_failed`` one whose case could not be built.
    """

    label: str
    part: PlacedPart
    array: BallArray | None
    case: Case | None = None
    case_file: Path | None = None
    is_corrected: bool = False
    notes: tuple[str, ...] = ()
    reason: str = ""
    is_missed: bool = False
    has_failed: bool = False


@dataclass(frozen=True)
class BoardPlan:
    """A board's layout and conditions, with the user's X-ray files and corrected cases indexed by file stem."""

    name: str
    layout: BoardLayout
    conditions: Conditions
    xrays: dict[str, list[Path]]
    cases: dict[str, list[Path]]

    @classmethod
    def of(
        cls,
        path: Path,
        conditions: Conditions,
        xrays: str | os.PathLike[str] | None,
        cases: str | os.PathLike[str] | None,
    ) -> "BoardPlan":
        """Read the board and list the folders. Raises CaseError."""
        with errors_in_file("board", path):
            layout = read_board(path)
        name = path.stem.encode(errors="replace").decode()
        pictures = _files_by_stem("xrays", xrays, (*PICTURE_SUFFIXES, *TABLE_SUFFIXES))
        return cls(name, layout, conditions, pictures, _files_by_stem("cases", cases, (".toml",)))

    def parts(self, writer: DraftWriter) -> tuple[list[PlannedPart], list[str]]:
        """Give each part its case, writing the drafts with this writer. Return the parts, and warnings."""
        arrays, lookalikes = ball_arrays(self.layout)
        found = [PlannedPart(array.label, array.part, array, reason=array.objection) for array in arrays]
        found += [PlannedPart(label, part, None, reason=reason) for label, part, reason in lookalikes]
        # Any part for which the user supplies a case counts as a ball array.
        named = self.cases.keys() - {_stem(each.label) for each in found}
        others = {_stem(part.reference): part for part in self.layout.parts if _stem(part.reference) in named}
        repeated = {_stem(each.part.reference) for each in found}
        found += [PlannedPart(part.reference, part, None) for stem, part in others.items() if stem not in repeated]

        folders = _folder_names([each.label for each in found])
        parts = [
            self._with_case(each, arrays, writer, Path(PARTS_FOLDER, name))
            for each, name in zip(found, folders, strict=True)
        ]
        warnings = [*self.layout.warnings, *self.conditions.warnings]
        stems = {_stem(each.label) for each in found}
        for kind, files in (("X-rays", self.xrays), ("cases", self.cases)):
            if strays := [path for stem, paths in files.items() if stem not in stems for path in paths]:
                names = first_few([path.parent.name if path.name == CASE_FILE else path.name for path in strays])
                warnings.append(f"These {kind} are named after no ball array of the board, and are not used: {names}.")
        return _in_one_cycle(parts, "cycle" in self.conditions.sections, warnings), warnings

    def _with_case(
        self, planned: PlannedPart, arrays: list[BallArray], writer: DraftWriter, subfolder: Path
    ) -> PlannedPart:
        folder = writer.folder / subfolder
        try:
            path = _only(self.cases, planned.label, "cases") or (folder / CASE_FILE if is_corrected(folder) else None)
            if path is None and planned.reason:
                return replace(planned, is_missed=planned.part.is_fitted and _may_be_soldered(planned))
            xray = _only(self.xrays, planned.label, "X-rays")
            if path:
                planned = replace(planned, case_file=path, is_corrected=True, reason="")
                return self._corrected(planned, path, xray)
            planned = replace(planned, case_file=folder / CASE_FILE)
            return self._drafted(planned, arrays, writer, subfolder, xray)
        except CaseError as error:
            return replace(planned, reason=writer.as_placed(error), has_failed=True)
        except Exception as error:
            # An error in one part's files must not stop the other parts.
            return replace(planned, reason=f"its case could not be made: {error!r}", has_failed=True)

    def _drafted(
        self, planned: PlannedPart, arrays: list[BallArray], writer: DraftWriter, subfolder: Path, xray: Path | None
    ) -> PlannedPart:
        assert planned.array
        draft = draft_of_array(self.layout, planned.array, arrays, self.name)
        draft.give_sections(self.conditions.sections)
        if self.conditions.alloy:
            draft.give("balls.alloy", self.conditions.alloy)
        try:
            if xray:
                # Set the key first, so that the draft names the X-ray even if it cannot be matched to the part.
                draft.give(f"xray.{xray_key(xray)}", xray)
                with errors_in_file("xray", xray):
                    join_xray(draft, xray)
        finally:
            case_file = writer.write(draft, subfolder)
        return replace(planned, case=load_toml_as(Case, case_file, "case"), notes=tuple(draft.notes[1:]))

    def _corrected(self, planned: PlannedPart, path: Path, xray: Path | None) -> PlannedPart:
        """The user's case under the board's conditions. Its own materials, test and power are kept."""
        notes = []

        def under_conditions(**keys: Any) -> Case:
            for name, shared in self.conditions.sections.items():
                given = keys.get(name)
                if name == "cycle" and isinstance(given, dict):
                    continue
                if name in ("mission", "service") or not isinstance(given, dict):
                    keys[name] = shared
                else:
                    keys[name] = shared | given if name == "materials" else given | shared
            if xray and "xray" not in keys:
                keys["xray"] = {xray_key(xray): xray.resolve()}
            return Case(**keys)

        case = load_toml_as(under_conditions, path, "case")
        if "cycle" in self.conditions.sections:
            given_cycle, case = case.cycle, _in_cycle(case, Cycle(**self.conditions.sections["cycle"]))
            if not given_cycle.acts_like(case.cycle):
                notes.append(f"It is solved in the board's cycle, and not in its case's {given_cycle.in_words()}.")
        if xray and case.xray and getattr(case.xray, case.xray.source) != xray.resolve():
            notes.append(f"Its case names an X-ray of its own, so {xray.name} is not used.")
        balls = len(Assembly.of(case).layout.sites)
        if planned.array and balls != len(planned.part.lands):
            notes.append(f"Its case has {balls} balls, but the board has {len(planned.part.lands)} pads for it.")
        return replace(planned, case=case, notes=tuple(notes))


def _may_be_soldered(planned: PlannedPart) -> bool:
    """Whether a skipped part may still have joints that wear out."""
    if planned.array:
        return planned.reason != OFF_BOARD
    return bool(planned.part.fault) or any(land.has_paste for land in planned.part.lands)


def _in_one_cycle(parts: list[PlannedPart], is_given: bool, warnings: list[str]) -> list[PlannedPart]:
    """Give all parts the same cycle, so that their lives can be ranked and combined in series."""
    corrected = [each.case.cycle for each in parts if each.case and each.is_corrected]
    chosen = [cycle for cycle in corrected if cycle.profile() != _DEFAULT_CYCLE.profile()]
    if is_given or not chosen:
        return parts
    cycle = chosen[0].model_copy(update={"power": None}) if _share_ambient_cycle(chosen) else _DEFAULT_CYCLE
    warnings.append(
        f"No cycle is given for the board, so all parts are solved in that of the corrected cases: {cycle.in_words()}."
        if _share_ambient_cycle(chosen)
        else "The corrected cases have different cycles, so all parts are solved in TC3. Give the board's by --cycle."
    )
    return [replace(each, case=_in_cycle(each.case, cycle)) if each.case else each for each in parts]


def _share_ambient_cycle(cycles: list[Cycle]) -> bool:
    first = cycles[0].profile()
    return first.high_c - first.low_c >= 1 and all(cycle.profile() == first for cycle in cycles)


def _in_cycle(case: Case, cycle: Cycle) -> Case:
    """The case in this cycle. It keeps its power, and a test of the part keeps the cycle that it was run in."""
    keys = case.model_dump(warnings=False)
    if case.cycle.profile() != cycle.profile():
        keys["cycle"] = cycle.model_dump() | {"power": keys["cycle"]["power"]}
        if case.life.test and not case.life.test.cycle:
            keys["life"]["test"]["cycle"] = case.cycle.model_dump()
    if case.guesses:
        keys["guesses"] = {key: value for key, value in case.guesses.items() if not key.startswith("cycle.")}
    return unresolved_case(**keys)


def _stem(label: str) -> str:
    return re.sub(r"[^\w#-]", "_", label).upper()


def _folder_names(labels: list[str]) -> list[str]:
    """A name for each part's folder that is safe on every system, and unique even if file names ignore case."""
    names: dict[str, str] = {}
    for label in labels:
        name = re.sub(r"[^A-Za-z0-9#-]", "_", label)[:40]
        while name.upper() in names or re.fullmatch(r"CON|PRN|AUX|NUL|(COM|LPT)[0-9]|", name.upper()):
            name += "_"
        names[name.upper()] = name
    return list(names.values())


def _files_by_stem(
    argument: str, folder: str | os.PathLike[str] | None, suffixes: tuple[str, ...]
) -> dict[str, list[Path]]:
    """A folder's files with these suffixes, by stem. NAME/case.toml counts as NAME.toml."""
    files: dict[str, list[Path]] = {}
    if folder is not None:
        with errors_in_file(argument, Path(folder)):
            for path in sorted(Path(folder).iterdir()):
                if ".toml" in suffixes and (path / CASE_FILE).is_file():
                    if is_corrected(path):
                        files.setdefault(_stem(path.name), []).append(path / CASE_FILE)
                elif path.suffix.lower() in suffixes and not path.name.startswith((".", "~$")):
                    files.setdefault(_stem(path.stem), []).append(path)
    return files


def _only(files: dict[str, list[Path]], label: str, kind: str) -> Path | None:
    paths = files.get(_stem(label), [])
    if len(paths) > 1:
        raise CaseError(f"several {kind} bear its name: {first_few([path.name for path in paths])}. Keep one")
    return paths[0] if paths else None
