"""Cache keys: hashes of what an entry depends on, and of the code that computes it."""

import hashlib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import metadata

import numpy as np
from pydantic import BaseModel

from ..version import source_version

_LIBRARIES = {"gmsh", "numba", "numpy", "pygmsh", "scikit-fem", "scikit-image", "scipy"}


def fingerprint(*content: object) -> str:
    """Return the SHA-256, in hex, of these values and of the code's version."""
    digest = hashlib.sha256(code_version())
    for piece in _serialized(content):
        digest.update(b"%d:%b" % (len(piece), piece))
    return digest.hexdigest()


@cache
def code_version() -> bytes:
    """Return a hash of this package's source and of its numerical libraries' versions."""
    digest = hashlib.sha256(source_version().encode())
    for name in sorted(_LIBRARIES):
        digest.update(f"{name} {[found.version for found in metadata.distributions(name=name)]}".encode())
    return digest.digest()


def _serialized(value: object) -> Iterator[bytes]:
    """Yield a value as byte strings, with its types and lengths, so that unequal values differ."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray):
        yield from (f"{value.dtype} {value.shape}".encode(), value.tobytes())
    elif isinstance(value, list | tuple):
        yield b"[%d" % len(value)
        for item in value:
            yield from _serialized(item)
    elif isinstance(value, dict):
        yield from _serialized(list(value.items()))
    elif isinstance(value, BaseModel):
        yield from _serialized([type(value).__name__, *value])
    elif is_dataclass(value):
        yield from _serialized([type(value).__name__, *(getattr(value, key.name) for key in fields(value))])
    else:
        raise TypeError(f"a {type(value).__name__} has no fingerprint")
