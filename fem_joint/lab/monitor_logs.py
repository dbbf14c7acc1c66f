"""A reader of a daisy-chain monitor's log of events or resistances, which finds each net's interruptions."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..reliability.monitor import failure_cycle
from ..tables import Column, Table, column_named, key_of, read_table

_CYCLE = "cycle cycles cyclenumber cycleno cyclecount"
_TIME = "time elapsed elapsedtime"
_NET = "net channel chain ch"
_RESISTANCE = "resistance r"
# What meters write for an open circuit.
_OPEN = re.compile(r"\+?(open|o\.?l\.?|ovld|over(load|flow|range)?|inf(inity)?|∞)", re.IGNORECASE)


@dataclass(frozen=True)
class Net:
    """The outcome of one monitored net. ``cycles`` are those at its failure, or else at the test's end."""

    net: str
    cycles: float
    failed: bool
    interruptions: int
    first_interruption: float | None


@dataclass(frozen=True)
class Log:
    """The cycle of each interruption, by net. A log of resistances also has the ``last_read`` cycle of each."""

    interruptions: dict[str, np.ndarray]
    last_read: dict[str, float] | None

    def nets(self, end_cycles: float | None, count: int | None) -> list[Net]:
        """Return each net's outcome.

        An event log omits the test's length and the nets with no event, so it needs ``end_cycles`` and ``count``.
        """
        if self.last_read is None and (end_cycles is None or count is None):
            raise ValueError(
                "a log of events does not show the quiet nets or the test's end; give --nets and --end-cycles"
            )
        if count is not None and count < len(self.interruptions):
            raise ValueError(f"the log has {len(self.interruptions)} nets, more than --nets {count}")
        latest = max((cycles.max(initial=0) for cycles in self.interruptions.values()), default=0)
        if end_cycles is not None and not latest <= end_cycles < np.inf:
            raise ValueError(f"the log has an interruption in cycle {latest:g}, after --end-cycles {end_cycles:g}")
        ends = self.last_read or {}
        last_end = max(ends.values(), default=np.inf)
        quiet = {f"quiet {number}": np.empty(0) for number in range(1, (count or 0) - len(self.interruptions) + 1)}
        nets = []
        for name, cycles in [*self.interruptions.items(), *quiet.items()]:
            # A net counts as working only for as long as it was read.
            end = min(ends.get(name, last_end), end_cycles or np.inf)
            failure, first = failure_cycle(cycles), float(cycles.min()) if len(cycles) else None
            nets.append(Net(name, end if failure is None else failure, failure is not None, len(cycles), first))
        return nets


def read_log(path: Path, limit_ohm: float, cycle_min: float | None, sheet: str | None, decimal: str | None) -> Log:
    """Read a log. A row is one net's event, one net's reading, or a reading of all nets with a column for each."""

    def is_header(columns: list[Column]) -> bool:
        return len(columns) > 1 and bool(column_named(columns, f"{_CYCLE} {_TIME}"))

    table = read_table(path, is_header, "cycle or time, with net or a resistance for each net", sheet, decimal)
    cycles = _cycles(table, cycle_min)
    net, resistance = (column_named(table.columns, keys) for keys in (_NET, _RESISTANCE))
    if net is None:
        columns = [column for column in table.columns if column.title and _is_resistance(column)]
        if not columns:
            raise ValueError(
                'no column is called net, and none has a unit of resistance in its header, such as "(ohm)"'
            )
        readings = {_name(column): (cycles, ohms) for column, ohms in zip(columns, _ohms(table, columns), strict=True)}
        if len(readings) < len(columns):
            raise ValueError("two columns have the name of one net; rename one")
    else:
        keys = [key_of(name) for name in table.texts(net)]
        table.refuse(net, np.array([not key for key in keys], dtype=bool), "names no net")
        resistance = resistance or next((column for column in table.columns if _is_resistance(column)), None)
        ohms = _ohms(table, [resistance])[0] if resistance else np.full(len(cycles), np.inf)
        names, rows = dict(zip(keys, table.texts(net), strict=True)), defaultdict(list)
        for row, key in enumerate(keys):
            rows[key].append(row)
        readings = {name: (cycles[rows[key]], ohms[rows[key]]) for key, name in names.items()}
    interruptions = {name: at[ohms >= limit_ohm] for name, (at, ohms) in readings.items()}
    # Some event logs give the resistance too. Only one with readings below the limit shows how long each net worked.
    if not any((ohms < limit_ohm).any() for _, ohms in readings.values()):
        return Log(interruptions, None)
    return Log(
        interruptions, {name: float(at[~np.isnan(ohms)].max(initial=0)) for name, (at, ohms) in readings.items()}
    )


def _cycles(table: Table, cycle_min: float | None) -> np.ndarray:
    column = column_named(table.columns, f"{_CYCLE} {_TIME}")
    assert column
    if column.key in _CYCLE.split():
        cycles = table.plain(column)
    elif cycle_min is None:
        raise ValueError("the log has times but no cycles; give the length of a cycle as --cycle-min")
    else:
        cycles = table.in_units(column, "time", "min") / (60 * cycle_min)
    table.refuse(column, cycles < 0, "is below 0")
    return cycles


def _is_resistance(column: Column) -> bool:
    return bool(re.search(r"(ohms?|[ΩΩ])[)\]]?$", column.title, re.IGNORECASE)) or column.key in _RESISTANCE.split()


def _name(column: Column) -> str:
    return re.sub(rf"[ _,/]*[(\[]?{re.escape(column.unit)}[)\]]?$", "", column.title) or column.title


def _ohms(table: Table, columns: list[Column]) -> list[np.ndarray]:
    """Read resistances in ohms. A meter's word for an open net gives infinity, and an empty cell NaN."""
    numeric = replace(table, rows=[["" if _OPEN.fullmatch(cell) else cell for cell in row] for row in table.rows])
    return [
        np.where(
            [bool(_OPEN.fullmatch(cell)) for cell in table.texts(column)],
            np.inf,
            numeric.in_units(column, "resistance", "ohm", blanks=True),
        )
        for column in columns
    ]
