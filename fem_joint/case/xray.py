"""The sections of a case file that name inspection data. The `xray` package reads the files."""

from functools import partial
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..materials import Number, Section
from ..tables import unit_named
from .sections.values import AnyCase, Count, Depth, File, Fraction, Label, repeated
from .stored import registered_name

SOURCES = ("radiograph", "table", "volume")
# The keys that apply to some sources only. Elsewhere they are refused, so that none is silently ignored.
_APPLIES_TO = {
    **dict.fromkeys(("columns", "sheet", "decimal", "numbering"), ("table",)),
    **dict.fromkeys(("unit", "references", "up"), ("table", "STL volume")),
    **dict.fromkeys(("shape", "dtype", "header_bytes", "slices_from"), ("volume",)),
    **dict.fromkeys(("top_left_ball", "tiles", "oblique"), ("radiograph",)),
    "depth": ("radiograph", "table"),
    "voxel_um": ("radiograph", "table", "volume"),
}


def _known_unit(name: str) -> str:
    if not (unit := unit_named(name)) or unit.kind not in ("length", "pixel", "share"):
        raise ValueError(f'must be a length such as "mm" or "um", "px" for pixels and voxels, or "%", not {name!r}')
    return name


def _quarter_turns(degrees: float) -> float:
    if degrees % 90:
        raise ValueError("must be a multiple of 90; a tilt of a few degrees is found by itself")
    return degrees


Place = Annotated[list[Number], Field(min_length=2, max_length=3)]
VoxelSide = Annotated[Number, Field(ge=0.05, le=500)]


class Numbering(Section):
    """``numbering``: how a table numbers the balls, as seen in the machine's own picture."""

    along: Annotated[Literal["rows", "columns"], AnyCase] = "rows"
    """Whether the numbers run along the rows or down the columns."""
    corner: Annotated[Literal["top-left", "top-right", "bottom-left", "bottom-right"], AnyCase] = "top-left"
    """The corner at which counting starts."""
    first: Annotated[int, Field(ge=0, strict=True)] | None = None
    """The first number. The default is 1, or 0 for numbered rows and columns that include a 0."""
    snake: bool = False
    """Whether every other line is counted backward."""
    count_gaps: bool | None = None
    """Whether places with no ball have numbers too. Required only where the table's numbers do not show it."""


def _along(value: object) -> object:
    return {"along": value} if isinstance(value, str) else value


class TableKeys(Section):
    """The keys that ``[xray]`` and ``[acoustic]`` share: how to read a table, and how to place it on the array."""

    unit: Annotated[str, AfterValidator(_known_unit)] | None = None
    """The unit of an STL file, or of the columns that state none: a length such as "um", "px" or "%". It is squared or
    cubed as needed."""
    columns: dict[Annotated[str, AnyCase], str] | None = None
    """The table's headers for the standard column names, as in ``{ x = "Lage X", volume = "V" }``. By default the
    headers are recognised."""
    sheet: str | None = None
    """The workbook's sheet. The default is the one sheet that fits."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, if no cell shows whether 1,234 is a decimal."""
    numbering: Annotated[Numbering, BeforeValidator(_along)] | None = None
    """The order in which a table numbers its balls: "rows" or "columns", from 1 at the top left, or a table of
    the keys ``along``, ``corner``, ``first``, ``snake`` and ``count_gaps``."""
    references: dict[Label, Place] | None = None
    """The centres of three or more balls not in one line, by name, in the file's coordinates and unit. Without them,
    places count from a named ball's board pad, or else from the array's centre."""


class Tile(Section):
    """``[[xray.tiles]]``: a further radiograph of the same part, which shows other balls. Tiles may overlap."""

    radiograph: File
    """The picture. ``mirror``, ``turn_deg`` and ``voxel_um`` apply to it too."""
    top_left_ball: Label
    """Of the balls that its frame does not cut, the one nearest its top left corner."""


