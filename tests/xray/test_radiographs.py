import numpy as np
import phantoms
import pytest
import tifffile
from parts import SHARED, needs_samples, part
from phantoms import ARRAY, RADIUS_MM, as_bytes, badly_lit, radiograph
from PIL import Image

from fem_joint import CaseError, load_case
from fem_joint.xray import inspect

PIXEL_MM = 0.01
# From 10 pixels across to a third of the ball's image, in the middle and touching the rim.
VOIDS = [
    ("A1", 0.0, 0.0, 0.05),
    ("A2", 0.04, -0.03, 0.14),
    ("A4", RADIUS_MM - 0.08, 0.0, 0.08),
    ("B2", -0.1, 0.08, 0.06),
    ("B2", 0.08, 0.09, 0.05),
    ("B2", 0.0, -0.1, 0.09),
    ("C1", 0.0, 0.05 - RADIUS_MM, 0.05),
]
BEADS = [(0.8, 0.4, 0.08), (1.2, -0.8, 0.1)]


@pytest.fixture(scope="module")
def plain():
    return radiograph(VOIDS)


def found(tmp_path, image, *changes, name="x.png", **keys):
    if image is not None:
        Image.fromarray(as_bytes(image)).save(tmp_path / name, quality=85)
    return inspect(part(ARRAY, {"xray": {"radiograph": tmp_path / name, **keys}}, *changes))


def assert_known_voids(inspected, voids=VOIDS):
    joints = inspected.assembly.voided_joints
    assert sum(len(joint.voids) for joint in joints.values()) == len(voids)
    for ball, x_mm, y_mm, radius_mm in voids:
        apart_mm, void = min((np.hypot(v.center_mm[0] - x_mm, v.center_mm[1] - y_mm), v) for v in joints[ball].voids)
        assert apart_mm < 2 * PIXEL_MM
        assert void.projected_area_mm2 == pytest.approx(np.pi * radius_mm**2, rel=0.1)
    for ball, joint in joints.items():
        share = sum(void[3] ** 2 for void in voids if void[0] == ball) / RADIUS_MM**2
        assert joint.void_area_fraction == pytest.approx(share, rel=0.1)


@pytest.mark.parametrize(
    "style",
    [{"noise": 0.03, "blur_px": 1.5}, {"absorption": 0, "tilt_deg": -5}, {"even": True}, {"noise": 0, "blur_px": 0}],
    ids=["noisy", "linear and tilted", "even discs", "clean"],
)
def test_areas_are_within_a_tenth_and_centres_within_two_pixels(style, tmp_path):
    inspected = found(tmp_path, radiograph(VOIDS, **style))
    assert_known_voids(inspected)
    assert (inspected.defects, inspected.warnings) == (["A2"], [])


@pytest.mark.parametrize("inverted", [False, True])
def test_uneven_light_tiles_borders_beads_and_tilt(inverted, tmp_path):
    image = badly_lit(radiograph(VOIDS, tilt_deg=4, beads=BEADS))
    inspected = found(tmp_path, 1.1 - image if inverted else image)
    assert_known_voids(inspected)
    assert f"11 {'bright' if inverted else 'dark'} balls, at 10 µm a pixel" in inspected.findings.account


@pytest.mark.parametrize("depth", [0.2, 0.4])
def test_flat_voids_in_round_balls(depth, tmp_path):
    voids = [("A3", 0, 0, 0.14), ("B4", -0.05, 0.05, 0.06)]
    assert_known_voids(found(tmp_path, radiograph(voids, even_voids=depth, noise=0.01)), voids)


def test_the_stated_limit_grows_with_the_noise_and_larger_voids_are_found(tmp_path):
    limits_um = []
    for noise in (0.005, 0.04):
        account = found(tmp_path, radiograph([], absorption=3, noise=noise)).findings.account
        limits_um.append(int(account.split("about ")[1].split()[0]))
        voids = [(ball, 0, 0, limits_um[-1] / 2000) for ball in ("A1", "B3", "C2")]
        assert len(found(tmp_path, radiograph(voids, absorption=3, noise=noise)).findings.specs) == 3
    assert limits_um[1] > limits_um[0]


