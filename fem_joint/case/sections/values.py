"""The value types that several sections share."""

from collections.abc import Callable
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from ...materials import Number
from ...schema import refuse_boolean
from ...tables import Unit, unit_named
from ..paths import existing_path

MAX_LINES = 100


def _plausible_length(value: float) -> float:
    if not 0.002 <= value <= 600:
        raise ValueError(f"must be a length in mm, from 0.002 to 600, but is {value:g}")
    return value


def repeated(times: int) -> Callable[[Any], Any]:
    """A validator that lets one number stand for all entries of a pair or a triple."""
    return lambda value: (value,) * times if isinstance(value, Real | str) else value


def stl_unit(name: str | None) -> Unit:
    """The length unit that a case gives for an STL file. Raises ValueError if it gives none."""
    unit = unit_named(name or "")
    if unit is None or unit.kind != "length":
        raise ValueError('an STL file states no unit; give it, as unit = "mm" or "um"')
    return unit


def refuse_percentage(value: Any) -> Any:
    if isinstance(value, int | float) and 1 < value <= 100:
        raise ValueError(f"is a fraction, not a percentage: write {value / 100:g} for {value:g}%")
    return value


def lowered(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Length = Annotated[Number, AfterValidator(_plausible_length)]
Size = Annotated[tuple[Length, Length], BeforeValidator(repeated(2))]
Thickness = Annotated[Length, Field(le=20)]
Count = Annotated[int, BeforeValidator(refuse_boolean), Field(ge=1)]
LineCount = Annotated[Count, Field(le=MAX_LINES)]
Fraction = Annotated[Number, Field(gt=0, lt=1), BeforeValidator(refuse_percentage)]
Label = Annotated[str, AfterValidator(lambda text: text.strip().upper())]
AnyCase = BeforeValidator(lowered)
Depth = Annotated[Literal["package", "middle", "board"], AnyCase]
DEPTHS: tuple[Depth, ...] = ("package", "middle", "board")
DEPTH_WORDS = {"package": "at the package pad", "middle": "in the middle", "board": "at the board pad"}
File = Annotated[Path, BeforeValidator(existing_path)]
