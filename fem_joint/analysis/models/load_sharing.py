"""The load that voided balls shed to the others, from a global model in which each is weakened by its own share."""

from dataclasses import dataclass, replace

import numpy as np

from ...geometry import Assembly, Case, Joint, Site
from ...geometry.blocks import SOLDER_REGIONS
from ...meshing import GlobalMesh
from ...runtime.context import RunContext
from ...runtime.parallel import parallel_map
from ..crack.fidelity import Fidelity
from ..crack.model import CrackModel, Resolution
from .cycling import StabilizedCycle
from .global_model import GlobalSolution, global_problem

WEAKENED_MODEL_NAME = "global model with voided balls weakened"
# The weakened model is solved only if some ball's neighbours have lost more than this share of their strength.
SLIGHT_WEAKENING = 0.02
# A plane of symmetry is given up if averaging over it changes the strength of some ball's neighbours by more than this.
SLIGHT_ASYMMETRY = 0.1
# A part with no more balls than this is quick to solve whole, so there `SLIGHT_WEAKENING` is that limit too.
_SMALL_PART_BALLS = 100
# No plane is given up if the model would then hold more balls than this, for its memory.
_MOST_BALLS_UNMIRRORED = 700
# Voids that take less than this share of a joint's volume weaken it by less than a solve can resolve.
_NEGLIGIBLE_VOLUME = 0.005
# The strengths at which a void-free joint's force is tabulated.
_TABULATED_STRENGTHS = (0.02, 0.1, 0.25, 0.45, 0.7, 1.0)
# A ball's own give is solved at no more than this strength, so that it stands clear of the solver's tolerance.
_CLEARLY_WEAKER = 0.8


@dataclass(frozen=True)
class LoadSharing:
    """How the voided balls change the load on each ball. Arrays are (balls,), in the layout's order."""

    strengths: np.ndarray
    """The factor on a sound joint's stress with which it carries the shear force of the ball as built."""
    strain_factors: np.ndarray
    """The factor on each ball's strain from the weakening of the others."""
    stabilized: StabilizedCycle | None = None
    """The weakened global model's last cycle. None if the weakening is too slight to solve for."""
    asymmetry: float = 0.0
    """The most that averaging over mirror images changed the strength of any ball's neighbours."""


def share_load(case: Case, sound: GlobalSolution, assembly: Assembly, run: RunContext) -> LoadSharing:
    """Weaken the voided balls of ``assembly``, and compare the global model with the ``sound`` one. Raises SolveError.

    A ball's cracks and local model already give way to its own voids. So that part of the change is taken out.
    """
    balls, weights = assembly.layout.sites, neighbour_weights(assembly)
    strengths = strengths_of(case, sound, [assembly.joint(ball) for ball in balls], run)
    if (weights @ (1 - strengths)).max() <= SLIGHT_WEAKENING:
        return LoadSharing(strengths, np.ones(len(balls)))

    modelled, averaged = _most_symmetric(assembly, strengths, weights)
    strength_of = dict(zip(balls, averaged.tolist(), strict=True))
    stabilized, solved_balls = solve_weakened(case, sound, modelled, strength_of, run)
    row_of = {ball: row for row, ball in enumerate(solved_balls)}

    def strain_factor(ball: Site) -> float:
        before = sound.stabilized.layers.strain_range[sound.index(ball)]
        path = int(before.argmax())
        after = stabilized.layers.strain_range[row_of[ball], path]
        return float(after / max(before[path], 1e-300) / _own_effect(case, sound, ball, path, strength_of[ball], run))

    factors = dict(zip(solved_balls, parallel_map(strain_factor, solved_balls), strict=True))
    strain_factors = np.array([factors[modelled.symmetry_representative(ball)] for ball in balls])
    return LoadSharing(strengths, strain_factors, stabilized, float(abs(weights @ (strengths - averaged)).max()))


def neighbour_weights(assembly: Assembly) -> np.ndarray:
    """Return the weights (balls, balls) that average over each ball's neighbours, by inverse squared distance."""
    centers_mm = assembly.layout.centers_mm
    squares_mm2 = ((centers_mm[:, None] - centers_mm) ** 2).sum(axis=-1)
    weights = np.divide(1, squares_mm2, out=np.zeros_like(squares_mm2), where=squares_mm2 > 0)
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)


