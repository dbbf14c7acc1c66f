"""The solver's kernels on one core, beside what that core can do at most."""

import timeit

import numpy as np
from processes import row, table

from fem_joint import load_case
from fem_joint.analysis.models.global_model import global_problem
from fem_joint.geometry import Assembly
from fem_joint.runtime.context import RunContext
from fem_joint.solver.creep.radial_return import relaxation
from fem_joint.solver.elements.kernels import compiled, vectorised
from fem_joint.solver.linalg import lanes
from fem_joint.solver.linalg.cholesky import Elimination
from fem_joint.solver.linalg.dissection import dissect
from fem_joint.solver.stepping.basis import ReducedBasis
from fem_joint.solver.stepping.zones import Zones

BASIS_SIZE = 60


@compiled
def multiply_and_add(values, repeats):
    """Twelve independent chains in registers, of two operations for each lane."""
    x = lanes.load(values, 0, lanes.zeros(values))
    a, b, c, d, e, f, g, h, i, j, k, m = x, x + 1, x + 2, x + 3, x + 4, x + 5, x + 6, x + 7, x + 8, x + 9, x - 1, x - 2
    for _ in range(repeats):
        a, b, c, d, e, f = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x, f * x + x
        g, h, i, j, k, m = g * x + x, h * x + x, i * x + x, j * x + x, k * x + x, m * x + x
    return lanes.total(a + b + c + d + e + f + g + h + i + j + k + m)


@vectorised
def read_through(values):
    """Four streams at once, which is the fastest way for one core to read."""
    total = np.float32(0)
    for column in range(values.shape[1]):
        total += values[0, column] + values[1, column] + values[2, column] + values[3, column]
    return total


def seconds_of(work, repeats=7):
    work()
    return min(timeit.repeat(work, number=1, repeat=repeats))


def kernels(folder, options):
    """On the global model of the radiograph's case. Each figure is the best of several tries."""
    case = load_case(options.radiograph)
    problem = global_problem(case, Assembly.of(case), RunContext())
    body, random = problem.body, np.random.default_rng(0)
    zones, free = Zones(body), body.free(problem.prescribed_dofs)
    fronts, t_c = dissect(body, free, body.material_index), zones.temperatures_c(100.0)
    (moduli, thermal), elimination = zones.properties(t_c, t_c), Elimination(fronts, free)
    factor, _ = elimination.factorise(body.elements, moduli, body.material_index)
    u, basis, points = random.normal(size=free.shape), ReducedBasis(body, zones, BASIS_SIZE, 0), len(body.creep_volumes)
    for _ in range(BASIS_SIZE):
        basis.add(u)
    step = (
        np.full(BASIS_SIZE, 1e-6),
        relaxation(zones.materials, t_c, 60),
        thermal,
        np.zeros((points, 6)),
        np.zeros(points),
    )

    memory = np.ones((4, factor.values.size // 4), dtype=np.float32)
    bandwidth = memory.nbytes / seconds_of(lambda: read_through(memory))
    peak = 24e7 * lanes.REGISTER_BYTES / 8 / seconds_of(lambda: multiply_and_add(np.full(8, 0.5), 10**7))
    print(f"One core does {peak / 1e9:.0f} GFLOP/s in double precision, and reads {bandwidth / 1e9:.0f} GB/s.")
    factor_flops = sum(front.rows**3 - (front.rows - front.pivots) ** 3 for front in fronts) / 3
    table("Kernel", "Time", "Rate", "Of that limit")
    for name, work, amount, unit in (
        (
            "Factorisation",
            lambda: elimination.factorise(body.elements, moduli, body.material_index),
            factor_flops,
            "GFLOP",
        ),
        ("Forward and back substitution", lambda: factor.solve(u), 2 * factor.values.nbytes, "GB"),
        ("Creep update on the basis", lambda: basis.relax(*step), (24 * BASIS_SIZE + 4 * 48) * points, "GB"),
        # For each node and point of an element: 18 operations for the strain, and 18 for the force.
        (
            "Element forces",
            lambda: body.elastic_forces(u, moduli, zones.index),
            36 * 8 * len(body.elements.nodes),
            "GFLOP",
        ),
    ):
        seconds, limit = seconds_of(work, 2 if name == "Factorisation" else 7), bandwidth if unit == "GB" else peak
        row(
            name,
            f"{1000 * seconds:,.1f} ms",
            f"{amount / seconds / 1e9:.0f} {unit}/s",
            f"{amount / seconds / limit:.0%}",
        )
    return []
