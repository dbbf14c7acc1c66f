"""The radiograph reader against the simulator's truth. benchmarks/radiographs.py does the same on many more arrays."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from simulator import Setup, random_setup, read, scored, simulate

from fem_joint import Case, CaseError
from fem_joint.analysis.results.inspection import ball_findings
from fem_joint.xray import inspect

VOIDED = Setup(voids=((0, 0.2, -0.1, 0.58), (6, -0.3, 0.2, 0.3)))
# Balls stand 77 pixels apart, and the first one's centre is at 66.
WIDE = Setup(rows=4, columns=7, voids=((1, 0.3, 0, 0.3), (10, 0, 0.3, 0.4), (27, 0, 0, 0.6)), faults={17: "bridge"})


def assert_true_shares(part, picture, tolerance=0.02):
    for ball, share in zip(part.assembly.layout.sites, picture.void_share, strict=True):
        if ball.name in part.findings.inspected:
            assert part.assembly.joint(ball).void_area_fraction == pytest.approx(share, abs=tolerance), ball.name


def test_the_simulator_follows_beer_lambert_and_knows_its_void_shares():
    # A void of radius 0.4 leaves 1.3 - 0.8 of the thickness. Stretching the greys keeps ratios of their differences.
    picture = simulate(Setup(voids=((0, 0, 0, 0.4),), noise=0, blur=0.01))
    background, solder, void = (float(picture.image[at, at]) for at in (5, 66 + 77, 66))
    expected = (np.exp(-1.6 * 0.5 / 1.3) - np.exp(-1.6)) / (1 - np.exp(-1.6))
    assert (void - solder) / (background - solder) == pytest.approx(expected, abs=0.01)
    assert picture.void_share[0] == pytest.approx(0.4**2, abs=0.002)
    assert np.array_equal(simulate(random_setup(3)).image, simulate(random_setup(3)).image)


@pytest.mark.slow
def test_random_arrays_meet_the_limits(tmp_path):
    score = scored((simulate(random_setup(seed, rows=5, columns=5)) for seed in range(2000, 2012)), tmp_path)
    assert not score.refusals
    assert abs(score.errors).mean() < 0.015
    assert score.wrong_verdicts.mean() < 0.005
    assert score.faults_flagged.mean() >= 0.95
    assert score.clear_unread.mean() < 0.05
    assert (abs(score.errors) < 2 * score.uncertainties).mean() > 0.9


TROUBLES = {
    "enhanced": {"sharpening": 2.0, "clahe": 0.015, "jpeg_quality": 70},
    "copper": {"copper": 0.15, "tracks": 2, "links": 0.3, "planes": 2, "vias": 0.8},
    "bond wires": {"wires": 0.4},
    "pad marks": {"pad_contrast": 0.06, "pad_offset": 0.15, "pad_ring": 0.05, "crescents": 1, "necks": 0.4},
    "cupped slice": {"kind": "slice", "cupping": 0.3, "inverted": True},
    "oblique": {"lean_deg": 35, "perspective": 0.12, "turn_deg": 4},
}


@pytest.fixture(scope="module", params=TROUBLES)
def troubled(request, tmp_path_factory):
    picture = simulate(replace(VOIDED, **TROUBLES[request.param]))
    return request.param, picture, read(picture, tmp_path_factory.mktemp("troubled"))


def test_no_trouble_changes_a_verdict(troubled):
    part = troubled[2]
    assert (part.defects, part.findings.flags) == (["A1"], {})


def test_no_trouble_moves_an_area_by_three_points_or_past_its_stated_limit(troubled):
    """The first two are in the limits of docs/radiographs.md."""
    name, picture, part = troubled
    balls = part.assembly.layout.sites
    errors = np.array([part.assembly.joint(ball).void_area_fraction for ball in balls]) - picture.void_share
    if name == "enhanced":
        assert -0.2 * picture.void_share[0] < errors[0] < 0.03
        assert abs(errors[1:]).max() < 0.03
    elif name == "copper":
        assert abs(errors).max() < 0.04
        assert (abs(errors) < np.maximum([part.findings.uncertainties[ball.name] for ball in balls], 0.03)).all()
    else:
        assert_true_shares(part, picture, 0.03)


def test_bridges_and_opens_are_defects_and_lead_the_warnings(tmp_path):
    picture = simulate(replace(VOIDED, faults={2: "bridge", 5: "missing", 11: "starved", 12: "unwetted"}))
    part = read(picture, tmp_path)
    assert part.findings.flags == {"A3": ["bridge"], "A4": ["bridge"], "B2": ["open"], "C4": ["open"], "D1": ["open"]}
    assert part.defects == ["A3", "A4", "B2", "C4", "D1", "A1"]
    assert "A3 to A4" in part.warnings[0]
    assert_true_shares(part, picture)
    assert read(picture, tmp_path, ignore=["A3", "A4", "B2", "C4", "D1"]).defects == ["A1"]


def test_balls_lost_in_noise_are_uncertain_and_get_no_void(tmp_path):
    picture = simulate(VOIDED)
    image = picture.image.astype(float)
    image[115:171, 192:248] += np.kron(np.random.default_rng(0).normal(0, 45, (8, 8)), np.ones((7, 7)))
    part = read(replace(picture, image=image.clip(0, 255).astype(np.uint8)), tmp_path)
    assert part.findings.flags in ({"B3": ["uncertain"]}, {"B3": ["hidden"]})
    assert (part.verdict(part.assembly.layout.find("B3")), list(part.assembly.voided_joints)) == (
        "not inspected",
        ["A1"],
    )


def test_a_ball_at_the_limit_gets_no_verdict_and_keeps_its_void(tmp_path):
    picture = simulate(Setup(voids=((0, 0.1, 0, 0.5),), noise=0.03, blur=0.1))
    keys, ball = picture.case_keys(tmp_path / "simulated.png"), read(picture, tmp_path).assembly.layout.find("A1")
    for limit, verdict in ((0.15, "defect"), (0.25, "not inspected"), (0.35, "pass")):
        part = inspect(Case(**keys, inspection={"ipc_limit": limit}))
        assert (part.verdict(ball), part.flags(ball)) == (verdict, ["uncertain"] if limit == 0.25 else [])
        assert part.assembly.joint(ball).void_area_fraction == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize(("kind", "share"), [("radiograph", 0.75), ("slice", 1.0)])
def test_the_half_depth_area_is_three_quarters_of_a_spheres_and_all_of_a_sections(kind, share, tmp_path):
    part = read(simulate(Setup(kind=kind, absorption=0.2, noise=0.001, blur=0.03, voids=((0, 0.1, 0, 0.4),))), tmp_path)
    ball = ball_findings(part, part.assembly.layout.find("A1"))
    (void,) = ball.voids
    assert ball.half_depth_area_fraction == pytest.approx(share * 0.4**2, rel=0.08)
    assert abs(void["area_mm2"] - np.pi * 0.1**2) < 2 * void["area_uncertainty_mm2"] < 0.4 * void["area_mm2"]


@pytest.fixture(scope="module")
def wide():
    return simulate(WIDE)


def test_a_part_of_the_array_is_refused_until_one_ball_is_named(wide, tmp_path):
    crop = replace(wide, image=wide.image[75:, 215:])
    with pytest.raises(CaseError, match="top_left_ball"):
        read(crop, tmp_path)
    part = read(crop, tmp_path, top_left_ball="B4")
    assert part.findings.inspected == [f"{row}{column}" for row in "BCD" for column in (4, 5, 6, 7)]
    assert part.verdict(part.assembly.layout.find("A2")) == "not inspected"
    assert part.defects == ["C4", "C5", "D7"]
    assert_true_shares(part, wide)


@pytest.mark.parametrize("name", ["B5", "C4"])
def test_a_name_that_puts_balls_beyond_the_array_is_refused(name, wide, tmp_path):
    with pytest.raises(CaseError, match="balls where the case has none"):
        read(replace(wide, image=wide.image[75:, 215:]), tmp_path, top_left_ball=name)


def test_a_margin_wider_than_the_pitch_is_not_taken_for_a_line_of_opens(tmp_path):
    # Balls stand 77 pixels apart, and the first one's centre is at 132.
    picture = simulate(replace(VOIDED, rows=6, columns=6, margin=6))
    part = read(replace(picture, image=picture.image[:400, :400]), tmp_path, top_left_ball="A1")
    assert (len(part.findings.inspected), part.defects, part.findings.flags) == (16, ["A1"], {})
    with pytest.raises(CaseError, match="ends a line short of the case's: no ball is found at F1, F2, F3"):
        read(replace(picture, image=picture.image[170:, :330]), tmp_path, top_left_ball="A1")


def test_tiles_of_any_scale_give_the_entire_part(wide, tmp_path):
    left, right = Image.fromarray(wide.image[:, :335]), Image.fromarray(wide.image[:, 180:])
    left.save(tmp_path / "left.png")
    right.resize((int(1.5 * right.width), int(1.5 * right.height))).save(tmp_path / "right.png")
    keys = wide.case_keys(tmp_path / "left.png")
    keys["xray"] |= {"top_left_ball": "A1", "tiles": [{"radiograph": tmp_path / "right.png", "top_left_ball": "A3"}]}
    part = inspect(Case(**keys))
    assert (len(part.findings.inspected), part.defects) == (28, ["C4", "C5", "D7"])
    assert_true_shares(part, wide)
    # The mosaic has each ball's own solder under its disc.
    backdrop = part.findings.backdrop
    greys = {name: backdrop.image[round(row), round(column)] for name, (column, row, _) in backdrop.discs_px.items()}
    assert max(greys, key=greys.get) == "D7"
    assert np.median(list(greys.values())) < 0.2
    Image.new("L", (99, 99)).save(tmp_path / "right.png")
    with pytest.raises(CaseError, match=r"tiles\[1\], right\.png: the picture is blank"):
        inspect(Case(**keys))


def test_balls_that_the_frame_cuts_are_hidden(wide, tmp_path):
    part = read(replace(wide, image=wide.image[:, 58:]), tmp_path)
    assert part.flagged("hidden") == ["A1", "B1", "C1", "D1"]
    assert_true_shares(part, wide)


@pytest.mark.parametrize("room_px", [21, 23, 28])
@pytest.mark.parametrize("inverted", [False, True])
def test_a_tight_crop_of_one_ball(room_px, inverted, tmp_path):
    picture = simulate(replace(VOIDED, inverted=inverted))
    box = slice(66 - room_px, 67 + room_px)
    part = read(replace(picture, image=picture.image[box, box]), tmp_path, ball="A1")
    assert part.defects == ["A1"]
    assert_true_shares(part, picture, 0.03)


@pytest.mark.parametrize("kind", ["radiograph", "slice"])
def test_the_void_of_a_ball_that_the_frame_cuts_is_not_taken_for_the_ball(kind, tmp_path):
    picture = simulate(Setup(rows=2, columns=2, radius_px=40, kind=kind, voids=((0, 0.15, -0.1, 0.55),)))
    part = read(replace(picture, image=picture.image[86:154, 86:154]), tmp_path, ball="A1")
    assert part.defects == ["A1"]
    assert_true_shares(part, picture, 0.03)
    part = read(replace(picture, image=picture.image[75:145, 75:165]), tmp_path, ball="A1")
    assert part.findings.flags == {"A1": ["hidden"]}


def test_a_ball_under_a_part_that_it_shows_through_is_hidden(tmp_path):
    picture = simulate(replace(VOIDED, absorption=0.6))
    image = picture.image * 0.5 + 120
    image[105:250, 110:160] *= 0.55
    part = read(replace(picture, image=image.astype(np.uint8)), tmp_path)
    assert (part.findings.flags, part.defects) == ({"B2": ["hidden"], "C2": ["hidden"]}, ["A1"])
