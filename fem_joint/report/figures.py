"""The colours, figure layout and picture formats that all charts share."""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

INK, QUIET, ALERT = "#1f4e79", "#8a939e", "#b3261e"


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
    # Each pass of the layout would resample an X-ray, which is slow, and it stays inside its axes in any case.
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
    """A picture or a PNG as a JPEG, in which an X-ray's noise takes a fraction of the room."""
    image = Image.open(io.BytesIO(picture)).convert("RGB") if isinstance(picture, bytes) else picture
    buffer = io.BytesIO()
    image.save(buffer, "JPEG", quality=90, subsampling=0, optimize=True)
    return buffer.getvalue()
