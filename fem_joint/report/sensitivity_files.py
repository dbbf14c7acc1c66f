"""The files of a sensitivity analysis."""

import json
from pathlib import Path

from ..analysis.checks.sensitivity import Sensitivity
from ..runtime.staging import write_files
from .charts.tornado import tornado

TORNADO, FIGURES = "tornado.png", "sensitivity.json"


def write_sensitivity(found: Sensitivity, folder: Path) -> None:
    write_files(folder, {TORNADO: tornado(found), FIGURES: json.dumps(found.summary, indent=1).encode() + b"\n"})
