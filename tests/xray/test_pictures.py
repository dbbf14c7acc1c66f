"""One known picture, saved in every way, must read back as the same grey values."""

import imagecodecs
import matplotlib
import numpy as np
import pytest
import tifffile
from dicoms import dicom, save
from parts import part
from phantoms import RADIUS_MM, as_bytes, radiograph
from PIL import Image, ImageOps
from pydicom import uid

from fem_joint.xray import inspect
from fem_joint.xray.images import dicom as dicom_module
from fem_joint.xray.images.dicom import pixel_um_at_part
from fem_joint.xray.images.reading import read_image

# A 12-bit detector's values, which the high byte of 16 bits would leave 16 levels of.
GREY = np.random.default_rng(0).integers(0, 4096, (30, 40)).astype(np.uint16)
BYTES, OPAQUE = (GREY // 16).astype(np.uint8), np.full(GREY.shape, 65535, dtype=np.uint16)
SHUFFLE = np.random.default_rng(1).permutation(256).astype(np.uint8)


def png(*channels):
    return lambda path: path.write_bytes(imagecodecs.png_encode(np.dstack(channels)))


def tiff(values, **options):
    return lambda path: tifffile.imwrite(path, values, **options)


def with_palette(form):
    def write(path):
        image = Image.fromarray(np.argsort(SHUFFLE).astype(np.uint8)[BYTES])
        image.putpalette(np.repeat(SHUFFLE, 3).tolist())
        image.save(path, form)

    return write


def as_dicom(values, model="MONOCHROME2", syntax=None, **attributes):
    return lambda path: save(dicom(values, model, **attributes), path, syntax)


def bare_dicom(path):
    data = dicom(GREY)
    del data.file_meta
    data.save_as(path, implicit_vr=True, little_endian=True)


SAVED = {
    "16-bit PNG": (png(GREY), GREY),
    "16-bit PNG with alpha": (png(GREY, OPAQUE), GREY),
    "16-bit PNG in colour": (png(GREY, GREY, GREY), GREY),
    "16-bit PNG in colour with alpha": (png(GREY, GREY, GREY, OPAQUE - GREY), GREY),
    "PNG of black ink": (png(0 * BYTES, 255 - BYTES), BYTES),
    **{f"{form} with a palette": (with_palette(form), BYTES) for form in ("PNG", "BMP", "TIFF")},
    "TIFF in planes": (tiff(np.stack([GREY] * 3), photometric="rgb", planarconfig="separate"), GREY),
    "TIFF with alpha": (tiff(np.dstack([GREY, OPAQUE]), photometric="minisblack", extrasamples=[2]), GREY),
    "TIFF with more channels": (
        tiff(np.dstack([GREY, OPAQUE, GREY[::-1]]), photometric="minisblack", extrasamples=[2, 0]),
        GREY,
    ),
    "TIFF premultiplied": (
        tiff(np.dstack([GREY * (share := 0.5 + GREY[::-1] / 9000), share]), photometric="minisblack", extrasamples=[1]),
        GREY,
    ),
    "TIFF with white as 0": (tiff(65535 - GREY, photometric="miniswhite"), GREY),
    **{
        f"TIFF in {mode}": (lambda path, mode=mode: Image.fromarray(BYTES).convert(mode).save(path, "TIFF"), BYTES)
        for mode in ("CMYK", "YCbCr")
    },
    "DICOM": (as_dicom(GREY), GREY),
    "DICOM with white as 0": (as_dicom(65535 - GREY, "MONOCHROME1"), GREY),
    "DICOM deflated": (as_dicom(GREY, syntax=uid.DeflatedExplicitVRLittleEndian), GREY),
    "DICOM run-length": (as_dicom(GREY, syntax=uid.RLELossless), GREY),
    "DICOM rescaled": (as_dicom(2 * GREY + 10, RescaleSlope=0.5, RescaleIntercept=-5), GREY),
    "DICOM in colour": (as_dicom(np.dstack([BYTES] * 3), "RGB"), BYTES),
    "DICOM with no preamble": (bare_dicom, GREY),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_picture_keeps_its_grey_values_however_it_was_saved(name, tmp_path):
    write, expected = SAVED[name]
    write(tmp_path / "picture")
    scale = 256 if name == "TIFF with a palette" else 1
    assert read_image(tmp_path / "picture") / scale == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("form", ["PNG", "JPEG", "TIFF"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_picture_is_turned_as_pillow_shows_it(form, orientation, tmp_path):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(BYTES).save(tmp_path / "picture", form, exif=exif)
    with (tmp_path / "picture").open("rb") as file:
        assert np.array_equal(read_image(tmp_path / "picture"), ImageOps.exif_transpose(Image.open(file)))


def test_what_transparency_hides_is_not_read(tmp_path):
    alpha = OPAQUE.copy()
    alpha[:5] = 0
    png(GREY, alpha)(tmp_path / "picture")
    read = read_image(tmp_path / "picture")
    assert (np.ptp(read[:5]), np.array_equal(read[5:], GREY[5:])) == (0, True)


def test_false_colours_are_refused_and_a_tint_is_not(tmp_path):
    png(matplotlib.colormaps["jet"](BYTES, bytes=True))(tmp_path / "picture")
    with pytest.raises(ValueError, match="false colours"):
        read_image(tmp_path / "picture")
    png(0 * GREY, GREY, GREY)(tmp_path / "picture")
    assert read_image(tmp_path / "picture") == pytest.approx(0.701 * GREY, abs=0.01)


@pytest.mark.parametrize(
    ("attributes", "pixel_um"),
    [
        ({"PixelSpacing": [0.01] * 2}, None),
        ({"ImagerPixelSpacing": [0.1] * 2}, None),
        ({"PixelSpacing": [0.1] * 2, "ImagerPixelSpacing": [0.1] * 2}, None),
        ({"ImagerPixelSpacing": [0.1] * 2, "EstimatedRadiographicMagnificationFactor": 1}, None),
        ({"PixelSpacing": [0.01] * 2, "ImagerPixelSpacing": [0.1] * 2}, 10),
        ({"PixelSpacing": [0.01] * 2, "PixelSpacingCalibrationType": "FIDUCIAL"}, 10),
        ({"PixelSpacing": [0.01] * 2, "Modality": "CT"}, 10),
        ({"ImagerPixelSpacing": [0.1] * 2, "EstimatedRadiographicMagnificationFactor": 20}, 5),
        ({"ImagerPixelSpacing": [0.1] * 2, "DistanceSourceToDetector": 500, "DistanceSourceToPatient": 40}, 8),
    ],
)
def test_a_dicom_scale_counts_only_if_it_holds_at_the_part(attributes, pixel_um, tmp_path):
    as_dicom(GREY, **attributes)(tmp_path / "picture")
    assert pixel_um_at_part(tmp_path / "picture") == pytest.approx(pixel_um)


def test_oblong_dicom_pixels_are_made_square(tmp_path):
    as_dicom(GREY, ImagerPixelSpacing=[0.2, 0.1])(tmp_path / "picture")
    assert read_image(tmp_path / "picture").shape == (60, 40)


def test_a_dicom_file_that_is_no_single_picture_names_the_cause(tmp_path, monkeypatch):
    as_dicom(np.stack([GREY] * 2))(path := tmp_path / "picture")
    with pytest.raises(ValueError, match="holds 2 pictures"):
        read_image(path)
    for syntax in (None, uid.DeflatedExplicitVRLittleEndian):
        as_dicom(GREY, syntax=syntax)(path)
        path.write_bytes(path.read_bytes()[:-500])
        with pytest.raises(ValueError, match="cut short"):
            read_image(path)
    monkeypatch.setattr(dicom_module, "MAX_INFLATED_MB", 1)
    as_dicom(np.zeros((1000, 1000), np.uint16), syntax=uid.DeflatedExplicitVRLittleEndian)(path)
    with pytest.raises(ValueError, match="inflates past the limit"):
        read_image(path)


def test_a_dicom_radiograph_of_one_joint_is_scaled_by_its_magnification(tmp_path):
    pixels = as_bytes(radiograph([("A1", 0.03, 0, 0.1)], balls={"A1": (0, 0)}, pixel_mm=0.005), 4095)
    as_dicom(pixels, ImagerPixelSpacing=[0.1] * 2, EstimatedRadiographicMagnificationFactor=20)(tmp_path / "ball.dcm")
    findings = inspect(part({"xray": {"radiograph": tmp_path / "ball.dcm", "ball": "A1"}})).findings
    assert findings.seen_radii_mm == pytest.approx({"A1": RADIUS_MM}, rel=0.05)
