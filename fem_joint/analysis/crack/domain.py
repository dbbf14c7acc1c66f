"""The crack model's mesh and its condensed elastic part, shared by all joints with the same surroundings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ...case.cycle import Profile
from ...geometry import SIDES, Assembly, Joint
from ...geometry.blocks import SOLDER_REGIONS, pad_name
from ...materials import Material
from ...materials.fatigue_curve import FatigueCurve
from ...meshing import SubmodelDomain
from ...meshing.crack_model import CrackMesh, Fineness, mesh_crack_model
from ...solver import Body
from ...solver.elements.repeats import reshaped
from ...solver.elements.shape_functions import octants
from ...solver.fracture.cyclic_curve import CyclicCurve
from ...solver.fracture.growth import Specimen
from ...solver.fracture.ligament import Faces
from ...solver.fracture.surround import Surround
from ...solver.stepping.prescribed_motion import rigid_motions
from ...solver.stepping.reduced import cycle_moduli

# Strain ranges are averaged within this share of the smaller pad's diameter.
AVERAGING_RADIUS_SHARE = 1 / 16
# The life given to unstrained solder. It is finite so that every cycle jump is finite.
_RUNOUT_CYCLES = 1e60
# The grid on which the strain-life curve is tabulated.
_LN_STRAIN_RANGES = np.linspace(-30, 5, 3501)
# A node that moves less than this counts as unmoved.
_SAME_MM = 1e-7


@dataclass(frozen=True)
class CrackDomain:
    """A joint's mesh, with its elastic part condensed at one temperature. It has no voids and no loads.

    ``cells_mm`` (cells, 8, 3) are the octants of the solder's bricks, and ``faces`` are those between the cells.
    """

    joint: Joint
    solder: Material
    t_c: float
    mesh: CrackMesh
    surround: Surround
    cells_mm: np.ndarray
    faces: Faces

    @classmethod
    def of(cls, assembly: Assembly, box: SubmodelDomain, joint: Joint, fineness: Fineness, t_c: float) -> "CrackDomain":
        mesh = mesh_crack_model(box, joint, assembly.alloy, fineness)
        materials = [assembly.materials[region.material] for region in mesh.regions]
        is_solder, z_mm = mesh.select(*SOLDER_REGIONS), mesh.points[mesh.cells, 2].mean(axis=1)
        # Board, package and solder are a tile each, so that the first two can be condensed.
        tiles = np.column_stack([np.where(is_solder, 2, z_mm > joint.standoff_mm / 2), np.zeros(len(z_mm), dtype=int)])
        body = Body(mesh.points, mesh.cells, materials, mesh.region_of, tiles=tiles)
        moduli = np.array([material.stiffness_mpa(t_c) for material in body.materials])
        surround = Surround.of(body, mesh.cut_nodes, package_modes(mesh.points[mesh.cut_nodes], joint), moduli)
        cells_mm = octants(mesh.points, mesh.cells[is_solder])
        pads_mm = [octants(mesh.points, mesh.cells[mesh.select(pad_name(side))]) for side in SIDES]
        faces = Faces.between(cells_mm, pads_mm)
        return cls(joint, assembly.materials[assembly.alloy], t_c, mesh, surround, cells_mm, faces)

    @property
    def cut_mm(self) -> np.ndarray:
        """The points (cut nodes, 3) on the faces that the global model drives."""
        return self.mesh.points[self.mesh.cut_nodes]

    @property
    def radius_mm(self) -> float:
        return AVERAGING_RADIUS_SHARE * 2 * min(land.wetted_mm for land in self.joint.lands)

    @cached_property
    def relative_motion(self) -> np.ndarray:
        """The matrix (6, cut nodes × 3) from displacements to the package's best-fit rigid motion on the board.

        By virtual work, its rows are also the nodal forces of a unit force or moment between the two.
        """
        modes = np.concatenate([package_modes(self.cut_mm, self.joint), rigid_motions(self.cut_mm)])
        return np.linalg.pinv(modes.reshape(12, -1)).T[:6]

    @cached_property
    def stiffness_of_modes(self) -> np.ndarray:
        """The stiffness (6, 6) against those rigid motions, with the moduli of the global model's factorisation."""
        return self.surround.stiffness_of_modes(cycle_moduli(self.solder, self.t_c))

    def swollen_to(self, joint: Joint) -> "CrackDomain | None":
        """Return the domain with its solder morphed to this joint's outline, or None if that would move any resin."""
        if joint.outline == self.joint.outline:
            return self
        points, interface = self.mesh.points_for(joint), self.surround.interface
        if abs(points[interface] - self.mesh.points[interface]).max() > _SAME_MM:
            return None
        bricks = self.mesh.cells[: len(self.surround.elements.weights)]
        surround = replace(self.surround, elements=reshaped(self.surround.elements, points, bricks))
        return replace(self, joint=joint, surround=surround, cells_mm=octants(points, bricks))

    def thermal_strain(self, profile: Profile, rise_k: np.ndarray | None) -> np.ndarray:
        """Return each element's thermal strain (elements, 6) from hot to cold.

        ``rise_k`` is the temperature rise from the dies' power at the cut nodes. It is fitted as linear in z.
        """
        body, z_mm = self.surround.elastic_part.body, self.mesh.points[self.mesh.cells, 2].mean(axis=1)
        hot_c = np.full(len(z_mm), float(profile.high_c))
        if rise_k is not None:
            hot_c += np.polyval(np.polyfit(self.cut_mm[:, 2], rise_k, 1), z_mm)
        kinds, kind_of = np.unique(body.material_of + 1j * hot_c.round(2), return_inverse=True)
        return np.array([body.materials[int(kind.real)].thermal_strain(kind.imag, profile.low_c) for kind in kinds])[
            kind_of
        ]

    def specimen(
        self, surround: Surround, shares: np.ndarray, curve: CyclicCurve, thermal_strain: float, strain_range: float
    ) -> Specimen:
        """Return the specimen: this solder, held by the loaded ``surround``.

        ``shares`` (cells,) is each cell's solder fraction. ``thermal_strain`` is the solder's, and ``strain_range`` is
        typical of the joint.
        """
        assert self.solder.fatigue is not None
        return Specimen(
            surround,
            curve,
            thermal_strain,
            curve.shear_at(strain_range / 2),
            _tabulated(self.solder.fatigue),
            self.solder.fatigue.m,
            self.cells_mm,
            shares,
            self.faces.of_cells(self.cells_mm, shares),
            self.radius_mm,
        )


@lru_cache(maxsize=8)
def _ln_lives(curve_json: str) -> np.ndarray:
    return np.log(
        np.minimum(FatigueCurve.model_validate_json(curve_json).cycles(np.exp(_LN_STRAIN_RANGES)), _RUNOUT_CYCLES)
    )


def _tabulated(curve: FatigueCurve) -> Callable[[np.ndarray], np.ndarray]:
    """Return life as a function of strain range, from a table, which is far faster than inverting the curve."""
    ln_lives = _ln_lives(curve.model_dump_json())
    return lambda ranges: np.exp(np.interp(np.log(np.maximum(ranges, 1e-300)), _LN_STRAIN_RANGES, ln_lives))


def package_modes(cut_mm: np.ndarray, joint: Joint) -> np.ndarray:
    """Return the package's rigid motions (6, cut nodes, 3) against the board. Resin between the two is sheared."""
    share = np.interp(cut_mm[:, 2], joint.gap_z_mm, [0, 1])
    return share[:, None] * rigid_motions(cut_mm - [0, 0, joint.standoff_mm / 2])
