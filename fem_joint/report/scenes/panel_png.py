"""Panels as PNG files, drawn in software so that they need no OpenGL and look the same on every machine."""

import io
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
from matplotlib import get_data_path
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D
from PIL import Image

from .panels import ColorBar, ColorScale, Panel, Sheet
from .shading import palette, shaded

# The font that comes with Matplotlib, whatever the user's settings name.
_FONT_FILE = Path(get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf"
# The colour of the text, and of a colour bar's ticks.
_INK = "#1c2024"
# The width of every line.
_LINE_WIDTH_PX = 1.2
# The radius of the dot that marks a line's start.
_DOT_RADIUS_PX = 5
# A tick within this share of the bar's length from an end is left out, since their labels would overlap.
_LEAST_TICK_GAP = 0.09


def save_each(folder: Path, sheets: Mapping[str, Callable[[], Sheet]]) -> None:
    """Build each sheet and save it as NAME.png. If some fail, the others are saved, and then the first error is raised.

    A file is renamed once complete, in case the process is killed meanwhile.
    """
    unfinished, errors = folder / "unfinished", []
    unfinished.mkdir(exist_ok=True)
    for name, build in sheets.items():
        path = unfinished / f"{name}.png"
        try:
            path.write_bytes(png_of(build()))
            path.replace(folder / path.name)
        except Exception as error:
            errors.append(error)
            errors[0].add_note(f"{path.name} was not drawn: {error!r}")
    if errors:
        raise errors[0]


def png_of(sheet: Sheet) -> bytes:
    """The sheet as the bytes of a PNG file."""
    pixels = np.vstack([np.hstack([_pixels(panel, sheet) for panel in row]) for row in sheet.rows])
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, "PNG")
    return buffer.getvalue()


class _Canvas:
    """A white panel on which Agg draws text and lines. x and y count pixels from its top left corner."""

    def __init__(self, width_px: int, height_px: int, font_px: float) -> None:
        # At 72 dots per inch, a point is a pixel.
        self._agg = RendererAgg(width_px, height_px, 72)
        self._y_up = Affine2D().scale(1, -1).translate(0, height_px)
        self._font = FontProperties(fname=_FONT_FILE, size=font_px)
        self.pixels = np.asarray(self._agg.buffer_rgba())
        self.pixels[:] = 255

    def paste(self, pixels: np.ndarray, left_px: int, top_px: int) -> None:
        self.pixels[top_px : top_px + pixels.shape[0], left_px : left_px + pixels.shape[1], :3] = pixels

    def write(self, text: str, x_px: float, baseline_px: float, is_centered: bool = False) -> None:
        if not text:
            return
        if is_centered:
            x_px -= self._agg.get_text_width_height_descent(text, self._font, ismath=False)[0] / 2
        pen = self._agg.new_gc()
        pen.set_foreground(_INK)
        self._agg.draw_text(pen, x_px, baseline_px, text, self._font, 0)

    def stroke(self, ends_px: np.ndarray, color: str) -> None:
        """Draw lines between these ends (lines, 2, 2)."""
        pen = self._agg.new_gc()
        pen.set_foreground(color)
        pen.set_linewidth(_LINE_WIDTH_PX)
        pen.set_snap(False)
        codes = np.tile([Outline.MOVETO, Outline.LINETO], len(ends_px))
        self._agg.draw_path(pen, Outline(ends_px.reshape(-1, 2), codes), self._y_up)

    def dot(self, x_px: float, y_px: float, color: str) -> None:
        pen = self._agg.new_gc()
        pen.set_linewidth(0)
        self._agg.draw_path(pen, Outline.circle((x_px, y_px), _DOT_RADIUS_PX), self._y_up, to_rgba(color))


def _pixels(panel: Panel, sheet: Sheet) -> np.ndarray:
    """(height, width, 3) bytes of one panel."""
    canvas = _Canvas(sheet.width_px, sheet.height_px, sheet.font_px)
    left_px, top_px, width_px, height_px = sheet.frame_px(panel)
    canvas.paste(shaded(panel.surfaces, panel.view, width_px, height_px), left_px, top_px)
    for lines in panel.lines:
        ends_px = panel.view.in_pixels(lines.ends_mm, width_px, height_px)[..., :2] + np.array([left_px, top_px])
        canvas.stroke(ends_px, lines.color)
        if lines.marks_start:
            for x_px, y_px in ends_px[:, 0]:
                canvas.dot(x_px, y_px, lines.color)
    canvas.write(panel.title, left_px + width_px / 2, 1.4 * sheet.font_px, is_centered=True)
    if panel.color_bar:
        (_draw_vertical_bar if panel.color_bar.is_vertical else _draw_horizontal_bar)(canvas, panel.color_bar, sheet)
    return canvas.pixels[..., :3].copy()


def _draw_vertical_bar(canvas: _Canvas, bar: ColorBar, sheet: Sheet) -> None:
    font_px, length_px = sheet.font_px, round(0.6 * sheet.height_px)
    left_px, top_px = round(sheet.width_px - 5.9 * font_px), round(0.23 * sheet.height_px)
    right_px = left_px + round(0.9 * font_px)
    canvas.paste(_strip(bar.scale, length_px, right_px - left_px)[::-1], left_px, top_px)
    canvas.write(bar.title, left_px, top_px - font_px)
    for value in ticks(bar.scale):
        y_px = top_px + 0.5 + round((length_px - 1) * (1 - float(bar.scale.shares(value))))
        canvas.stroke(np.array([[[right_px, y_px], [right_px + 0.2 * font_px, y_px]]]), _INK)
        canvas.write(_label(value), right_px + 0.4 * font_px, y_px + 0.36 * font_px)


def _draw_horizontal_bar(canvas: _Canvas, bar: ColorBar, sheet: Sheet) -> None:
    font_px, length_px = sheet.font_px, round(0.6 * sheet.width_px)
    left_px, top_px = (sheet.width_px - length_px) // 2, round(sheet.height_px - 1.4 * font_px)
    canvas.paste(_strip(bar.scale, length_px, round(0.8 * font_px)).swapaxes(0, 1), left_px, top_px)
    for share, text in ((0, _label(bar.scale.low)), (0.5, bar.title), (1, _label(bar.scale.high))):
        canvas.write(text, left_px + share * length_px, top_px - 0.5 * font_px, is_centered=True)


def _strip(scale: ColorScale, length_px: int, breadth_px: int) -> np.ndarray:
    """(length, breadth, 3) the scale's colours, from its low limit on."""
    colors = np.rint(palette(scale))
    return colors[np.arange(length_px) * len(colors) // length_px, None].repeat(breadth_px, axis=1)


def ticks(scale: ColorScale) -> list[float]:
    """The values that a vertical colour bar labels: its limits, and round ones between them."""
    if scale.high <= scale.low:
        return [scale.low]
    values = np.asarray(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(scale.low, scale.high))
    return [scale.low, *values[abs(scale.shares(values) - 0.5) < 0.5 - _LEAST_TICK_GAP].tolist(), scale.high]


def _label(value: float) -> str:
    """A value to two significant digits, with a true minus sign."""
    return f"{float(f'{value:.2g}'):zg}".replace("-", "−")
