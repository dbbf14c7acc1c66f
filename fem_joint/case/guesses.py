"""The values of a case that are still a draft's guesses."""

import re
from typing import Any

from .keys import CaseKeys


def standing_guesses(case: CaseKeys) -> dict[str, Any]:
    """The entries of ``[guesses]`` whose value the case still has. A changed value is no longer a guess."""
    if not case.guesses:
        return {}
    keys = case.model_dump(mode="json", warnings=False)
    found = {key: _value_at(keys, key) for key in case.guesses}
    # A size may be written as one number, and a standard cycle by its short name.
    return {
        key: found[key]
        for key, guess in case.guesses.items()
        if found[key] in (guess, [guess, guess], f"IPC-9701 {guess}")
    }


def steps_of(key: str) -> list[str | int]:
    """The names and list indices that lead to a key. Its lists count from 1, and a material's name may hold dots."""
    if key.startswith("materials."):
        return ["materials", *key.removeprefix("materials.").rsplit(".", 1)]
    return [int(number) - 1 if number else name for number, name in re.findall(r"\[([0-9]{1,9})\]|([^.\[]+)", key)]


def _value_at(keys: Any, key: str) -> Any:
    try:
        for step in steps_of(key):
            keys = keys[step]
    except (LookupError, TypeError):
        return None
    return keys
