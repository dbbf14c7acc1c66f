"""Pictures as arrays of grey values."""

import io
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from PIL import Image
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ...case.xray import Xray
from .dicom import is_dicom, read_dicom_picture
from .pixels import MAX_MEGAPIXELS, MAX_SLICES, Unusable, check_size, decoding, finite, grey_of, visible

_ORIENTATION_TAG = 274
_PNG_BIT_DEPTH_AT = 24
# Colour with alpha takes 4 samples a pixel, and CMYK with alpha 5.
_MAX_SAMPLES_PER_PIXEL = 16
# What one TIFF page may decode to: the largest picture in 32-bit colour, and a margin for its tiles.
_MAX_DECODED_MB = 1300
# tifffile fills in tiles or strips that the file does not list, one at a time.
_MAX_UNLISTED_TILES = 100_000
# Each slice of the largest stack may have a thumbnail and a mask.
_MAX_PAGES = 30_000
# An OME header states each plane twice, and may state those of other files too.
_MAX_STATED_PLANES = 1_000_000
# A progressive JPEG has about 10 scans, and its decoder passes over the whole picture for each.
_MAX_JPEG_SCANS = 500


def is_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def is_picture(path: Path) -> bool:
    """Whether this is a file that starts as a PNG, JPEG, BMP, TIFF or DICOM picture does."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(10)
        is_bmp = start.startswith(b"BM") and start.endswith(bytes(4))
        return is_bmp or start.startswith((b"\x89PNG", b"\xff\xd8\xff")) or is_tiff(path) or is_dicom(path)
    except OSError:
        return False


def read_image(path: Path) -> np.ndarray:
    """Read a picture as (rows, columns) of grey values at their full depth, the way up that a viewer shows it."""
    if is_dicom(path):
        return read_dicom_picture(path)
    with decoding("a PNG, JPEG, BMP, TIFF or DICOM picture"):
        pixels, planes = _read_tiff(path) if is_tiff(path) else _read_with_pillow(path)
    if planes > 1:
        raise ValueError(f"it holds {planes} pictures where one is expected; a CT stack is an xray.volume")
    return finite(pixels)


def _read_tiff(path: Path) -> tuple[np.ndarray, int]:
    """Return a TIFF's first picture, and the number that it holds."""
    with tifffile.TiffFile(path) as tiff:
        pages = picture_pages(tiff)
        planes = max(len(pages), (tiff.imagej_metadata or {}).get("images", 1))
        return page_pixels(tiff.pages[pages[0]].aspage()), planes


def _read_with_pillow(path: Path) -> tuple[np.ndarray, int]:
    """Return the first picture of a PNG, JPEG or BMP file, and the number that it holds."""
    try:
        image = Image.open(path, formats=("PNG", "JPEG", "BMP"))
    except Image.DecompressionBombError:
        raise Unusable(f"the picture is past the limit of {MAX_MEGAPIXELS} megapixels") from None
    with image:
        check_size(image.height, image.width)
        if image.info.get("progressive") and _jpeg_scans(path.read_bytes()) > _MAX_JPEG_SCANS:
            raise Unusable(f"its progressive scans are past the limit of {_MAX_JPEG_SCANS}; save it as PNG or TIFF")
        if image.mode[0] in "IF" or image.mode == "L":
            samples = np.asarray(image)
        elif image.format == "PNG" and (raw := path.read_bytes())[_PNG_BIT_DEPTH_AT] == 16:
            # Pillow keeps only the high byte of 16-bit colour or alpha.
            samples = imagecodecs.png_decode(raw)
        else:
            samples = np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
        # A JPEG's further pictures are previews.
        planes = getattr(image, "n_frames", 1) if image.format == "PNG" else 1
        orientation = image.getexif().get(_ORIENTATION_TAG, 1)
    samples = np.atleast_3d(samples)
    grey = grey_of(samples[..., :3]) if samples.shape[2] >= 3 else samples[..., 0]
    return _upright(visible(grey, samples[..., -1]) if samples.shape[2] % 2 == 0 else grey, orientation), planes


def _jpeg_scans(raw: bytes) -> int:
    """Count the headers of scans: a marker, a length and up to four components. Other data hardly ever matches."""
    return len(re.findall(rb"\xff\xda\x00(?:\x08\x01|\x0a\x02|\x0c\x03|\x0e\x04)", raw))


def picture_pages(tiff: tifffile.TiffFile) -> list[int]:
    """The indices of a TIFF's pages, less its thumbnails and transparency masks."""
    indices = []
    # The chain of pages may loop, so it is not counted first.
    for index, page in enumerate(tiff.pages):
        if index == _MAX_PAGES:
            raise Unusable(f"its pages are past the limit of {_MAX_PAGES:,}; crop it to the joints, or save it again")
        if not (getattr(page, "is_reduced", False) or getattr(page, "is_mask", False)):
            indices.append(index)
    return indices


def check_stated_planes(tiff: tifffile.TiffFile) -> None:
    """Refuse an OME-TIFF that states too many planes. tifffile makes a list of them, whatever the file holds."""
    planes = 0
    for tag in re.findall(r"<(?:\w+:)?(?:Pixels|TiffData)\s[^<>]*", tiff.ome_metadata or ""):
        sizes = re.findall(r"""\b(?:Size[ZCT]|PlaneCount|NumPlanes)\s*=\s*["'](\d{1,99})""", tag)
        if (planes := planes + math.prod(map(int, sizes[:3]))) > _MAX_STATED_PLANES:
            raise Unusable(f"its OME header states planes past the limit of {MAX_SLICES:,} slices; save one scan")


