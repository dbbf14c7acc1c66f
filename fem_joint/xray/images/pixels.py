"""What every picture format shares: the size limit, failures to decode, and colour and alpha as grey values."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...runtime.host import warnings_ignored

MAX_MEGAPIXELS = 100
# The slices of one volume.
MAX_SLICES = 10_000
_LUMA = np.array([0.299, 0.587, 0.114], dtype=np.float32)


@contextmanager
def decoding(what: str) -> Iterator[None]:
    """Turn any failure to decode a file into a ValueError that names the format.

    A damaged file can make a decoder raise any exception, and tifffile only logs what it skips.
    """
    complaints: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR or "missing data" in record.getMessage():
            complaints.append(record.getMessage())
        return False

    logging.getLogger("tifffile").addFilter(keep)
    try:
        with warnings_ignored():
            yield
    except (Unusable, MemoryError, PermissionError, FileNotFoundError, IsADirectoryError):
        raise
    except Exception as error:
        complaints.append(str(error))
    finally:
        logging.getLogger("tifffile").removeFilter(keep)
    if complaints:
        raise ValueError(f"it cannot be read as {what}; it may be damaged or cut short ({complaints[0]:.150})")


class Unusable(ValueError):
    """A picture that is not damaged, but is refused for what it holds, such as too many pixels."""


def check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_MEGAPIXELS * 10**6:
        raise Unusable(f"{columns} × {rows} pixels are past the limit of {MAX_MEGAPIXELS} megapixels")


def finite(pixels: np.ndarray) -> np.ndarray:
    """Return the pixels as float32, refusing any that are not a 2-D array of finite numbers."""
    if pixels.ndim != 2 or pixels.dtype.kind not in "buif":
        raise ValueError(f"it holds {pixels.dtype} values of shape {pixels.shape}, not a picture in grey values")
    if pixels.dtype.kind == "f" and not np.isfinite(pixels).all():
        raise ValueError("some of its values are NaN or infinite; give them the background's value")
    return pixels.astype(np.float32)


def grey_of(colours: np.ndarray) -> np.ndarray:
    """Return the brightness of (rows, columns, 3) red, green and blue, refusing a picture in false colours."""
    if _is_false_colour(colours):
        raise Unusable("it is in false colours, whose brightness does not follow the solder's; export it in grey")
    grey = colours[..., 1].astype(np.float32)
    # As differences from green, so that a grey pixel keeps its exact value.
    for channel in (0, 2):
        grey += _LUMA[channel] * np.subtract(colours[..., channel], colours[..., 1], dtype=np.float32)
    return grey


def _is_false_colour(colours: np.ndarray) -> bool:
    """Whether most pixels are coloured, and one brightness stands for several colours. A tint or a marking is not."""
    sample = colours[:: len(colours) // 300 + 1, :: colours.shape[1] // 300 + 1].reshape(-1, 3).astype(np.float32)
    if not np.isfinite(sample).all() or not np.ptp(sample):
        return False
    sample = (sample - sample.min()) / np.ptp(sample)
    if np.median(np.ptp(sample, axis=1)) < 0.2:
        return False
    levels = np.round(24 * sample @ _LUMA)
    groups = (sample[levels == level] for level in np.unique(levels))
    strays = sum((abs(group - np.median(group, axis=0)).max(axis=1) > 0.35).sum() for group in groups)
    return bool(strays > 0.02 * len(sample))


def visible(grey: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """Return grey values without the detail that transparency hides.

    Partly transparent pixels keep their values, since blending them with a page would only add false shading.
    """
    if alpha.min() == alpha.max():
        return grey
    shown = grey[alpha > 0]
    if shown.min() == shown.max():
        # The colour is uniform, so the picture is in the alpha channel.
        return alpha if shown[0] else alpha.max() - alpha
    return grey if alpha.all() else np.where(alpha > 0, grey, np.float32(np.median(grey[alpha <= 0])))
