"""The sections of a case file that name inspection data. The `xray` package reads the files."""

from functools import partial
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from .. import registry
from ..materials import Number, Section
from ..tables import unit_named
from .sections import AnyCase, Count, Depth, File, Fraction, Label, repeated

SOURCES = ("radiograph", "table", "volume")
# The keys that apply to some sources only. One that is given in vain would be taken as having had its effect.
_APPLIES_TO = {
    **dict.fromkeys(("columns", "sheet", "decimal"), ("table",)),
    **dict.fromkeys(("unit", "references", "up"), ("table", "STL volume")),
    **dict.fromkeys(("shape", "dtype", "header_bytes", "slices_from"), ("volume",)),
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


class TableKeys(Section):
    """How to read a table, and how its coordinates lie to the array."""

    unit: Annotated[str, AfterValidator(_known_unit)] | None = None
    columns: dict[Annotated[str, AnyCase], str] | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    references: dict[Label, Place] | None = None


class Xray(TableKeys):
    radiograph: File | None = None
    table: File | None = None
    volume: File | None = None
    reader: Annotated[str, AfterValidator(partial(registry.known, "void_readers")), AnyCase] | None = None
    ball: Label | None = None
    depth: Depth | None = None
    turn_deg: Annotated[Number, AfterValidator(_quarter_turns)] = 0
    mirror: bool = False
    ignore: list[Label] | None = None
    voxel_um: Annotated[tuple[VoxelSide, VoxelSide, VoxelSide], BeforeValidator(repeated(3))] | None = None
    up: Annotated[Literal["+x", "-x", "+y", "-y", "+z", "-z"], AnyCase] | None = None
    slices_from: Annotated[Literal["board", "package"], AnyCase] | None = None
    shape: tuple[Count, Count, Count] | None = None
    dtype: str | None = None
    header_bytes: Annotated[int, Field(ge=0)] | None = None

    @property
    def source(self) -> str:
        return next(key for key in SOURCES if getattr(self, key) is not None)

    @property
    def is_stl(self) -> bool:
        return self.volume is not None and self.volume.suffix.lower() == ".stl"

    @property
    def reader_name(self) -> str:
        return self.reader or ("stl" if self.is_stl else self.source)

    @model_validator(mode="after")
    def _has_one_source_and_its_keys(self) -> Self:
        if sum(getattr(self, key) is not None for key in SOURCES) != 1:
            raise ValueError(f"give exactly one of {', '.join(SOURCES)}")
        if self.reader in (*SOURCES, "stl"):
            raise ValueError("reader is for another package's; ours follow from the key that names the file")
        source = "STL volume" if self.is_stl else self.source
        for key, sources in _APPLIES_TO.items():
            if getattr(self, key) is not None and source not in sources:
                raise ValueError(f"{key} applies to a {' or a '.join(sources)}, not to this {source}; remove it")
        return self


class Acoustic(TableKeys):
    table: File
    min_events: Count = 1


class Inspection(Section):
    ipc_limit: Fraction = 0.25
