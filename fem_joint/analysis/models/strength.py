"""A voided joint's strength: the factor on a void-free joint's stress with which it carries the same shear force."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...geometry import Assembly, Case, Joint
from ...runtime.context import RunContext
from ...runtime.parallel import parallel_map, side_by_side
from ..crack.creep_correction import has_true_voids
from ..crack.fidelity import Fidelity
from ..crack.model import CrackModel, Resolution
from .global_model import GlobalSolution
from .local_model import solve_local, solve_stand_in

# Voids that take less than this share of a joint's volume weaken it by less than a solve can resolve.
_NEGLIGIBLE_VOLUME = 0.005
# The strengths at which a void-free joint's force is tabulated.
_TABULATED = (0.02, 0.1, 0.25, 0.45, 0.7, 1.0)
# The creep solution may change the logarithm of a force ratio by a factor between these. More would be noise.
_CREEP_EXPONENTS = (0.7, 1.4)


@dataclass(frozen=True)
class ForceTable:
    """Joints' shear forces under the motion of the most sheared ball, by the crack model's first cycle."""

    case: Case
    void_free: GlobalSolution
    fidelity: Fidelity
    run: RunContext

    def ln_ratios(self, joints: list[Joint]) -> np.ndarray:
        """Return ln(force with voids / force without) for each joint, (joints,). None is over 0. Raises SolveError."""
        ln_ratios = np.zeros(len(joints))
        rows = [row for row, joint in enumerate(joints) if joint.void_volume_fraction > _NEGLIGIBLE_VOLUME]
        if rows:
            ln_ratios[rows] = np.array(parallel_map(self._ln_force, [joints[row] for row in rows])) - self._table[-1]
        return np.minimum(ln_ratios, 0)

    def strengths(self, ln_ratios: np.ndarray) -> np.ndarray:
        """Return the strengths at which a void-free joint's force falls by these ratios."""
        if not ln_ratios.any():
            return np.ones(len(ln_ratios))
        return np.exp(np.interp(ln_ratios, self._table - self._table[-1], np.log(_TABULATED)))

    def creep_exponent(self, assembly: Assembly, ln_ratios: np.ndarray) -> float:
        """Return the factor on ``ln_ratios`` (balls,) that makes them those of the creep solution.

        It is measured on the ball that sheds the most force. Its local model with the voids meshed is compared with a
        void-free one of its strength, under the same motion. If that fails, the factor is 1.
        """
        balls, solution = assembly.layout.sites, self.void_free
        is_meshed = [any(joint.meshed) and not joint.is_near_open for joint in map(assembly.joint, balls)]
        shed_n = -np.expm1(ln_ratios) * is_meshed * [_range_n(solution.shear_force_n(ball)) for ball in balls]
        if not shed_n.any():
            return 1.0
        row = int(shed_n.argmax())
        ball, joint, strength = balls[row], assembly.joint(balls[row]), float(self.strengths(ln_ratios)[row])
        try:
            voided, stand_in = side_by_side(
                lambda: solve_local(
                    self.case, solution, ball, joint, f"local model of {ball.name} with voids", self.run
                ),
                lambda: solve_stand_in(self.case, solution, ball, joint, strength, self.run),
            )
        except Exception:
            # As for the ball's own local model, no failure of the mesher may cost the life.
            return 1.0
        if not has_true_voids(voided):
            return 1.0
        voided_n, stand_in_n = (_range_n(local.stabilized.shear_force_n[:, 0]) for local in (voided, stand_in))
        return float(np.clip(1 + np.log(voided_n / stand_in_n) / ln_ratios[row], *_CREEP_EXPONENTS))

    @cached_property
    def _model(self) -> CrackModel:
        solution = self.void_free
        most_sheared = solution.mesh.balls[int(solution.stabilized.layers.shear_range.max(axis=1).argmax())]
        return CrackModel(self.case, solution, most_sheared, Resolution.of(self.fidelity, self.case.analysis), self.run)

    @cached_property
    def _table(self) -> np.ndarray:
        return np.array([self._ln_force(self.void_free.assembly.void_free_joint, strength) for strength in _TABULATED])

    def _ln_force(self, joint: Joint, strength: float = 1.0) -> float:
        return float(np.log(max(self._model.uncracked(joint, strength, on_springs=False).shear_force_n, 1e-300)))


def _range_n(force_n: np.ndarray) -> float:
    """The largest change of a force (instants, 2) between two instants."""
    return float(np.linalg.norm(force_n[:, None] - force_n, axis=-1).max())
