import numpy as np
import pytest
from scipy import optimize, stats

from fem_joint.reliability import fit_lives


def simulated(random, mean, cv, units, failed_share, inspected_every=None):
    lives = random.wald(mean, mean / cv**2, units)
    end = stats.invgauss.ppf(failed_share, cv**2, scale=mean / cv**2)
    if inspected_every is None:
        return np.minimum(lives, end), lives <= end
    found, end = (np.ceil(cycles / inspected_every) * inspected_every for cycles in (lives, end))
    return np.minimum(found, end), found <= end, found - inspected_every


def test_complete_lives_give_the_closed_forms():
    lives = np.random.default_rng(0).wald(3000, 3000 / 0.05**2, 25)
    dn, lognormal = (fit_lives(lives, np.ones(25), family=family).estimates for family in ("dn", "lognormal"))
    cv = np.sqrt(lives.mean() * (1 / lives).mean() - 1)
    assert (dn["mean"].value, dn["cv"].value) == pytest.approx((lives.mean(), cv), rel=1e-5)
    # For a normal mean, the likelihood ratio is n ln(1 + d²/σ²).
    logs, ratio = np.log(lives), stats.chi2.ppf(0.9, 1) * (1 + 1.5 / 25)
    half = logs.std() * np.sqrt(np.expm1(ratio / 25))
    assert np.log([lognormal["median"].low, lognormal["median"].high]) - logs.mean() == pytest.approx(
        [-half, half], rel=2e-3
    )


@pytest.mark.parametrize("inspected_every", [None, 0.25])
@pytest.mark.parametrize(("family", "law"), [("dn", "invgauss"), ("weibull", "weibull_min"), ("lognormal", "lognorm")])
def test_censored_fits_agree_with_scipys_own(family, law, inspected_every):
    cycles, failed, *last_good = simulated(np.random.default_rng(1), 1.0, 0.4, 60, 0.6, inspected_every)
    low = np.where(failed, last_good[0], cycles) if last_good else cycles
    data = stats.CensoredData.interval_censored(low, np.where(failed, cycles, np.inf))

    def closely(function, start, args=(), disp=0):
        return optimize.fmin(function, start, args, xtol=1e-9, ftol=1e-12, disp=disp)

    theirs = getattr(stats, law)(*getattr(stats, law).fit(data, floc=0, optimizer=closely))
    ours = fit_lives(cycles, failed, *last_good, family=family)
    found = [ours.estimates[name].value for name in ("mean", "cv", "b10")]
    assert found == pytest.approx([theirs.mean(), theirs.std() / theirs.mean(), theirs.ppf(0.1)], rel=1e-4)


@pytest.mark.parametrize(
    "test", [(3000, 0.12, 16, 0.7), (3000, 0.5, 40, 0.6, 400)], ids=["right-censored", "interval-censored"]
)
@pytest.mark.slow
def test_90_percent_bounds_cover_the_truth_85_to_95_percent_of_the_time(test):
    random, (mean, cv, *_) = np.random.default_rng(2), test
    truth = {"mean": mean, "cv": cv, "b1": stats.invgauss.ppf(0.01, cv**2, scale=mean / cv**2)}
    fits = [fit_lives(*simulated(random, *test)).estimates for _ in range(300)]
    for name, value in truth.items():
        covered = np.mean([(fit[name].low or 0) <= value <= (fit[name].high or np.inf) for fit in fits])
        print(f"\n{name}: {covered:.1%}")
        assert 0.85 <= covered <= 0.95


def test_a_test_that_ends_early_sets_no_upper_bound():
    mean = fit_lives([400, 700, 850, 950, *[1000] * 26], [1] * 4 + [0] * 26).estimates["mean"]
    assert mean.low < mean.value
    assert mean.high is None


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([100, 200], [0, 0]), "no unit failed"),
        (([100, 200], [1, 0]), "two failures"),
        (([100, 100, 50], [1, 1, 0]), "different cycles"),
        (([100, 200], [1, 1], [150, 150]), "before the cycles"),
        (([100, np.nan], [1, 1]), "finite"),
        (([100, 200], [1]), "one length"),
        (([1, 30, *[1000] * 50], [1, 1] + [0] * 50), "test for longer"),
    ],
)
def test_what_cannot_be_fitted_says_why(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        fit_lives(*arguments)
