"""The colours, figure layout and picture formats that all charts share."""

import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import ParamSpec

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from ...runtime.parallel import abandoned_if_cancelled

# The colour of the main data.
INK = "#1f4e79"
# The colour of secondary data, such as a curve for comparison.
QUIET = "#8a939e"
# The colour of limits, failures and other marks that must stand out.
ALERT = "#b3261e"
# The placeholder for a picture that could not be drawn.
_MISSING = (
    b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 480 60"><text x="240" y="35" text-anchor="middle" '
    b'font-family="sans-serif">This picture could not be drawn. The numbers are not affected.</text></svg>'
)


Arguments = ParamSpec("Arguments")


class PictureWarning(UserWarning):
    """A report's picture could not be drawn."""


def drawn(chart: Callable[Arguments, bytes], *arguments: Arguments.args, **keywords: Arguments.kwargs) -> bytes:
    """Return a chart's picture. If drawing fails, warn and return a placeholder, so that the result is not lost."""
    try:
        return abandoned_if_cancelled(partial(chart, *arguments, **keywords))
    except Exception as error:
        message = f"a picture of the report could not be drawn ({error!r:.200}). The numbers are not affected"
        warnings.warn(message, PictureWarning, stacklevel=2)
        return _MISSING


def new_figure(width: float = 4.8, height: float = 3.5) -> tuple[Figure, Axes]:
    """A figure with one pair of axes. Its size is in inches."""
    figure = Figure((width, height), layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def legend(figure: Figure) -> None:
    figure.legend(frameon=False, loc="outside upper center", ncols=4)


def as_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.set_dpi(150)
    # Images are hidden during layout: each pass would resample an X-ray, which is slow, and none exceeds its axes.
    images = [image for axes in figure.axes for image in axes.images]
    for image in images:
        image.set_visible(False)
    figure.draw_without_rendering()
    figure.set_layout_engine(None)
    box = figure.get_tightbbox().padded(0.1)
    for image in images:
        image.set_visible(True)
    figure.savefig(buffer, format="png", dpi=150, bbox_inches=box, metadata={"Software": None})
    return buffer.getvalue()


def as_jpeg(picture: Image.Image | bytes) -> bytes:
    """A picture or a PNG as a JPEG, which stores a noisy X-ray in a fraction of the size."""
    image = Image.open(io.BytesIO(picture)).convert("RGB") if isinstance(picture, bytes) else picture
    buffer = io.BytesIO()
    image.save(buffer, "JPEG", quality=90, subsampling=0, optimize=True)
    return buffer.getvalue()
