"""Voids of assumed shape: caps on a pad, barrels between the pads, and joints that are near open."""

import math
from itertools import pairwise

import numpy as np
import pytest
from parts import MOLDED, part, voids
from scipy.integrate import quad

from fem_joint import CaseError, inspect
from fem_joint.case.sections.values import DEPTHS
from fem_joint.geometry import Assembly, Barrel, Ellipsoid
from fem_joint.geometry.blocks import SOLDER_REGIONS
from fem_joint.geometry.joints.porosity import solder_shares
from fem_joint.meshing import SETTINGS, SubmodelDomain, mesh_local_model
from fem_joint.meshing.crack_model import Fineness, mesh_crack_model
from fem_joint.meshing.local_model.tetrahedra import volumes_mm3
from fem_joint.solver import Body
from fem_joint.solver.elements.shape_functions import octants

TAPE = MOLDED | {"package.substrate": {"material": "polyimide", "thickness_mm": 0.05}}
TAPE |= {"balls.package_pad.diameter_mm": 0.3, "balls.board_pad.diameter_mm": 0.3}
FINE_PITCH = MOLDED | {"balls.pitch_mm": 0.5, "balls.diameter_mm": 0.3}
FINE_PITCH |= {"balls.package_pad.diameter_mm": 0.26, "balls.board_pad.diameter_mm": 0.25}


def joint(void, *changes):
    return Assembly.of(part(*changes, voids(void))).voided_joints["A1"]


def test_a_barrels_volume_chords_and_inside_follow_its_wall():
    barrel = Barrel((0.01, -0.02), 0.17, 0.3, 0.3 / 1.6)

    def radius_mm(z_mm):
        return 0.17 - 0.1875 + math.sqrt(0.1875**2 - (z_mm - 0.15) ** 2)

    assert barrel.volume_mm3(0.05, 9) == pytest.approx(quad(lambda z: math.pi * radius_mm(z) ** 2, 0.05, 0.3)[0])
    lines_mm = np.linspace(-0.2, 0.2, 401)
    chords = barrel.vertical_chords(lines_mm, lines_mm)
    assert (chords.high_mm - chords.low_mm).sum() * 1e-6 == pytest.approx(barrel.volume_mm3(), rel=1e-3)
    points_mm = np.random.default_rng(0).uniform((-0.2, -0.2, -0.05), (0.2, 0.2, 0.35), (200_000, 3))
    assert barrel.contains(points_mm).mean() * 0.4**3 == pytest.approx(barrel.volume_mm3(), rel=0.01)


@pytest.mark.parametrize("angle_deg", [None, 20, 55])
def test_a_cap_and_a_barrel_meet_their_pads_at_the_contact_angle(angle_deg):
    changes, cosine = {}, 0.8
    if angle_deg:
        changes, cosine = {"balls.void_contact_angle_deg": angle_deg}, math.cos(math.radians(angle_deg))
    (cap,) = joint({"area_fraction": 0.1, "at": "board"}, changes).voids
    assert cap.center_mm[2] == pytest.approx(cosine * cap.semi_axes_mm[0])
    (barrel,) = joint({"area_fraction": 0.42, "at": "board"}, changes).voids
    spread_mm = np.diff(barrel.radius_at_mm([0, 1e-8]))[0]
    assert math.cos(math.atan2(1e-8, spread_mm)) == pytest.approx(cosine, rel=1e-4)


@pytest.mark.parametrize("changes", [{}, MOLDED, TAPE, FINE_PITCH], ids=["ceramic", "plastic", "tape", "fine pitch"])
def test_a_larger_bubble_has_more_volume_and_one_that_spans_is_the_same_at_every_depth(changes):
    areas = np.arange(15, 55, 10) / 100
    joints = {at: [joint({"area_fraction": area, "at": at}, changes) for area in areas] for at in DEPTHS}
    for series in joints.values():
        assert [each.void_area_fraction for each in series] == pytest.approx(areas, rel=1e-3)
        assert all(smaller.void_mm3 < larger.void_mm3 for smaller, larger in pairwise(series))
        assert isinstance(series[-1].voids[0], Barrel)
        assert series[-1] == joints["middle"][-1]


@pytest.mark.parametrize("share", [0.22, 0.26, 0.28, 0.3, 0.32, 0.4])
def test_a_bubble_of_any_volume_comes_back_as_given(share):
    """A barrel holds more than the cap that it replaces, and no volume may fall between the two."""
    assert joint({"volume_fraction": share, "at": "package"}).void_volume_fraction == pytest.approx(share)


@pytest.mark.parametrize("size", [{"diameter_mm": 0.34}, {"semi_axes_mm": [0.17, 0.17, 0.17]}])
def test_a_void_of_given_shape_keeps_it(size):
    (void,) = joint(size | {"at": "middle"}).voids
    assert isinstance(void, Ellipsoid) and void.semi_axes_mm == pytest.approx([0.17] * 3)


@pytest.mark.parametrize("area", [0.6, 0.85])
def test_a_bubble_that_does_not_fit_keeps_its_area_and_leaves_a_wall(area):
    found = joint({"area_fraction": area, "at": "board"}, MOLDED)
    assert found.is_near_open and found.void_area_fraction == pytest.approx(area, rel=1e-3)
    assert min(map(found.crack_path_share, found.crack_paths)) == pytest.approx(0.1, abs=0.01)
    assert 2 * found.widest_radius_mm < 2 * 0.8 - 0.46
    warnings = inspect(part(MOLDED, voids({"area_fraction": area, "at": "board"}))).warnings
    assert any(warning.startswith("Near open: A1.") for warning in warnings)


def test_a_void_wider_than_its_ball_is_a_slip_of_unit(tmp_path):
    (tmp_path / "voids.csv").write_text("ball,x_mm,y_mm,diameter_mm\nA1,0,0,120\n")
    with pytest.raises(CaseError, match="Check the unit"):
        inspect(part({"xray.table": tmp_path / "voids.csv"}))


@pytest.mark.parametrize("area", [0.4, 0.55])
def test_the_local_mesh_and_the_crack_model_hold_the_same_barrel(area):
    assembly = Assembly.of(part(MOLDED, voids({"area_fraction": area, "at": "package"})))
    ball, found = assembly.layout.find("A1"), assembly.voided_joints["A1"]
    local = mesh_local_model(assembly, ball, found, SETTINGS["coarse"])
    assert volumes_mm3(local)[local.select(*SOLDER_REGIONS)].sum() == pytest.approx(found.solder_mm3, rel=0.015)
    mesh = mesh_crack_model(SubmodelDomain.around(assembly, ball, found), found, assembly.alloy, Fineness.even(3))
    bricks = mesh.cells[mesh.select(*SOLDER_REGIONS)]
    body = Body(mesh.points, bricks, [assembly.materials[assembly.alloy]], np.zeros(len(bricks), dtype=int))
    shares = solder_shares(found.cavity, octants(mesh.points, bricks))
    assert body.creep_volumes @ shares == pytest.approx(found.solder_mm3, rel=0.04)
