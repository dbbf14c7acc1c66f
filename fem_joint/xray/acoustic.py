"""Located acoustic-emission events, each of which marks its nearest ball as an active defect."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..case.xray import Acoustic
from ..geometry import Assembly
from ..tables import Column, read_table
from ..wording import counted, first_few
from .frame import as_given, by_references, reference_points
from .void_tables.ball_names import ball_names
from .void_tables.exporters import PLACES, candidates, check_map, one_column_per_role
from .void_tables.quantities import Quantities

# An event further than this from every ball comes from something else.
_REACH_PITCHES = 2
# "Counts" is not among the spellings: in acoustic emission that is a property of one hit.
_SPELLINGS = {role: PLACES[role] for role in ("ball", "x", "y")} | {"events": "events eventcount numberofevents"}


@dataclass(frozen=True)
class Emission:
    """The acoustic-emission events of a part, by ball.

    ``account`` describes how the table was read. ``active`` are the balls with enough events, most events first.
    """

    account: str
    events: dict[str, int]
    active: list[str]
    warnings: list[str]


def read_events(spec: Acoustic, assembly: Assembly) -> Emission:
    """Read a table of events, and give each to the ball that it names or lies nearest to."""
    mapping, layout = spec.columns or {}, assembly.layout
    check_map(mapping, tuple(_SPELLINGS))

    def is_header(columns: list[Column]) -> bool:
        found = candidates(columns, _SPELLINGS, mapping)
        return all(found.values()) and (found.keys() >= {"x", "y"} or "ball" in found)

    wanted = 'x and y, or a ball. Name others by columns = { x = "...", y = "..." }'
    rows = read_table(spec.table, is_header, wanted, spec.sheet, spec.decimal)
    table = Quantities(rows, one_column_per_role(candidates(rows.columns, _SPELLINGS, mapping)), spec.unit)
    balls, warnings = ball_names(table, layout, spec)
    if table.has("x", "y") and not all(balls):
        scales_mm, frame = np.array([table.scale_mm("x"), table.scale_mm("y"), 0]), as_given()
        if spec.references:
            seen_mm = reference_points(spec.references, 2) * scales_mm
            frame = by_references(list(spec.references), seen_mm, assembly, None, any_handedness=True)
        places = table.bare("x", "y", "z")
        apart, nearest = KDTree(layout.centers_mm).query(frame.apply(np.nan_to_num(places) * scales_mm)[:, :2])
        near = (apart <= _REACH_PITCHES * max(layout.pitch_mm)) & ~np.isnan(places[:, :2]).any(axis=1)
        balls = [
            ball or (layout.sites[at].name if is_near else "")
            for ball, at, is_near in zip(balls, nearest, near, strict=True)
        ]
    strays = [line for line, ball in zip(rows.lines, balls, strict=True) if not ball]
    far = f"with no place, or more than {_REACH_PITCHES} pitches from every ball"
    if len(strays) > len(balls) / 2:
        raise ValueError(
            f"{len(strays):,} of its {counted(len(balls), 'row')}: {far}. Places count from the array's centre; "
            "for the sensors' own coordinates, give references"
        )
    counts, tally = table.bare("events")[:, 0] if table.has("events") else np.ones(len(balls)), Counter[str]()
    table.refuse("events", ~(counts >= 0) | (counts % 1 != 0), "is no count")
    for ball, count in zip(balls, counts.tolist(), strict=True):
        tally[ball] += int(count)
    events = {ball: count for ball, count in tally.most_common() if ball and count}
    account = f"{counted(sum(events.values()), 'located event')}, near {counted(len(events), 'ball')}"
    if strays:
        warnings.append(f"Left out, as {far}: {counted(len(strays), 'acoustic event')} (rows {first_few(strays)}).")
    return Emission(account, events, [ball for ball, count in events.items() if count >= spec.min_events], warnings)
