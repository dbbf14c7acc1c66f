"""The files of a part's void limits."""

import json
from dataclasses import asdict
from pathlib import Path

from ..analysis.limits.void_limits import VoidLimits
from ..geometry import Case, Layout
from ..runtime.staging import write_files
from ..tables.writing import as_csv
from .charts.limit_map import limit_map

LIMIT_MAP, LIMIT_TABLE, LIMIT_FIGURES = "limits.png", "limits.csv", "limits.json"


def write_limits(found: VoidLimits, case: Case, folder: Path) -> None:
    files = {
        LIMIT_MAP: limit_map(found, Layout.of(case.balls)),
        LIMIT_TABLE: as_csv([asdict(ball) for ball in found.balls]),
        LIMIT_FIGURES: json.dumps(found.summary, indent=1).encode() + b"\n",
    }
    write_files(folder, files)