def strengths_of(case: Case, sound: GlobalSolution, joints: list[Joint], run: RunContext) -> np.ndarray:
    """Return each joint's strength (joints,), by its shear force under the motion of the most sheared ball."""
    strengths = np.ones(len(joints))
    if not (rows := [row for row, joint in enumerate(joints) if joint.void_volume_fraction > _NEGLIGIBLE_VOLUME]):
        return strengths
    most_sheared = sound.mesh.balls[int(sound.stabilized.layers.shear_range.max(axis=1).argmax())]
    model = _rough_model(case, sound, most_sheared, run)
    uniform = [(sound.assembly.void_free_joint, strength) for strength in _TABULATED_STRENGTHS]
    forces_n = parallel_map(
        lambda job: model.uncracked(*job, on_springs=False).shear_force_n,
        [*uniform, *((joints[row], 1.0) for row in rows)],
    )
    table, voided = np.split(np.log(np.maximum(forces_n, 1e-300)), [len(uniform)])
    strengths[rows] = np.exp(np.interp(voided, table, np.log(_TABULATED_STRENGTHS)))
    return strengths


def solve_weakened(
    case: Case, sound: GlobalSolution, assembly: Assembly, strength_of: dict[Site, float], run: RunContext
) -> tuple[StabilizedCycle, list[Site]]:
    """Cycle the global model with these strengths, in the sound one's time steps. Returns its balls too."""
    progress = run.task("global model", WEAKENED_MODEL_NAME)
    progress(0.0)
    problem = global_problem(case, assembly, run)
    mesh = problem.mesh
    assert isinstance(mesh, GlobalMesh)
    by_ball = np.array([strength_of[ball] for ball in mesh.balls])
    strength = np.where(mesh.select(*SOLDER_REGIONS), by_ball[mesh.ball_of], 1.0)
    problem = replace(problem, name=WEAKENED_MODEL_NAME, shared_stiffness_c=sound.stiffness_c, strength=strength)
    stabilized = run.solutions.get(
        problem.solution_key(sound.stabilized),
        lambda: problem.stabilize(run.factors, progress, sound.stabilized, lambda state: None)[0],
    )
    progress(1.0)
    return stabilized, mesh.balls


def _most_symmetric(assembly: Assembly, strengths: np.ndarray, weights: np.ndarray) -> tuple[Assembly, np.ndarray]:
    """Return the assembly with the planes of symmetry that its voids allow, and the strengths averaged over those."""
    balls, (about_x, about_y) = assembly.layout.sites, assembly.mirrored
    allowed = SLIGHT_WEAKENING if len(balls) <= _SMALL_PART_BALLS else SLIGHT_ASYMMETRY
    choices: list[tuple[float, Assembly, np.ndarray]] = []
    for mirrored in dict.fromkeys([(about_x, about_y), (about_x, False), (False, about_y), (False, False)]):
        modelled = replace(assembly, mirrored=mirrored)
        _, group = np.unique([modelled.symmetry_representative(ball).name for ball in balls], return_inverse=True)
        if choices and group.max() >= _MOST_BALLS_UNMIRRORED:
            continue
        averaged = (np.bincount(group, strengths) / np.bincount(group))[group]
        choices.append((max(abs(weights @ (strengths - averaged)).max(), allowed), modelled, averaged))
    return min(choices, key=lambda choice: choice[0])[1:]


def _own_effect(case: Case, sound: GlobalSolution, ball: Site, path: int, strength: float, run: RunContext) -> float:
    """Return the factor on a ball's strain in this crack path if it alone is weakened, by the crack model's springs."""
    if strength > 1 - _NEGLIGIBLE_VOLUME:
        return 1.0
    model = _rough_model(case, sound, sound.assembly.symmetry_representative(ball), run)
    solved = min(strength, _CLEARLY_WEAKER)
    weak, whole = (model.uncracked(sound.assembly.void_free_joint, each).layer_ranges[path] for each in (solved, 1.0))
    return float((weak / whole) ** (np.log(strength) / np.log(solved)))


def _rough_model(case: Case, sound: GlobalSolution, ball: Site, run: RunContext) -> CrackModel:
    return CrackModel(case, sound, ball, Resolution.of(Fidelity.ROUGH_ESTIMATE, case.analysis), run)
