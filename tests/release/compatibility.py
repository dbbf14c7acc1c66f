"""The rule "what worked keeps working". Each function lists the breaks between a released and a present form."""

import ast
from typing import NamedTuple

from release.surface import OPTIONAL, REQUIRED


class Argument(NamedTuple):
    position: int | None
    by_keyword: bool
    default: str | None


def breaks(released, present, compare):
    """The breaks in each entry of a section of the snapshot."""
    found = []
    for name, entry in released.items():
        faults = compare(entry, present[name]) if name in present else ["it is gone"]
        found += [f"{name}: {fault}" for fault in faults]
    return found


def lost_names(released, present):
    return [f"{name} is gone" for name in released if name not in present]


def changed_options(released, present):
    """For the keys of a table, or the flags of a command."""
    found = lost_names(released, present)
    for name, default in present.items():
        before = released.get(name, OPTIONAL)
        if default == REQUIRED and before != REQUIRED:
            found.append(f"{name} is now required")
        elif before not in (REQUIRED, OPTIONAL, default):
            found.append(f"the default of {name} was {before!r}, and is {default!r}")
    return found


def changed_signature(released, present):
    before, after = _arguments(released), _arguments(present)
    found = lost_names(before, after)
    for name, new in after.items():
        if (old := before.get(name)) is None:
            if new.default is None:
                found.append(f"{name} is new and required")
            continue
        if old.position not in (None, new.position):
            found.append(f"{name} is no longer at position {old.position}")
        if old.by_keyword and not new.by_keyword:
            found.append(f"{name} can no longer be given by name")
        if old.default not in (None, new.default):
            found.append(f"the default of {name} was {old.default}, and is {new.default or 'gone'}")
    return found


def changed_positionals(released, present):
    """For a command. No user types a positional's name, so it may take a new one, but not another's place."""
    before, after = (
        [word.partition("=") for word in signature.strip("()").split(", ") if word] for signature in (released, present)
    )
    old_names, found = [name for name, *_ in before], []
    for position, (name, _, default) in enumerate(after):
        if name in old_names and old_names.index(name) != position:
            found.append(f"{name} is no longer at position {old_names.index(name)}")
        if not default and (position >= len(before) or before[position][2]):
            found.append(f"{name} is now required")
    return found + [f"{name} is gone" for name in old_names[len(after) :]]


def _arguments(signature):
    parsed = ast.parse(f"def function{signature}: pass").body[0].args
    positional = parsed.posonlyargs + parsed.args
    defaults = [None] * (len(positional) - len(parsed.defaults)) + parsed.defaults + parsed.kw_defaults
    found = {
        argument.arg: Argument(
            position=index if argument in positional else None,
            by_keyword=argument not in parsed.posonlyargs,
            default=default and ast.unparse(default),
        )
        for index, (argument, default) in enumerate(zip(positional + parsed.kwonlyargs, defaults, strict=True))
    }
    if parsed.vararg:
        found["*args"] = Argument(len(positional), False, "()")
    if parsed.kwarg:
        found["**keywords"] = Argument(None, False, "{}")
    return found
