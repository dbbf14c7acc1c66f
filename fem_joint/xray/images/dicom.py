"""DICOM files: the grey values and attributes of their frames, and a radiograph's scale. Needs the extra `dicom`."""

import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from .pixels import Unusable, check_size, decoding, finite, grey_of

MAX_INFLATED_MB = 1000
# What a deflated file may hold besides its pixels. The attributes of 10,000 frames take about 20 MB.
_MAX_INFLATED_HEADER_MB = 30
# The header of the Pixel Data element, for integers or floats, with its length.
_PIXEL_DATA = re.compile(rb"\xe0\x7f[\x08\x09\x10]\0O[BWFD]\0\0(.{4})", re.DOTALL)
_DEFLATED = "1.2.840.10008.1.2.1.99"
_PREAMBLE_BYTES = 128


def is_dicom(path: Path) -> bool:
    """Whether a file has the DICM prefix, or is named as DICOM and starts with a data element, as old files do."""
    with path.open("rb") as file:
        start = file.read(_PREAMBLE_BYTES + 4)
    is_bare = path.suffix.lower() in (".dcm", ".dicom", "") and start[:2] in (b"\2\0", b"\x08\0")
    return start[_PREAMBLE_BYTES:] == b"DICM" or (is_bare and b"1.2.840.10008." in start)


class DicomFile:
    """A DICOM file whose header has been read, and whose frames are decoded on demand."""

    def __init__(self, path: Path) -> None:
        try:
            import pydicom
        except ImportError:
            raise ValueError("DICOM needs pydicom; add it with: python -m pip install pydicom") from None
        self.path, self._dataset = path, None
        with decoding(f"DICOM, at {path.name}"):
            is_deflated = _check_deflated(path)
            self.header: Any = pydicom.dcmread(path, stop_before_pixels=True, force=True)
            self.frames = int(self.header.get("NumberOfFrames") or 1) if "Rows" in self.header else 0
            self.shape = (int(self.header.Rows), int(self.header.Columns)) if self.frames else (0, 0)
        # pydicom can seek a frame only in a file that has a preamble and is not deflated.
        self._can_seek = not is_deflated and self.header.preamble is not None
        check_size(*self.shape)

    def value(self, frame: int, group: str, keyword: str) -> Any:
        """Return a frame's attribute, or None.

        A multi-frame file keeps it in a functional group, and a single slice at the top level.
        """
        holders = [*self.header.get("PerFrameFunctionalGroupsSequence", [])[frame : frame + 1]]
        holders += self.header.get("SharedFunctionalGroupsSequence", [])
        places = [*(holder.get(group)[0] for holder in holders if holder.get(group)), self.header]
        return next((place.get(keyword) for place in places if place.get(keyword) not in (None, "")), None)

    def grey(self, frame: int) -> np.ndarray:
        """Return a frame (rows, columns) in the scanner's units, with high values bright as a viewer shows them."""
        from pydicom.pixels import apply_color_lut, apply_modality_lut

        with decoding(f"DICOM, at {self.path.name}"):
            pixels, model = self._stored(frame), self.header.PhotometricInterpretation
            if model == "PALETTE COLOR":
                pixels = apply_color_lut(pixels, self.header)
            if pixels.ndim == 3:
                pixels = grey_of(pixels[..., :3])
            elif self.header.get("ModalityLUTSequence"):
                pixels = apply_modality_lut(pixels, self.header)
            else:
                slope = self.value(frame, "PixelValueTransformationSequence", "RescaleSlope")
                intercept = self.value(frame, "PixelValueTransformationSequence", "RescaleIntercept")
                pixels = pixels * float(slope or 1) + float(intercept or 0)
            if model == "MONOCHROME1":
                pixels = 2.0 ** int(self.header.get("BitsStored") or 0) - 1 - pixels
        return finite(pixels)

    def _stored(self, frame: int) -> np.ndarray:
        import pydicom
        from pydicom.pixels import get_decoder, pixel_array

        syntax = self.header.file_meta.get("TransferSyntaxUID") or pydicom.uid.ImplicitVRLittleEndian
        if syntax.is_compressed and not get_decoder(syntax).is_available:
            raise Unusable(f"its pixels are packed as {syntax.name}, which cannot be read; export it uncompressed")
        if self._can_seek:
            return pixel_array(self.path, index=frame)
        dataset: Any = self._dataset or pydicom.dcmread(self.path, force=True)
        dataset.file_meta.TransferSyntaxUID = syntax
        self._dataset = dataset if self.frames > 1 else None
        return pixel_array(dataset, index=frame)


