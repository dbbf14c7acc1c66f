"""Each joint's life under each cycle of a mission: a few are solved, and the rest interpolated."""

from dataclasses import dataclass

import numpy as np

from ..case import Ball, Case
from ..case.cycle import Cycle, Profile
from ..case.phases import CountedPhase
from ..fatigue import LifeModel
from ..solver.parallel import each
from .global_model import solve_global
from .interpolation import Kriging, features
from .joints import Joints
from .result import SolveCheck
from .running import Run
from .setting import headline_of

# The least is two more than the trend has terms.
_LEAST_SOLVED, _MOST_SOLVED = 8, 20
# Solved side by side in each round. It is fixed, so that the choice of cycles does not depend on the cores.
_AT_ONCE = 2
# Rounds end when no phase's damage is in more doubt than this, nor has just moved by more.
SETTLED = 0.02
# Two global models of more nodes than this would crowd the memory.
_SIDE_BY_SIDE_NODES = 200_000


@dataclass(frozen=True)
class SolvedCycle:
    """``profile`` has the joints' temperatures. ``ratios`` (balls, 2 sides) are lives over those in the test."""

    profile: Profile
    ratios: np.ndarray
    critical_strain_range: float
    checks: list[SolveCheck]


@dataclass(frozen=True)
class Wear:
    """``damage`` (phases, balls) is Σ n/N, with N by the model's own formula, and ``profiles`` each phase's cycles at
    the joints. ``doubt`` is the share by which interpolation may miss a phase's damage.
    """

    damage: np.ndarray
    profiles: list[list[Profile]]
    solved: list[SolvedCycle]
    distinct: int
    doubt: float


def wear_in(phases: list[CountedPhase], case: Case, joints: Joints, model: LifeModel, run: Run) -> Wear:
    """A cycle is solved with the global model and the critical ball's local ones alone. Every ball's life in the test,
    with all that its own local models found, is then scaled by how such a solve differs between the two cycles.
    """
    test_lives, test_profile = joints.lives(model), case.cycle.profile()
    ball = joints.weakest(test_lives)
    row = joints.balls.index(ball)
    in_test = joints.alone(joints.whole, case, model, ball, run).lives(model)
    solved: dict[tuple[Profile, str], SolvedCycle] = {}

    def solve(cycles: dict[tuple[Profile, str], Cycle]) -> None:
        jobs = [(len(solved) + number, cycle) for number, cycle in enumerate(cycles.values())]
        size = len(jobs) if len(joints.whole.mesh.points) < _SIDE_BY_SIDE_NODES else 1
        for start in range(0, len(jobs), size or 1):
            found = each(lambda job: _solved(*job, case, joints, ball, in_test, run), jobs[start : start + size])
            solved.update(zip(list(cycles)[start:], found, strict=False))

    # A cycle is known by its profile and its power. Only those with none are interpolated.
    keys = [[(profile, _power(phase.cycle)) for profile in phase.counts] for phase in phases]
    solve({(test_profile, _power(case.cycle)): case.cycle})
    powered = {
        own[0]: phase.cycle for own, phase in zip(keys, phases, strict=True) if phase.cycle and phase.cycle.power
    }
    solve({key: cycle for key, cycle in powered.items() if key not in solved})
    even = list(dict.fromkeys(profile for own in keys for profile, power in own if not power))
    counts = np.array([[0 if _power(phase.cycle) else phase.counts.get(own, 0) for own in even] for phase in phases])
    doubt = 0.0
    if case.mission and case.mission.solve == "each":
        solve({(own, ""): Cycle.of(own) for own in even if (own, "") not in solved})

    damage = before = np.zeros((len(phases), len(joints.balls)))
    while even:
        known = {profile: own.ratios for (profile, power), own in solved.items() if not power}
        damage, critical = _interpolated(even, counts, known, test_lives, row, 1 / model.m)
        is_open = np.array([own not in known for own in even])
        if not is_open.any():
            doubt = 0.0
            break
        totals = np.maximum(damage[:, row], 1e-300)
        shares, at, points = counts / critical / totals[:, None], features(even), list(known)
        doubts = Kriging(features(points)).doubts(at, shares) if points else np.ones(1)
        doubt = float(max(doubts.max(), (abs(damage - before)[:, row] / totals).max()))
        if (doubt <= SETTLED and len(known) >= _LEAST_SOLVED) or len(known) >= _MOST_SOLVED:
            break
        for _ in range(min(_AT_ONCE, is_open.sum())):
            index = (
                Kriging(features(points)).most_telling(at, shares, is_open) if points else int(shares.max(0).argmax())
            )
            is_open[index] = False
            points.append(even[index])
        if not (chosen := {(own, ""): Cycle.of(own) for own in points if own not in known}):
            break
        solve(chosen)
        before = damage

    for index, (own, phase) in enumerate(zip(keys, phases, strict=True)):
        if own[0][1]:
            damage[index] = sum(phase.counts.values()) / (test_lives * solved[own[0]].ratios).min(axis=1)
    profiles = [[solved[key].profile if key[1] else key[0] for key in own] for own in keys]
    used = {key for own in keys for key in own}
    return Wear(damage, profiles, [own for key, own in solved.items() if key in used], len(used), doubt)


def _power(cycle: Cycle | None) -> str:
    return cycle.power.model_dump_json() if cycle and cycle.power else ""


def _solved(
    number: int, cycle: Cycle, case: Case, joints: Joints, ball: Ball, in_test: np.ndarray, run: Run
) -> SolvedCycle:
    """Number 0 is the test's own cycle, whose models are at hand."""
    own = case.model_copy(update={"cycle": cycle})
    named = run.named(f"cycle {number}, {cycle.in_words(times=False)}") if number else run
    whole = solve_global(own, joints.assembly, named) if number else joints.whole
    model = headline_of(own, joints.assembly, whole.profile)
    alone = joints.alone(whole, own, model, ball, named)
    strain_range = float(alone.measures().strain_range[joints.balls.index(ball)].max())
    checks = alone.checks(f" in mission cycle {number}") if number else []
    return SolvedCycle(whole.profile, alone.lives(model) / in_test, strain_range, checks)


def _interpolated(
    cycles: list[Profile],
    counts: np.ndarray,
    known: dict[Profile, np.ndarray],
    test_lives: np.ndarray,
    row: int,
    power: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Σ n/N (phases, balls), and the life of the ball in this row under each cycle.

    Strain is nearly in proportion to the swing, so that trend is taken out first.
    """

    def trend(profiles: list[Profile]) -> np.ndarray:
        return -power * np.log([[own.high_c - own.low_c] for own in profiles])

    if not known:
        return np.zeros((len(counts), len(test_lives))), np.exp(trend(cycles))[:, 0]
    kriging = Kriging(features(list(known)))
    values = np.log([ratios.ravel() for ratios in known.values()]) - trend(list(known))
    damage, critical = np.zeros((len(counts), len(test_lives))), []
    for start in range(0, len(cycles), 1000):
        own = cycles[start : start + 1000]
        ratios = np.exp(kriging.weights(features(own)) @ values + trend(own)).reshape(-1, *test_lives.shape)
        for index, profile in enumerate(own):
            ratios[index] = known.get(profile, ratios[index])
        lives = (test_lives * ratios).min(axis=2)
        damage += counts[:, start : start + 1000] @ (1 / lives)
        critical.append(lives[:, row])
    return damage, np.concatenate(critical)
