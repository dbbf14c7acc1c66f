"""A CT volume as slices that are read one at a time, so that it need not fit in memory."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import tifffile

from ...case.xray import Xray
from ..images.dicom import is_dicom
from ..images.pixels import MAX_SLICES, check_size, decoding, finite
from ..images.reading import check_stated_planes, is_tiff, page_pixels, page_shape, picture_pages, read_image
from .dicom_series import read_series

MAX_GIGAVOXELS = 20
MIN_SLICES = 8
PICTURE_SUFFIXES = (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".bmp")


@dataclass(frozen=True)
class Slices:
    """A volume whose slices are read on demand.

    ``shape`` is (slices, rows, columns). ``voxel_um`` is x, y and z, if the file states them.

    With ``from_board``, ``xray.slices_from`` has been applied already. If the headers place the slices in space, ``up``
    is the scanner's axis from board to package. With ``transposed``, a slice must be transposed to be seen from above.
    """

    kind: str
    shape: tuple[int, ...]
    read: Callable[[int], np.ndarray]
    voxel_um: tuple[float, float, float] | None = None
    from_board: bool = False
    up: str | None = None
    transposed: bool = False


@contextmanager
def open_slices(path: Path, xray: Xray) -> Iterator[Slices]:
    """Open a volume by its headers alone, and refuse one that is past the size limits."""
    with ExitStack() as files:
        slices = _by_kind(path, xray, files)
        if len(slices.shape) != 3 or min(slices.shape) < MIN_SLICES:
            raise ValueError(
                f"it holds an array of shape {slices.shape}, and a volume needs {MIN_SLICES} voxels along each of "
                "three axes; a single picture is an xray.radiograph"
            )
        check_size(*slices.shape[1:])
        if slices.shape[0] > MAX_SLICES or np.prod(slices.shape, dtype=float) > MAX_GIGAVOXELS * 1e9:
            raise ValueError(
                f"its {' × '.join(map(str, slices.shape[::-1]))} voxels are past the limit of {MAX_SLICES:,} slices "
                f"and {MAX_GIGAVOXELS} billion voxels; crop it to the joints"
            )
        yield slices


def _by_kind(path: Path, xray: Xray, files: ExitStack) -> Slices:
    if path.is_file() and not (is_tiff(path) or _starts(path, b"\x93NUMPY") or is_dicom(path)):
        return _raw(path, xray)
    if xray.shape or xray.dtype or xray.header_bytes:
        raise ValueError("shape, dtype and header_bytes describe a raw file, and this one describes itself")
    if path.is_dir():
        return _folder(path, xray)
    if is_dicom(path):
        return _dicom([path], xray)
    if is_tiff(path):
        return _tiff(path, files)
    with decoding("a NumPy array"):
        shape = np.load(path, mmap_mode="r").shape
    # Mapped anew for each slice, so that those already read do not stay in memory.
    return Slices("NumPy array", shape, lambda index: finite(np.load(path, mmap_mode="r")[index]))


def _starts(path: Path, mark: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(mark)) == mark


def _dicom(paths: list[Path], xray: Xray) -> Slices:
    series = read_series(paths, xray.slices_from)
    shape = (len(series.frames), *series.frames[0][0].shape)
    return Slices("DICOM series", shape, series.read, series.voxel_um, True, series.up, series.transposed)


def _raw(path: Path, xray: Xray) -> Slices:
    if xray.shape is None or xray.dtype is None:
        raise ValueError(
            "it is no TIFF, .npy or DICOM file. If it is raw, give shape = [columns, rows, slices] and a dtype such "
            'as "uint16"'
        )
    try:
        dtype = np.dtype(xray.dtype)
    except (TypeError, ValueError, SyntaxError):
        dtype = np.dtype(object)
    if dtype.kind not in "uif":
        raise ValueError(f'dtype {xray.dtype!r} is no type of number; write "uint16", say, or ">u2" for big-endian')
    (columns, rows, count), start = xray.shape, xray.header_bytes or 0
    if (needed := start + count * rows * columns * dtype.itemsize) != path.stat().st_size:
        raise ValueError(f"it has {path.stat().st_size:,} bytes, but shape, dtype and header_bytes make {needed:,}")
    return _packed("raw file", path, dtype, (count, rows, columns), start)


def _packed(kind: str, path: Path, dtype: np.dtype, shape: tuple[int, ...], start: int) -> Slices:
    """Slices that are stored uncompressed, one after another, from byte ``start`` of a file."""

    def read(index: int) -> np.ndarray:
        area = shape[1] * shape[2]
        return finite(np.fromfile(path, dtype, area, offset=start + index * area * dtype.itemsize).reshape(shape[1:]))

    return Slices(kind, shape, read)


def _tiff(path: Path, files: ExitStack) -> Slices:
    with decoding("a TIFF stack"):
        tiff = files.enter_context(tifffile.TiffFile(path))
        pages = picture_pages(tiff)
        check_stated_planes(tiff)
        series = tiff.series[0]
        shape = page_shape(tiff.pages[pages[0]].aspage())
    if len([size for size, axis in zip(series.shape, series.axes, strict=True) if axis != "S"]) > 3:
        raise ValueError(f"it holds an array of shape {series.shape}; save one channel of one scan")
    # ImageJ gives a large stack one page, with the other slices packed behind it.
    if len(pages) == 1 and series.dataoffset and series.ndim == 3 and "S" not in series.axes:
        if series.dataoffset + series.nbytes > path.stat().st_size:
            raise ValueError("the file is cut short")
        return _packed("TIFF stack", path, series.dtype.newbyteorder(tiff.byteorder), series.shape, series.dataoffset)

    def read(index: int) -> np.ndarray:
        with decoding(f"a TIFF stack, at slice {index + 1}"):
            pixels = page_pixels(tiff.pages[pages[index]].aspage())
        return finite(pixels)

    return Slices("TIFF stack", (len(pages), *shape), read)


def _folder(folder: Path, xray: Xray) -> Slices:
    """Open a folder that holds one series of DICOM or numbered slices."""
    paths = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    if dicom := [path for path in paths if path.name.upper() != "DICOMDIR" and is_dicom(path)]:
        return _dicom(dicom, xray)
    numbered: dict[str, list[tuple[int, Path]]] = {}
    for path in paths:
        if path.suffix.lower() in PICTURE_SUFFIXES and (name := re.fullmatch(r"(.*?)(\d+)(\D*)", path.name)):
            numbered.setdefault(f"{name[1]}#{name[3]}".lower(), []).append((int(name[2]), path))
    # A preview may lie beside the slices, but a second series must not.
    series = {pattern: sorted(files) for pattern, files in numbered.items() if len(files) > 2}
    if len(series) != 1:
        raise ValueError(
            f"the folder must hold one series of numbered TIFF, PNG or DICOM slices, but holds {len(series)}"
            + (f" ({', '.join(series):.200})" if series else "")
        )
    (ordered,) = series.values()
    step = min(later - earlier for (earlier, _), (later, _) in pairwise(ordered))
    for (earlier, before), (later, after) in pairwise(ordered):
        if later - earlier != step or not step:
            raise ValueError(f"the slices' numbers skip or repeat between {before.name} and {after.name}")

    def read(index: int) -> np.ndarray:
        try:
            return read_image(ordered[index][1])
        except ValueError as error:
            raise ValueError(f"{ordered[index][1].name}: {error}") from None

    return Slices("folder of slices", (len(ordered), *read(0).shape), read)
