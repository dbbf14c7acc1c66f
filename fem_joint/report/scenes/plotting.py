"""The picture behind `Result.plot`: in a window, in a notebook or in a file."""

import os
import sys
from pathlib import Path

import pyvista as pv

from ...analysis import Result
from ...geometry.blocks import REGION_NAMES
from .panel_png import png_of
from .panel_window import has_opengl, has_screen, show_in_window
from .region_styles import region_styles
from .run_scenes import Scenes


def plot(result: Result, ball: str | None, screenshot: str | os.PathLike[str] | None, off_screen: bool) -> None:
    if screenshot is not None and Path(screenshot).suffix.lower() != ".png":
        raise ValueError(f"screenshot must end in .png, but is {os.fspath(screenshot)!r}")
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    is_in_notebook = hasattr(shell, "kernel")
    opens_window = screenshot is None and not (is_in_notebook or off_screen or pv.OFF_SCREEN)
    if opens_window and not (has_screen() and has_opengl()):
        raise RuntimeError('a window needs a screen with OpenGL, which this machine lacks; give screenshot="lives.png"')

    grid = result.to_pyvista(ball)
    scenes = Scenes(result.summary | {"regions": REGION_NAMES}, lambda stem: grid, region_styles())
    sheet = scenes.picture_of_lives() if ball is None else scenes.picture(result.joint(ball).ball)
    if screenshot is not None:
        Path(screenshot).write_bytes(png_of(sheet))
    elif is_in_notebook:
        from IPython.display import Image, display

        display(Image(png_of(sheet)))
    elif opens_window:
        show_in_window(sheet)
