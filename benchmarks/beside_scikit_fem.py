"""The tuned solvers beside the reference one, and our factorisation beside a library's."""

import time

import numpy as np
import skfem
from processes import row, table
from scipy import sparse

from fem_joint import Case, analyze, example_case
from fem_joint.analysis.models.global_model import global_problem
from fem_joint.geometry import Assembly
from fem_joint.materials.tensors import MANDEL_BASIS
from fem_joint.runtime.context import running
from fem_joint.solver.elements.shape_functions import vector_basis
from fem_joint.solver.linalg.superlu import superlu_factor
from fem_joint.solver.reference import tangent_stiffness


def part(side, solver="fast"):
    """A ceramic part of side × side balls, with a 20% void in a corner, at the default settings."""
    keys = example_case().model_dump(exclude_none=True)
    keys["balls"] |= {"rows": side, "columns": side, "pitch_mm": 0.8}
    keys["package"]["size_mm"], keys["board"]["size_mm"] = 0.8 * side + 0.2, 0.8 * side + 1.8
    keys |= {"voids": [{"ball": "A1", "area_fraction": 0.2, "at": "package"}], "analysis": {"solver": solver}}
    return Case(**keys)


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def reference(folder, options):
    """Whole analyses on one core, each with its meshing and its cracks."""
    analyze(example_case(), cache=False)
    table("Solver", "Time", "Largest difference in a layer's strain range", "In its creep strain")
    expected = None
    for solver in ("scikit-fem", "full", "fast"):
        result, seconds = timed(lambda solver=solver: analyze(part(4, solver), threads=1, cache=False))
        found = result.to_pandas()[["strain_range", "creep_strain"]]
        expected = found if expected is None else expected
        differences = (found / expected - 1).abs().max()
        row(f"`{solver}`", f"{seconds:.0f} s", *(f"{share:.2%}" if share else "" for share in differences))
        yield differences.max() <= 0.01

    table(
        "Global model", "Unknowns", "Our factorisation, with its ordering and assembly", "SuperLU's, without assembly"
    )
    for side in (4, 12):
        with running(threads=1, cache=False) as run:
            problem = global_problem(case := part(side), Assembly.of(case), run)
            matrix = elastic_stiffness(problem)
            ours_s, library_s = timed(problem.condensed)[1], timed(lambda matrix=matrix: superlu_factor(matrix))[1]
        row(f"{side} × {side} balls", f"{matrix.shape[0]:,}", f"{ours_s:.2f} s", f"{library_s:.2f} s")


def elastic_stiffness(problem):
    body = problem.body
    moduli = np.array([material.stiffness_mpa(problem.stiffness_c) for material in body.materials])
    tangent = np.einsum("aij,bkl,mab->ijklm", MANDEL_BASIS, MANDEL_BASIS, moduli)[..., body.material_index]
    ties = sparse.kron(body.ties, np.eye(3), format="csr")
    matrix = ties.T @ tangent_stiffness.assemble(vector_basis(body.points, body.cells), tangent=tangent) @ ties
    return skfem.condense(sparse.csr_matrix(matrix), I=np.flatnonzero(body.free(problem.prescribed_dofs)), expand=False)
