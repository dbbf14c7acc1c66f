"""KiCad's s-expressions, read as nested lists of strings."""

import math
import re
from collections.abc import Iterator
from typing import Any

MAX_DEPTH = 100
# A zone's fill is the largest real entry, with some 200,000 corners.
MAX_ENTRY_ITEMS = 5_000_000
# The first alternative matches a whole list of plain words at once, which covers most lists.
_TOKEN = re.compile(r'\([^()"]{0,200}+\)|[()]|"(?:[^"\\]++|\\.)*+"|[^\s()]++', re.DOTALL)
_MISMATCH = "its brackets do not match, so it is cut short or damaged"
Entry = list[Any]


def without_comments(text: str) -> str:
    return re.sub(r"(?m)^[ \t]*+#.*", "", text)


def entries(text: str) -> Iterator[Entry | str]:
    """Yield the items of the text's one outer list as each ends, so that a large file is never held as a tree."""
    open_lists: list[Entry] = []
    items, has_ended = 0, False
    for match in _TOKEN.finditer(text):
        token, item = match[0], None
        if has_ended or not (open_lists or token[0] == "("):
            raise ValueError(_MISMATCH)
        if token == "(":
            open_lists.append([])
            if len(open_lists) > MAX_DEPTH:
                raise ValueError(f"its brackets are nested past the limit of {MAX_DEPTH} levels")
            continue
        if token == ")":
            item = open_lists.pop()
        elif token[0] == "(":
            item = token[1:-1].split()
        word = re.sub(r'\\(["\\])', r"\1", token[1:-1]) if token[0] == '"' else token
        if len(open_lists) > 1:
            open_lists[-1].append(word if item is None else item)
            if (items := items + 1) > MAX_ENTRY_ITEMS:
                raise ValueError(f"one of its entries is past the limit of {MAX_ENTRY_ITEMS:,} items")
        elif open_lists:
            items = 0
            yield word if item is None else item
        else:
            has_ended = True
            yield from item or ()
    if not has_ended:
        raise ValueError(_MISMATCH)


def children(entry: Entry, *kinds: str) -> Iterator[Entry]:
    """The lists directly inside an entry that start with one of these keywords."""
    return (item for item in entry if isinstance(item, list) and item and item[0] in kinds)


def child(entry: Entry, kind: str) -> Entry:
    """The first list inside an entry that starts with this keyword, or an empty one."""
    return next(children(entry, kind), [])


def words(entry: Entry) -> list[str]:
    """The strings of an entry that follow its keyword."""
    return [item for item in entry[1:] if isinstance(item, str)]


def word(entry: Entry, kind: str) -> str:
    """The first string of a child, such as the name in ``(layer F.Cu)``, or "" if there is none."""
    return next(iter(words(child(entry, kind))), "")


def numbers(entry: Entry, kind: str, count: int) -> list[float]:
    """The first numbers of a child, such as ``(at x y)``. Raises ValueError if it lacks them."""
    try:
        found = [float(text) for text in words(child(entry, kind))[:count]]
        if len(found) == count and math.isfinite(sum(found)):
            return found
    except ValueError:
        pass
    raise ValueError(f"a ({entry[0]!s:.20} ...) has no ({kind} ...) with {'a number' if count == 1 else 'its numbers'}")


def number(entry: Entry, kind: str) -> float | None:
    """The number of a child such as ``(width 0.1)``, or None if there is no such child."""
    return numbers(entry, kind, 1)[0] if child(entry, kind) else None
