"""The names of the files in a folder of results."""

import re
from collections.abc import Mapping
from typing import Any

SUMMARY, CRACK, JOINTS, REPORT = "summary.json", "crack.json", "joints.csv", "report.html"
# A ball may have any name, such as A1 or 1, but no name may lead out of the folder.
_FIELD_FILE = re.compile(r"fields/(global|(joint|crack|fracture)-[^/\\]+)\.vtu")


def field_files(summary: Mapping[str, Any]) -> list[str]:
    """Return the field files that a stored summary lists, as paths within its folder."""
    return [name for name in summary.get("fields", []) if _FIELD_FILE.fullmatch(name)]
