"""The three solvers against closed forms and independently integrated values."""

import numpy as np
import pytest
from solids import box, hollow_sphere, point_positions, quarter_tube, revolved, von_mises

from fem_joint.case.sections.analysis import Analysis
from fem_joint.errors import SolveError
from fem_joint.fatigue import Measures
from fem_joint.materials import Material, library
from fem_joint.solver import Body, Loads, LoadSegment, ReducedBasisSolver, Stepper, condense
from fem_joint.solver.reference import ReferenceSolver
from fem_joint.solver.stepping.newton import Newton

HOUR = 3600
DEFAULT_TOLERANCE = Analysis().step_tolerance
LAWS = {
    "norton": {"law": "norton", "a": 3.125e-14 / HOUR, "n": 5},
    "garofalo": {"law": "garofalo", "c1": 3.125e-14 / HOUR * 1e30, "c2": 1e-6, "n": 5, "c4": 0},
}
KINDS = pytest.mark.parametrize("kind", ["brick", "tetra"])
SOLVER_OF = {
    "full": lambda body, held, t_c: Newton(body, held),
    "fast": lambda body, held, t_c: ReducedBasisSolver(body, held, condense(body, held, t_c)),
    "scikit-fem": lambda body, held, t_c: ReferenceSolver(body, held),
}
SOLVERS = pytest.mark.parametrize("solver", SOLVER_OF)
SLOW_REFERENCE = pytest.param("scikit-fem", marks=pytest.mark.slow)
SOLVERS_OF_LONG_RUNS = pytest.mark.parametrize("solver", ["full", "fast", SLOW_REFERENCE])
# The fast solver takes only fields of temperature that are multiples of one pattern.
UNREDUCED_SOLVERS = pytest.mark.parametrize("solver", ["full", SLOW_REFERENCE])


def steel(law="norton"):
    return Material(e_mpa=200_000, poisson=0.3, cte_ppm=0, creep=LAWS[law])


def body_of(points, cells, material):
    return Body(points, cells, [material], np.zeros(len(cells), dtype=int))


def bar(kind, material, t_c, stretch, tolerance, solver):
    """A unit cube whose ends along z are held this much apart."""
    points, cells = box(kind, [0, 1], [0, 1], [0, 1])
    held = points == 0
    held[:, 2] |= points[:, 2] == 1
    body, loads = body_of(points, cells, material), Loads(t_c, held, lambda _: (points * stretch)[held])
    return Stepper(body, loads, tolerance, SOLVER_OF[solver](body, held, t_c))


def finish(stepper, seconds, to_c):
    return list(stepper.run(LoadSegment(seconds, to_c)))[-1]


@KINDS
@SOLVERS
@pytest.mark.parametrize("law", LAWS)
def test_relaxation(kind, law, solver):
    stepper = bar(kind, steel(law), 20, stretch=1e-3, tolerance=1e-4, solver=solver)
    assert stepper.load_at_once().stress[:, 2] == pytest.approx(200, rel=1e-4)
    stresses = [finish(stepper, hours * HOUR, 20).stress[:, 2].mean() for hours in np.diff([0, 0.1, 1, 10, 100, 1000])]
    assert stresses == pytest.approx([133.748, 79.038, 44.693, 25.147, 14.142], rel=0.01)


def second_cycle_of_fixed_bar(kind, tolerance, solver):
    stepper = bar(kind, library()["sac"], 125, stretch=0, tolerance=tolerance, solver=solver)
    quarters = [[]] * 4
    for _ in range(2):
        legs = zip((-40, -40, 125, 125), quarters, strict=True)
        quarters = [[stepper.state, *stepper.run(LoadSegment(900, to_c), like)] for to_c, like in legs]
    return quarters


@KINDS
@SOLVERS
def test_fixed_bar_stresses(kind, solver):
    stresses = [quarter[-1].stress[:, 2].mean() for quarter in second_cycle_of_fixed_bar(kind, 1e-4, solver)]
    assert stresses == pytest.approx([46.185, 32.613, -10.466, -4.813], rel=0.01)