def page_shape(page: tifffile.TiffPage) -> tuple[int, ...]:
    """The rows and columns that ``page_pixels`` gives, from the header alone."""
    blank = np.broadcast_to(0, (page.imagelength, page.imagewidth))
    return _upright(blank, page.tags.valueof(_ORIENTATION_TAG, 1)).shape


def page_pixels(page: tifffile.TiffPage) -> np.ndarray:
    """Read one TIFF page as grey values, turned as its orientation tag says."""
    _check_page(page)
    samples = page.asarray()
    samples = np.moveaxis(samples, page.axes.index("S"), -1) if "S" in page.axes else samples[..., None]
    grey = _page_grey(page, samples)
    for channel, meaning in enumerate(page.extrasamples, start=-len(page.extrasamples)):
        if meaning == EXTRASAMPLE.ASSOCALPHA:
            opacity = samples[..., channel] / _full_scale(page)
            grey = np.divide(grey, opacity, out=np.zeros(grey.shape, dtype=np.float32), where=opacity > 0)
        if meaning != EXTRASAMPLE.UNSPECIFIED:
            grey = visible(grey, samples[..., channel])
    return _upright(grey, page.tags.valueof(_ORIENTATION_TAG, 1))


def _check_page(page: tifffile.TiffPage) -> None:
    """Refuse a page that would decode to too much, by its headers alone."""
    check_size(page.imagelength * page.imagedepth, page.imagewidth)
    if page.samplesperpixel > _MAX_SAMPLES_PER_PIXEL:
        raise Unusable(
            f"its {page.samplesperpixel:,} samples a pixel are past the limit of {_MAX_SAMPLES_PER_PIXEL}; "
            "save one channel, in grey"
        )
    if math.prod(page.chunked) > len(page.dataoffsets) + _MAX_UNLISTED_TILES:
        raise ValueError(f"it lists {len(page.dataoffsets):,} of its {math.prod(page.chunked):,} tiles or strips")
    if sum(page.databytecounts) > page.parent.filehandle.size + _MAX_DECODED_MB * 10**6:
        raise ValueError("its tiles or strips are far longer than the file")
    # Tiles are decoded whole, however far they reach past the picture's edge.
    samples = math.prod(page.chunks) * math.prod(page.chunked) if page.is_tiled else page.size
    if page.compression in tifffile.TIFF.IMAGE_COMPRESSIONS:
        segments: Iterable[Any] = page.parent.filehandle.read_segments(page.dataoffsets, page.databytecounts)
        samples = max(samples, sum(_embedded_samples(segment) for segment, _ in segments))
    if (size_mb := samples * math.ceil(np.max(page.bitspersample) / 8) / 10**6) > _MAX_DECODED_MB:
        raise Unusable(
            f"its {'tiles' if page.is_tiled else 'strips'} decode to {size_mb:,.0f} MB, past the limit of "
            f"{_MAX_DECODED_MB:,} MB; save it in grey, with no tiles or compression"
        )


def _embedded_samples(segment: bytes | None) -> int:
    """The samples of a tile or strip that is itself a JPEG or PNG picture, whose own header sets its size."""
    try:
        with Image.open(io.BytesIO(segment or b""), formats=("JPEG", "PNG", "JPEG2000")) as image:
            return image.width * image.height * len(image.getbands())
    except Image.DecompressionBombError:
        raise Unusable(f"one of its tiles or strips is past the limit of {MAX_MEGAPIXELS} megapixels") from None
    except OSError:
        return 0


def _page_grey(page: tifffile.TiffPage, samples: np.ndarray) -> np.ndarray:
    """Return the brightness of a page's samples (rows, columns, channels), by its colour model."""
    model, first = page.photometric, samples[..., 0]
    if model == PHOTOMETRIC.PALETTE and page.colormap is not None:
        return grey_of(page.colormap.T[first.astype(np.uint16)])
    if model == PHOTOMETRIC.MINISWHITE:
        return _full_scale(page) - first
    if model == PHOTOMETRIC.SEPARATED and samples.shape[-1] >= 4:
        paper = 1 - samples[..., :4] / _full_scale(page)
        return grey_of(paper[..., :3] * paper[..., 3:]) * _full_scale(page)
    # The JPEG decoder has already turned YCbCr into RGB. Other models have the brightness first.
    is_decoded = model == PHOTOMETRIC.YCBCR and "JPEG" in tifffile.COMPRESSION(page.compression).name
    return grey_of(samples[..., :3]) if model == PHOTOMETRIC.RGB or is_decoded else first


def _full_scale(page: tifffile.TiffPage) -> np.float32:
    return np.float32(1 if page.sampleformat == tifffile.SAMPLEFORMAT.IEEEFP else 2 ** np.max(page.bitspersample) - 1)


def _upright(pixels: np.ndarray, orientation: int) -> np.ndarray:
    """Apply a TIFF or EXIF orientation: 2 to 4 are flips, and 5 to 8 are flips of the transpose."""
    pixels = pixels.T if orientation in (5, 6, 7, 8) else pixels
    return pixels[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]


def oriented(image: np.ndarray, xray: Xray) -> np.ndarray:
    """Mirror the picture left to right if the case says so, and then turn it anticlockwise."""
    return np.rot90(image[:, ::-1] if xray.mirror else image, round(xray.turn_deg / 90))


def binned(values: np.ndarray, *factors: int) -> np.ndarray:
    """Average blocks of these sizes along the leading axes. What is left over at the far ends is dropped."""
    for axis, factor in enumerate(factors):
        if factor > 1:
            kept = np.moveaxis(values, axis, 0)[: values.shape[axis] // factor * factor]
            values = np.moveaxis(kept.reshape(-1, factor, *kept.shape[1:]).mean(axis=1, dtype=np.float32), 0, axis)
    return values
