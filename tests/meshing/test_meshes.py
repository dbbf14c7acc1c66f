import math
import os
import time
from functools import partial

import numpy as np
import pytest
import survey
from parts import FULL, MOLDED, part, voids
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fem_joint.geometry import Assembly, VoidSpec
from fem_joint.geometry.blocks import SOLDER_REGIONS
from fem_joint.meshing import SETTINGS, mesh_global_model, mesh_local_model
from fem_joint.meshing.global_model.plan import unit_disc
from fem_joint.meshing.isolated import isolated
from fem_joint.meshing.local_model import mesher
from fem_joint.meshing.mesh import Unmeshable
from fem_joint.runtime import children

SOLDER_MM3 = math.pi * 0.46**3 / 6
TAPE = MOLDED | {"package.substrate": {"material": "polyimide", "thickness_mm": 0.05}}


def volume(mesh, assembly, *regions):
    return survey.weights(mesh, assembly)[mesh.select(*regions)].sum()


def joint_mesh(*changes, setting="coarse"):
    assembly = Assembly.of(part(*changes))
    ball = assembly.layout.sites[0]
    return mesh_local_model(assembly, ball, assembly.joint(ball), SETTINGS[setting]), assembly


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize(
    ("layout", "share"),
    [
        ({}, 1 / 4),
        ({"balls.rows": 3, "balls.columns": 3}, 1 / 4),
        ({"balls.missing": ["A2", "A3"]}, 1 / 2),
        ({"balls.missing": ["A2"]}, 1),
    ],
)
def test_global_regions_have_their_volumes(setting, layout, share):
    dies = [{"size_mm": [2.7, 2.1], "thickness_mm": 0.15}, {"size_mm": 1.3, "thickness_mm": 0.1}]
    assembly = Assembly.of(part(FULL, TAPE, layout, {"package.dies": dies, "package.mold.size_mm": 3}))
    mesh = mesh_global_model(assembly, SETTINGS[setting])
    weights = survey.weights(mesh, assembly)
    die, attach = 2.7 * 2.1 * 0.15 + 1.3**2 * 0.1, (2.7 * 2.1 + 1.3**2) * 0.025
    expected = {
        "board": 25,
        "substrate": 3.4**2 * 0.025,
        "die": die,
        "die attach": attach,
        "mold": 9 * 0.6 - die - attach,
    }
    assert {name: weights[mesh.select(name)].sum() / share for name in expected} == pytest.approx(expected, rel=1e-5)
    tape = 0.05 * (3.4**2 - len(assembly.layout.sites) * math.pi * 0.2**2)
    assert weights[mesh.select("tape")].sum() / share == pytest.approx(tape, rel=1e-3)
    solder = weights[mesh.select(*SOLDER_REGIONS)].sum() / share
    assert solder == pytest.approx(len(assembly.layout.sites) * SOLDER_MM3, rel=0.015)
    corners = mesh.points[mesh.cells]
    assert (np.linalg.det(corners[:, [1, 3, 4]] - corners[:, :1]) > 0).all()


@pytest.mark.parametrize(
    ("specs", "void_mm3"),
    [
        ([], 0),
        ([{"volume_fraction": 0.25, "at": "package"}], SOLDER_MM3 / 3),
        ([{"volume_fraction": 0.3, "at": "middle"}], SOLDER_MM3 * 3 / 7),
        ([{"semi_axes_mm": [0.12, 0.08, 0.05], "at": "board"}], 4 / 3 * math.pi * 0.12 * 0.08 * 0.05 * 0.972),
        ([{"semi_axes_mm": [0.19, 0.19, 0.01], "center_mm": [0, 0, 0.255]}], 4 / 3 * math.pi * 0.19**2 * 0.01),
        ([{"semi_axes_mm": [0.02, 0.1, 0.08], "at": "middle"}], 4 / 3 * math.pi * 0.02 * 0.1 * 0.08),
        ([{"diameter_mm": 0.1, "center_mm": [0, 0, 0.075]}], math.pi * 0.1**3 / 6),
        ([{"diameter_mm": 0.12, "center_mm": [x, 0, 0.2]} for x in (0, 0.06)], math.pi * 0.06**3 * (8 / 3 - 5 / 12)),
    ],
    ids=["none", "on a pad", "on both pads", "ellipsoid", "flat", "flat and upright", "grazing a layer", "overlapping"],
)
def test_local_mesh_leaves_out_its_voids_and_is_one_body(specs, void_mm3):
    mesh, assembly = joint_mesh(MOLDED, voids(*specs), setting="standard")
    joint = assembly.joint(assembly.layout.sites[0])
    within_outline = joint.outline.volume_mm3(-0.025, joint.standoff_mm) - math.pi * 0.2**2 * 0.025
    assert within_outline - volume(mesh, assembly, *SOLDER_REGIONS) == pytest.approx(void_mm3, rel=0.03, abs=1e-5)
    for name, span in (("board layer", (0, 0.025)), ("package layer", (joint.standoff_mm - 0.025, joint.standoff_mm))):
        z = mesh.points[mesh.cells[mesh.select(name), :4], 2]
        assert (z.min(), z.max()) == pytest.approx(span, abs=1e-7)
    links = sparse.coo_array(
        (np.ones(mesh.cells.size), (np.repeat(mesh.cells[:, 0], 10), mesh.cells.ravel())), (len(mesh.points),) * 2
    )
    assert connected_components(links, directed=False)[0] == 1


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 94])
@pytest.mark.slow
def test_voids_like_the_surveys_mesh_with_valid_elements_and_their_volume(seed):
    """Seed 0 has a dozen spheres, 2 tilted ellipsoids and 3 free forms. Seed 94 defeats the geometry kernel."""
    mesh, least_weight, void_error = survey.meshed(seed)
    assert least_weight > 0
    assert abs(void_error) < 0.03
    assert not mesh.simplified


