from dataclasses import replace

import numpy as np
import pytest

from fem_joint.fatigue import ChamberTest, ErrorBand, fit_curves, left_out_lives
from fem_joint.materials import FatigueCurve, library, resolve_material

LIVES = (300, 1000, 4000, 9000)


def lives_on(alloy, c, c_elastic, m=0.7):
    """Tests whose inelastic and elastic ranges lie exactly on the two terms."""
    return [
        ChamberTest(f"part {life}", alloy, c * life**-m + c_elastic * life**-0.25, c * life**-m, life) for life in LIVES
    ]


def test_the_life_solves_the_curve_from_ten_cycles_to_billions():
    random, lives = np.random.default_rng(0), np.geomspace(10, 1e13, 50)
    for m, m_elastic, c, c_elastic in random.uniform([0.1, 0.05, 0.05, 1e-4], [2, 0.5, 5, 0.05], (200, 4)):
        curve = FatigueCurve(m=m, c=c, m_elastic=m_elastic, c_elastic=c_elastic)
        assert curve.cycles(c * lives**-m + c_elastic * lives**-m_elastic) == pytest.approx(lives, rel=1e-9)


def test_a_users_two_constants_take_no_elastic_term_from_their_base():
    curve = resolve_material("mine", {"mine": {"base": "sac", "fatigue": {"m": 0.5, "c": 0.2}}}).fatigue
    assert library()["sac"].fatigue.c_elastic
    assert curve.cycles(0.002) == pytest.approx(10_000)
    assert curve.measured_over_predicted is None


def test_the_fit_recovers_both_terms_of_each_alloy():
    curves = fit_curves(lives_on("a", 0.9, 0.004) + lives_on("b", 1.5, 0.007))
    found = [(curve.m, curve.c, curve.c_elastic) for curve in curves.values()]
    assert np.ravel(found) == pytest.approx([0.7, 0.9, 0.004, 0.7, 1.5, 0.007])


def test_a_left_out_package_has_no_say_in_its_own_life():
    *others, last = lives_on("a", 0.9, 0.004)
    tests = [*others, replace(last, mean_cycles=5 * last.mean_cycles), replace(last, mean_cycles=7 * last.mean_cycles)]
    assert left_out_lives(tests)[-2:] == pytest.approx([last.mean_cycles] * 2)


def test_no_life_is_weighted_down():
    """With m given, least squares moves ln c by the mean of the tests' errors, however far off one is."""
    first, *others = lives_on("a", 0.9, 0.004)
    curve = fit_curves([replace(first, mean_cycles=first.mean_cycles / 16), *others], m=0.7)["a"]
    assert curve.c == pytest.approx(0.9 / 2**0.7)


@pytest.mark.parametrize(("band_of", "bias"), [(ErrorBand.of, 0.3), (ErrorBand.of_pairs, 0)])
def test_a_band_holds_nine_in_ten_further_tests(band_of, bias):
    trials = np.exp(np.random.default_rng(1).normal(bias, 0.5, (3000, 9)))
    bands = [(band_of(list(known)), further) for further, *known in trials]
    assert np.mean([band.low <= further <= band.high for band, further in bands]) == pytest.approx(0.9, abs=0.02)


def test_further_errors_add_in_quadrature():
    band = ErrorBand(20, 18, 1.2, np.exp(-1.645 * 0.3), np.exp(1.645 * 0.3)).widened([0.24, 0.32])
    assert np.log([band.low, band.high]) == pytest.approx([-1.645 * 0.5, 1.645 * 0.5], rel=1e-3)
