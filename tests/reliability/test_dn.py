import numpy as np
import pytest
from scipy import integrate, stats

from fem_joint.reliability import DN, Series, joint_cv_for, mixed_cv


def scipy_dn(mean, cv):
    return stats.invgauss(cv**2, scale=mean / cv**2)


def test_scatter_of_mixed_processes():
    shares, cvs = [0.35, 0.25, 0.15, 0.10, 0.10, 0.05], [0.7, 0.5, 1.1, 0.7, 0.6, 0.4]
    assert mixed_cv(shares, cvs) == pytest.approx(0.69712, abs=5e-6)


@pytest.mark.parametrize(("age", "mean_left", "gamma_left"), [(3, 49.500, 10.806), (60, 39.979, 1.9060)])
def test_residual_life(age, mean_left, gamma_left):
    life = DN(52.5, 0.766)
    assert life.mean_residual(age) == pytest.approx(mean_left, rel=5e-5)
    assert life.gamma_residual(age, 0.95) == pytest.approx(gamma_left, rel=5e-5)


def test_quantile():
    assert DN(1, 0.766).quantile(0.05) == pytest.approx(0.26297, abs=5e-6)


def test_quantiles_give_the_mean_life_from_service_with_no_failures():
    failed = 1 - 0.1 ** (1 / 25_000)
    bounds = [26_820 / DN(1, cv).quantile(failed) for cv in (0.5, 0.766, 1.0)]
    assert bounds == pytest.approx([149_417, 289_391, 459_596], abs=1)
    assert bounds[2] / DN(1, 0.766 / 25_000**0.5).quantile(0.1) == pytest.approx(462_464, abs=1)


def test_quantile_and_mix_give_the_forced_test_value():
    assert DN(1, mixed_cv([0.01, 0.1, 0.89], [0.88, 0.96, 0.66])).quantile(0.69) == pytest.approx(1.1260, abs=5e-5)


def test_agrees_with_scipy_for_any_scatter():
    random = np.random.default_rng(1)
    for cv, mean in zip(np.geomspace(0.01, 2, 20), 10 ** random.uniform(0, 9, 20), strict=True):
        times = scipy_dn(mean, cv).ppf(random.uniform(0.001, 0.999, 5))
        assert DN(mean, cv).survival(times) == pytest.approx(scipy_dn(mean, cv).sf(times), rel=1e-8)
        assert DN(mean, cv).moments() == pytest.approx((mean, cv), rel=1e-5)


def test_far_past_the_mean_the_residual_tends_to_its_limit():
    # The hazard of an inverse Gaussian levels off at 1/(2 ν² μ).
    assert DN(100, 0.12).mean_residual(1e6) == pytest.approx(2 * 0.12**2 * 100, rel=1e-3)


def test_a_package_survives_while_all_its_joints_do():
    means = [1000, 1000, 1200, 5000]

    def survival(t):
        return np.prod([scipy_dn(mean, 0.2).sf(t) for mean in means])

    package = Series(means, 0.2)
    assert survival(package.quantile(0.01)) == pytest.approx(0.99)
    assert package.mean_residual(800) == pytest.approx(integrate.quad(survival, 800, 4000)[0] / survival(800))


def test_joint_scatter_gives_the_package_scatter_in_a_simulation():
    means = np.repeat([1000, 1100, 1500], [4, 8, 20])
    cv = joint_cv_for(means, 0.12)
    first = np.random.default_rng(2).wald(means, means / cv**2, (100_000, len(means))).min(axis=1)
    assert first.std() / first.mean() == pytest.approx(0.12, rel=0.01)
    assert Series(means, cv).moments()[0] == pytest.approx(first.mean(), rel=0.002)
