import math

import numpy as np
import pytest
from parts import FULL, MOLDED, part, voids

from fem_joint.geometry import Assembly, Ellipsoid
from fem_joint.geometry.joints.cavity import Cavity
from fem_joint.geometry.layout import row_name

SOLDER_MM3 = math.pi * 0.46**3 / 6


def assembly(*changes):
    return Assembly.of(part(*changes))


def joint(*specs):
    return assembly(voids(*specs)).voided_joints["A1"]


def test_rows_take_jedec_letters():
    assert [row_name(row) for row in (0, 7, 8, 12, 13, 19, 20, 39, 40)] == [
        "A",
        "H",
        "J",
        "N",
        "P",
        "Y",
        "AA",
        "AY",
        "BA",
    ]


def test_a1_is_top_left_with_two_pitches():
    balls = assembly(FULL, {"balls.pitch_mm": [0.8, 0.65], "balls.rows": 3}).layout.by_name
    assert (balls["A1"].x_mm, balls["A1"].y_mm, balls["C4"].x_mm, balls["C4"].y_mm) == (-1.2, 0.65, 1.2, -0.65)


@pytest.mark.parametrize(
    ("layout", "count", "mirrored"),
    [
        ({}, 289, (True, True)),
        ({"balls.perimeter_rows": 4}, 208, (True, True)),
        ({"balls.perimeter_rows": 4, "balls.center_block": [3, 5]}, 223, (True, True)),
        ({"balls.missing_rows": ["b"]}, 272, (True, False)),
        ({"balls.missing": ["A1"]}, 288, (False, False)),
        (MOLDED | {"package.dies": [{"size_mm": 3, "thickness_mm": 0.2, "offset_mm": [1, 0]}]}, 289, (False, True)),
    ],
)
def test_layouts_and_their_symmetry(layout, count, mirrored):
    built = assembly(
        FULL, {"balls.rows": 17, "balls.columns": 17, "package.size_mm": 15, "board.size_mm": None}, layout
    )
    assert (len(built.layout.sites), built.mirrored) == (count, mirrored)


def test_standoff_follows_from_the_volume():
    assert assembly().void_free_joint.standoff_mm == pytest.approx(0.2967, abs=5e-5)


def test_between_bare_smd_pads_the_joint_is_a_zone_of_a_sphere():
    void_free = assembly({"balls.board_pad.type": "smd", "balls.board_pad.mask_mm": 0}).void_free_joint
    assert void_free.widest_radius_mm == pytest.approx(math.hypot(0.2, void_free.standoff_mm / 2))


@pytest.mark.parametrize("standoff_mm", [0.22, 0.4055, 0.5])
def test_a_given_standoff_keeps_the_volume(standoff_mm):
    void_free = assembly(
        {"balls.standoff_mm": standoff_mm, "balls.board_pad.type": "smd", "balls.board_pad.mask_mm": 0}
    ).void_free_joint
    z = np.linspace(0, standoff_mm, 2001)
    assert np.trapezoid(math.pi * void_free.outline.radius_mm(z) ** 2, z) == pytest.approx(SOLDER_MM3, rel=1e-5)
    assert void_free.narrows_between_layers() == (standoff_mm == 0.5)


def test_a_void_at_a_pad_opens_onto_it_and_swells_the_joint():
    voided, void_free = joint({"volume_fraction": 0.18, "at": "package"}), assembly().void_free_joint
    (void,) = voided.voids
    radius = void.semi_axes_mm[0]
    assert void.center_mm == pytest.approx((0, 0, void_free.standoff_mm - 0.8 * radius))
    cap = math.pi * (0.2 * radius) ** 2 * (3 * radius - 0.2 * radius) / 3
    assert 4 / 3 * math.pi * radius**3 - cap == pytest.approx(0.18 / 0.82 * SOLDER_MM3)
    assert voided.standoff_mm == void_free.standoff_mm
    assert voided.widest_radius_mm > 1.1 * void_free.widest_radius_mm
    assert voided.crack_path_share(voided.crack_paths[1]) < voided.crack_path_share(voided.crack_paths[0]) == 1


