"""Reading a TOML file, however it was saved."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import CaseError
from ..tables.text import decode, read_bytes
from .errors import errors_in_file

MAX_FILE_MB = 10
MAX_NESTING = 32
# An unclosed string runs to the end of its line or file. Trying again at each later quote takes quadratic time.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\"]++|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r"""|(?:"(?:\\.|[^"\\\n]++)*+|'[^'\n]*+)(?:["']|(?P<unclosed>))"""
    r"|(?P<comment>#[^\n]*)",
    re.DOTALL,
)


def read_toml(path: Path) -> dict[str, Any]:
    """The keys of a TOML file in any Unicode encoding. A legacy code page is accepted in comments only."""
    return _parse(decode(read_bytes(path, MAX_FILE_MB), _decode_code_page))


def materials_in(path: Path, key: str) -> dict[str, dict[str, Any]]:
    """The [materials.NAME] tables of a case, or of a file that holds only those."""
    with errors_in_file(key, path):
        materials = read_toml(path).get("materials")
        if not isinstance(materials, dict) or not all(isinstance(keys, dict) for keys in materials.values()):
            raise ValueError("it holds no [materials.NAME] tables")
    return materials


def _decode_code_page(raw: bytes) -> str:
    """Decode a file that is not Unicode. Its code page is unknown, so only comments may hold special characters."""
    text = raw.decode("utf-8", errors="replace")
    bare = _STRING_OR_COMMENT.sub(lambda found: "" if found["comment"] else found[0], "\n".join(text.splitlines()))
    for number, line in enumerate(bare.split("\n"), start=1):
        if "\ufffd" in line:
            raise CaseError(f"line {number} is not UTF-8 text; save the file as UTF-8")
    return text


def _check_nesting(text: str) -> None:
    """Refuse lists, tables and dotted keys that nest past the limit, before any recursion meets them."""
    bare = _STRING_OR_COMMENT.sub(lambda found: "s" + "\n" * found[0].count("\n"), text)
    # The depth at which each open bracket stands, and the dots since the last comma, bracket or line end.
    depths, dots = [0], 0
    for mark in re.finditer(r"[][{}.,\n]", bare):
        if mark[0] in "[{":
            depths.append(depths[-1] + dots + 1)
        elif mark[0] in "]}" and len(depths) > 1:
            depths.pop()
        dots = dots + 1 if mark[0] == "." else 0
        if depths[-1] + dots > MAX_NESTING:
            line = bare.count("\n", 0, mark.start()) + 1
            raise CaseError(f"line {line} nests lists, tables or keys past the limit of {MAX_NESTING} levels")


def _parse(text: str) -> dict:
    """Parse TOML text. A syntax error gets a hint if it is one of the usual ones."""
    # Pasted text can hold no-break spaces, which TOML refuses. Those in strings and comments are kept.
    spaces = re.compile(f"({_STRING_OR_COMMENT.pattern})|[\u00a0\u202f]", re.DOTALL)
    text = spaces.sub(lambda found: found[1] or " ", text)
    _check_nesting(text)
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        hint = ""
        if re.search("[“”‘’]", line):
            hint = " Use straight quotes."
        elif re.search(r"=\s*-?\d+,\d", line):
            hint = " Use a decimal point, not a comma."
        elif "\u2212" in line or "\u2013" in line:
            hint = " Use a plain hyphen for a minus sign."
        elif "\\" in line.replace('\\"', ""):
            hint = " Write a path with /, not with a backslash."
        elif any(piece["unclosed"] is not None for piece in _STRING_OR_COMMENT.finditer(line)):
            hint = " A quote is not closed; close it on the same line, with no backslash before it."
        raise CaseError(f"not valid TOML: {error}{f': {line!r:.100}' if line else ''}.{hint}") from None
    if not keys:
        raise CaseError("the file holds no keys; `fem-joint init DIR` writes a case to start from")
    return keys