class Xray(TableKeys):
    """``[xray]``: a file of X-ray findings. Give exactly one of ``radiograph``, ``table`` and ``volume``."""

    radiograph: File | None = None
    """A PNG, JPEG, BMP, TIFF or DICOM picture of the array from above, with the solder dark or bright."""
    table: File | None = None
    """A CSV, TSV or xlsx file with a row for each void, or for each ball."""
    volume: File | None = None
    """A CT scan: a TIFF stack, a ``.npy`` or raw file, a folder of slices, DICOM, or an STL file with a closed surface
    for each void."""
    reader: Annotated[str, AfterValidator(partial(registered_name, "void_readers")), AnyCase] | None = None
    """The name of a void reader that another package adds. By default the reader follows from the file's key."""
    ball: Label | None = None
    """The one ball that the file shows. By default it shows the entire array."""
    top_left_ball: Label | None = None
    """For a radiograph of a part of the array: of the balls that the frame does not cut, the one nearest the top left
    corner, after ``mirror`` and ``turn_deg``."""
    tiles: Annotated[list[Tile], Field(max_length=100)] | None = None
    """Further radiographs of the same part."""
    oblique: bool | None = None
    """Whether the radiograph is an oblique view. By default an angle over 32° is accepted only if the picture
    shows perspective or oval balls, since a wrong pitch looks the same."""
    depth: Depth | None = None
    """Where the voids of a radiograph or a table lie if their depth is unknown. The default is "package"."""
    turn_deg: Annotated[Number, AfterValidator(_quarter_turns)] = 0
    """The anticlockwise turn that puts A1 at the top left, in degrees: a multiple of 90, applied after ``mirror``."""
    mirror: bool = False
    """Whether to mirror the picture left to right, so that it is seen from above."""
    ignore: list[Label] | None = None
    """The balls to leave uninspected, such as those that another part hides."""
    voxel_um: Annotated[tuple[VoxelSide, VoxelSide, VoxelSide], BeforeValidator(repeated(3))] | None = None
    """The side of a voxel or pixel in µm, or [x, y, z] as the file stores them. By default DICOM headers give it, and a
    radiograph is scaled by its balls."""
    up: Annotated[Literal["+x", "-x", "+y", "-y", "+z", "-z"], AnyCase] | None = None
    """The scanner's axis that points from board to package, for a table or an STL file. The default is "+z"."""
    slices_from: Annotated[Literal["board", "package"], AnyCase] | None = None
    """The side of the joints that a volume's first slice is on. The default is "board". In DICOM, that is the slice
    lowest on the scanner's axis."""
    shape: tuple[Count, Count, Count] | None = None
    """The [columns, rows, slices] of a raw volume, in voxels. Required for a raw file."""
    dtype: str | None = None
    """The NumPy type of a raw volume's voxels, such as "uint16" or ">u2". Required for a raw file."""
    header_bytes: Annotated[int, Field(ge=0)] | None = None
    """The number of bytes to skip at the start of a raw volume. The default is 0."""

    @property
    def source(self) -> str:
        """The key that names the file: "radiograph", "table" or "volume"."""
        return next(key for key in SOURCES if getattr(self, key) is not None)

    @property
    def is_stl(self) -> bool:
        return self.volume is not None and self.volume.suffix.lower() == ".stl"

    @property
    def reader_name(self) -> str:
        """The name of the registered void reader that reads the file."""
        return self.reader or ("stl" if self.is_stl else self.source)

    @model_validator(mode="after")
    def _has_one_source_and_its_keys(self) -> Self:
        if sum(getattr(self, key) is not None for key in SOURCES) != 1:
            raise ValueError(f"give exactly one of {', '.join(SOURCES)}")
        if self.reader in (*SOURCES, "stl"):
            raise ValueError("reader is for another package's reader; a built-in one is chosen by the file's key")
        if self.ball and (self.top_left_ball or self.tiles):
            raise ValueError("ball is for a picture of one joint, and top_left_ball and tiles for more; remove one")
        source = "STL volume" if self.is_stl else self.source
        for key, sources in _APPLIES_TO.items():
            if getattr(self, key) is not None and source not in sources:
                raise ValueError(f"{key} applies to a {' or a '.join(sources)}, not to this {source}; remove it")
        return self


class Acoustic(TableKeys):
    """``[acoustic]``: located acoustic emission events, each of which counts for its nearest ball."""

    table: File
    """A table with the columns x and y from the array's centre, or ball, and optionally events."""
    min_events: Count = 1
    """The least number of events that marks a ball as an active defect, and gives it a local model."""


class Inspection(Section):
    """``[inspection]``: the limit that each ball's voids are judged by."""

    ipc_limit: Fraction = 0.25
    """A ball is an IPC-A-610 defect if voids cover more than this fraction of its X-ray image."""
