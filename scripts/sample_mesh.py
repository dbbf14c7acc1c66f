"""Rewrite meshes/voided-joint.vtu: the coarse local mesh of A1 in cases/ceramic-several-voids.toml."""

from pathlib import Path

import meshio
import numpy as np

from fem_joint import load_case
from fem_joint.analysis.models.fields import region_numbers
from fem_joint.geometry import Assembly
from fem_joint.meshing import SETTINGS, mesh_local_model

ROOT = Path(__file__).resolve().parents[1]

assembly = Assembly.of(load_case(ROOT / "cases" / "ceramic-several-voids.toml"))
ball = assembly.layout.find("A1")
mesh = mesh_local_model(assembly, ball, assembly.joint(ball), SETTINGS["coarse"])
meshio.write_points_cells(
    ROOT / "meshes" / "voided-joint.vtu",
    mesh.points.astype(np.float32),
    [("tetra10", mesh.cells.astype(np.int32))],
    cell_data={"region": [region_numbers(mesh)]},
)