@KINDS
@pytest.mark.parametrize(("tolerance", "allowed"), [(1e-4, 0.01), (DEFAULT_TOLERANCE, 0.02)])
@SOLVERS_OF_LONG_RUNS
def test_fixed_bar_sums(kind, tolerance, allowed, solver):
    states = [state for quarter in second_cycle_of_fixed_bar(kind, tolerance, solver) for state in quarter]
    keys = ("mechanical_strain", "stress", "creep_strain")
    cycle = Measures.of_cycle(*(np.array([getattr(state, key) for state in states]) for key in keys))
    assert cycle.creep_strain == pytest.approx(4.9835e-3, rel=allowed)
    assert cycle.creep_energy_mpa == pytest.approx(0.098632, rel=allowed)


@SOLVERS_OF_LONG_RUNS
def test_anands_law_saturates_at_its_closed_form(solver):
    """Pulled at a constant rate, a bar's stress tends to ŝ/ξ z^n asinh(z^m), with z = rate exp(Q/RT) / A."""
    material, (points, cells) = library()["sac305-anand"], box("brick", [0, 1], [0, 1], [0, 1])
    held = points == 0
    held[:, 2] |= points[:, 2] == 1
    body, loads = body_of(points, cells, material), Loads(75, held, lambda seconds: (1e-3 * seconds * points)[held])
    stress_mpa = finish(Stepper(body, loads, 0.002, SOLVER_OF[solver](body, held, 75)), 1000, 75).stress[:, 2]
    law = material.creep
    z = 1e-3 * np.exp(law.c4 / 348.15) / law.a
    assert stress_mpa == pytest.approx(law.s_hat / law.xi * z**law.n * np.arcsinh(z**law.m), rel=0.01)


def steady_tube(kind, solver, material, t_c, inner, pressure, seconds):
    """The last two states of a tube that has crept until its stresses are steady, and its elements' positions."""
    points, cells, held, forces = quarter_tube(kind, inner, 2 * inner, radial=12, around=12)
    body, loads = body_of(points, cells, material), Loads(t_c, held, forces=pressure * forces)
    stepper = Stepper(body, loads, 0.002, SOLVER_OF[solver](body, held, t_c))
    stepper.load_at_once()
    *_, before, last = stepper.run(LoadSegment(seconds, t_c))
    return before, last, points, point_positions(points, cells)


def along_radius(positions, values, radii):
    """Values at the quadrature points, carried to these radii by a smooth curve, since no point lies on a wall."""
    radius = np.hypot(positions[..., 0], positions[..., 1]).ravel()
    return np.polynomial.Polynomial.fit(radius, values, 3)(np.array(radii))


@KINDS
@SOLVERS_OF_LONG_RUNS
def test_norton_cylinder_does_not_lock(kind, solver):
    _, last, _, positions = steady_tube(kind, solver, steel(), 20, inner=100, pressure=200, seconds=30 * HOUR)
    angle = np.arctan2(positions[..., 1], positions[..., 0]).ravel()
    xx, yy, xy = last.stress[:, 0], last.stress[:, 1], last.stress[:, 5] / np.sqrt(2)
    hoop = xx * np.sin(angle) ** 2 + yy * np.cos(angle) ** 2 - xy * np.sin(2 * angle)
    assert along_radius(positions, hoop, [100, 150, 200]) == pytest.approx([130.385, 204.581, 250.385], rel=0.01)
    # A locked element would need more stress to flow as fast.
    radius = np.hypot(positions[..., 0], positions[..., 1]).ravel()
    assert von_mises(last.stress) == pytest.approx(40 * 3**0.5 * (200 / radius) ** 0.4 / (2**0.4 - 1), rel=0.01)


@KINDS
@SOLVERS_OF_LONG_RUNS
def test_sac_cylinder(kind, solver):
    before, last, points, positions = steady_tube(
        kind, solver, library()["sac"], 125, inner=1, pressure=15, seconds=200
    )
    bore = np.isclose(np.hypot(points[:, 0], points[:, 1]), 1)
    growth = np.linalg.norm((last.u - before.u)[bore], axis=1) / (last.time_s - before.time_s)
    assert growth == pytest.approx(3.2715e-4, rel=0.01)
    assert along_radius(positions, von_mises(last.stress), [1, 1.5, 2]) == pytest.approx(
        [20.691, 18.394, 16.902], rel=0.01
    )


