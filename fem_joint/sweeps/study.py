"""The keys of a study file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypedDict, Unpack

from pydantic import BeforeValidator, Discriminator, Field, PrivateAttr, Tag, field_validator, model_validator

from ..case.errors import errors_under_key
from ..case.loading import load_toml_as
from ..case.paths import existing_path
from ..case.sections.values import Count, File, Fraction
from ..geometry import Case, load_case
from ..schema import Number, Positive, Section

Design = Literal["factorial", "fractional", "box-behnken", "latin-hypercube", "sobol", "table"]
SAMPLED = ("latin-hypercube", "sobol")
_OTHER_NAMES = {"full-factorial": "factorial", "fractional-factorial": "fractional", "lhs": "latin-hypercube"}
_Share = Annotated[Number, Field(ge=0, le=1)]


class Range(Section):
    """A factor that takes numbers between two ends."""

    low: Number
    """The lowest value, in the unit of the key that it varies."""
    high: Number
    """The highest value, in the same unit."""
    levels: Annotated[Count, Field(ge=2)] = 2
    """The number of evenly spaced values in a factorial design."""
    log: bool = False
    """Whether to space the values evenly in ratio. Both ends must then lie above 0."""
    whole: bool = False
    """Whether to round the values to integers."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.high <= self.low or (self.log and self.low <= 0):
            raise ValueError("high must lie above low, and with log both above 0")
        return self


class Population(Section):
    """Random spherical voids, whose areas as shares of a ball's X-ray image are lognormal."""

    samples: Count
    """The number of random parts, each of which is combined with every point of the design."""
    voided_share: _Share = 0.3
    """The chance that a ball has voids."""
    voids_per_ball: Annotated[Number, Field(ge=1, le=20)] = 1.0
    """The mean number of voids in a ball that has any."""
    median_area_fraction: Fraction = 0.05
    """The median of a void's area, as a share of its ball's X-ray image."""
    sigma: Annotated[Number, Field(ge=0, le=3)] = 0.6
    """The standard deviation of the natural logarithm of a void's area."""
    most_area_fraction: Annotated[Fraction, Field(le=0.35)] = 0.3
    """The largest share of its X-ray image that a ball's voids may cover; they are shrunk to it."""
    at_package: _Share = 0.8
    """The share of voids that lie at the package's pad."""
    at_board: _Share = 0.1
    """The share of voids that lie at the board's pad. Those at neither pad lie in the middle."""

    @model_validator(mode="after")
    def _leaves_a_share_for_the_middle(self) -> Self:
        if (total := self.at_package + self.at_board) > 1 + 1e-9:
            raise ValueError(f"at_package and at_board add up to {total:g}, and may to 1 at most")
        return self


def _design_name(name: Any) -> Any:
    """A design's name in its standard spelling, so that "Latin Hypercube" and "lhs" are both understood."""
    name = "-".join(name.lower().replace("_", " ").split()) if isinstance(name, str) else name
    return _OTHER_NAMES.get(name, name) if isinstance(name, str) else name


def _by_dotted_path(factors: Any, prefix: str = "") -> Any:
    """Flatten factors to dotted paths, and turn arrays and Python ranges into lists.

    TOML reads an unquoted a.b = [...] as a table in a table.
    """
    if not isinstance(factors, dict):
        return factors
    flat: dict[str, Any] = {}
    for key, value in factors.items():
        if isinstance(value, dict) and not value.keys() & Range.model_fields.keys():
            flat |= _by_dotted_path(value, f"{prefix}{key}.")
        elif isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0:
            flat[f"{prefix}{key}"] = [_plain_level(item) for item in value]
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def _plain_level(level: Any) -> Any:
    """A level in Python's built-in types, if it was a path or came from NumPy."""
    if isinstance(level, os.PathLike):
        return os.fspath(level)
    return level.tolist() if hasattr(level, "tolist") else level


Factor = Annotated[
    Annotated[Annotated[list[Any], Field(min_length=1)], Tag("<levels>")] | Annotated[Range, Tag("<range>")],
    Discriminator(lambda value: "<range>" if isinstance(value, dict | Range) else "<levels>"),
]


class StudyArguments(TypedDict, total=False):
    """The keys of a `Study`, for type checkers. A test holds them to its fields."""

    format: Literal[1]
    name: str
    case: Case | Mapping[str, Any] | str | os.PathLike[str]
    design: str
    factors: Mapping[str, Any]
    points: int | None
    seed: int
    resolution: int | None
    table: str | os.PathLike[str] | None
    sheet: str | None
    decimal: str | None
    xrays: str | os.PathLike[str] | None
    pattern: str | None
    population: Population | Mapping[str, Any] | None
    required_cycles: float | None
    max_points: int
    timeout_min: float


