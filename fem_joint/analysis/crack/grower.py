"""Grows the cracks of several joints side by side, each by the crack model or by one of its estimates."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import count

from ...errors import SolveError
from ...geometry import Case, Joint, Site
from ...runtime.context import RunContext
from ...runtime.parallel import parallel_map
from ..models.global_model import GlobalSolution
from ..results.records import RatioSource
from .model import CrackModel, Resolution
from .void_effect import Crack, VoidEffect

_NAMES = {"crack model": "crack model", "quick estimate": "crack estimate", "rough estimate": "rough crack estimate"}

Effects = dict[Site, VoidEffect]
Failures = dict[Site, str]


@dataclass(frozen=True)
class CrackGrower:
    """Grows cracks in a solved assembly. ``name_suffix`` ends the names of those through voids."""

    case: Case
    global_solution: GlobalSolution
    run: RunContext
    name_suffix: str = ""

    def void_effects(
        self, joints: Mapping[Site, Joint], named: Collection[Site], may_refine: bool
    ) -> tuple[Effects, Failures]:
        """Return what their voids cost these joints, and why any crack stopped.

        The ``named`` balls get the crack model, and the rest the quick estimate. With ``may_refine``, a ball whose
        estimate stops or is out of its range gets the crack model too. Where that stops, the estimate stands.
        """
        effects, failures = self.grow({ball: joints[ball] for ball in joints if ball not in named}, "quick estimate")
        if not may_refine:
            return effects, failures
        doubtful = {ball: joints[ball] for ball in joints if ball not in effects or not effects[ball].is_in_range}
        refined, failures = self.grow(doubtful, "crack model")
        stand_ins, _ = self.grow({ball: joints[ball] for ball in failures if ball in named}, "quick estimate")
        return effects | refined | stand_ins, failures

    def grow(self, joints: Mapping[Site, Joint], source: RatioSource) -> tuple[Effects, Failures]:
        """Grow each joint's crack with and without its voids, by the "crack model" or by one of its estimates."""
        assembly = self.global_solution.assembly
        resolution = {
            "crack model": Resolution.of_crack_model(self.case.analysis),
            "quick estimate": Resolution.of_estimate(),
            "rough estimate": Resolution.of_rough_estimate(),
        }[source]
        # Mirror images share an estimate's drive and void-free crack. The crack model's is drawn, so it stays in place.
        place_of = {
            ball: ball if source == "crack model" else assembly.symmetry_representative(ball) for ball in joints
        }

        def crack_or_failure(job: tuple[Site, bool]) -> Crack | str:
            ball, has_voids = job
            name = f"{_NAMES[source]} of {ball.name} " + (
                f"with voids{self.name_suffix}" if has_voids else "without voids"
            )
            place, joint = (place_of[ball], joints[ball]) if has_voids else (ball, assembly.void_free_joint)
            signs = (1 if place.x_mm == ball.x_mm else -1, 1 if place.y_mm == ball.y_mm else -1)
            try:
                return CrackModel(self.case, self.global_solution, place, resolution, run).crack(joint, name, signs)
            except SolveError as error:
                return str(error)

        jobs = [(place, False) for place in dict.fromkeys(place_of.values())]
        jobs += [(ball, True) for ball in joints if joints[ball].voids]
        # There are hundreds of rough estimates, so they report their progress as one.
        run = replace(self.run, progress=lambda what, share_done: None) if source == "rough estimate" else self.run
        finished = count(1)

        def counted(job: tuple[Site, bool]) -> Crack | str:
            if run is not self.run:
                self.run.progress(f"rough crack estimates{self.name_suffix}", next(finished) / len(jobs))
            return crack_or_failure(job)

        found = dict(zip(jobs, parallel_map(counted, jobs), strict=True))
        effects: Effects = {}
        failures: Failures = {}
        for ball, joint in joints.items():
            void_free = found[place_of[ball], False]
            match found[ball, True] if joint.voids else void_free, void_free:
                case (Crack() as crack, Crack() as void_free_crack):
                    effects[ball] = VoidEffect(crack, void_free_crack, source)
                case (str() as failure, _) | (_, str() as failure):
                    failures[ball] = failure
        return effects, failures
