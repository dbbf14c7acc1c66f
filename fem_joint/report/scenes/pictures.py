"""The report's 3-D pictures, made in a child process, so that a crash in VTK cannot lose the results."""

from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path

from ...analysis.results.records import CrackLife
from ...runtime.children import RENDERER, ChildDied, ChildTimeout, call_by_name
from .region_styles import region_styles

_TIME_LIMIT_S = 300


def render(folder: Path, cracks: Sequence[CrackLife], has_package: bool) -> tuple[dict[str, bytes], str | None]:
    """Draw the results in this staging folder, and these cracks. Returns the PNGs by name, and why any is missing."""
    scenes: dict[str, object] = {"run_scenes": region_styles()} if has_package else {}
    if cracks:
        scenes["crack_scenes"] = [{key.name: getattr(life, key.name) for key in fields(CrackLife)} for life in cracks]
    failure = None
    for module, argument in scenes.items():
        job = partial(call_by_name, f"{__package__}.{module}", "save_pictures", folder.resolve(), argument)
        try:
            RENDERER.call(job, _TIME_LIMIT_S)
        except ChildDied as death:
            failure = f"the renderer stopped with code {death.code}"
        except ChildTimeout:
            failure = f"the renderer did not finish in {_TIME_LIMIT_S} s"
        except Exception as error:
            failure = f"the renderer failed with {error!r:.200}"
    return {path.stem: path.read_bytes() for path in folder.glob("*.png")}, failure
