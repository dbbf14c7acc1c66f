"""A measured life of the part, and the error band beyond the validation tests."""

import pytest
from parts import FULL, MOLDED, QUICK, part, voids

from fem_joint import CaseError, analyze, write_results
from fem_joint.analysis import resolve
from fem_joint.analysis.life.extrapolation import Load, case_band
from fem_joint.case.cycle import Cycle
from fem_joint.geometry import Assembly

pytestmark = pytest.mark.usefixtures("shared_solves")

GLOBAL_ONLY = QUICK | {"analysis.local": "none"}
TC1 = {"low_c": 0, "high_c": 100, "ramp_min": 10, "dwell_min": 10}
FIELD = {"low_c": 10, "high_c": 70, "ramp_min": 60, "dwell_min": 240}
# Like the validation tests in body and pitch. It is never solved.
LIKE_THE_LEGS = FULL | MOLDED | {"package.size_mm": 8, "board.size_mm": None}


def test_a_test_in_the_cases_cycle_sets_the_void_free_life_and_keeps_the_voids_cost():
    void = voids({"volume_fraction": 0.2, "at": "package"})
    alone, anchored = (analyze(part(QUICK, void, test)) for test in ({}, {"life.test.mean_cycles": 1234}))
    assert anchored.package.void_free_mean_cycles == pytest.approx(1234)
    assert anchored.package.mean_cycles == pytest.approx(1234 * alone.package.life_ratio)
    assert anchored.test.predicted_mean_cycles == pytest.approx(alone.package.void_free_mean_cycles)
    assert alone.test is None
    widths = [result.error.high_factor / result.error.low_factor for result in (anchored, alone)]
    assert widths[0] < widths[1]


def test_a_characteristic_life_is_met():
    assert analyze(part(GLOBAL_ONLY, {"life.test.eta_cycles": 2000})).package.eta_cycles == pytest.approx(2000)


def test_a_test_in_another_cycle_is_carried_over_by_the_models_ratio(tmp_path, no_3d_pictures):
    here, there = (analyze(part(GLOBAL_ONLY, cycle)).package.mean_cycles for cycle in ({}, {"cycle": TC1}))
    result = analyze(part(GLOBAL_ONLY, {"life.test": {"cycle": TC1, "mean_cycles": 5000}}))
    assert result.package.mean_cycles == pytest.approx(5000 * here / there)
    write_results(result, tmp_path)
    assert "anchored to your test" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_test_scales_a_missions_years():
    mission = {"mission.future": [{"cycle": FIELD, "cycles_per_year": 365}]}
    alone = analyze(part(GLOBAL_ONLY, mission))
    halved = analyze(part(GLOBAL_ONLY, mission, {"life.test.mean_cycles": alone.package.mean_cycles / 2}))
    assert halved.mission.residual.mean_years == pytest.approx(alone.mission.residual.mean_years / 2, rel=1e-4)
    assert any("hot temperature of 70 °C" in reason for reason in halved.mission.residual.band_widened_by)


def test_a_test_far_from_the_model_is_warned_of():
    result = analyze(part(GLOBAL_ONLY, {"life.test.mean_cycles": 3}))
    assert any(warning.startswith("life.test: the measured mean life of 3 cycles") for warning in result.warnings)


@pytest.mark.parametrize(
    ("test", "named"),
    [
        ({}, "life.test: give the measured life"),
        ({"mean_cycles": 900, "eta_cycles": 950}, "life.test: give the measured life"),
        ({"mean_cycles": 0}, "life.test.mean_cycles"),
        ({"eta_cycles": float("nan")}, "life.test.eta_cycles"),
        ({"mean_cycles": True}, "life.test.mean_cycles"),
        ({"mean_cycles": 900, "cycle": TC1 | {"low_c": 120}}, "life.test.cycle"),
        ({"mean_cycles": 900, "cycle": TC1 | {"high_c": 200}}, "life.test.cycle"),
    ],
)
def test_an_impossible_test_is_refused_by_name(test, named):
    with pytest.raises(CaseError, match=named):
        resolve(part({"life.test": test}))


def band_of(change, strain_range=0.004):
    case = part(LIKE_THE_LEGS, change)
    return case_band(case, Assembly.of(case), Load(case.cycle.profile(), strain_range))


@pytest.mark.parametrize(
    ("change", "strain_range", "reason"),
    [
        ({}, 0.0003, "strain range of 0.0003"),
        ({}, 0.04, "strain range of 0.04"),
        ({"cycle.high_c": 150}, 0.004, "hot temperature of 150 °C"),
        ({"cycle.low_c": 25}, 0.004, "cold temperature of 25 °C"),
        ({"cycle.dwell_min": 600}, 0.004, "dwell of 600 min"),
        ({"balls.pitch_mm": 1.6}, 0.004, "pitch of 1.6 mm"),
        ({"package.size_mm": 50}, 0.004, "body of 50 mm"),
        ({"package.mold": None}, 0.004, "unmolded laminate"),
    ],
)
def test_the_band_widens_beyond_the_legs_and_says_why(change, strain_range, reason):
    inside, outside = band_of({}), band_of(change, strain_range)
    assert inside.reasons == []
    assert [reason in each for each in outside.reasons] == [True]
    assert outside.band.low < inside.band.low < 1 < inside.band.high < outside.band.high


def test_with_a_test_an_untested_kind_of_package_widens_nothing():
    case = part(LIKE_THE_LEGS, {"package.mold": None})
    loads = (Load(cycle.profile(), 0.004) for cycle in (case.cycle, Cycle(**TC1)))
    assert case_band(case, Assembly.of(case), *loads).reasons == []
