"""The `fem-joint view` command."""

import json
from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ...report.result_files import CRACK, SUMMARY
from ...report.scenes.crack_scenes import crack_sheet
from ...report.scenes.panel_png import png_of
from ...report.scenes.panel_window import has_opengl, has_screen, show_in_window
from ...report.scenes.panels import Sheet
from ...report.scenes.region_styles import region_styles
from ...report.scenes.run_scenes import Scenes
from ..terminal import FAILED, Failure


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path)
    parser.add_argument("--ball", help="the joint to show (default: the weakest with a local model)")
    parser.add_argument(
        "--crack", action="store_true", help="show a crack that a run has grown, in place of the package"
    )
    parser.add_argument("--screenshot", metavar="PNG", type=Path, help="save a picture in place of opening a window")


def view(folder: Path, ball: str | None, screenshot: Path | None, crack: bool = False) -> None:
    """Show a folder of results in a window, or save that view as a picture."""
    is_of_crack = (folder / CRACK).is_file() and not (folder / SUMMARY).is_file()
    try:
        build = (_crack_view if crack or is_of_crack else _package_view)(folder, ball and ball.strip().upper())
    except (OSError, ValueError, KeyError, TypeError):
        raise Failure(f"{folder} holds no readable results; `fem-joint run CASE --out DIR` writes them") from None
    if screenshot is not None and (screenshot.suffix.lower() != ".png" or not screenshot.parent.is_dir()):
        raise Failure(f"--screenshot: {screenshot} must end in .png, in a folder that exists")
    if screenshot is None and not has_screen():
        raise Failure("there is no screen to open a window on; add --screenshot view.png, or open report.html")
    try:
        sheet = build()
    except (OSError, ValueError, KeyError) as error:
        raise Failure(f"{folder}: its fields are missing or damaged ({error}); run the case again") from None
    if screenshot is not None:
        screenshot.write_bytes(png_of(sheet))
    elif has_opengl():
        show_in_window(sheet)
    else:
        raise Failure(
            "a window needs OpenGL, which this machine or remote desktop lacks; add --screenshot view.png, or open "
            "report.html",
            FAILED,
        )


def _package_view(folder: Path, ball: str | None) -> Callable[[], Sheet]:
    """Return what builds the panels of the package and of one joint."""
    scenes = Scenes.of_folder(folder, region_styles())
    ball = ball or next(iter(scenes.local_balls), None)
    if ball is not None and ball not in scenes.local_balls:
        raise Failure(f"--ball: {ball} has no local model. These have: {', '.join(scenes.local_balls) or 'none'}")
    return partial(scenes.side_by_side, ball)


def _crack_view(folder: Path, ball: str | None) -> Callable[[], Sheet]:
    """The same for one crack, from the folder of `run` or of `crack`."""
    is_of_run = (folder / SUMMARY).is_file()
    stored = json.loads((folder / (SUMMARY if is_of_run else CRACK)).read_text(encoding="utf-8"))
    lives = {life["ball"]: life for life in (stored.get("cracks", []) if is_of_run else [stored])}
    if (ball := ball or next(iter(lives), "")) not in lives:
        raise Failure(
            f"{folder} holds no crack{ball and ' of ' + ball}. It has those of: {', '.join(lives) or 'none'}. "
            "Name a ball in analysis.crack, or use `fem-joint crack`"
        )
    return partial(crack_sheet, folder, lives[ball])
