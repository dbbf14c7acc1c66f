"""The factor that takes a crack's strain from the cyclic curve to the creep solution of the voided local model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...geometry import Joint
from ...geometry.blocks import SOLDER_REGIONS
from ...meshing.local_model.tetrahedra import volumes_mm3
from ..models.local_model import LocalSolution
from .strain_field import StrainField
from .void_effect import Crack, VoidEffect

# A local model stands for a joint only if it meshes this share of the voids' area.
_LEAST_MESHED_SHARE = 0.95


class CreepCorrection(NamedTuple):
    """The factor on the strain of a crack through a joint whose voids take this share of its volume."""

    void_volume_fraction: float
    strain_factor: float

    @classmethod
    def of(cls, effect: VoidEffect, voided: LocalSolution, void_free: LocalSolution) -> "CreepCorrection":
        """Compare each of the two cracks with its local model, in the layer where that crack runs."""
        with_voids, without = (
            _local_over_crack(local, crack)
            for local, crack in ((voided, effect.crack), (void_free, effect.void_free_crack))
        )
        return cls(voided.joint.void_volume_fraction, with_voids / without)


def has_true_voids(local: LocalSolution) -> bool:
    """Whether a local model holds its joint's voids closely enough to correct a crack through them."""
    joint = local.joint
    is_whole = joint.as_meshed().void_area_fraction >= _LEAST_MESHED_SHARE * joint.void_area_fraction
    return bool(joint.voids) and is_whole and not local.mesh.simplified


def borrowed_factor(joint: Joint, known: Sequence[CreepCorrection]) -> float:
    """Return the strain factor of a joint with no local model, from those of the joints that have one.

    Its logarithm is fitted as proportional to the void volume, and is not extrapolated past the largest.
    """
    if not known:
        return 1.0
    volumes, factors = np.transpose(known)
    slope = volumes @ np.log(factors) / (volumes @ volumes)
    return float(np.exp(slope * min(joint.void_volume_fraction, volumes.max())))


def _local_over_crack(local: LocalSolution, crack: Crack) -> float:
    joint, mesh = local.joint, local.mesh
    z_mm = joint.crack_paths[crack.nearest_path(joint.crack_paths)].z_mm
    if crack.place == "middle":
        z_mm = joint.standoff_mm / 3, 2 * joint.standoff_mm / 3
    is_solder = mesh.select(*SOLDER_REGIONS)
    ranges = local.stabilized.points.strain_range.reshape(is_solder.sum(), -1).mean(axis=1)
    creep = StrainField.of(mesh.points[mesh.cells[is_solder, :4]], volumes_mm3(mesh)[is_solder], ranges)
    return creep.mean_between(*z_mm) / crack.first_cycle.mean_between(*z_mm)
