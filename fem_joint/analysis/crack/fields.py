"""A grown crack as meshes with fields, for ParaView and pyvista."""

import meshio
import numpy as np

from ...meshing.global_model.bricks import weld
from ..results.records import CrackLife
from .void_effect import Crack

# The damage is written at the ages at which these shares of the fracture surface have cracked.
PICTURED_PERCENTS = (5, 25, 50, 90)


def crack_meshes(crack: Crack, life: CrackLife, strain_factor: float) -> dict[str, meshio.Mesh]:
    """Return the joint's solder and its fracture surface by file stem.

    The cycles are scaled to match ``life``, and the strains by the ``strain_factor`` that this life includes.
    """
    growth, fracture = crack.growth, crack.growth.fracture
    cycles = growth.cycles_to_crack() * life.cycles_to_failure / crack.cycles_to_failure
    in_solder = {
        "solder_share": crack.solder_shares,
        "strain_range": strain_factor * growth.strain_range * (crack.solder_shares > 0),
        "cycles_to_crack": np.where(np.isfinite(cycles), cycles, np.nan),
        **{
            f"damage_when_{percent}_percent_cracked": growth.damage_after(growth.cycles_when_cracked(percent / 100))
            for percent in PICTURED_PERCENTS
        },
    }
    on_fracture = {
        "solder_share": fracture.least(crack.solder_shares, 1),
        "cycles_to_crack": np.minimum(fracture.least(cycles, np.inf), life.cycles_to_failure),
    }
    return {
        f"crack-{life.ball}": _mesh("hexahedron", crack.cells_mm, in_solder),
        f"fracture-{life.ball}": _mesh("quad", fracture.corners_mm, on_fracture),
    }


def _mesh(cell_type: str, corners_mm: np.ndarray, fields: dict[str, np.ndarray]) -> meshio.Mesh:
    points, cells = weld(corners_mm)
    cell_data = {name: [values.astype(np.float32)] for name, values in fields.items()}
    # As meshio reads them back, so that a loaded result writes the same file.
    return meshio.Mesh(points, [(cell_type, cells.astype(np.int64))], cell_data=cell_data)
