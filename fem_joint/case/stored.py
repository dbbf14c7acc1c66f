"""The case in a stored result, which opens even where its files and its plugins are missing."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .. import registry

_IS_STORED = ContextVar("is_stored", default=False)


@contextmanager
def as_stored() -> Iterator[None]:
    """Within the block, take the names of files and plugins in a case unchecked. `analyze` checks them later."""
    token = _IS_STORED.set(True)
    try:
        yield
    finally:
        _IS_STORED.reset(token)


def is_stored() -> bool:
    return _IS_STORED.get()


def registered_name(kind: registry.Kind, name: str) -> str:
    """Return the name of a life model or a reader. Raises ValueError if no installed package provides it."""
    return name if is_stored() else registry.known(kind, name)
