import sys
import tracemalloc

import numpy as np
import pytest
import tifffile
from parts import part
from phantoms import ARRAY, HEIGHT_MM, RADIUS_MM, centers_mm, ct_volume
from PIL import Image
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import CTImageStorage, generate_uid

from fem_joint import CaseError
from fem_joint.geometry import Ellipsoid, FreeForm
from fem_joint.xray import inspect
from fem_joint.xray.ct import volume


def voids(radius_mm, balls=("A1",) * 4):
    """Free, open to each pad, and long. A sphere 0.8 radii from a pad keeps 97.2% of its volume."""
    kinds = [
        ((0.1, 0.05, 0.15), (1, 1, 1), 1),
        ((-0.09, -0.06, HEIGHT_MM - 0.96 * radius_mm), (1.2, 1.2, 1.2), 0.972),
        ((0.0, -0.12, 0.8 * radius_mm), (1, 1, 1), 0.972),
        ((-0.08, 0.13, 0.12), (1.4, 1, 1), 1),
    ]
    return [(ball, at, radius_mm * np.array(size), kept) for ball, (at, size, kept) in zip(balls, kinds, strict=True)]


def scan(known, **style):
    return ct_volume([void[:3] for void in known], **style)


KNOWN, VOXEL_MM = voids(0.05), (0.008, 0.01, 0.009)


@pytest.fixture(scope="module")
def greys():
    return (scan(KNOWN, voxel_mm=VOXEL_MM) * 20000 + 9000).astype(np.uint16)


def found(path, *changes, **keys):
    keys = {"volume": path, "ball": "A1", "voxel_um": [8, 10, 9]} | keys
    return inspect(part(ARRAY, {"xray": {key: value for key, value in keys.items() if value}}, *changes))


def saved(tmp_path, values):
    np.save(tmp_path / "ct.npy", values)
    return tmp_path / "ct.npy"


def assert_known_voids(inspected, known=KNOWN, voxel_mm=VOXEL_MM):
    assert (len(inspected.findings.specs), inspected.warnings) == (len(known), [])
    for ball, center_mm, semi_axes_mm, kept in known:
        described = inspected.assembly.voided_joints[ball].describe_voids()
        void = min(described, key=lambda void: np.linalg.norm(np.subtract(void["center_mm"], center_mm)))
        assert np.linalg.norm(np.subtract(void["center_mm"], center_mm) / voxel_mm) < 2
        assert void["volume_mm3"] == pytest.approx(4 / 3 * np.pi * semi_axes_mm.prod() * kept, rel=0.1)


@pytest.mark.parametrize(
    "style",
    [
        {"noise": 0.25},
        {"blur": 1.6, "noise": 0.1},
        {"copper": 0.6},
        {"copper": 1.0},
        {"margin_mm": 0},
        {"margin_mm": 0.4},
    ],
    ids=str,
)
def test_volumes_are_within_a_tenth_and_centres_within_two_voxels(style, tmp_path):
    """For voids ten voxels across."""
    known = voids(0.04)
    assert_known_voids(found(saved(tmp_path, scan(known, **style)), voxel_um=8), known, 0.008)


def test_a_leaning_array_in_several_passes(tmp_path, monkeypatch):
    known = voids(0.05, ("A1", "B3", "C2", "A4"))
    values = scan(known, balls=centers_mm(), voxel_mm=(0.01,) * 3, tilt_deg=4, lean_deg=2, margin_mm=0.15, copper=0.5)
    monkeypatch.setattr(volume, "_MAX_HELD_VOXELS", 2 * 10**6)
    assert_known_voids(found(saved(tmp_path, values), ball=None, voxel_um=10), known, 0.01)
    with pytest.raises(CaseError, match=r"0\.(8|79)\d* times as far apart"):
        found(tmp_path / "ct.npy", ball=None, voxel_um=8)
    with pytest.raises(CaseError, match="no whole ball is found at C4"):
        found(tmp_path / "ct.npy", {"balls.missing": []}, ball=None, voxel_um=10)


