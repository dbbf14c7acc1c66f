"""Daisy chains: wiring that puts a part's joints in series, so that any failed joint opens its net."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from . import checks


@dataclass(frozen=True)
class Link:
    """A connection between two leads or balls, made inside the package or by a track on the board.

    Examples
    --------
    The tracks that a test board needs for an eight-lead part:

    >>> from fem_joint.reliability import leaded_chain
    >>> [(link.start, link.end) for link in leaded_chain([4, 4]) if link.on == "board"]
    [('2', '3'), ('4', '5'), ('6', '7')]
    """

    net: str
    """The name of the net that the link belongs to."""
    start: str
    """The name of the lead or ball at which it starts."""
    end: str
    """The name of the lead or ball at which it ends."""
    on: Literal["package", "board"]
    """Where the link is made."""


def leaded_chain(leads_on_sides: Sequence[int]) -> list[Link]:
    """Return the links of a daisy chain round a leaded part, whose leads are numbered from 1, side after side.

    Neighbours on one side are paired from the corners inward, and the middle lead of an odd side is left out.

    Examples
    --------
    Two sides of three leads each, whose middle leads 2 and 5 are left out:

    >>> from fem_joint.reliability import leaded_chain
    >>> [(link.start, link.end, link.on) for link in leaded_chain([3, 3])]
    [('1', '3', 'package'), ('3', '4', 'board'), ('4', '6', 'package')]
    """
    if not 1 <= len(leads_on_sides) <= 4:
        raise ValueError(f"a part has leads on one to four sides, not {len(leads_on_sides)}")
    names, first = [], 1
    for count in leads_on_sides:
        checks.whole_number(2, **{"the leads on a side": count})
        names += [str(first + index) for index in range(count) if 2 * index != count - 1]
        first += count
    return _in_series("chain", names)


def array_chains(balls: Mapping[str, tuple[int, int]]) -> list[Link]:
    """Return the links of a ball array's daisy chains: one net for each ring, outermost first.

    The balls of one ring carry similar loads. ``balls`` maps each ball's name to its row and column. A ring runs
    clockwise from its top left corner. If it has an odd number of balls, the one nearest the centre is left out.

    Examples
    --------
    The inner ring of a 4 × 4 array:

    >>> from fem_joint.reliability import array_chains
    >>> balls = {f"{'ABCD'[row]}{column + 1}": (row, column) for row in range(4) for column in range(4)}
    >>> [(link.start, link.end, link.on) for link in array_chains(balls) if link.net == "ring 2"]
    [('B2', 'B3', 'package'), ('B3', 'C3', 'board'), ('C3', 'C2', 'package')]
    """
    rows, columns = (range(min(lines), max(lines) + 1) for lines in zip(*balls.values(), strict=True))
    rings: dict[int, list[tuple[tuple[int, int], float, str]]] = {}
    for name, (row, column) in balls.items():
        top, right, bottom, left = insets = row - rows[0], columns[-1] - column, rows[-1] - row, column - columns[0]
        side = insets.index(min(insets))
        along, from_center = (left, top, right, bottom)[side], abs(complex(top - bottom, left - right))
        rings.setdefault(min(insets), []).append(((side, along), from_center, name))
    links = []
    for ring, ring_balls in sorted(rings.items()):
        left_out = min(ring_balls, key=lambda ball: ball[1]) if len(ring_balls) % 2 else None
        links += _in_series(f"ring {ring + 1}", [ball[2] for ball in sorted(ring_balls) if ball != left_out])
    return links


def _in_series(net: str, names: list[str]) -> list[Link]:
    """Link the joints in order, alternately in the package and on the board. The monitor connects to the two ends."""
    return [Link(net, *ends, "board" if index % 2 else "package") for index, ends in enumerate(pairwise(names))]
