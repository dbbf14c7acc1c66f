"""Damage, crack closure and the ligament, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from solids import box

from fem_joint.errors import SolveError
from fem_joint.materials import Material
from fem_joint.meshing.global_model.bricks import weld
from fem_joint.solver import Body
from fem_joint.solver.elements.shape_functions import octants
from fem_joint.solver.fracture import growth
from fem_joint.solver.fracture.cyclic_curve import LN_STRAIN_START, LN_STRAIN_STEP, CyclicCurve
from fem_joint.solver.fracture.equilibrium import CycleEnd
from fem_joint.solver.fracture.growth import Specimen, grow
from fem_joint.solver.fracture.ligament import Faces
from fem_joint.solver.fracture.surround import Surround

SOLDER = Material(e_mpa=30_000, poisson=0.35, cte_ppm=0, creep={"law": "norton", "a": 1e-12, "n": 5})
GRIP = Material(e_mpa=3e6, poisson=0.3, cte_ppm=0)
SHEAR_MPA, STRAIN, HEIGHT_MM, M, C = 1000.0, 0.002, 0.02, 0.5, 0.2


def curve(n):
    """Stress rises as strain^(1/n), with a secant modulus of SHEAR_MPA at STRAIN."""
    strains = np.exp(LN_STRAIN_START + LN_STRAIN_STEP * np.arange(400))
    return CyclicCurve(SHEAR_MPA * (np.maximum(strains, 1e-2 * STRAIN) / STRAIN) ** (1 / n - 1), 30_000.0)


def specimen(points, cells, mode, amplitude, n=1):
    """A layer of solder between two stiff grips, of which the upper is moved by ``amplitude`` times ``mode``."""
    z_mm = points[cells, 2].mean(axis=1)
    order = np.argsort((z_mm < 0) | (z_mm > HEIGHT_MM), kind="stable")
    cells, z_mm = cells[order], z_mm[order]
    tile = np.select([z_mm < 0, z_mm > HEIGHT_MM], [0, 1], 2)
    order = np.argsort(~np.isin(np.arange(len(points)), cells[tile == 2]), kind="stable")
    points, cells = points[order], np.argsort(order)[cells]
    body = Body(points, cells, [GRIP, SOLDER], tile // 2, tiles=np.column_stack([tile, 0 * tile]))
    ends = np.flatnonzero(abs(points[:, 2] - HEIGHT_MM / 2) > 1.49 * HEIGHT_MM)
    moved = mode(points[ends]) * (points[ends, 2:] > 0)
    moduli = np.array([material.stiffness_mpa(20) for material in body.materials])
    surround = Surround.of(body, ends, moved[None], moduli)
    surround = surround.under(surround.elastic_part.static_response(amplitude * moved, np.zeros((len(cells), 6))))
    cells_mm, solid = octants(points, cells[tile == 2]), np.ones(8 * (tile == 2).sum())
    faces = Faces.between(cells_mm, [octants(points, cells[tile == side]) for side in (0, 1)])
    return Specimen(surround, curve(n), 0.0, SHEAR_MPA, lambda e: (C / e) ** (1 / M), M, cells_mm, solid, faces, 10.0)


def shear_layer(n, give):
    """A thin ring in torsion, which is a shear layer with no ends. A spring gives way by ``give`` times its slip."""
    flat, cells = box("brick", [0.99, 1.01], np.linspace(0, 2 * np.pi, 25), HEIGHT_MM * np.arange(-1, 3))
    radius, angle, z_mm = flat.T
    points, cells = weld(np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z_mm])[cells])
    twist = np.sqrt(3) * STRAIN * HEIGHT_MM
    ring = specimen(points, cells, lambda at: np.cross([0, 0, 1], at), twist, n)
    torque = ring.surround.reactions(ring.uncracked()[1])
    assert torque == pytest.approx(SHEAR_MPA * np.sqrt(3) * STRAIN * 2 * np.pi * 0.02, rel=0.01)
    return replace(ring, surround=ring.surround.on_springs(np.array([give * twist / torque]), torque))


def cycles_to_use(life_used, n, give):
    """N₀ ∫ (ε/ε₀)^(-1/m) d(life used), where the layer and the spring share the slip: ε + give g ε^(1/n) = 1 + give."""

    def slowness(used):
        intact = min(1, (1 - used ** (1 / M)) / 0.2)
        return brentq(lambda e: e + give * intact * e ** (1 / n) - 1 - give, 0.5, 2 + give) ** (-1 / M)

    return (C / (2 * STRAIN)) ** (1 / M) * quad(slowness, 0, life_used, points=[0.8**M])[0]


@pytest.mark.parametrize(("n", "give"), [(1, 0), (1, 5), (4, 2)])
def test_a_shear_layer_on_a_spring_matches_its_closed_form(n, give):
    ring = shear_layer(n, give)
    # The averaging radius spans the ring, and the tolerance is a share of a slab that thick.
    found = grow(ring, 1e-8, lambda share: None)
    onset, half, end = (cycles_to_use(damage**M, n, give) for damage in (0.8, 0.9, 1))
    assert found.cycles[-1] == pytest.approx(end, rel=0.01)
    # The softening alone, which is a tenth of the life or less.
    start = found.cycles_when_cracked(1e-9)
    assert found.cycles[-1] - start == pytest.approx(end - onset, rel=0.02)
    assert found.cycles_when_cracked(0.5) - start == pytest.approx(half - onset, rel=0.02)


def test_a_crack_that_stops_says_where(monkeypatch):
    monkeypatch.setattr(growth, "_MAX_JUMPS", 4)
    with pytest.raises(SolveError, match=r"not cracked through in 4 jumps, after \d jumps and with \d+% cracked"):
        grow(shear_layer(1, 0), 1e-8, lambda share: None)


def test_a_last_jump_that_cracks_next_to_nothing_does_not_stretch_the_life():
    face = Faces(np.zeros((1, 4, 3)), np.array([[0, 1]]), np.zeros(1), np.ones(1))
    damage = 0.8 + 0.2 * np.array([[0], [0], [0.9499], [0.9501]])
    found = growth._growth(np.array([0.0, 100, 190, 200]), damage, face, np.zeros(1))
    # 95% is passed at 195 cycles, after a mean of one cycle for each 1%.
    assert found.cycles[-1] == pytest.approx(200, rel=1e-3)


def test_a_closed_crack_bears_compression_and_an_open_one_nothing():
    points, cells = box("brick", [0, 0.1], [0, 0.1], HEIGHT_MM * np.arange(-1, 3))
    forces = []
    for sign in (-1, 1):
        bar = specimen(points, cells, lambda at: np.array([0, 0, 1.0]), sign * STRAIN * HEIGHT_MM)
        u = CycleEnd(bar.surround, bar.curve, 0.0).solve_from_rest(bar.softening(np.zeros(8)), SHEAR_MPA)
        forces.append(bar.surround.reactions(u)[0])
    incompressible_bar_n = 3 * SHEAR_MPA * STRAIN * 0.1**2
    assert forces[0] == pytest.approx(-incompressible_bar_n, rel=0.01)
    assert abs(forces[1]) < 0.001 * incompressible_bar_n


def test_the_cyclic_curve_of_a_norton_solder_in_two_dwells():
    found = CyclicCurve.of(SOLDER, np.array([0.0, 100.0]), np.array([600.0, 600.0]))
    for stress_mpa in (2, 15, 30):
        strain = stress_mpa * 2 * 1.35 / (3 * 30_000) + 1e-12 * stress_mpa**5 * 600 / 2
        assert 3 * found.shear_at(strain) * strain == pytest.approx(stress_mpa, rel=0.005)


def test_the_ligament_steps_from_one_crack_to_another():
    points, cells = box("brick", [0, 1, 2], [0, 1], [-1, 0, 1, 2])
    z_mm = points[cells, 2].mean(axis=1)
    cells_mm, grips = octants(points, cells[z_mm == 0.5]), [octants(points, cells[z_mm == z]) for z in (-0.5, 1.5)]
    faces = Faces.between(cells_mm, grips)
    x_mm, _, z_mm = cells_mm.mean(axis=1).T
    assert faces.minimum_cut(np.ones(16)).solder_mm2.sum() == pytest.approx(2)
    # Cracks from both sides at two heights, with a quarter of the section between their tips.
    intact = 1.0 - (((x_mm < 1) & (z_mm < 0.5)) | ((x_mm > 1.5) & (z_mm > 0.5)))
    assert faces.minimum_cut(intact).cracked_share(intact) == pytest.approx(0.75)
