"""Reads a folder of results back, whichever release wrote it."""

import json
import os
import warnings
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, NoReturn, get_type_hints

import meshio
from pydantic import TypeAdapter

from ..analysis import Result
from ..analysis.results.attachments import Attachments
from ..analysis.results.crack_result import CrackResult
from ..analysis.results.result import FORMAT
from ..boards.records import BoardResult
from ..case.errors import errors_in_file, errors_under_key
from ..case.stored import as_stored
from ..errors import CaseError
from ..geometry import Case
from ..geometry.case import unresolved_case
from ..tables.text import decode
from ..wording import first_few
from .result_files import CRACK, REPORT, SUMMARY, field_files

_KINDS: dict[str, type] = {SUMMARY: Result, CRACK: CrackResult, "board.json": BoardResult}


def load_result(folder: str | os.PathLike[str]) -> Result | Any:
    """Read the `Result` that `write_results` or ``fem-joint run`` wrote, with its fields. Nothing is solved.

    The folder of a crack gives a `CrackResult`, and that of a board a `BoardResult`. The files that the case names need
    not exist any more. Raises CaseError if the folder holds no readable result.

    Examples
    --------
    >>> import fem_joint
    >>> result = fem_joint.analyze(fem_joint.example_case())
    >>> fem_joint.write_results(result, "results")
    >>> fem_joint.load_result("results") == result
    True
    """
    path = _summary_file(Path(folder))
    with errors_in_file("results", path):
        stored = _read_summary(path)
        kind = _KINDS[path.name]
        values = _attributes(kind, _with_later_keys(stored) if kind is Result else stored)
        if kind is BoardResult:
            return kind(**values)
        report = path.with_name(REPORT)
        report_html = report.read_bytes() if report.is_file() else None
        attachments = Attachments(_read_fields(path.parent, stored), is_loaded=True, report_html=report_html)
    return kind(**values, _attachments=attachments)


def _summary_file(folder: Path) -> Path:
    """Return the JSON file that holds a folder's result. That file itself may be named too."""
    if folder.name in _KINDS and folder.is_file():
        return folder
    for name in _KINDS:
        if (folder / name).is_file():
            return folder / name
    if (folder / "results.csv").is_file():
        raise CaseError(f"{folder} holds a study, whose results are a table; read its results.csv with pandas")
    problem = f"holds no {SUMMARY}" if folder.is_dir() else "is not a folder"
    raise CaseError(f"{folder} {problem}; name the folder that `fem-joint run` or write_results wrote")


def _read_summary(path: Path) -> dict[str, Any]:
    try:
        stored = json.loads(decode(path.read_bytes()), parse_constant=_refuse_non_finite)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"it is damaged or cut short ({error}); run the case again") from None
    if not isinstance(stored, dict) or not isinstance(stored.get("format"), int | float):
        raise ValueError("fem_joint did not write it")
    if stored["format"] != FORMAT:
        raise ValueError(f"this version of fem_joint reads format {FORMAT}, not {stored['format']}; upgrade it")
    return stored


def _refuse_non_finite(word: str) -> NoReturn:
    raise ValueError(f"it holds {word}, which fem_joint never writes; run the case again")


def _with_later_keys(stored: dict[str, Any]) -> dict[str, Any]:
    """Return a summary with the keys that the first release did not write, as that release meant them."""
    if "cracks" in stored:
        return stored
    try:
        joints = [
            {
                "redundant": False,
                "at_mouth": False,
                "inelastic_strain_range": joint["creep_strain"] / 2,
                "life_ratio_from": _first_release_source(joint),
            }
            | joint
            for joint in stored["joints"]
        ]
        error, mission = stored["error"], stored["mission"]
        if error:
            error = {"confidence": None, "tests_held": error["tests"], "widened_by": []} | error
        if mission and mission["residual"]:
            mission = mission | {"residual": {"band_widened_by": []} | mission["residual"]}
    except (KeyError, TypeError) as problem:
        raise ValueError(f"it is damaged at {problem}; run the case again") from None
    return {"test": None} | stored | {"joints": joints, "error": error, "mission": mission}


def _first_release_source(joint: dict[str, Any]) -> str:
    if not joint["voids"]:
        return "no voids"
    return "local model" if joint["analysis"] == "local" else "area rule"


def _attributes(kind: type, stored: dict[str, Any]) -> dict[str, Any]:
    """Return the checked attributes of a result of this class."""
    # Version 0.1.0 wrote neither, and today's must not stand in for them.
    stored = {"source_digest": "", "run_date": "", "fem_joint_version": "0.1.0"} | stored
    values, types = {}, get_type_hints(kind)
    for key in fields(kind):
        if key.name.startswith("_"):
            continue
        with errors_under_key(key.name):
            if key.name not in stored:
                if key.default is MISSING and key.default_factory is MISSING:
                    raise ValueError("this is missing; run the case again")
            elif types[key.name] is Case:
                with as_stored():
                    values[key.name] = unresolved_case(**TypeAdapter(dict[str, Any]).validate_python(stored[key.name]))
            else:
                values[key.name] = TypeAdapter(types[key.name]).validate_python(stored[key.name])
    return values


def _read_fields(folder: Path, stored: dict[str, Any]) -> dict[str, meshio.Mesh]:
    """Read the field files now, since a later run may replace them. The lives load without any that is lost."""
    meshes, lost = {}, []
    for name in field_files(stored):
        try:
            meshes[Path(name).stem] = meshio.vtu.read(folder / name)
        except Exception:
            # A damaged file raises whatever meshio's XML, zlib or NumPy calls do.
            lost.append(name)
    if lost:
        warnings.warn(f"{folder}: missing or damaged, and so not loaded: {first_few(lost)}", stacklevel=3)
    return meshes
