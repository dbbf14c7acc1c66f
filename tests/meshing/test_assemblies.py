"""Meshes of lids, fills and uneven arrays: their volumes, and that their faces join."""

import numpy as np
import pytest
from parts import FULL, LIDDED, MOLDED, WAFER_LEVEL, from_table, part, staggered, voids

from fem_joint.geometry import Assembly
from fem_joint.geometry.blocks import PAD_REGIONS, SOLDER_REGIONS
from fem_joint.meshing import SETTINGS, mesh_global_model, mesh_local_model
from fem_joint.meshing.local_model.tetrahedra import volumes_mm3
from fem_joint.solver.elements.shape_functions import scalar_basis

FILLED = {"underfill": {}}
FACES = [(0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]
RANDOM = np.random.default_rng(0)
SQUARE = [(0.8 * column, 0.8 * row) for row in range(4) for column in range(4)]
RING = [(0.7 * column, 0.7 * row) for row in range(-3, 4) for column in range(-3, 4) if 3 in (abs(row), abs(column))]
# Neighbours on a diagonal leave no room for square cells, and the other balls lie between their lines.
IN_NO_ORDER = [(0.5, 0.5), (0.96, 0.96), (1.42, 0.5), (1.7, -0.2), (0.7, -0.45), (1.2, -1.1), (0.4, -1.5), (-0.3, 0.1)]
LAYOUTS = {
    "hexagonal": staggered(4, 3),
    "hexagonal, with no symmetry": [(y, x) for x, y in staggered(4, 4)[1:]],
    "diagonal": staggered(3, 5, 1.1, 0.55),
    "two pitches": RING + [(0.9 * column, 0.9 * row) for row in (-0.5, 0.5) for column in (-1, 0, 1)],
    "off their lines": (1.15 * np.array(SQUARE) + RANDOM.uniform(-0.08, 0.08, (16, 2))).tolist(),
    "in no order": IN_NO_ORDER,
    "in no order, mirrored": [(sign * x, y) for x, y in IN_NO_ORDER if x > 0.3 for sign in (-1, 1)] + [(0, 0.1)],
}


def meshed(*changes, mesh="coarse"):
    assembly = Assembly.of(part(*changes))
    found = mesh_global_model(assembly, SETTINGS[mesh])
    basis = scalar_basis(found.points, found.cells)[0]
    jacobians = basis.mapping.detDF(basis.X)
    assert (np.sign(jacobians) == np.sign(jacobians.flat[0])).all()
    return assembly, found, 2 ** sum(assembly.mirrored) * basis.dx.sum(axis=1)


def free_faces_under_package(assembly, mesh):
    """The number of brick faces without a neighbour, between the middles of board and substrate and off their edges."""
    faces, counts = np.unique(np.sort(mesh.cells[:, FACES].reshape(-1, 4)), axis=0, return_counts=True)
    x, y, z = mesh.points[faces[counts == 1]].mean(axis=1).T
    substrate = assembly.component.substrate
    is_inside = (z > -0.2) & (z < substrate.high_mm[2] - 1e-6)
    for at, axis in ((x, 0), (y, 1)):
        is_inside &= (abs(at) < substrate.high_mm[axis] - 1e-6) & ((abs(at) > 1e-6) | (not assembly.mirrored[axis]))
    return is_inside.sum()


@pytest.mark.parametrize("name", LAYOUTS)
def test_any_layout_is_meshed_without_gaps_or_overlaps(name, tmp_path):
    sizes = {"package.size_mm": 5.2, "board.size_mm": 7}
    assembly, mesh, volumes = meshed(from_table(tmp_path, LAYOUTS[name]), sizes, FILLED)
    assert assembly.layout.grid is None
    assert free_faces_under_package(assembly, mesh) == 0
    gap_mm3 = 5.2**2 * (assembly.void_free_joint.standoff_mm + 0.05)
    assert volumes[mesh.select("underfill", *SOLDER_REGIONS, *PAD_REGIONS)].sum() == pytest.approx(gap_mm3, rel=1e-6)
    assert volumes[mesh.select("board")].sum() == pytest.approx(49)
    assert volumes[mesh.select(*SOLDER_REGIONS)].sum() == pytest.approx(
        len(LAYOUTS[name]) * np.pi * 0.46**3 / 6, rel=0.07
    )


@pytest.mark.parametrize("mesh", SETTINGS)
@pytest.mark.parametrize(
    "change",
    [MOLDED, MOLDED | {"package.substrate": {"material": "polyimide", "thickness_mm": 0.06}}, WAFER_LEVEL],
    ids=["mask", "tape", "wafer level"],
)
def test_underfill_takes_all_the_room_that_the_joints_leave(change, mesh):
    assembly, found, volumes = meshed(FULL, change, FILLED, {"balls.board_pad.type": "smd"}, mesh=mesh)
    top_mm = assembly.component.substrate.high_mm[2]
    below_top = found.points[found.cells, 2].mean(axis=1) < top_mm
    board_top_mm = 0.025
    assert volumes[below_top].sum() == pytest.approx(25 * 1.05 + 3.4**2 * (top_mm - board_top_mm), rel=1e-6)


def test_a_lid_and_a_coating_have_their_volumes():
    _, mesh, volumes = meshed(LIDDED, {"package.lid.foot_mm": 0.4, "coating.thickness_mm": 0.05})
    foot_mm2, standoff_mm = 3.4**2 - 2.6**2, Assembly.of(part()).void_free_joint.standoff_mm
    expected = {
        "bump layer": 4 * 0.075,
        "thermal interface": 4 * 0.05,
        "lid adhesive": foot_mm2 * 0.1,
        "lid": 3.4**2 * 0.3 + foot_mm2 * (0.075 + 0.3 + 0.05 - 0.1),
        "coating": 3.4**2 * 0.05 + (3.5**2 - 3.4**2) * (standoff_mm + 0.05 + 0.4),
    }
    assert {role: volumes[mesh.select(role)].sum() for role in expected} == pytest.approx(expected)


@pytest.mark.parametrize(("extent", "filled"), [("edge", "A1 A2 A3 B1 C1"), ("corner", "A1 A2 B1")])
def test_a_partial_fill_surrounds_the_same_balls_in_both_models(extent, filled):
    change = {
        "balls.rows": 6,
        "balls.columns": 6,
        "package.size_mm": 5.2,
        "board.size_mm": 7,
        "underfill.extent": extent,
    }
    assembly, mesh, _ = meshed(FULL, change, {"underfill.length_mm": 1.8} if extent == "corner" else {})
    in_fill = np.isin(mesh.cells, mesh.cells[mesh.select("underfill")]).any(axis=1) & mesh.select("solder")
    assert [mesh.balls[index].name for index in np.unique(mesh.ball_of[in_fill])] == filled.split()
    for ball in ("F6", "E5"):
        local = mesh_local_model(assembly, assembly.layout.find(ball), assembly.void_free_joint, SETTINGS["coarse"])
        assert local.select("underfill").any() == (ball == "F6")


@pytest.mark.parametrize("place", ["package", "middle"])
def test_underfill_does_not_enter_a_void(place):
    assembly = Assembly.of(part(FULL, FILLED, voids({"ball": "B2", "volume_fraction": 0.15, "at": place})))
    ball = assembly.layout.find("B2")
    joint = assembly.joint(ball)
    mesh = mesh_local_model(assembly, ball, joint, SETTINGS["coarse"])
    in_gap_mm3 = volumes_mm3(mesh)[mesh.select("underfill", *SOLDER_REGIONS, *PAD_REGIONS)].sum()
    assert 0.8**2 * (joint.standoff_mm + 0.05) - in_gap_mm3 == pytest.approx(joint.void_mm3, rel=0.03)
