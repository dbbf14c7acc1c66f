"""Grows the cracks of several joints in parallel, by the crack model or by one of its estimates."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...errors import SolveError
from ...geometry import Case, Joint, Site
from ...runtime.context import RunContext, TaskProgress
from ...runtime.parallel import parallel_map
from ..models.global_model import GlobalSolution
from .fidelity import Fidelity
from .model import CrackModel, Resolution
from .void_effect import Crack, VoidEffect

_NAMES = {
    Fidelity.CRACK_MODEL: "crack model",
    Fidelity.QUICK_ESTIMATE: "crack estimate",
    Fidelity.ROUGH_ESTIMATE: "rough crack estimate",
}


@dataclass(frozen=True)
class CrackGrower:
    """Grows cracks in a solved assembly. ``name_suffix`` is appended to the task names of voided joints."""

    case: Case
    global_solution: GlobalSolution
    run: RunContext
    name_suffix: str = ""

    def grow(
        self, joints: Mapping[Site, Joint], fidelity: Fidelity, on_share_grown: TaskProgress = lambda share: None
    ) -> dict[Site, VoidEffect | str]:
        """Grow each joint's crack with and without its voids. Returns their effect, or why a crack stopped."""
        assembly, resolution = self.global_solution.assembly, Resolution.of(fidelity, self.case.analysis)
        # In an estimate, mirror images share their loads and their void-free crack. The crack model's results are
        # pictured, so it solves each ball at its own position.
        is_in_place = fidelity is Fidelity.CRACK_MODEL
        place_of = {ball: ball if is_in_place else assembly.symmetry_representative(ball) for ball in joints}

        def crack_or_failure(job: tuple[Site, bool]) -> Crack | str:
            ball, has_voids = job
            voids = f"with voids{self.name_suffix}" if has_voids else "without voids"
            name = f"{_NAMES[fidelity]} of {ball.name} {voids}"
            place, joint = (place_of[ball], joints[ball]) if has_voids else (ball, assembly.void_free_joint)
            signs = (1 if place.x_mm == ball.x_mm else -1, 1 if place.y_mm == ball.y_mm else -1)
            signs = (1, 1) if joint.cavity.is_centred else signs
            model = CrackModel(self.case, self.global_solution, place, resolution, self.run)
            try:
                return model.crack(joint, name, self.run.task("crack", name, ball.name), signs)
            except SolveError as error:
                return str(error)

        jobs = [(place, False) for place in dict.fromkeys(place_of.values())]
        jobs += [(ball, True) for ball in joints if joints[ball].voids]
        cracks = dict(zip(jobs, parallel_map(crack_or_failure, jobs, on_share_grown), strict=True))
        outcomes: dict[Site, VoidEffect | str] = {}
        for ball, joint in joints.items():
            void_free = cracks[place_of[ball], False]
            match cracks[ball, True] if joint.voids else void_free, void_free:
                case (Crack() as crack, Crack() as void_free_crack):
                    outcomes[ball] = VoidEffect(crack, void_free_crack, fidelity)
                case (str() as failure, _) | (_, str() as failure):
                    outcomes[ball] = failure
        return outcomes
