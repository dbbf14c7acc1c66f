"""Which balls get a local model."""

import numpy as np
import pytest
from parts import FULL, QUICK, part, voids

from fem_joint import analyze
from fem_joint.analysis.selection import policy
from fem_joint.analysis.selection.screening import Bounds, could_be_first, could_move_the_package
from fem_joint.reliability.series import Series


def test_a_ball_could_be_first_only_while_it_is_in_doubt():
    lives = Bounds(*np.array([[100, 100, 100], [95, 120, 130], [101, 110, 120], [150, 150, 150]], dtype=float).T)
    assert could_be_first(lives).tolist() == [False, True, False, False]


@pytest.mark.parametrize("seed", range(5))
def test_those_left_unconfirmed_cannot_move_the_package_together(seed):
    random = np.random.default_rng(seed)
    estimate = random.uniform(1000, 3000, 40)
    lives = Bounds(estimate * random.uniform(0.6, 1, 40), estimate, estimate * random.uniform(1, 1.2, 40))
    chosen = could_move_the_package(lives, 0.2, 0.02)
    assert 0 < chosen.sum() < 40
    life, low, high = (Series(np.where(chosen, estimate, end), 0.2).moments()[0] for end in (estimate, *lives[::2]))
    assert max(life / low, high / life) <= 1.02


@pytest.mark.slow
def test_many_voided_balls_give_the_life_of_solving_them_all(shared_solves, monkeypatch):
    monkeypatch.setattr(policy, "FEW_TO_CRACK", 1)
    areas = {"A1": 0.1, "A2": 0.3, "A4": 0.04, "B2": 0.1, "B3": 0.2, "C2": 0.06, "C3": 0.15, "D2": 0.03, "D3": 0.02}
    listed = voids(*({"ball": ball, "area_fraction": area, "at": "package"} for ball, area in areas.items()))
    short = FULL | QUICK | listed | {"cycle.dwell_min": 0}
    auto, every = (analyze(part(short, {"analysis.local": choice})) for choice in ("auto", "all"))
    assert auto.package.mean_cycles == pytest.approx(every.package.mean_cycles, rel=0.02)
    assert (auto.critical_ball, auto.joint(auto.critical_ball).analysis) == (every.critical_ball, "local")
    # Two mirror images, which differ only in their voids.
    assert auto.joint("B2").analysis == auto.joint("C2").analysis == "estimated"
    assert auto.joint("B2").mean_cycles < auto.joint("C2").mean_cycles
    b2_over_c2 = [each.joint("B2").mean_cycles / each.joint("C2").mean_cycles for each in (auto, every)]
    assert b2_over_c2[0] == pytest.approx(b2_over_c2[1], rel=0.03)
    assert {"rough estimate", "quick estimate"} <= {joint.life_ratio_from for joint in auto.joints}
    assert auto.joint(auto.critical_ball).life_ratio_from != "rough estimate"
    assert [joint.mean_cycles for joint in auto.joints] == pytest.approx(
        [joint.mean_cycles for joint in every.joints], rel=0.1
    )
