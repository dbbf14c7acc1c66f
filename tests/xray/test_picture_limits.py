"""Small picture files that would decode to gigabytes must be refused from their headers."""

import io
import struct
import zlib

import numpy as np
import pytest
import tifffile
from dicoms import dicom, save
from parts import as_toml, keys, part
from PIL import Image
from pydicom.uid import DeflatedExplicitVRLittleEndian

from fem_joint import CaseError
from fem_joint.cli import main
from fem_joint.xray import inspect
from fem_joint.xray.images.reading import read_image

BLANK = np.zeros((16, 16), np.uint8)


def tiff(path, pixels=BLANK, options=(), **tags):
    """Write a compressed TIFF of one tile, and then change its tags."""
    tifffile.imwrite(path, pixels, **{"tile": (16, 16), "compression": "zlib", "metadata": None, **dict(options)})
    with tifffile.TiffFile(path, mode="r+") as file:
        for name, value in tags.items():
            file.pages[0].tags[name].overwrite(value)
    return path


def test_check_refuses_a_tiff_of_4000_samples_a_pixel(tmp_path, capsys):
    tile = zlib.compress(bytes(64 * 64 * 4000))
    layout = {"shape": (1024, 1024, 4000), "dtype": "u1", "tile": (64, 64), "planarconfig": "contig"}
    tifffile.imwrite(tmp_path / "x.tif", iter([tile] * 256), compression="zlib", photometric="minisblack", **layout)
    (tmp_path / "case.toml").write_text(as_toml(keys({"xray": {"radiograph": "x.tif"}})))
    assert main(["check", str(tmp_path / "case.toml")]) == 2
    assert "4,000 samples a pixel are past the limit of 16; save one channel" in capsys.readouterr().err


def test_a_tile_far_larger_than_its_picture_is_refused(tmp_path):
    with pytest.raises(ValueError, match="tiles decode to 4,295 MB, past the limit"):
        read_image(tiff(tmp_path / "x.tif", TileWidth=2**16, TileLength=2**16))


def test_a_large_picture_of_many_wide_samples_is_refused(tmp_path):
    options = {"tile": None, "planarconfig": "contig", "photometric": "minisblack"}
    sides = dict.fromkeys(("ImageWidth", "ImageLength", "RowsPerStrip"), 10_000)
    with pytest.raises(ValueError, match="strips decode to 6,400 MB, past the limit"):
        read_image(tiff(tmp_path / "x.tif", np.zeros((16, 16, 8)), options, **sides))


def test_a_jpeg_tile_that_states_its_own_huge_size_is_refused(tmp_path):
    path = tiff(tmp_path / "x.tif", options={"compression": "jpeg"})
    assert read_image(path).shape == (16, 16)
    frame = b"\xff\xc0\x00\x0b\x08"
    path.write_bytes(path.read_bytes().replace(frame + b"\0\x10" * 2, frame + struct.pack(">HH", 65_000, 65_000)))
    with pytest.raises(ValueError, match="tiles or strips is past the limit"):
        read_image(path)


@pytest.mark.parametrize("source", ["radiograph", "volume"])
def test_pages_that_are_linked_in_a_circle_are_refused(source, tmp_path, monkeypatch):
    monkeypatch.setattr("fem_joint.xray.images.reading._MAX_PAGES", 1000, raising=False)
    tifffile.imwrite(path := tmp_path / "x.tif", np.stack([BLANK] * 150), metadata=None)
    with tifffile.TiffFile(path) as file:
        first, link = file.pages[0].offset, file.pages.next_page_offset
    raw = path.read_bytes()
    path.write_bytes(raw[:link] + struct.pack("<I", first) + raw[link + 4 :])
    with pytest.raises(CaseError, match="pages are past the limit"):
        inspect(part({"xray": {source: path}}))


def test_a_jpeg_of_endless_scans_is_refused(tmp_path):
    Image.new("L", (4000, 4000)).save(saved := io.BytesIO(), "JPEG", progressive=True)
    (path := tmp_path / "x.jpg").write_bytes(raw := saved.getvalue())
    assert read_image(path).shape == (4000, 4000)
    path.write_bytes(raw[:-2] + raw[raw.rindex(b"\xff\xda") : -2] * 20_000 + raw[-2:])
    with pytest.raises(ValueError, match="progressive scans are past the limit"):
        read_image(path)


def test_a_dicom_file_that_states_two_billion_frames_is_refused(tmp_path):
    data = dicom(BLANK)
    data.NumberOfFrames = 2 * 10**9
    save(data, tmp_path / "x.dcm")
    with pytest.raises(CaseError, match="2,000,000,000 frames are past the limit"):
        inspect(part({"xray": {"volume": tmp_path / "x.dcm"}}))


def test_a_deflated_dicom_file_of_endless_attributes_is_refused(tmp_path):
    save(dicom(np.zeros((4000, 4000), np.uint16)), path := tmp_path / "x.dcm", DeflatedExplicitVRLittleEndian)
    assert read_image(path).shape == (4000, 4000)
    raw, deflater = path.read_bytes(), zlib.compressobj(wbits=-zlib.MAX_WBITS)
    start = 144 + int.from_bytes(raw[140:144], "little")
    path.write_bytes(raw[:start] + deflater.compress(b"\x09\0\x10\0LO\0\0" * 8_000_000) + deflater.flush())
    with pytest.raises(ValueError, match="attributes inflate past the limit"):
        read_image(path)


@pytest.mark.parametrize(
    ("tags", "message"),
    [
        ({"TileWidth": 1, "TileLength": 1, "ImageWidth": 10_000, "ImageLength": 10_000}, "1 of its 100,000,000 tiles"),
        ({"TileByteCounts": 2**32 - 1}, "far longer than the file"),
    ],
    ids=["many", "long"],
)
def test_tiles_that_the_file_does_not_hold_are_refused(tags, message, tmp_path):
    with pytest.raises(ValueError, match=f"damaged.*{message}"):
        read_image(tiff(tmp_path / "x.tif", **tags))


def test_an_ome_header_that_states_a_billion_planes_is_refused(tmp_path):
    tifffile.imwrite(path := tmp_path / "x.tif", np.stack([BLANK] * 9), ome=True, metadata={"axes": "ZYX"})
    tifffile.tiffcomment(path, tifffile.tiffcomment(path).replace('"9"', '"1000000000"'))
    with pytest.raises(CaseError, match="OME header states planes past the limit"):
        inspect(part({"xray": {"volume": path}}))