def test_a_void_keeps_its_real_shape_unless_an_ellipsoid_loses_nothing(tmp_path):
    bent = [("A1", at, 0.04) for at in ((0, 0, 0.15), (0.06, 0, 0.15), (0, 0.06, 0.15))]
    inspected = found(saved(tmp_path, ct_volume([*bent, ("A1", (-0.1, -0.1, 0.15), 0.04)])), voxel_um=8)
    form, sphere = inspected.assembly.voided_joints["A1"].voids
    assert (type(form), type(sphere)) == (FreeForm, Ellipsoid)
    crook, tip = (0.048, 0.048, 0.15), (0.09, 0, 0.15)
    assert form.contains(np.array([crook, tip])).tolist() == [False, True]


def test_a_voids_area_is_a_share_of_the_ball_in_the_scan(tmp_path):
    inspected = found(saved(tmp_path, ct_volume([("A1", (0, 0, 0.15), 0.135)])), voxel_um=8)
    assert inspected.assembly.voided_joints["A1"].void_area_fraction == pytest.approx(
        (0.135 / RADIUS_MM) ** 2, rel=0.04
    )
    assert inspected.defects == ["A1"]


def test_a_void_that_is_open_to_the_side_is_found_and_stays_open(tmp_path):
    joint = found(saved(tmp_path, ct_volume([("A1", (0.22, 0, 0.15), 0.06)])), voxel_um=8).assembly.voided_joints["A1"]
    big, small, apart = np.hypot(0.2, HEIGHT_MM / 2), 0.06, 0.22
    lens = (
        np.pi
        * (big + small - apart) ** 2
        * (apart**2 + 2 * apart * (big + small) - 3 * (big - small) ** 2)
        / 12
        / apart
    )
    assert joint.void_mm3 == pytest.approx(lens, rel=0.1)
    assert joint.voids[0].contains(np.array([[joint.outline.radius_mm(0.15), 0, 0.15]])).all()


def write_folder(folder, greys):
    for index, pixels in enumerate(greys):
        Image.fromarray(pixels).save(folder / f"scan 2_{index + 1}.png")
    Image.fromarray(greys[20, :20]).save(folder / "preview_1.png")
    (folder / "scan.log").write_text("notes")
    return {"volume": folder}


def write_dicom(folder, greys):
    series = generate_uid()
    for number, index in enumerate(np.random.default_rng(0).permutation(len(greys)).tolist()):
        data = Dataset()
        data.file_meta = FileMetaDataset()
        data.SOPClassUID, data.SeriesInstanceUID, data.PixelSpacing = CTImageStorage, series, [0.01, 0.008]
        data.ImagePositionPatient = [0, 0, round(0.009 * index, 6)]
        # Seen from above, rows run down y.
        data.ImageOrientationPatient = [1, 0, 0, 0, -1, 0]
        data.set_pixel_data(greys[index], "MONOCHROME2", 16)
        data.save_as(folder / f"IM{number}", enforce_file_format=True)
    return {"volume": folder, "voxel_um": None}


def write_raw(folder, greys):
    (folder / "ct").write_bytes(bytes(64) + greys.astype(">u2").tobytes())
    return {"shape": greys.shape[::-1], "dtype": ">u2", "header_bytes": 64}


def write_npy(folder, values, **keys):
    return {"volume": saved(folder, values), **keys}


WRITERS = {
    "tiff": lambda folder, greys: tifffile.imwrite(folder / "ct", greys, compression="lzw"),
    "large ImageJ tiff": lambda folder, greys: tifffile.imwrite(folder / "ct", greys, imagej=True, truncate=True),
    "folder": write_folder,
    "dicom": write_dicom,
    "raw": write_raw,
    "dark solder": lambda folder, greys: write_npy(folder, -greys.astype(float)),
    "mask": lambda folder, _: write_npy(folder, np.asfortranarray(scan(KNOWN, voxel_mm=VOXEL_MM, blur=0) > 0.5)),
    "turned over": lambda folder, greys: write_npy(
        folder, np.rot90(greys, -1, (1, 2))[::-1, :, ::-1], slices_from="package", mirror=True, turn_deg=90,
        voxel_um=[10, 8, 9],
    ),
}  # fmt: skip


