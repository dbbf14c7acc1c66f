"""Tables of test results, in MPa, °C, seconds and strain as a fraction."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..materials import ZERO_C_IN_K
from ..tables import Column, Table, read_table

# For each quantity: its kind of unit, an example unit, and its column titles in order of preference.
_QUANTITIES = {
    "stress": ("stress", "MPa", "stress appliedstress truestress sigma σ"),
    "temperature": ("temperature", "°C", "temperature testtemperature temp t"),
    "rate": ("rate", "1/s", "rate creeprate strainrate steadyrate steadystatecreeprate minimumcreeprate"),
    "time": ("time", "s", "time"),
    "strain": ("share", "%", "strain totalstrain"),
    "strain range": ("share", "%", "strainrange totalstrainrange"),
    "cycles": (None, None, "meancycles cycles cyclestofailure life nf n"),
    "case": (None, None, "case"),
    "package": (None, None, "package"),
    "failed": (None, None, "failed"),
}


@dataclass(frozen=True)
class Measurements:
    """A table of tests. Indexing it with a quantity's name gives that column, converted and checked."""

    table: Table
    columns: dict[str, Column]

    @classmethod
    def read(cls, path: Path, needed: tuple[str, ...], sheet: str | None, decimal: str | None) -> "Measurements":
        def find(columns: list[Column]) -> dict[str, list[Column]]:
            by_key = {
                name: [[c for c in columns if c.key == key] for key in keys.split()]
                for name, (*_, keys) in _QUANTITIES.items()
            }
            return {name: next(filter(None, matches)) for name, matches in by_key.items() if any(matches)}

        wanted = ", ".join(name + (f" ({_QUANTITIES[name][1]})" if _QUANTITIES[name][1] else "") for name in needed)
        table = read_table(path, lambda columns: find(columns).keys() >= set(needed), wanted, sheet, decimal)
        found = find(table.columns)
        if ambiguous := [name for name in needed if len(found[name]) > 1]:
            raise ValueError(f"two columns could be the {ambiguous[0]}; remove one of them")
        return cls(table, {name: matches[0] for name, matches in found.items()})

    def __getitem__(self, name: str) -> np.ndarray:
        kind, example, _ = _QUANTITIES[name]
        column = self.columns[name]
        values = self.table.plain(column) if kind is None else self.table.in_units(column, kind, example or "")
        least = -ZERO_C_IN_K if name == "temperature" else 0
        self.refuse(name, values < 0 if name in ("time", "strain") else values <= least, "is too low")
        return values

    def refuse(self, name: str, wrong: np.ndarray, reason: str) -> None:
        self.table.refuse(self.columns[name], wrong, reason)
