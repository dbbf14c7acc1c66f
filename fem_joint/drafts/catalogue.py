"""A case drafted from a package's usual name."""

import re
import tomllib
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any

from ..errors import CaseError
from .builds import Build, Size, give_joint, give_package, give_usual_board_and_cycle
from .draft import Draft


@dataclass(frozen=True)
class CataloguePackage:
    """A package's usual outline and balls. ``also`` are its other names, and ``balls`` are keys of a case."""

    name: str
    build: Build
    size_mm: Size
    balls: dict[str, Any]
    also: list[str] = field(default_factory=list)

    @property
    def pitches_mm(self) -> list[float]:
        """One pitch, or those along x and y."""
        return self.balls["pitch_mm"] if isinstance(self.balls["pitch_mm"], list) else [self.balls["pitch_mm"]]


@cache
def catalogue() -> list[CataloguePackage]:
    entries = tomllib.loads(files(__package__).joinpath("catalogue.toml").read_text(encoding="utf-8"))
    return [CataloguePackage(name, **keys) for name, keys in entries.items()]


def draft_of_package(name: str) -> Draft:
    """Draft the package of this name, however it is spelt. Raises CaseError, with the nearest names, if unknown."""
    package, draft = _named(name), Draft()
    reason = f"usual for a {package.name}"
    draft.give("name", package.name)
    draft.notes.append(f"The balls are those {reason}. Makers differ, so compare them with the data sheet.")
    give_usual_board_and_cycle(draft)
    give_package(draft, package.build, package.size_mm, max(package.pitches_mm), reason)
    for key, value in package.balls.items():
        draft.give(f"balls.{key}", value, reason if key == "pitch_mm" else "")
    give_joint(draft, package.balls["diameter_mm"], reason)
    return draft


def _named(name: str) -> CataloguePackage:
    def squeezed(text: str) -> str:
        return re.sub(r"[\W_]", "", text.upper())

    for package in catalogue():
        if squeezed(name) in map(squeezed, (package.name, *package.also)):
            return package
    pieces = re.findall(r"[0-9]+$|^[A-Z]{4,}|^DDR", squeezed(name))
    alike = [
        package.name
        for package in catalogue()
        if any(package.name.endswith(f"-{piece}") or package.name.upper().startswith(piece) for piece in pieces)
    ]
    hint = f"Did you mean {' or '.join(alike)}?" if alike else f"It has {', '.join(each.name for each in catalogue())}."
    raise CaseError(
        f"the catalogue has no package {name!r:.60}. {hint} `fem-joint init --list-packages` describes them"
    )
