"""The crack model of one ball: its boundary conditions from the global model, and the crack's growth."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...case.sections.analysis import Analysis
from ...errors import SolveError
from ...geometry import Case, Joint, Site
from ...geometry.joints.porosity import solder_shares
from ...materials import Material
from ...materials.tensors import deviator
from ...meshing import SubmodelDomain
from ...meshing.crack_model import Fineness
from ...runtime.context import RunContext, TaskProgress
from ...runtime.fingerprint import fingerprint
from ...solver.errors import NotConverged
from ...solver.fracture.cyclic_curve import CyclicCurve
from ...solver.fracture.equilibrium import CycleEnd
from ...solver.fracture.growth import Specimen, grow
from ...solver.stepping.prescribed_motion import without_rigid_motion
from ..models.balanced_start import instants_of
from ..models.global_model import GlobalSolution, global_stiffness
from .domain import CrackDomain
from .fidelity import Fidelity
from .strain_field import StrainField
from .void_effect import Crack

# The cap on one joint's share of the local stiffness between board and package, which keeps the compliance finite.
_MAX_STIFFNESS_SHARE = 0.9


@dataclass(frozen=True)
class Resolution:
    """The discretisation of a crack model: its mesh, and the error allowed in a cycle jump."""

    fineness: Fineness
    jump_tolerance: float

    @classmethod
    def of(cls, fidelity: Fidelity, options: Analysis) -> "Resolution":
        """Return this fidelity's resolution. The estimates have coarser meshes and longer jumps."""
        # The crack model takes over where the quick estimate is too coarse, so it is finer than that on every mesh.
        divisions = 4 if options.mesh == "fine" else 3
        return {
            Fidelity.ROUGH_ESTIMATE: cls(Fineness(core=3, rings=1, layers=3), 0.02),
            Fidelity.QUICK_ESTIMATE: cls(Fineness.even(2), 0.008),
            Fidelity.CRACK_MODEL: cls(Fineness.even(divisions), options.step_tolerance / 2),
        }[fidelity]


@dataclass(frozen=True)
class Drive:
    """The boundary conditions that the rest of the assembly imposes on a ball's domain.

    ``loads`` are those of `Surround.under`, and ``thermal_strain`` is the solder's. Both are amplitudes: half of the
    change from the end of the hot dwell to the end of the cold one. ``reactions`` (6,) are the forces and moments
    between package and board that the void-free, uncracked joint carries. A joint that carries less sheds the
    difference to board, package and neighbouring joints, whose compliance is ``compliance`` (6, 6).
    """

    loads: tuple[np.ndarray, np.ndarray]
    thermal_strain: float
    reactions: np.ndarray
    compliance: np.ndarray


class Uncracked(NamedTuple):
    """A joint's first cycle.

    ``layer_ranges`` (paths,) are the strain ranges in its crack paths. ``give`` (6,) is how much further the package
    moves on the board than with a void-free joint, in the modes of `package_modes`. It and the force are amplitudes.
    """

    layer_ranges: np.ndarray
    shear_force_n: float
    give: np.ndarray


