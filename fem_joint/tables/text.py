"""Decodes text files, in whichever Unicode encoding they were saved."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path

# UTF-32's little-endian byte-order mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# East Asian keyboards type digits and brackets at full width.
HALF_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}


def read_bytes(path: Path, limit_mb: int) -> bytes:
    if (size := path.stat().st_size) > limit_mb * 10**6:
        raise ValueError(f"the file is past the limit of {limit_mb} MB")
    raw = b""
    with path.open("rb") as file:
        # A pipe or a device has no size to check first. Asking for the limit at once would allocate all of it.
        while len(raw) <= limit_mb * 10**6 and (piece := file.read(max(size, len(raw), 2**16))):
            raw += piece
    if len(raw) > limit_mb * 10**6:
        raise ValueError(f"the file is past the limit of {limit_mb} MB")
    return raw


def has_byte_order_mark(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4).startswith((codecs.BOM_UTF8, *(mark for mark, _ in _BYTE_ORDER_MARKS)))


def as_western(raw: bytes) -> str:
    """Decode as Windows-1252. µ and ° stand in the same place in nearly all Windows code pages and in Mac Roman."""
    return raw.decode("cp1252", errors="replace")


def decode(raw: bytes, code_page: Callable[[bytes], str] = as_western) -> str:
    """Return the text with plain line ends and no byte-order mark. ``code_page`` decodes what is not Unicode."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError(f"the file starts as {encoding.upper()} but is not; save it as UTF-8") from None
        text = code_page(raw.removeprefix(codecs.BOM_UTF8))
    return re.sub(r"\r\r\n|\r\n?", "\n", text.lstrip("\ufeff")).replace("\n\ufeff", "\n").rstrip("\x1a")
