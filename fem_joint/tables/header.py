"""A column's title, split into its name and its unit."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from .units import unit_named

# Only this much of a name is read. Patterns and Unicode's normalisation can take quadratic time over a long one.
_LONGEST_NAME = 1000
# The most remarks in brackets that may follow a title's unit.
_MAX_REMARKS = 8


def key_of(name: str) -> str:
    """Return a name without its case, spaces and punctuation, for comparing titles."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name[:_LONGEST_NAME]).casefold())


def column_named(columns: "list[Column]", keys: str) -> "Column | None":
    """The column that matches the earliest of these space-separated keys. Raises ValueError if two match it."""
    for key in keys.split():
        if len(found := [column for column in columns if column.key == key]) > 1:
            raise ValueError(f"two columns are called {found[0].title!r} and {found[1].title!r}; remove or rename one")
        if found:
            return found[0]
    return None


@dataclass(frozen=True)
class Column:
    """A column's position and title, with the title split into a key and a unit.

    ``unit`` is as it was written, known or not, and empty if there is none.
    """

    index: int
    title: str
    key: str
    unit: str

    @classmethod
    def titled(cls, index: int, title: str) -> "Column":
        """Split a title such as "Volume (mm³)", "x_um" or "% void" into its name and unit."""
        title = " ".join(title.split())[:_LONGEST_NAME]
        return cls(index, title, *_key_and_unit(title, _MAX_REMARKS))


@lru_cache(maxsize=4096)
def _key_and_unit(title: str, remarks: int) -> tuple[str, str]:
    """Split a title, looking for its unit before up to this many remarks in brackets."""
    if found := re.fullmatch(r"(.+?) ?[(\[{]([^()\[\]{}]*)[)\]}]", title):
        unit = found[2].strip().removeprefix("in ")
        # A logger puts its serial number in brackets, after the unit.
        if remarks and not unit_named(unit) and ":" in unit and (named := _key_and_unit(found[1], remarks - 1))[1]:
            return named
        return key_of(found[1]), unit
    for pattern in (
        r"(?P<name>.|.+?[^ _,])[ _,]++(?P<unit>(?:[1%]/|per[ _])\w++)",
        r"(?P<name>.+)(?:[ _/,]|(?=%))(?P<unit>[^ _/,]{1,100}+)",
        r"(?P<unit>%) ?(?P<name>.+)",
    ):
        # Outside brackets, "ms" could also stand for mean square.
        if (found := re.fullmatch(pattern, title)) and unit_named(found["unit"]) and found["unit"].lower() != "ms":
            return key_of(found["name"].removesuffix(" in")), found["unit"]
    return key_of(title), ""
