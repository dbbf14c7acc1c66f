"""A case with all that can be known of it before meshing."""

from dataclasses import dataclass, fields
from functools import partial

from ..case.cycle import Cycle
from ..case.errors import errors_under_key
from ..errors import CaseError
from ..geometry import Assembly, Case
from ..geometry.materials_in_use import materials_in_use
from ..runtime.context import RunContext, TaskProgress
from ..runtime.parallel import abandoned_if_cancelled
from ..xray import InspectedPart, inspect
from .life.life_models import selected_life_model
from .mission.phases import CountedPhase, phases_of


@dataclass(frozen=True)
class ResolvedPart(InspectedPart):
    """An inspected part, with the cycles of its mission counted."""

    phases: list[CountedPhase]


def resolve(case: Case, run: RunContext | None = None) -> ResolvedPart:
    """Read a case's files, place its voids, count its mission's cycles and check its life model. Raises CaseError."""
    if run is None:
        return _resolved(case, lambda share_done: None)
    return abandoned_if_cancelled(partial(_resolved, case, run.task("inspection", "reading the X-ray")))


def _resolved(case: Case, progress: TaskProgress) -> ResolvedPart:
    part = inspect(case, progress)
    phases = phases_of(case, part.assembly)
    # A life model that suits the solder may still need a dwell, or no power, so it is tried on every phase.
    cycles = [phase.cycle or _cycle_with_least_dwell(phase) for phase in phases]
    for cycle in (case.cycle, *cycles):
        model = selected_life_model(case.model_copy(update={"cycle": cycle}), part.assembly)
    if case.life.test and case.life.test.cycle:
        _check_tested_cycle(case.model_copy(update={"cycle": case.life.test.cycle}), part.assembly)
    if case.mission and case.mission.damage == "literal" and model.m > 1:
        raise CaseError(f"mission.damage: with m = {model.m:.3g}, above 1, the literal form would heal; use reduced")
    return ResolvedPart(**{key.name: getattr(part, key.name) for key in fields(part)}, phases=phases)


def _check_tested_cycle(tested: Case, assembly: Assembly) -> None:
    """Refuse a test's cycle for all that the case's own would be refused for, under the test's key."""
    try:
        materials_in_use(tested)
        with errors_under_key("cycle.power"):
            assembly.check_power(tested.cycle.power)
        selected_life_model(tested, assembly)
    except CaseError as error:
        prefix = "life.test." if str(error).startswith("cycle") else "life.test.cycle: "
        raise CaseError(f"{prefix}{error}") from None


def _cycle_with_least_dwell(phase: CountedPhase) -> Cycle:
    return Cycle.of(min(phase.counts, key=lambda profile: profile.period_min / profile.ramp_min))