@pytest.mark.parametrize(
    ("substrate", "neck_mm", "covers"),
    [("alumina", 0, []), ("bt", 0.025, ["mask"]), ("polyimide", 0.05, ["tape", "mask"])],
)
def test_an_smd_pad_has_a_neck_through_its_mask_or_tape(substrate, neck_mm, covers):
    built = assembly({"package.substrate": {"material": substrate, "thickness_mm": 0.05}})
    void_free, height_mm = built.void_free_joint, 0.29671
    assert ([block.role for block in built.masks], void_free.standoff_mm) == (
        covers,
        pytest.approx(height_mm, abs=1e-5),
    )
    assert void_free.outline.radius_mm(void_free.standoff_mm - np.array([0, neck_mm])) == pytest.approx(0.2)
    assert void_free.outline.radius_mm(height_mm - neck_mm - 0.01) > 0.205
    z_mm = np.linspace(-0.025, void_free.standoff_mm, 20_001)
    within_mm3 = np.trapezoid(math.pi * void_free.outline.radius_mm(z_mm) ** 2, z_mm) - math.pi * 0.2**2 * 0.025
    assert within_mm3 == pytest.approx(math.pi * 0.46**3 / 6, rel=1e-6)


def test_a_thin_void_on_the_pad_takes_its_area_out_of_the_crack_path():
    thin = voids({"semi_axes_mm": [0.15, 0.15, 0.005], "center_mm": [0, 0, 0.2967 - 0.0045]})
    joint = assembly(MOLDED, thin).voided_joints["A1"]
    assert joint.crack_path_share(joint.crack_paths[1]) == pytest.approx(1 - 0.75**2, abs=0.01)


def test_fractions_come_back_as_given():
    assert joint({"area_fraction": 0.3, "at": "board"}).void_area_fraction == pytest.approx(0.3)
    wide = assembly(MOLDED, voids({"area_fraction": 0.55, "at": "package"})).voided_joints["A1"]
    assert wide.void_area_fraction == pytest.approx(0.55)
    apart = ({"volume_fraction": share, "center_mm": [x, 0, 0.15]} for x, share in ((-0.1, 0.02), (0.1, 0.03)))
    assert joint(*apart).void_volume_fraction == pytest.approx(0.05)


def test_overlapping_voids_count_once():
    r, d = 0.06, 0.07
    pair = Cavity(tuple(Ellipsoid((x, 0, 0.15), (r, r, r)) for x in (0, d)))
    lens = math.pi * (4 * r + d) * (2 * r - d) ** 2 / 12
    assert pair.volume_mm3(assembly().void_free_joint.outline, 0, 0.3) == pytest.approx(
        8 / 3 * math.pi * r**3 - lens, rel=1e-3
    )
    shared = 2 * r**2 * math.acos(d / 2 / r) - d / 2 * math.sqrt(4 * r**2 - d**2)
    assert pair.projected_area_mm2(1) == pytest.approx(2 * math.pi * r**2 - shared, rel=1e-3)


def test_dies_stack_on_their_attach():
    dies = [{"size_mm": 2.7, "thickness_mm": 0.15}, {"size_mm": 1.5, "thickness_mm": 0.1}]
    substrate, mold, *stack = assembly(MOLDED, {"package.dies": dies}).component.blocks
    tops = [block.high_mm[2] - substrate.high_mm[2] for block in (*stack, mold)]
    assert tops == pytest.approx([0.025, 0.175, 0.2, 0.3, 0.6])


@pytest.mark.parametrize(
    ("name", "ends"), [("TC3", (-40, 125)), ("ipc-9701 tc1", (0, 100)), ("JESD22-A104-B", (-55, 125))]
)
def test_standard_cycles(name, ends):
    profile = part({"cycle": {"standard": name}}).cycle.profile()
    assert (profile.low_c, profile.high_c, profile.hot_dwell_min) == (*ends, 10)
