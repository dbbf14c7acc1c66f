"""The XML parts of a workbook, checked as they are unpacked, since a small zip file can hold a billion cells."""

import io
import zipfile
from collections import Counter
from typing import IO, Any
from xml.parsers import expat

from ..runtime.parallel import raise_if_cancelled

# Excel's last row.
_LAST_ROW = 1_048_576
# Excel's last column, XFD.
_LAST_COLUMN = 16_384
# Excel holds 65,490 cell formats, and as many named styles.
_MAX_STYLES = 150_000
# The elements that each define a style, or a part of one.
_STYLE_TAGS = {"xf", "dxf", "cellStyle", "numFmt", "font", "fill", "border"}
# Excel holds 255 characters in a number format. openpyxl takes quadratic time over a long one.
_MAX_FORMAT_CHARACTERS = 1000
# Excel holds 32,767 characters in a cell. Parsers take quadratic time over a long tag.
_MAX_BYTES_PER_TAG = 10**6
# An item is an element, or this many bytes of XML.
_BYTES_PER_ITEM = 20
# Spreadsheets pack about 2 items into a byte, and exporters of near-constant rows up to 10.
_ITEMS_PER_PACKED_BYTE = 15
# The items that a workbook may hold beyond that, however well they pack.
_SPARE_ITEMS = 500_000


class PastLimit(Exception):
    """A workbook that holds too much. It is not a ValueError, whose message openpyxl would replace."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}; copy the table's cells into a new workbook, or save them as .csv")


class CheckedArchive(zipfile.ZipFile):
    """A workbook whose parts raise `PastLimit` as soon as they show more than a spreadsheet would write."""

    def __init__(self, raw: bytes) -> None:
        super().__init__(io.BytesIO(raw))
        self.spare_items: float = _SPARE_ITEMS
        self._times_opened = Counter[str]()

    def open(self, name: Any, *arguments: Any, **options: Any) -> Any:
        self._times_opened[name] += 1
        # A sheet is opened twice: for its size and for its cells. Further opens mean that many sheets share one part.
        packed = self.getinfo(name).compress_size if self._times_opened[name] <= 2 else 0
        return _CheckedPart(super().open(name, *arguments, **options), self, _ITEMS_PER_PACKED_BYTE * packed)


class _CheckedPart(io.RawIOBase):
    """Parses each chunk of a part before its reader gets it."""

    def __init__(self, source: IO[bytes], archive: CheckedArchive, allowed_items: float) -> None:
        self._source, self._archive, self._allowed_items = source, archive, allowed_items
        self._elements = self._bytes_since_tag = self._row = self._cells = 0
        self._styles = Counter[str]()
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler, self._parser.EntityDeclHandler = self._start, self._refuse_entity
        self._is_xml = True

    def readinto(self, buffer: Any) -> int:
        raise_if_cancelled()
        chunk, before = self._source.read(len(buffer)), self._elements
        try:
            if self._is_xml:
                # From 2.6, Expat may hold back a long tag and all after it until it is told that the part has ended.
                self._parser.Parse(chunk, not chunk)
        except expat.ExpatError:
            # It is a picture, or its own reader will stop here too.
            self._is_xml = False
        self._bytes_since_tag = self._bytes_since_tag + len(chunk) if self._is_xml and self._elements == before else 0
        if self._bytes_since_tag > _MAX_BYTES_PER_TAG:
            raise PastLimit(f"has a text or a tag past the limit of {_MAX_BYTES_PER_TAG:,} bytes")
        self._allowed_items -= self._elements - before + len(chunk) / _BYTES_PER_ITEM
        if self._allowed_items < 0:
            self._archive.spare_items += self._allowed_items
            self._allowed_items = 0
            if self._archive.spare_items < 0:
                raise PastLimit("unpacks to repeated cells, texts or styles past the limit for a file of its size")
        buffer[: len(chunk)] = chunk
        return len(chunk)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._elements += 1
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._cells += 1
            if self._cells > _LAST_COLUMN and self._row:
                raise PastLimit(f"has cells in row {self._row} past Excel's limit of {_LAST_COLUMN:,} columns")
        elif tag == "row":
            self._row, self._cells = int(float(attributes.get("r", self._row + 1))), 0
            if self._row > _LAST_ROW:
                raise PastLimit(f"has a row {self._row:,}, past Excel's limit of {_LAST_ROW:,} rows")
        elif tag in _STYLE_TAGS:
            self._styles[tag] += 1
            if self._styles[tag] > _MAX_STYLES:
                raise PastLimit(f"has styles past the limit of {_MAX_STYLES:,}")
            if len(attributes.get("formatCode", "")) > _MAX_FORMAT_CHARACTERS:
                raise PastLimit(f"has a number format past the limit of {_MAX_FORMAT_CHARACTERS:,} characters")

    @staticmethod
    def _refuse_entity(*_: Any) -> None:
        raise PastLimit("declares XML entities, which can expand without limit")