@pytest.mark.parametrize("writer", WRITERS)
def test_a_volume_reads_the_same_however_it_was_saved(writer, greys, tmp_path):
    assert_known_voids(found(tmp_path / "ct", **WRITERS[writer](tmp_path, greys) or {}))


def test_a_volume_is_never_held_whole(greys, tmp_path, monkeypatch):
    tall = np.pad(greys, ((1500, 1500), (20, 20), (20, 20)), constant_values=9000)
    path = saved(tmp_path, tall)
    monkeypatch.setattr(volume, "_MAX_HELD_VOXELS", 2 * 10**6)
    tracemalloc.start()
    try:
        assert_known_voids(found(path))
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < tall.nbytes


@pytest.mark.parametrize(
    ("spoil", "keys", "message"),
    [
        (lambda greys: greys, {"voxel_um": None}, "states no scale"),
        (lambda greys: greys, {"voxel_um": 0.5}, "smaller than one joint"),
        (lambda greys: greys, {"voxel_um": 100}, "too coarse"),
        (lambda greys: greys, {"voxel_um": [16, 20, 18]}, "mm wide in the X-ray"),
        (lambda greys: greys, {"voxel_um": [8, 10, 14]}, "mm high in it"),
        (lambda greys: greys, {"shape": [9, 9, 9]}, "describes itself"),
        (lambda greys: greys[0], {}, "a single picture"),
        (lambda greys: 0 * greys, {}, "one value"),
        (lambda greys: np.where(greys > 30000, np.nan, greys), {}, "NaN"),
        (lambda greys: np.random.default_rng(0).random(greys.shape), {}, "ball"),
    ],
)
def test_a_volume_that_cannot_be_scaled_or_segmented_is_refused(spoil, keys, message, greys, tmp_path):
    with pytest.raises(CaseError, match=rf"xray\.volume: .*ct\.npy: .*{message}"):
        found(saved(tmp_path, spoil(greys)), **keys)


def test_labels_in_place_of_greys_are_refused(tmp_path):
    void_free, voided = (scan(known, voxel_mm=VOXEL_MM, noise=0) > 0.5 for known in ([], KNOWN))
    with pytest.raises(CaseError, match="not labels"):
        found(saved(tmp_path, 2 * void_free - voided))


def test_missing_slices_and_wrong_sizes_are_refused(greys, tmp_path, monkeypatch):
    for writer, lost, message in ((write_folder, "scan 2_7.png", "skip or repeat"), (write_dicom, "IM7", "unevenly")):
        (folder := tmp_path / writer.__name__).mkdir()
        keys = writer(folder, greys)
        (folder / lost).unlink()
        with pytest.raises(CaseError, match=message):
            found(folder, **keys)
    monkeypatch.setitem(sys.modules, "pydicom", None)
    with pytest.raises(CaseError, match="needs pydicom"):
        found(folder)
    with pytest.raises(CaseError, match="bytes, but shape"):
        found(tmp_path / "ct", **write_raw(tmp_path, greys) | {"dtype": "uint8"})
    for keys in ({}, {"imagej": True}, {"compression": "zlib"}):
        tifffile.imwrite(tmp_path / "ct", greys, **keys)
        (tmp_path / "ct").write_bytes((tmp_path / "ct").read_bytes()[:450_000])
        with pytest.raises(CaseError, match="cut short"):
            found(tmp_path / "ct")
    with (tmp_path / "ct").open("wb") as file:
        file.truncate(10_001 * 64)
    with pytest.raises(CaseError, match="past the limit"):
        found(tmp_path / "ct", shape=[8, 8, 10_001], dtype="uint8")
