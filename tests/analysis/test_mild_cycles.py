"""Lives in field cycles, against the empirical factors of Norris and Landzberg and of Pan."""

import math

import pytest
from parts import FULL, MOLDED, part

from fem_joint import analyze, write_results
from fem_joint.report.text.long_life import NOT_LIMITING

pytestmark = pytest.mark.usefixtures("shared_solves")

PLASTIC = FULL | MOLDED | {"balls.alloy": "sac", "analysis": {"mesh": "coarse", "local": "none"}}


def cycle(*values):
    return dict(zip(("low_c", "high_c", "ramp_min", "dwell_min"), values, strict=True))


@pytest.fixture(scope="module")
def in_chamber():
    return analyze(part(PLASTIC)).package.mean_cycles


@pytest.mark.parametrize("mild", [(0, 100, 10, 5), (20, 60, 60, 660), (25, 45, 30, 60), (30, 35, 10, 20)])
def test_a_mild_cycle_settles_and_its_life_lies_between_the_empirical_factors(in_chamber, mild):
    low_c, high_c, ramp_min, dwell_min = mild
    result = analyze(part(PLASTIC, {"cycle": cycle(*mild)}))
    assert all(solve.last_change <= 0.02 for solve in result.solves)
    factor, swings = result.package.mean_cycles / in_chamber, 165 / (high_c - low_c)
    cooler = 1 / (high_c + 273.15) - 1 / 398.15
    assert factor >= 0.5 * (30 / (ramp_min + dwell_min)) ** (1 / 3) * swings**1.9 * math.exp(1414 * cooler)
    if high_c - low_c >= 40:
        assert factor <= 2 * (15 / dwell_min) ** 0.136 * swings**2.65 * math.exp(2185 * cooler)


def test_the_balanced_start_gives_the_creep_that_many_cycles_from_the_hot_end_reach():
    def creep_strain(change):
        result = analyze(part(PLASTIC, {"cycle": cycle(0, 100, 10, 10)}, change))
        return max(joint.creep_strain for joint in result.joints)

    from_hot = {"cycle.stress_free_c": 100, "analysis.settle_tolerance": 0.0005, "analysis.max_cycles": 50}
    assert creep_strain({}) == pytest.approx(creep_strain(from_hot), rel=0.05)


@pytest.mark.parametrize(("high_c", "is_centuries"), [(26, True), (90, False)])
def test_a_life_of_centuries_is_given_in_words(high_c, is_centuries, tmp_path, no_3d_pictures):
    daily = {"cycle": cycle(20, high_c, 60, 660), "cycles_per_year": 365}
    result = analyze(part(PLASTIC, {"mission.future": [daily]}))
    write_results(result, tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (result.mission.residual.mean_years > 200) == is_centuries
    assert (NOT_LIMITING in page, "years left on average" in page) == (is_centuries, not is_centuries)