def test_a_void_in_every_ball_is_not_taken_for_the_balls_own_look(tmp_path):
    voids = [(ball, 0, 0, 0.13) for ball in phantoms.centers_mm()]
    assert_known_voids(found(tmp_path, radiograph(voids)), voids)


def test_noise_makes_no_voids(tmp_path):
    assert not found(tmp_path, badly_lit(radiograph([], noise=0.06))).assembly.voided_joints


def test_tiles_that_are_stitched_apart_keep_their_scale(plain, tmp_path):
    assert_known_voids(found(tmp_path, np.insert(plain, [plain.shape[1] // 2] * 14, 0, axis=1)))


def _with_exif_turn(path, image):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(np.rot90(as_bytes(image))).save(path, "JPEG", exif=exif, quality=90)


WRITERS = {
    "jpeg turned by its tag": _with_exif_turn,
    "rgba png": lambda path, image: Image.fromarray(as_bytes(image)).convert("RGBA").save(path, "PNG"),
    "16-bit png": lambda path, image: Image.fromarray(as_bytes(image, 4095)).save(path, "PNG"),
    "16-bit lzw tiff": lambda path, image: tifffile.imwrite(path, as_bytes(image, 65535), compression="lzw"),
    "narrow 16-bit tiff in a black frame": lambda path, image: tifffile.imwrite(
        path, np.pad(as_bytes(image, 900) + 30000, 20), byteorder=">"
    ),
    "rgb tiff turned by its tag": lambda path, image: tifffile.imwrite(
        path, np.dstack([np.rot90(as_bytes(image))] * 3), extratags=[(274, "H", 1, 6)]
    ),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_picture_reads_the_same_however_it_was_saved(writer, plain, tmp_path):
    WRITERS[writer](tmp_path / "x.png", plain)
    assert_known_voids(found(tmp_path, None))


def test_a_turned_or_mirrored_picture_is_refused_until_the_case_says_so(plain, tmp_path):
    with pytest.raises(CaseError, match="quarter turn"):
        found(tmp_path, np.rot90(plain, -1)[:, ::-1])
    assert_known_voids(found(tmp_path, None, mirror=True, turn_deg=90))
    with pytest.raises(CaseError, match="balls where the case has none, at row 3 column 4"):
        found(tmp_path, plain[:, ::-1])


@pytest.mark.parametrize("keys", [{}, {"voxel_um": 10}])
def test_one_joint_among_cut_neighbours(keys, plain, tmp_path):
    inspected = found(tmp_path, plain[68:212, 70:210], ball="B2", **keys)
    voids = [void for void in VOIDS if void[0] == "B2"]
    if keys:
        assert_known_voids(inspected, voids)
    share = inspected.assembly.voided_joints["B2"].void_area_fraction
    assert share == pytest.approx(sum(void[3] ** 2 for void in voids) / RADIUS_MM**2, rel=0.1)


def test_depth_is_the_package_pad_unless_the_case_says_otherwise(plain, tmp_path):
    assembly = found(tmp_path, plain).assembly
    heights = [assembly.at_depth(at).voided_joints["A1"].voids[0].center_mm[2] for at in ("package", "middle", "board")]
    assert heights == pytest.approx([0.2967 - 0.04, 0.2967 / 2, 0.04], abs=0.002)
    assert found(tmp_path, None, depth="board").assembly.voided_joints["A1"].voids[0].center_mm[2] == heights[2]


def test_a_hidden_ball_gets_no_verdict_and_the_rest_are_read(plain, tmp_path):
    hidden = plain.copy()
    hidden[20:100, 180:260] = 0.02
    for keys, flags in (({}, {"A3": ["hidden"]}), ({"ignore": ["A3"]}, {})):
        inspected = found(tmp_path, hidden, **keys)
        assert inspected.findings.flags == flags
        assert inspected.verdict(inspected.assembly.layout.find("A3")) == "not inspected"
        assert_known_voids(inspected)


def test_a_ball_that_the_case_has_and_the_picture_lacks_is_open(plain, tmp_path):
    assert found(tmp_path, plain, {"balls.missing": []}).findings.flags == {"C4": ["open"]}


def test_a_single_row_is_read(tmp_path):
    row = {"balls.rows": 1, "balls.missing": []}
    voids = [void for void in VOIDS if void[0].startswith("A")]
    assert_known_voids(found(tmp_path, radiograph(voids, phantoms.centers_mm(row)), row), voids)


@pytest.mark.parametrize(
    ("spoil", "change", "keys", "message"),
    [
        (lambda image: image[:, :180], {}, {}, "do not match the 6 round shapes"),
        (lambda image: image, {"balls.missing": ["C4", "B2"]}, {}, "balls where the case has none, at row 2 column 2"),
        (lambda image: image, {"balls.columns": 3, "balls.missing": []}, {}, "balls where the case has none"),
        (lambda image: image, {"balls.pitch_mm": [0.8, 0.65]}, {}, "do not match"),
        (lambda image: image, {}, {"voxel_um": 5}, "0.5 times as far apart"),
        (lambda image: image, {}, {"ball": "A1"}, "11 whole balls"),
        (lambda image: image[::5, ::5], {}, {}, "pixels across"),
        (lambda image: 0 * image, {}, {}, "blank"),
        (lambda image: np.random.default_rng(0).random(image.shape), {}, {}, "do not match"),
    ],
)
def test_a_picture_that_cannot_be_registered_is_refused(spoil, change, keys, message, plain, tmp_path):
    with pytest.raises(CaseError, match=rf"xray\.radiograph: .*x\.png: .*{message}"):
        found(tmp_path, spoil(plain), change, **keys)


def test_unreadable_and_oversized_files_are_refused(plain, tmp_path):
    path = tmp_path / "x.png"
    for kind in ("PNG", "JPEG", "TIFF"):
        Image.fromarray(as_bytes(plain)).save(path, kind)
        path.write_bytes(path.read_bytes()[:5000])
        with pytest.raises(CaseError, match="damaged or cut short"):
            found(tmp_path, None)
    tifffile.imwrite(path, np.stack([as_bytes(plain)] * 5))
    with pytest.raises(CaseError, match="holds 5 pictures"):
        found(tmp_path, None)
    tifffile.imwrite(path, shape=(11000, 10000), dtype="uint8")
    with pytest.raises(CaseError, match="limit of 100 megapixels"):
        found(tmp_path, None)


def sample(name, **keys):
    case = load_case(SHARED / "cases" / "lpddr4-radiograph.toml")
    case.xray = case.xray.model_copy(update={"radiograph": SHARED / "samples" / name, **keys})
    return inspect(case)


@pytest.mark.slow
@needs_samples
def test_the_real_radiographs():
    voided = sample("xray_bga_voided.jpg")
    discs = voided.findings.backdrop.discs_px
    assert len(discs) == 200
    # The beads' places and the largest voids are model-labelled, from the picture.
    for bead in ((815, 386), (820, 495), (749, 559)):
        assert min(np.hypot(*(disc[:2] - bead)) for disc in discs.values()) > 25
    assert set(voided.defects[:8]) == {"A9", "D11", "F12", "H12", "J4", "J11", "W4", "AA10"}
    good = sample("xray_bga_good.jpg")
    assert (len(good.findings.inspected), good.defects) == (200, [])
    assert max(good.assembly.voided_joints.items(), key=lambda item: item[1].void_area_fraction)[0] == "H2"
    (void,) = sample("xray_single_ball_void.png", ball="C3").assembly.voided_joints["C3"].voids
    assert void.center_mm[0] < 0
