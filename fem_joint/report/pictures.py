"""The report's 3-D pictures, made in a child process because VTK can crash where it finds no OpenGL."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from functools import partial
from pathlib import Path

from ..analysis.records import CrackLife
from ..child_process import (
    RENDERER_MODULES,
    ChildDied,
    ChildTimeout,
    call_by_name,
    preload_ahead,
    started_in_fresh_process,
)
from .region_styles import region_styles

_TIME_LIMIT_S = 300


def prepare_renderer() -> None:
    """Have the renderer's process load its libraries, while this one does other work."""
    preload_ahead(RENDERER_MODULES)


@contextmanager
def rendering(
    folder: Path, cracks: Sequence[CrackLife] = (), has_package: bool = True
) -> Iterator[Callable[[], tuple[dict[str, bytes], str | None]]]:
    """Start to draw the results in a scratch folder, and these of its cracks.

    Yields the function that waits for that. It returns the PNGs by name, and why any is missing.
    """
    scenes: dict[str, object] = {"scenes": region_styles()} if has_package else {}
    if cracks:
        scenes["crack_scenes"] = [{key.name: getattr(life, key.name) for key in fields(CrackLife)} for life in cracks]
    calls = [(f"{__package__}.{module}", "save_pictures", folder.resolve(), each) for module, each in scenes.items()]
    with ExitStack() as stack:
        try:
            wait = stack.enter_context(
                started_in_fresh_process(partial(call_by_name, *calls), _TIME_LIMIT_S, RENDERER_MODULES)
            )
        except OSError as error:
            yield partial(_pictures_in, folder, _failure_in_words(error))
            return

        def pictures() -> tuple[dict[str, bytes], str | None]:
            try:
                wait()
            except OSError as error:
                return _pictures_in(folder, _failure_in_words(error))
            return _pictures_in(folder, None)

        yield pictures


def _pictures_in(folder: Path, failure: str | None) -> tuple[dict[str, bytes], str | None]:
    return {path.stem: path.read_bytes() for path in folder.glob("*.png")}, failure


def _failure_in_words(error: OSError) -> str:
    if isinstance(error, ChildDied):
        return (
            f"the renderer stopped with code {error.code}. It needs OpenGL; with no screen, "
            "on Debian or Ubuntu: sudo apt-get install libosmesa6"
        )
    if isinstance(error, ChildTimeout):
        return f"the renderer did not finish in {_TIME_LIMIT_S} s"
    return f"the renderer did not start ({type(error).__name__})"