@UNREDUCED_SOLVERS
def test_hollow_sphere_whose_creep_varies_with_its_temperature(solver):
    law = {"law": "norton", "a": 3e-6 / HOUR, "n": 5.5, "c4": 12500}
    material = Material(e_mpa=10_000, poisson=0.25, cte_ppm=0, creep=law)
    points, cells, held, forces = hollow_sphere(200, 500)
    warmer_k = 333 * (1 + 100 / np.linalg.norm(points, axis=1)) - 273.15
    body = Body(points, cells, [material], np.zeros(len(cells), dtype=int), nonuniform_temperature=True)
    stepper = Stepper(
        body, Loads(0, held, forces=30 * forces, warmer_k=lambda _: warmer_k), 0.002, SOLVER_OF[solver](body, held, 0)
    )
    stepper.load_at_once()
    stress = von_mises(finish(stepper, 1e12 * HOUR, 0).stress)
    radius = np.linalg.norm(point_positions(points, cells), axis=-1).ravel()
    curve = np.polynomial.Polynomial.fit(radius, stress, 4)
    assert curve(np.array([205, 350, 495])) == pytest.approx([11.466, 17.614, 21.099], rel=0.01)


@UNREDUCED_SOLVERS
def test_nafems_le11(solver):
    """A solid cylinder, taper and sphere under a temperature gradient, with its ends held."""

    def section(across, along):
        # Three spans along the wall: the arcs, the taper and the cylinder.
        arc = np.minimum(along, 1)
        inner = np.exp(1j * arc * np.pi / 4) + 1j * np.interp(along, [1, 2, 3], [0, 1.39 - 0.5**0.5, 1.79 - 0.5**0.5])
        knee = 1.4 * np.exp(1j * np.pi / 6)
        outer = 1.4 * np.exp(1j * arc * np.pi / 6) + np.interp(
            along, [1, 2, 3], [0, 1 + 1.39j - knee, 1 + 1.79j - knee]
        )
        place = inner + across * (outer - inner)
        return place.real, place.imag

    points, cells, held = revolved(section, np.linspace(0, 1, 7), np.linspace(0, 3, 25), around=4)
    held[:, 2] = (abs(points[:, 2]) < 1e-9) | (abs(points[:, 2] - 1.79) < 1e-9)
    # A creep law that is given no time makes the solver keep its stresses.
    material = Material(e_mpa=210_000, poisson=0.3, cte_ppm=230, creep=LAWS["norton"])
    body = Body(points, cells, [material], np.zeros(len(cells), dtype=int), nonuniform_temperature=True)
    field_c = np.hypot(points[:, 0], points[:, 1]) + points[:, 2]
    stepper = Stepper(
        body,
        Loads(0, held, warmer_k=lambda ambient_c: ambient_c * (field_c - 1)),
        1e-4,
        SOLVER_OF[solver](body, held, 0),
    )
    stress = finish(stepper, 1e-12, 1).stress[:, 2]
    x, y, z = point_positions(points, cells).reshape(-1, 3).T
    r = np.hypot(x, y) - 1
    near = np.hypot(r, z) < 0.17
    terms = np.column_stack([r**0, r, z, r**2, r * z, z**2])
    assert np.linalg.lstsq(terms[near], stress[near])[0][0] == pytest.approx(-105, rel=0.03)


def test_an_uneven_body_at_an_even_temperature_is_the_even_body():
    points, cells = box("tetra", [0, 1, 2], [0, 1], [0, 1])
    materials, material_of = [library()["fr4"], library()["snpb"]], np.arange(len(cells)) % 2
    u = 1e-3 * np.random.default_rng(0).normal(size=points.shape)
    even, nonuniform_temperature = (
        body.respond(u, t_c, 125, np.zeros((len(body.creep_volumes), 6)), 60).forces
        for body, t_c in (
            (Body(points, cells, materials, material_of), 40.0),
            (Body(points, cells, materials, material_of, nonuniform_temperature=True), np.full(len(points), 40.0)),
        )
    )
    assert nonuniform_temperature == pytest.approx(even)


@UNREDUCED_SOLVERS
def test_a_load_that_cannot_be_carried_is_reported_with_its_place(solver):
    points, cells, held, forces = quarter_tube("brick", 1, 2, radial=1, around=2)
    body = body_of(points, cells, library()["sac"])
    stepper = Stepper(
        body, Loads(125, held, forces=1e5 * forces), DEFAULT_TOLERANCE, SOLVER_OF[solver](body, held, 125)
    )
    with pytest.raises(SolveError, match=r"at 0 min and 125 °C"):
        finish(stepper, 600, 125)