class Study(Section):
    """A case and what to vary in it, with the keys of a study file. Bad input raises CaseError.

    Examples
    --------
    >>> import fem_joint
    >>> factors = {"cycle.dwell_min": [5, 15], "board.thickness_mm": {"low": 0.8, "high": 2.4}}
    >>> study = fem_joint.Study(case=fem_joint.example_case(), factors=factors)
    >>> study.design, study.factors["board.thickness_mm"].high
    ('factorial', 2.4)
    """

    format: Literal[1] = 1
    """The version of the study file's format."""
    name: str = "Study"
    """The report's title. In a study file, the default is the file's name."""
    case: Case
    """The case to vary: a case file's path, its keys, or a `Case`."""
    design: Annotated[Design, BeforeValidator(_design_name)] = "factorial"
    """How the factors' values are combined into points."""
    factors: Annotated[dict[str, Factor], BeforeValidator(_by_dotted_path)] = Field(default_factory=dict)
    """What to vary: for each dotted path into the case, a list of levels or a range."""
    points: Count | None = None
    """The number of points of a Latin hypercube or a Sobol design. No other design takes it."""
    seed: Annotated[int, Field(ge=0)] = 0
    """The seed of a sampled design and of random voids."""
    resolution: Annotated[Count, Field(ge=3, le=8)] | None = None
    """The resolution of a fractional design, which is 4 if not given."""
    table: File | None = None
    """A table with a point in each row, and a path into the case or a label at the top of each column."""
    sheet: str | None = None
    """The sheet to read, if the table is a workbook in which several fit."""
    decimal: Literal[".", ","] | None = None
    """The table's decimal mark, if it cannot be told from the table."""
    xrays: File | None = None
    """A folder of X-ray files of this part, each of which is combined with every point of the design."""
    pattern: str | None = None
    """A pattern such as "*.png" that picks among the files in ``xrays``."""
    population: Population | None = None
    """Random voids, which are added to those of the case."""
    required_cycles: Positive | None = None
    """The mean life that is needed, in cycles. The report compares each point with it."""
    max_points: Annotated[Count, Field(le=100_000)] = 1000
    """The limit on the number of points. A larger study is refused."""
    timeout_min: Annotated[Positive, Field(le=1e5)] = 60.0
    """The time limit for solving one point, in minutes."""
    _folder: Path = PrivateAttr()

    def __init__(self, /, **keys: Unpack[StudyArguments]) -> None:
        with errors_under_key(""):
            super().__init__(**dict[str, Any](keys))
        self._folder = existing_path(".")

    @field_validator("case", mode="before")
    @classmethod
    def _read_case(cls, case: Any) -> Any:
        return load_case(existing_path(case)) if isinstance(case, str | os.PathLike) else case

    @model_validator(mode="after")
    def _suits_its_design(self) -> Self:
        if not (self.factors or self.table or self.xrays or self.population):
            raise ValueError("nothing varies; give [factors], a table, xrays or a [population]")
        if (self.points is None) == (self.design in SAMPLED):
            raise ValueError(f"points is needed by the designs {' and '.join(SAMPLED)}, and by no other")
        if self.resolution and self.design != "fractional":
            raise ValueError('resolution belongs to design = "fractional"')
        if self.design == "table" and self.table is None:
            raise ValueError('design = "table" needs the table')
        if self.design not in ("factorial", "table") and not self.factors:
            raise ValueError(f"the design {self.design} needs [factors]")
        if self.xrays and not self.xrays.is_dir():
            raise ValueError(f"xrays must be a folder, but {self.xrays} is a file")
        return self


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read and check a TOML study file. Bad input raises CaseError, which names the file and the key.

    Examples
    --------
    >>> import fem_joint
    >>> import pathlib, tomli_w
    >>> keys = fem_joint.example_case().model_dump(mode="json", exclude_none=True)
    >>> study = {"case": keys, "factors": {"cycle.dwell_min": [5, 15]}}
    >>> _ = pathlib.Path("dwells.toml").write_text(tomli_w.dumps(study))
    >>> fem_joint.load_study("dwells.toml").factors
    {'cycle.dwell_min': [5, 15]}
    """
    return load_toml_as(Study, Path(path), "study")
