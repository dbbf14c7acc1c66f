"""DICOM slices as a volume: their order, spacing and orientation.

DICOM's axes are right-handed (PS3.3, C.7.6.2.1.1). The cross product of a picture's row and column directions therefore
points away from its viewer, and slices that are stacked along it, each "seen from above", would mirror the part.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..images.dicom import DicomFile
from ..images.pixels import MAX_SLICES, decoding

Frames = list[tuple[DicomFile, int]]


@dataclass(frozen=True)
class Series:
    """DICOM frames from the board up, with the flips that show each from above.

    ``voxel_um`` is along the stored columns, rows and slices. A frame's rows and columns are indexed with ``steps``,
    each 1 or -1, and then swapped if ``transposed``. ``up`` is the scanner's axis from board to package, such as "+z",
    or None if the headers do not place the slices in space.
    """

    frames: Frames
    voxel_um: tuple[float, float, float] | None
    up: str | None = None
    steps: tuple[int, int] = (1, 1)
    transposed: bool = False

    def read(self, index: int) -> np.ndarray:
        file, frame = self.frames[index]
        return file.grey(frame)[:: self.steps[0], :: self.steps[1]]


def read_series(paths: list[Path], slices_from: str | None) -> Series:
    """Order the frames of these files by their headers. ``slices_from`` is the side of the lowest slice, if known."""
    files = [DicomFile(path) for path in paths]
    # Skip reports stored beside the slices. A truncated slice has no picture either, and is kept to be refused.
    files = [
        file for file in files if file.frames or "Image" in getattr(file.header.get("SOPClassUID"), "name", "Image")
    ]
    if cut := [file.path.name for file in files if not file.frames]:
        raise ValueError(f"{cut[0]} holds no picture; it may be cut short")
    if (count := len({file.header.get("SeriesInstanceUID") for file in files})) != 1:
        raise ValueError(f"it holds {count} DICOM series of pictures; keep one in it")
    if (count := sum(max(file.frames, 0) for file in files)) > MAX_SLICES:
        raise ValueError(f"its {count:,} frames are past the limit of {MAX_SLICES:,} slices; crop it to the joints")
    frames = [(file, frame) for file in files for frame in range(file.frames)]
    with decoding("DICOM"):
        numbers = np.array([float(file.header.get("InstanceNumber") or 0) + frame for file, frame in frames])
        sides_mm = _attribute(frames, "PixelMeasuresSequence", "PixelSpacing", 2)
        axes = _attribute(frames, "PlaneOrientationSequence", "ImageOrientationPatient", 6)
        places_mm = _attribute(frames, "PlanePositionSequence", "ImagePositionPatient", 3)
        stated = (files[0].value(0, "PixelMeasuresSequence", key) for key in ("SpacingBetweenSlices", "SliceThickness"))
        step_mm = abs(float(next(filter(None, stated), 0)))
    for values, what in ((sides_mm, "pixel spacing"), (axes, "orientation")):
        if values is not None and np.ptp(values, axis=0).max() > 0.002 * abs(values).max():
            raise ValueError(f"its DICOM slices differ in {what}; keep those of one scan, with no overview picture")
    # Without per-frame functional groups, a file gives the position of its first frame only.
    if any(file.frames > 1 and "PerFrameFunctionalGroupsSequence" not in file.header for file in files):
        places_mm = None
    right, down = (axes[0] if axes is not None else np.array([1, 0, 0, 0, 1, 0])).reshape(2, 3)
    away = np.cross(right, down)
    if abs(np.linalg.norm(away) - 1) > 0.01:
        raise ValueError("its ImageOrientationPatient does not hold two directions at right angles")
    axis = int(abs(away).argmax())
    heights = numbers if places_mm is None else places_mm @ away * np.sign(away[axis])
    order = np.argsort(heights)
    gaps = np.diff(heights[order])
    if len(gaps) and (not gaps.all() or np.ptp(gaps) > 0.3 * np.median(gaps)):
        raise ValueError("its DICOM slices are unevenly spaced, so one is missing or there twice")
    if places_mm is not None and len(gaps):
        step_mm = float(gaps.mean())
        if np.ptp(places_mm @ np.transpose([right, down]), axis=0).max() > 0.02 * gaps.sum():
            raise ValueError("its DICOM slices are shifted sideways from each other; export it without gantry tilt")
    # PixelSpacing gives the spacing of the rows first, and then that of the columns.
    voxel_um = None
    if sides_mm is not None and sides_mm.all() and step_mm:
        voxel_um = (1000 * float(sides_mm[0, 1]), 1000 * float(sides_mm[0, 0]), 1000 * step_mm)

    sign = -1 if slices_from == "package" else 1
    if axes is None or places_mm is None:
        return Series([frames[index] for index in order[::sign]], voxel_um)
    # Slices that are numbered toward their viewer are already a stack from the board up, seen from above.
    if slices_from is None and away[axis] > 0 and (np.diff(numbers[order]) < 0).all():
        sign = -1
    up = f"{'+' if sign > 0 else '-'}{'xyz'[axis]}"
    return Series([frames[index] for index in order[::sign]], voxel_um, up, *_view(right, down, axis, sign))


def _view(right: np.ndarray, down: np.ndarray, axis: int, sign: int) -> tuple[tuple[int, int], bool]:
    """Return the steps and the transposition that show a stored picture from the ``sign`` end of the scanner's axis.

    In slices normal to z, the scanner's x then points right, as in a table. Other slices keep their left and right.
    """
    transposed = bool(axis == 2 and abs(down[0]) > abs(right[0]))
    across, along = (down, right) if transposed else (right, down)
    across_step = -1 if axis == 2 and across[0] < 0 else 1
    along_step = -1 if sign * across_step * np.cross(across, along)[axis] > 0 else 1
    return ((across_step, along_step) if transposed else (along_step, across_step)), transposed


def _attribute(frames: Frames, group: str, keyword: str, count: int) -> np.ndarray | None:
    """Return an attribute as (frames, count) numbers, or None if a frame lacks it."""
    values = [file.value(frame, group, keyword) for file, frame in frames]
    return np.array(values, dtype=float).reshape(len(frames), count) if all(values) else None
