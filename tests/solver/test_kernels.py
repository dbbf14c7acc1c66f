"""The compiled paths against finite differences and scikit-fem's own forms."""

import os
import subprocess
import sys

import numpy as np
import pytest
import skfem
from scipy import sparse
from skfem.helpers import sym_grad
from solids import box, vector_basis, von_mises

from fem_joint.materials import library, resolve_material
from fem_joint.runtime import memory
from fem_joint.runtime.parallel import threads
from fem_joint.solver import Body, interpolation
from fem_joint.solver.creep.radial_return import creep_step, radial_return, relaxation
from fem_joint.solver.elements import kernels
from fem_joint.solver.linalg import cholesky, dissection
from fem_joint.solver.linalg.frontal import UpperTriangle

NORTON = resolve_material("n", {"n": {"base": "sac", "creep": {"law": "norton", "a": 1e-9, "n": 4}}})
SOLDERS = {
    "norton": NORTON,
    **{name: library()[name] for name in ("sac", "snpb", "pos61", "sac305-anand", "snag-anand", "snpb-anand")},
}
KINDS = pytest.mark.parametrize("kind", ["brick", "tetra"])


def bent_box(kind):
    points, cells = box(kind, [0, 0.4, 1], [0, 0.7, 1], [0, 0.5, 1])
    return points + 0.04 * np.sin(3 * points[:, [1, 2, 0]]), cells


def full_matrix(body, tangents):
    size, elements = 3 * body.node_count, body.elements
    matrix = UpperTriangle.of(np.zeros((size, size)))
    every_element = np.arange(len(body.weights))
    kernels.add_stiffness(elements, tangents, body.tangent_index, every_element, elements.nodes, *matrix)
    return matrix.dense()


@pytest.mark.parametrize("name", SOLDERS)
@pytest.mark.parametrize(("t_c", "seconds"), [(-40, 10), (25, 300), (125, 900), (125, 0)])
def test_point_tangent_against_finite_differences(name, t_c, seconds):
    strain = np.random.default_rng(0).normal(size=(20, 6)) * np.geomspace(1e-5, 3e-2, 20)[:, None]
    tangent = creep_step(SOLDERS[name], t_c, seconds, strain, np.zeros(20))[2]
    for column, nudge in enumerate(1e-9 * np.eye(6)):
        ahead, behind = (
            creep_step(SOLDERS[name], t_c, seconds, strain + sign * nudge, np.zeros(20))[0] for sign in (1, -1)
        )
        assert tangent[:, :, column] == pytest.approx((ahead - behind) / 2e-9, rel=1e-5, abs=0.05)


def test_creep_rates_under_three_stresses():
    steel = resolve_material(
        "s",
        {
            "s": {
                "e_mpa": 2e5,
                "poisson": 0.3,
                "cte_ppm": 0,
                "creep": NORTON.creep.model_dump() | {"a": 3.125e-14, "n": 5},
            }
        },
    )
    strain = np.linalg.solve(steel.stiffness_mpa(20), [300, 200, 100, 0, 0, 0])
    assert creep_step(steel, 20, 1e-8, strain[None], np.zeros(1))[1][0, :3] / 1e-8 == pytest.approx(
        [4.21875e-3, 0, -4.21875e-3], rel=1e-4, abs=1e-9
    )


@KINDS
def test_assembly_and_thermal_forces_against_scikit_fem(kind):
    points, cells = bent_box(kind)
    fr4 = library()["fr4"]
    body = Body(points, cells, [fr4], np.zeros(len(cells), dtype=int))
    basis, node_of = vector_basis(points, cells, intorder=3 if kind == "brick" else 2)
    stiffness = fr4.stiffness_mpa(80)

    def mandel(field):
        e = sym_grad(field)
        return np.array([e[0, 0], e[1, 1], e[2, 2], *(np.sqrt(2) * e[i, j] for i, j in ((1, 2), (0, 2), (0, 1)))])

    matrix = skfem.BilinearForm(lambda u, v, _: np.einsum("i...,ij,j...->...", mandel(v), stiffness, mandel(u)))
    load = skfem.LinearForm(lambda v, _: np.einsum("i...,i->...", mandel(v), stiffness @ fr4.thermal_strain(20, 80)))
    dofs = (3 * node_of[:, None] + np.arange(3)).ravel()
    response = body.respond(np.zeros_like(points), 80, 20, np.zeros((0, 6)), 1)
    assert np.allclose(
        full_matrix(body, response.tangents)[np.ix_(dofs, dofs)], matrix.assemble(basis).toarray(), atol=1e-8
    )
    assert np.allclose(-response.forces.ravel()[dofs], load.assemble(basis), atol=1e-10)


