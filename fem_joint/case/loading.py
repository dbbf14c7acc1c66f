"""Reading a case file, however it was saved."""

import codecs
import os
import re
import tomllib
from pathlib import Path

from .case import Case
from .errors import CaseError

MAX_FILE_BYTES = 10_000_000
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def load_case(path: str | os.PathLike[str]) -> Case:
    """Read and check a TOML case file. Bad input raises CaseError, which names the file and the key."""
    path = Path(path)
    if path.is_dir():
        raise CaseError(f"{path}: this is a folder; name the case file, such as {path / 'case.toml'}")
    try:
        with path.open("rb") as file:
            text = _decode(file.read(MAX_FILE_BYTES + 1))
        return Case(**{"name": path.stem, **_parse(text)})
    except OSError as error:
        raise CaseError(f"{path}: cannot be read: {error.strerror}") from None
    except CaseError as error:
        raise CaseError(f"{path}: {error}") from None


def _decode(raw: bytes) -> str:
    if len(raw) > MAX_FILE_BYTES:
        raise CaseError(f"the file is past the limit of {MAX_FILE_BYTES // 10**6} MB for a case")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise CaseError(f"the file starts as {encoding.upper()} but is not; save it as UTF-8") from None
        text = _decode_code_page(raw)
    return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff")).rstrip("\x1a")


def _decode_code_page(raw: bytes) -> str:
    """Which code page a file is in cannot be told, and matters only outside its comments."""
    text = raw.decode("utf-8", errors="replace")
    for number, line in enumerate(text.splitlines(), start=1):
        if "\ufffd" in re.sub(r"""("(?:\\.|[^"\\])*"|'[^']*')|#.*""", r"\1", line):
            raise CaseError(f"line {number} is not UTF-8 text; save the file as UTF-8")
    return text


def _parse(text: str) -> dict:
    # Pasting from a page or a mail brings spaces that TOML refuses; inside strings they are the user's.
    text = re.sub(r"""("(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*)|[\u00a0\u202f]""", lambda found: found[1] or " ", text)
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
        raise CaseError(f"not valid TOML: {error}{f': {line!r:.100}' if line else ''}.{hint}") from None
    if not keys:
        raise CaseError("the file holds no keys; `fem-joint init DIR` writes a case to start from")
    return keys
