"""Numba's compiler, with a cache that cannot go stale and is not required."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import event
from numba.extending import is_jitted

from .parallel import raise_if_cancelled


class _CancelBetweenPasses(event.Listener):
    """Lets a first run be cancelled in the half minute for which it compiles."""

    def on_start(self, _: event.Event) -> None:
        raise_if_cancelled()

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:run_pass", _CancelBetweenPasses())


def compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator like ``njit(cache=True, nogil=True, **options)``."""

    def decorate(function: Callable[..., Any]) -> Any:
        # Numba names the cache's file after the function, and renews it only when the function's own file changes.
        function.__qualname__ += f"_{_digest_of_the_rest(function, options)}"
        try:
            return njit(cache=True, nogil=True, no_cfunc_wrapper=True, **options)(function)
        except RuntimeError:
            # No folder can be written, so each process compiles for itself.
            return njit(nogil=True, no_cfunc_wrapper=True, **options)(function)

    return decorate


def _digest_of_the_rest(function: Callable[..., Any], options: dict[str, Any]) -> str:
    """Digest what else is compiled into a function: its options, and the files of ours that its module imports."""
    settings = {key: sorted(value) if isinstance(value, set) else value for key, value in sorted(options.items())}
    digest = hashlib.sha256(repr(settings).encode())
    for value in list(function.__globals__.values()):
        if inspect.ismodule(value) and value.__name__.startswith("fem_joint."):
            with suppress(OSError):
                digest.update(Path(inspect.getfile(value)).read_bytes())
            # The names of its compiled functions hold the digests of what they import in turn.
            digest.update(
                repr([each.py_func.__qualname__ for each in vars(value).values() if is_jitted(each)]).encode()
            )
        elif is_jitted(value) and value.py_func.__module__ != function.__module__:
            # Its name holds the digest of what it imports in turn.
            digest.update(value.py_func.__qualname__.encode())
            with suppress(OSError):
                digest.update(Path(inspect.getfile(value.py_func)).read_bytes())
    return digest.hexdigest()[:8]