@KINDS
def test_stiffness_of_a_creeping_body_against_finite_differences(kind):
    points, cells = bent_box(kind)
    body = Body(points, cells, [library()["copper"], library()["sac"], NORTON], np.arange(len(cells)) % 3)
    u, direction = 1e-3 * np.random.default_rng(1).normal(size=(2, *points.shape))

    def respond(u):
        return body.respond(u, 100, 125, np.zeros((len(body.creep_volumes), 6)), 60)

    differences = (respond(u + 1e-5 * direction).forces - respond(u - 1e-5 * direction).forces) / 2e-5
    tangents = respond(u).tangents
    assert body.stiffness_times(tangents, direction) == pytest.approx(differences, rel=1e-5, abs=1e-5)
    assert full_matrix(body, tangents) @ direction.ravel() == pytest.approx(differences.ravel(), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("name", SOLDERS)
@pytest.mark.parametrize(("t_c", "seconds"), [(-40, 10), (125, 900), (125, 1e7), (125, 0)])
def test_the_tabulated_return_is_the_exact_one(name, t_c, seconds):
    strain = np.random.default_rng(0).normal(size=(300, 6)) * np.geomspace(1e-9, 1, 300)[:, None]
    strain[0] = 0
    stress, _, _, hardening = creep_step(SOLDERS[name], t_c, seconds, strain, np.zeros(300))
    laws = relaxation([library()["fr4"], SOLDERS[name]], np.array([0, t_c]), seconds)
    found, found_hardening = np.empty_like(strain), np.zeros(300)
    radial_return(laws, np.ones(300, dtype=np.int32), strain, found, found.copy(), np.empty((0, 6, 6)), found_hardening)
    assert von_mises(found) == pytest.approx(von_mises(stress), rel=1e-5)
    assert np.array_equal(found_hardening, hardening)


@KINDS
@pytest.mark.parametrize(("large_rows", "precision"), [(1800, np.float32), (1800, np.float64), (60, np.float64)])
def test_cholesky_against_a_dense_solve(kind, large_rows, precision, monkeypatch):
    """On a plate that repeats itself, but for one element of another material and its supports."""
    monkeypatch.setattr(dissection, "_GROUP_NODES", 60)
    monkeypatch.setattr(cholesky, "_LARGE_ROWS", large_rows)
    monkeypatch.setattr(cholesky, "_BRANCHED_ENTRIES", 0 if large_rows < 1800 else 1e9)
    points, cells = box(kind, np.arange(9), np.arange(4), [0, 0.3, 1])
    material_of, tiles = (np.arange(len(cells)) == 5).astype(int), points[cells].mean(axis=1)[:, :2].astype(int)
    body = Body(points, cells, [library()["fr4"], library()["silicon"]], material_of, tiles=tiles // [1, 3])
    free = (points > 0) & (points[:, [0]] > 0)
    fronts, forces = (
        dissection.dissect(body, free, body.tangent_index),
        np.random.default_rng(2).normal(size=free.shape),
    )
    assert max(len(front.copies) for front in fronts) > 1
    tangents = body.respond(0 * points, 20, 20, np.zeros((0, 6)), 1).tangents
    with threads(2):
        factor, _ = cholesky.Elimination(fronts, free).factorise(
            body.elements, tangents, body.tangent_index, None, precision
        )
        found = factor.solve(forces)
    flexibility = np.linalg.inv(full_matrix(body, tangents)[np.ix_(free.ravel(), free.ravel())])
    expected, tolerance = flexibility @ forces[free], 1e-5 if precision is np.float64 else 1e-2
    assert found[free] == pytest.approx(expected, abs=tolerance * abs(expected).max())
    assert not found[~free].any()
    # Loads on a few nodes each, which leave most fronts out.
    loads = np.array([forces * (abs(points - at).max(axis=1, keepdims=True) < 0.6) for at in ([8, 3, 1], [3, 1, 0])])
    assert factor.flexibility(loads) == pytest.approx(
        loads[:, free] @ flexibility @ loads[:, free].T, rel=10 * tolerance
    )


def test_only_true_copies_of_an_element_share_its_gradients():
    points, cells = box("brick", [0, 1, 2, 3 + 1e-6], [0, 1], [0, 1])
    body = Body(points, cells, [library()["fr4"]], np.zeros(3, dtype=int))
    assert body.elements.gradient_start[0] == body.elements.gradient_start[1] != body.elements.gradient_start[2]
    assert body.strain(points * [1e-3, 0, 0])[..., 0] == pytest.approx(1e-3, rel=1e-10)


def test_interpolation_reproduces_a_quadratic_field():
    points, cells = box("brick", [0, 0.01, 1, 5], [0, 1, 1.1], [0, 0.02, 2])
    targets = np.random.default_rng(3).uniform([-0.005, 0, 0], [5, 1.1, 2], (300, 3))

    def field(p):
        return p[:, 0] * p[:, 1] + p[:, 2] ** 2

    assert interpolation(points, cells, targets) @ field(points) == pytest.approx(field(targets))


@pytest.mark.slow
def test_the_kernels_agree_on_a_processor_with_narrower_registers(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": "generic"}
    program = (
        "import sys, pytest; from fem_joint.solver.linalg import lanes\n"
        "lanes.REGISTER_BYTES = 32; sys.exit(pytest.main())"
    )
    chosen = ["-q", "-p", "no:cacheprovider", __file__, "-k", "dense_solve and brick"]
    done = subprocess.run([sys.executable, "-c", program, *chosen], env=environment, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout[-2000:]


def test_a_bar_is_cut_through_its_neck_and_not_at_its_middle():
    """Of cuts that are about as even, the one with the fewest nodes wins: here one face of a brick."""
    points, cells = box("brick", np.arange(11), np.arange(5), np.arange(5))
    x, y, z = points[cells].mean(axis=1).T
    cells = cells[(abs(x - 3.5) > 0.1) | ((y < 1) & (z < 1))]
    centers = points[cells].mean(axis=1)
    incidence = sparse.csr_array((np.ones(cells.size), cells.ravel(), 20 * np.arange(len(cells) + 1)))
    sides = dissection._Groups(incidence, np.zeros(len(cells), dtype=int)).best_sides(centers)
    assert len(np.intersect1d(cells[sides], cells[~sides])) == 8


def test_the_memory_guard_needs_no_sysconf(monkeypatch):
    monkeypatch.delattr(os, "sysconf", raising=False)
    with pytest.raises(memory.TooLarge, match="needs about 1e\\+09 GB"):
        memory.require_memory(1e18)