@dataclass(frozen=True)
class CrackModel:
    """The crack model at one ball's place in a solved assembly."""

    case: Case
    global_solution: GlobalSolution
    ball: Site
    resolution: Resolution
    run: RunContext

    def crack(self, joint: Joint, name: str, progress: TaskProgress, signs: tuple[float, float] = (1, 1)) -> Crack:
        """Grow the crack through this joint, or take it from the cache. Raises SolveError.

        The joint's voids are mirrored by ``signs`` on x and y, so that this ball can stand for its mirror image.
        """

        def compute() -> Crack:
            with _stopping(name):
                specimen = self._on_springs(self._specimen(joint, signs))
                growth = grow(specimen, self.resolution.jump_tolerance, progress)
            first_cycle = _strain_field(specimen, growth.strain_range)
            return Crack(growth, specimen.cells_mm, specimen.solder_shares, specimen.radius_mm, first_cycle)

        progress(0.0)
        shape = (joint.outline, joint.cavity, signs) if joint.voids else None
        key = self._key(shape, self._solder.fatigue, self.resolution)
        crack = self.run.solutions.get(key, compute)
        progress(1.0)
        return crack

    def uncracked(self, joint: Joint, strength: float = 1.0, on_springs: bool = True) -> Uncracked:
        """Solve this joint's first cycle, with its solder's stress times ``strength``. Raises SolveError.

        Without ``on_springs`` the assembly does not give way, and moves as it does round a void-free joint.
        """

        def compute() -> Uncracked:
            specimen, drive = _weakened(self._specimen(joint, (1, 1)), strength), self.drive
            held = specimen.surround
            end, u = (self._on_springs(specimen) if on_springs else specimen).uncracked()
            stress_mpa = end.stress(specimen.softening(np.ones(len(held.volumes))), u)
            # The integral of shear stress over the joint is the force through it times its height.
            shear_force_n = np.linalg.norm(held.volumes @ stress_mpa[:, 3:5]) / math.sqrt(2) / joint.standoff_mm
            give = on_springs * held.motion_on_springs(drive.compliance, drive.reactions, u)
            return Uncracked(_layer_ranges(specimen, joint, end, u), float(shear_force_n), give)

        with _stopping(f"first cycle of {self.ball.name}"):
            key = self._key("uncracked", joint.outline, joint.cavity, strength, on_springs)
            return self.run.solutions.get(key, compute)

    def ranges_in(self, weakened: GlobalSolution, strength: float, joint: Joint) -> np.ndarray:
        """Return the strain ranges (paths,) of this joint's first cycle in another global solution. Raises SolveError.

        There this ball was a void-free joint of this ``strength``. The assembly gives way to the difference.
        """

        def compute() -> np.ndarray:
            cut_mm = self._in_assembly(self.domain.cut_mm)
            further_mm = weakened.cooling_motion_at(cut_mm) - self.global_solution.cooling_motion_at(cut_mm)
            motion = self.domain.relative_motion @ further_mm.ravel() / 2
            stand_in, specimen = (
                replace(each, surround=each.surround.moved(motion))
                for each in (self._specimen(self.domain.joint, (1, 1)), self._specimen(joint, (1, 1)))
            )
            reactions = stand_in.surround.reactions(_weakened(stand_in, strength).uncracked()[1])
            on_springs = replace(specimen, surround=specimen.surround.on_springs(self.drive.compliance, reactions))
            return _layer_ranges(specimen, joint, *on_springs.uncracked())

        with _stopping(f"first cycle of {self.ball.name}"):
            return self.run.solutions.get(self._key(weakened.key, strength, joint.outline, joint.cavity), compute)

    @property
    def domain(self) -> CrackDomain:
        """The void-free domain, which every ball with the same surroundings shares."""
        assembly, fineness = self.global_solution.assembly, self.resolution.fineness
        key = fingerprint(
            "crack domain",
            self._box,
            assembly.void_free_joint,
            fineness,
            self.global_solution.stiffness_c,
            self.global_solution.materials_key,
        )
        return self.run.factors.get(key, lambda: self._domain_of(assembly.void_free_joint), on_disk=False)

    @property
    def drive(self) -> Drive:
        return self.run.solutions.get(self._key("drive"), self._drive)

    def _key(self, *content: object) -> str:
        return fingerprint("crack", self.global_solution.key, self.ball, self.resolution.fineness, content)

    @property
    def _solder(self) -> Material:
        assembly = self.global_solution.assembly
        return assembly.materials[assembly.alloy]

    @cached_property
    def _box(self) -> SubmodelDomain:
        assembly = self.global_solution.assembly
        return SubmodelDomain.around(assembly, self.ball, assembly.void_free_joint)

    def _domain_of(self, joint: Joint) -> CrackDomain:
        return CrackDomain.of(
            self.global_solution.assembly, self._box, joint, self.resolution.fineness, self.global_solution.stiffness_c
        )

    def _in_assembly(self, points_mm: np.ndarray) -> np.ndarray:
        return points_mm + np.array([self.ball.x_mm, self.ball.y_mm, 0])

    def _specimen(self, joint: Joint, signs: tuple[float, float]) -> Specimen:
        """Cut the joint's voids into the solder, and load the domain."""
        drive, loads = self.drive, self.drive.loads
        if (domain := self.domain.swollen_to(joint)) is None:
            domain = self._domain_of(joint)
            loads = self._loads(domain)[0]
        surround, shares = domain.surround.under(loads), solder_shares(joint.cavity, domain.cells_mm * [*signs, 1])
        return domain.specimen(surround, shares, self._curve, drive.thermal_strain, self._layer_range)

    def _on_springs(self, specimen: Specimen) -> Specimen:
        """Support the specimen by the assembly's compliance."""
        return replace(specimen, surround=specimen.surround.on_springs(self.drive.compliance, self.drive.reactions))

    def _loads(self, domain: CrackDomain) -> tuple[tuple[np.ndarray, np.ndarray], float]:
        """Return the loads and the solder's thermal strain, as `Drive` holds them."""
        solution, cut_mm = self.global_solution, self._in_assembly(domain.cut_mm)
        # The rigid-body motion is far larger than the deformation, and would swamp it in single precision.
        motion = without_rigid_motion(domain.cut_mm, solution.cooling_motion_at(cut_mm) / 2)
        rise_k = None if solution.rise_k is None else solution.rise_at(cut_mm)
        thermal_strain, part = domain.thermal_strain(solution.profile, rise_k) / 2, domain.surround.elastic_part
        return part.static_response(motion, thermal_strain), float(thermal_strain[part.body.creeping, 0].mean())

    @property
    def _layer_range(self) -> float:
        return self.global_solution.stabilized.layers.strain_range[self.global_solution.index(self.ball)].max()

    @cached_property
    def _curve(self) -> CyclicCurve:
        solder, profile = self._solder, self.global_solution.profile
        key = fingerprint("cyclic curve", self.global_solution.key)
        return self.run.solutions.get(key, lambda: CyclicCurve.of(solder, *instants_of(profile)))

    def _drive(self) -> Drive:
        """Find the void-free joint's reactions, and the compliance of the assembly without it.

        The global model's factorised stiffness gives the compliance C with the joint in place. Removing the domain's
        own stiffness K, at the same moduli, leaves the compliance (1 - C K)⁻¹ C.
        """
        solution, domain = self.global_solution, self.domain
        loads, thermal_strain = self._loads(domain)
        surround, solid = domain.surround.under(loads), np.ones(len(domain.cells_mm))
        specimen = domain.specimen(surround, solid, self._curve, thermal_strain, self._layer_range)
        reactions = surround.reactions(specimen.uncracked()[1])

        forces = solution.nodal_forces(self._in_assembly(domain.cut_mm), domain.relative_motion.reshape(6, -1, 3))
        with_joint = global_stiffness(self.case, solution, self.run).cholesky.flexibility(forces)
        # On a plane of symmetry, the modelled half has carried the forces of both halves.
        on_planes = np.array(solution.assembly.mirrored) & (np.array([self.ball.x_mm, self.ball.y_mm]) == 0)
        with_joint /= 2 ** on_planes.sum()

        root = np.linalg.cholesky(domain.stiffness_of_modes)
        shares, axes = np.linalg.eigh(root.T @ with_joint @ root)
        shares, axes = np.clip(shares, 0, _MAX_STIFFNESS_SHARE), np.linalg.solve(root.T, axes)
        return Drive(loads, thermal_strain, reactions, axes * (shares / (1 - shares)) @ axes.T)


def _weakened(specimen: Specimen, strength: float) -> Specimen:
    elements = specimen.surround.elements.weakened(strength)
    return replace(specimen, surround=replace(specimen.surround, elements=elements))


def _layer_ranges(specimen: Specimen, joint: Joint, end: CycleEnd, u: np.ndarray) -> np.ndarray:
    """The strain range (paths,) in each crack path of an uncracked joint, whose other end of the cycle is at -u."""
    strain_range = math.sqrt(2 / 3) * np.linalg.norm(deviator(end.strain(2 * u)), axis=1)
    return _strain_field(specimen, strain_range).in_layers(joint.crack_paths)


def _strain_field(specimen: Specimen, strain_range: np.ndarray) -> StrainField:
    return StrainField.of(specimen.cells_mm, specimen.surround.volumes * specimen.solder_shares, strain_range)


@contextmanager
def _stopping(name: str) -> Iterator[None]:
    """Turn any failure of a solve into a SolveError that names it."""
    try:
        yield
    except (SolveError, NotConverged, ArithmeticError) as error:
        raise SolveError(f"the {name} stopped: {str(error) or 'its stiffness matrix is singular'}") from None