def test_a_carved_mesh_has_no_cracks():
    """A face that its neighbours split differently would be free on both sides, and so lie off every true surface."""
    assembly = Assembly.of(part(MOLDED))
    centers, radius_mm = np.array([(0.05, 0, 0.26), (0.1, 0.03, 0.2), (-0.22, 0, 0.1)]), 0.06
    specs = [VoidSpec("void", "A1", survey.lumpy(center, radius_mm, None)) for center in centers]
    assembly = assembly.adding(specs, {})
    ball = assembly.layout.sites[0]
    joint = assembly.joint(ball)
    mesh = mesh_local_model(assembly, ball, joint, SETTINGS["coarse"])
    corners = np.sort(mesh.cells[:, [(0, 1, 2), (0, 1, 3), (1, 2, 3), (0, 2, 3)]].reshape(-1, 3))
    faces, counts = np.unique(corners, axis=0, return_counts=True)
    assert counts.max() == 2
    free = mesh.points[faces[counts == 1]]
    free = free[((free[..., 2] > 1e-6) & (free[..., 2] < joint.standoff_mm - 1e-6)).all(axis=1)].reshape(-1, 3)
    off_side = abs(np.hypot(free[:, 0], free[:, 1]) - joint.outline.radius_mm(free[:, 2]))
    off_void = abs(np.linalg.norm(free[:, None] - centers, axis=2) - radius_mm).min(axis=1)
    off_mask = abs(free[:, 2] - joint.land("package").mouth_z_mm)
    off_window = abs(abs(free[:, :2]).max(axis=1) - 0.4)
    assert np.min([off_side, off_void, 1e3 * off_mask, off_window], axis=0).max() < 0.005


def test_free_forms_that_will_not_carve_become_ellipsoids_and_say_so(monkeypatch):
    def fail(mesh, joint):
        raise Unmeshable("no")

    monkeypatch.setattr(mesher, "carve", fail)
    monkeypatch.setattr(mesher, "_CARVINGS", mesher._CARVINGS[:1])
    form = survey.lumpy(np.array([0, 0, 0.15]), 0.07, np.random.default_rng(1))
    assembly = Assembly.of(part()).adding([VoidSpec("void", "A1", form)], {})
    ball = assembly.layout.sites[0]
    mesh = mesh_local_model(assembly, ball, assembly.joint(ball), SETTINGS["coarse"])
    assert mesh.simplified
    assert volume(mesh, assembly, *SOLDER_REGIONS) == pytest.approx(SOLDER_MM3, abs=0.03 * form.volume_mm3())


def test_a_joint_swollen_past_its_window_is_not_held_by_it():
    tight = {"balls.pitch_mm": 0.58} | voids({"volume_fraction": 0.35, "at": "middle"})
    mesh, assembly = joint_mesh(tight)
    assert assembly.voided_joints["A1"].widest_radius_mm > 0.29
    assert not np.isin(mesh.cut_nodes, mesh.cells[mesh.select(*SOLDER_REGIONS)]).any()


def test_a_kept_mesher_gives_the_meshes_that_fresh_ones_do(monkeypatch):
    """Windows and macOS have no fork, and there one process makes mesh after mesh."""
    voided = voids({"volume_fraction": 0.1, "at": "package"})
    fresh = [joint_mesh()[0].points, unit_disc.__wrapped__(1), joint_mesh(voided)[0].points]
    monkeypatch.setattr(children, "_idle", {})
    monkeypatch.setattr(children, "_CAN_FORK", False)
    process = isolated(os.getpid, 60)
    kept = [joint_mesh(voided)[0].points, unit_disc.__wrapped__(1), joint_mesh()[0].points]
    assert all(map(np.array_equal, fresh, kept[::-1]))
    assert isolated(os.getpid, 60) == process != os.getpid()
    children.close_idle_children()


@pytest.mark.parametrize(
    ("job", "limit_s", "message"),
    [(partial(time.sleep, 600), 1, "did not finish"), (partial(os._exit, 3), 60, "code 3")],
)
def test_a_mesher_that_hangs_or_dies_is_a_failed_attempt(job, limit_s, message):
    with pytest.raises(Unmeshable, match=message):
        isolated(job, limit_s)
