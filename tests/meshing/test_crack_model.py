"""The crack model's bricks, and the voids that are cut into them."""

import numpy as np
import pytest
from parts import FULL, MOLDED, WAFER_LEVEL, part, voids

from fem_joint.analysis.crack.domain import CrackDomain
from fem_joint.geometry import SIDES, Assembly
from fem_joint.geometry.joints.porosity import solder_shares
from fem_joint.meshing import SubmodelDomain
from fem_joint.meshing.crack_model import Fineness, mesh_crack_model
from fem_joint.solver.elements.shape_functions import octants, scalar_basis
from fem_joint.solver.fracture.cyclic_curve import CyclicCurve
from fem_joint.solver.fracture.equilibrium import CycleEnd

TAPE = {"package.substrate": {"material": "polyimide", "thickness_mm": 0.05}, "balls.package_pad.diameter_mm": 0.3}
BUILDS = {
    "ceramic": {},
    "tape": FULL | MOLDED | TAPE,
    "two collars": FULL | MOLDED | {"balls.package_pad.type": "nsmd"},
    "two necks, underfilled": FULL | MOLDED | {"balls.board_pad.type": "smd", "underfill": {}},
    "wafer level, tall": WAFER_LEVEL | {"balls.standoff_mm": 0.42},
}


def meshed(*changes, rings=2):
    assembly = Assembly.of(part(*changes))
    ball = assembly.layout.sites[0]
    joint, domain = assembly.joint(ball), SubmodelDomain.around(assembly, ball, assembly.joint(ball))
    mesh = mesh_crack_model(domain, joint, assembly.alloy, Fineness.even(rings))
    separate = mesh.points[mesh.cells.ravel()]
    return joint, mesh, scalar_basis(separate, np.arange(len(separate)).reshape(-1, 20))[0].dx


@pytest.mark.parametrize("build", BUILDS)
def test_solder_and_pads_have_their_volumes(build):
    joint, mesh, volumes = meshed(BUILDS[build], voids({"volume_fraction": 0.1, "at": "middle"}))
    assert volumes[mesh.select("solder")].sum() == pytest.approx(joint.solder_mm3 + joint.void_mm3, rel=0.005)
    for side, land in zip(SIDES, joint.lands, strict=True):
        copper_mm3 = np.pi * land.radius_mm**2 * np.ptp(land.span_z_mm)
        assert volumes[mesh.select(f"{side} pad")].sum() == pytest.approx(copper_mm3, rel=0.005)
    corners = octants(mesh.points, mesh.cells)
    sides = [corners[:, [1, 2, 5, 6]] - corners[:, [0, 3, 4, 7]], corners[:, [3, 2, 7, 6]] - corners[:, [0, 1, 4, 5]]]
    assert (np.cross(*(side.mean(axis=1) for side in sides))[:, 2] > 0).all()


def test_a_sphere_keeps_its_volume():
    joint, mesh, volumes = meshed(voids({"diameter_mm": 0.2, "center_mm": [0.05, -0.03, 0.15]}), rings=3)
    shares = solder_shares(joint.cavity, octants(mesh.points, mesh.cells[mesh.select("solder")]))
    assert volumes[mesh.select("solder")].ravel() @ (1 - shares) == pytest.approx(np.pi * 0.2**3 / 6, rel=0.02)


def test_a_void_thinner_than_a_layer_cuts_all_of_its_area():
    joint, mesh, volumes = meshed(voids({"semi_axes_mm": [0.12, 0.1, 0.002], "center_mm": [0.02, 0, 0.29]}))
    cells_mm = octants(mesh.points, mesh.cells[mesh.select("solder")])
    areas_mm2 = volumes[mesh.select("solder")].ravel() / np.ptp(cells_mm[..., 2], axis=1)
    assert areas_mm2 @ (1 - solder_shares(joint.cavity, cells_mm)) == pytest.approx(np.pi * 0.12 * 0.1, rel=0.02)


@pytest.mark.parametrize("build", BUILDS)
@pytest.mark.parametrize("fineness", [Fineness(3, 1, 3), Fineness.even(2)])
def test_the_shared_domain_swells_to_a_voided_joints_volume(build, fineness):
    assembly = Assembly.of(part(BUILDS[build], voids({"volume_fraction": 0.1, "at": "middle"})))
    ball, void_free = assembly.layout.sites[0], assembly.void_free_joint
    shared = CrackDomain.of(assembly, SubmodelDomain.around(assembly, ball, void_free), void_free, fineness, 40)
    assert shared.surround.volumes.sum() == pytest.approx(void_free.solder_mm3, rel=0.005)
    swollen = shared.swollen_to(joint := assembly.joint(ball))
    if "underfilled" in build:
        assert swollen is None
        return
    assert swollen.surround.volumes.sum() == pytest.approx(joint.solder_mm3 + joint.void_mm3, rel=0.005)
    # A uniform stretch along x, in the moved elements.
    u = shared.mesh.points_for(joint)[: swollen.surround.node_count] * [1e-3, 0, 0]
    strain = CycleEnd(swollen.surround, CyclicCurve(np.ones(400), 1.0), 0.0).strain(u)
    assert strain == pytest.approx(np.tile([1e-3, 0, 0, 0, 0, 0], (len(strain), 1)), abs=1e-8)
