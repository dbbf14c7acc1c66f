"""The report's 3-D pictures, made in a child process because VTK can crash where it finds no OpenGL."""

from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path

from ..analysis.records import CrackLife
from ..child_process import ChildDied, ChildTimeout, call_by_name, call_in_fresh_process, preload_ahead
from .region_styles import region_styles

_TIME_LIMIT_S = 300
_PRELOAD = (f"{__package__}.scenes", "pyvista.plotting")


def prepare_renderer() -> None:
    """Have the renderer's process load its libraries, while this one does other work."""
    preload_ahead(_PRELOAD)


def render_pictures(
    folder: Path, scratch: Path, cracks: Sequence[CrackLife] = (), has_package: bool = True
) -> tuple[dict[str, bytes], str | None]:
    """Draw the results in a folder, and these of its cracks. Returns the PNGs by name, and why any is missing."""
    jobs: dict[str, object] = {"scenes": region_styles()} if has_package else {}
    if cracks:
        jobs["crack_scenes"] = [{key.name: getattr(life, key.name) for key in fields(CrackLife)} for life in cracks]
    failure = None
    try:
        for module, content in jobs.items():
            arguments = folder.resolve(), scratch.resolve(), content
            job = partial(call_by_name, f"{__package__}.{module}", "save_pictures", *arguments)
            call_in_fresh_process(job, _TIME_LIMIT_S, _PRELOAD)
    except ChildDied as death:
        failure = (
            f"the renderer stopped with code {death.code}. It needs OpenGL; with no screen, "
            "on Debian or Ubuntu: sudo apt-get install libosmesa6"
        )
    except ChildTimeout:
        failure = f"the renderer did not finish in {_TIME_LIMIT_S} s"
    except OSError as error:
        failure = f"the renderer did not start ({type(error).__name__})"
    return {path.stem: path.read_bytes() for path in scratch.glob("*.png")}, failure