def _check_deflated(path: Path) -> bool:
    """Return whether a file is deflated. pydicom inflates such a file at once, so refuse one that is too large."""
    from pydicom.filereader import read_dataset, read_preamble

    with path.open("rb") as file:
        read_preamble(file, force=True)
        meta = read_dataset(file, False, True, stop_when=lambda tag, *_: tag >> 16 != 2)
        if meta.get("TransferSyntaxUID") != _DEFLATED:
            return False
        inflater, size = zlib.decompressobj(-zlib.MAX_WBITS), 0
        pixel_bytes, tail = 0, b""
        while not inflater.eof and (chunk := file.read(2**14)):
            if (size := size + len(inflated := inflater.decompress(chunk))) > MAX_INFLATED_MB * 10**6:
                raise Unusable(f"it inflates past the limit of {MAX_INFLATED_MB:,} MB; export it uncompressed")
            lengths = (int.from_bytes(length, "little") for length in _PIXEL_DATA.findall(tail + inflated))
            pixel_bytes, tail = max(pixel_bytes, *lengths, 0), (tail + inflated[-12:])[-12:]
            # Outside the pixel data, every 8 bytes can be an attribute that pydicom must parse.
            if size - pixel_bytes > _MAX_INFLATED_HEADER_MB * 10**6:
                raise Unusable(
                    f"its attributes inflate past the limit of {_MAX_INFLATED_HEADER_MB} MB; export it uncompressed"
                )
    return True


def read_dicom_picture(path: Path) -> np.ndarray:
    """Read a DICOM file of one frame as grey values. Oblong pixels are made square, and keep their width."""
    file = DicomFile(path)
    if not file.frames:
        raise ValueError("this DICOM file holds no picture, or is cut short")
    if file.frames > 1:
        raise ValueError(f"it holds {file.frames} pictures where one is expected; a CT stack is an xray.volume")
    pixels = file.grey(0)
    height, width = _spacing(file, "PixelSpacing") or _detector_mm(file) or _spacing(file, "PixelAspectRatio") or (1, 1)
    if abs(height / width - 1) < 0.002:
        return pixels
    check_size(round(len(pixels) * height / width), pixels.shape[1])
    return ndimage.zoom(pixels, (height / width, 1), order=1, mode="nearest", grid_mode=True)


def pixel_um_at_part(path: Path) -> float | None:
    """The width of a DICOM picture's pixel at the part, or None if the header does not establish it.

    X-ray microscopes magnify many times, so the detector's pixel is no scale. A projection's PixelSpacing counts only
    where the header shows that it was calibrated (DICOM PS3.3, 10.7.1.1).
    """
    if not (path.is_file() and is_dicom(path)):
        return None
    file = DicomFile(path)
    header, stated, detector = file.header, _spacing(file, "PixelSpacing"), _detector_mm(file)
    with decoding("DICOM"):
        is_slice = header.get("Modality") == "CT"
        is_corrected = stated and detector and not np.allclose(stated, detector, rtol=1e-3)
        if stated and (is_slice or is_corrected or header.get("PixelSpacingCalibrationType")):
            return 1000 * stated[1]
        magnification = float(header.get("EstimatedRadiographicMagnificationFactor") or 0)
        if magnification <= 1 and (to_part_mm := header.get("DistanceSourceToPatient")):
            magnification = float(header.get("DistanceSourceToDetector") or 0) / float(to_part_mm)
    # A magnification of 1 is a field left at its default.
    return 1000 * detector[1] / magnification if detector and magnification > 1 else None


def _detector_mm(file: DicomFile) -> tuple[float, float] | None:
    return _spacing(file, "ImagerPixelSpacing") or _spacing(file, "NominalScannedPixelSpacing")


def _spacing(file: DicomFile, keyword: str) -> tuple[float, float] | None:
    """Return a pixel's height and width under this keyword, or None unless both are there and positive."""
    group = "PixelMeasuresSequence" if keyword == "PixelSpacing" else "FramePixelDataPropertiesSequence"
    with decoding("DICOM"):
        sides = np.array(file.value(0, group, keyword) or (), dtype=float).ravel()
    return (float(sides[0]), float(sides[1])) if len(sides) == 2 and (sides > 0).all() else None
