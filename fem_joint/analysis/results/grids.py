"""A result's fields as pyvista grids, with the names of regions and balls, and the balls' lives."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import meshio
import numpy as np
from scipy.spatial import KDTree

from ...errors import SolveError
from ...geometry.blocks import REGION_NAMES, SOLDER_REGIONS
from ...runtime.context import RunContext
from ..models.fields import as_pyvista, global_fields, local_fields
from ..models.global_model import solve_global
from ..part import ResolvedPart
from ..selection.executor import Executor
from ..selection.jobs import AsBuiltModel, Job, WeakenedModel
from ..selection.joint_table import JointTable
from .records import JointLife

if TYPE_CHECKING:
    from pyvista import UnstructuredGrid

_JOINT_ARRAYS = ("mean_cycles", "life_ratio", "void_area_fraction")


def labelled_grid(fields: meshio.Mesh, joints: Sequence[JointLife]) -> "UnstructuredGrid":
    """Return the grid with each cell's region by name. Its solder takes the name and the life of the nearest joint."""
    grid, region_names = as_pyvista(fields), np.array(REGION_NAMES)[fields.cell_data["region"][0]]
    is_solder = np.isin(region_names, SOLDER_REGIONS)
    centers_mm = fields.points[fields.cells[0].data[is_solder], :2].mean(axis=1)
    # Index -1 takes the blank that ends each list of values.
    joint_of = np.full(len(is_solder), -1)
    joint_of[is_solder] = KDTree([(joint.x_mm, joint.y_mm) for joint in joints]).query(centers_mm)[1]
    for name in _JOINT_ARRAYS:
        grid.cell_data[name] = np.array([*(getattr(joint, name) for joint in joints), np.nan])[joint_of]
    grid.cell_data["ball"] = np.array([*(joint.ball for joint in joints), ""])[joint_of]
    grid.cell_data["region_name"] = region_names
    return grid


def solved_fields(part: ResolvedPart, name: str | None, run: RunContext) -> meshio.Mesh:
    """Solve the local model of the ball of this name as built, or with None the global model, for its fields."""
    assembly = part.assembly
    with run.solving() as run:
        global_solution = solve_global(part.case, assembly, run)
        if name is None:
            return global_fields(global_solution)
        ball = assembly.layout.find(name)
        is_shedding = assembly.voided_joints and part.case.analysis.local != "none"
        jobs: list[Job] = [AsBuiltModel(ball), WeakenedModel()] if is_shedding else [AsBuiltModel(ball)]
        table = Executor(part.case, run).solve(JointTable.of(global_solution, part.case.life), jobs)
    if failure := table.local_failures.get(ball):
        raise SolveError(failure)
    return local_fields(table.under_shed_load(ball), ball)
