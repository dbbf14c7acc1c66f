"""Errors for bad input, which name the key that the user wrote."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import CaseError


@contextmanager
def errors_under_key(key: str) -> Iterator[None]:
    """Turn a ValueError into a CaseError that names this key."""
    try:
        yield
    except CaseError:
        raise
    except ValidationError as error:
        raise CaseError("; ".join(dict.fromkeys(_explain(key, problem) for problem in error.errors()[:3]))) from None
    except ValueError as error:
        raise CaseError(f"{key}: {error}") from None


@contextmanager
def errors_in_file(key: str, path: Path) -> Iterator[None]:
    """Turn whatever goes wrong with this file into a CaseError that names the key and the file."""
    try:
        yield
    except OSError as error:
        raise CaseError(f"{key}: {error.filename or path}: cannot be read: {error.strerror or error}") from None
    except ValueError as error:
        raise CaseError(f"{key}: {path}: {error}") from None


def _explain(key: str, problem: Mapping[str, Any]) -> str:
    """One of pydantic's errors as "key: what is wrong". Lists count from 1."""
    for part in problem["loc"]:
        if isinstance(part, int):
            key += f"[{part + 1}]"
        elif not part.startswith("<"):  # A tag such as "<file>" names a member of a union, not a key.
            key += f".{part}"
    key = key.lstrip(".")
    if problem["type"] == "missing":
        return f"{key}: this is required, but missing"
    if problem["type"] == "value_error":
        text = str(problem["ctx"]["error"])
    elif problem["type"] in ("model_type", "dict_type", "model_attributes_type"):
        text = f"needs a table of keys, but is {problem['input']!r:.60}"
    elif problem["type"] in ("tuple_type", "list_type"):
        text = f"needs a list in square brackets, but is {problem['input']!r:.60}"
    else:
        text = f"{problem['msg'].removeprefix('Input ')}, but is {problem['input']!r:.60}"
    return f"{key}: {text}" if key else text
