"""Each fit is given tests made from known constants, and its file is then read by a case."""

import re

import numpy as np
import pytest
from parts import QUICK, as_toml, keys

from fem_joint import CaseError, analyze, load_case
from fem_joint.cli import main
from fem_joint.geometry import Assembly

STRESS, T_K = (grid.ravel() for grid in np.meshgrid([5.0, 10, 20, 30, 45], [298.15, 348.15, 398.15]))
RATE = 5e4 * np.sinh(0.04 * STRESS) ** 5.2 * np.exp(-7000 / T_K)


def table(header, *columns):
    return (
        header + "\n" + "".join(",".join(f"{value:.10g}" for value in row) + "\n" for row in zip(*columns, strict=True))
    )


def fit(tmp_path, kind, text, *flags):
    (tmp_path / f"{kind}.csv").write_text(text, encoding="utf-8")
    return main(["fit", kind, str(tmp_path / f"{kind}.csv"), *flags])


def case_with(tmp_path, kind, name="my-solder", *changes):
    fitted = {"materials_from": f"{kind}-fit.toml", "balls.alloy": name}
    (tmp_path / "case.toml").write_text(as_toml(keys(fitted, *changes)))
    return load_case(tmp_path / "case.toml")


def solder(tmp_path, kind, name="my-solder"):
    return Assembly.of(case_with(tmp_path, kind, name)).materials[name]


@pytest.mark.parametrize(
    "text",
    [
        table("stress_mpa,temperature_c,rate_per_s", STRESS, T_K - 273.15, RATE),
        table("Stress (psi),T (K),Creep rate (%/h)", STRESS * 145.03774, T_K, RATE * 360_000),
    ],
    ids=["our units", "other units"],
)
def test_garofalo_constants_come_back(text, tmp_path):
    assert fit(tmp_path, "creep", text, "--base", "sac") == 0
    found = solder(tmp_path, "creep")
    assert (found.creep.c1, found.creep.c2, found.creep.n, found.creep.c4) == pytest.approx(
        (5e4, 0.04, 5.2, 7000), rel=1e-4
    )
    assert (found.mark("creep"), found.mark("e_mpa")) == ("F", "P")


def test_a_creep_curve_builds_on_an_earlier_fit_and_stands_alone(tmp_path):
    assert fit(tmp_path, "creep", table("stress_mpa,t_k,rate_per_s", STRESS, T_K, RATE), "--base", "sac") == 0
    stress, time_s = (grid.ravel() for grid in np.meshgrid([20.0, 30], [0, 300, 1000, 3000, 10_000]))
    rate = 5e4 * np.sinh(0.04 * stress) ** 5.2 * np.exp(-7000 / 348.15)
    strain = stress / (61251 - 58.5 * 348.15) + time_s ** (1.3 - 0.02 * stress) * rate
    text = table("stress_mpa,t_c,time_min,strain (%)", stress, 75 + 0 * stress, time_s / 60, 100 * strain)
    flags = ("--base", "my-solder", "--materials", str(tmp_path / "creep-fit.toml"), "--name", "curved")
    assert fit(tmp_path, "creep-curve", text, *flags) == 0
    (tmp_path / "creep-fit.toml").unlink()
    found = solder(tmp_path, "creep-curve", "curved")
    assert (found.creep_curve.c5, found.creep_curve.c6, found.creep.n) == pytest.approx((1.3, 0.02, 5.2), rel=1e-3)


def test_coffin_manson_constants_come_back_and_no_fit_is_overwritten(tmp_path, capsys):
    strains = np.array([0.004, 0.01, 0.02])
    text = table("strain range (%),cycles,temperature (°F)", 100 * strains, (0.1892 / strains) ** (1 / 0.53), [68] * 3)
    assert fit(tmp_path, "fatigue", text, "--base", "snpb") == 0
    curve = solder(tmp_path, "fatigue").fatigue
    assert (curve.m, curve.c, curve.tested_at_c) == pytest.approx((0.53, 0.1892, 20))
    assert (curve.predicts, curve.measured_over_predicted) == ("joint", None)
    assert fit(tmp_path, "fatigue", text, "--base", "sac") == 2
    assert "exists already" in capsys.readouterr().err
    with pytest.raises(CaseError, match="defined twice"):
        case_with(tmp_path, "fatigue", "my-solder", {"materials": {"my-solder": {"base": "sac"}}})


def test_one_test_that_failed_early_does_not_bend_the_curve(tmp_path):
    strains = np.geomspace(0.002, 0.02, 7)
    cycles = (0.3 / strains) ** (1 / 0.6) * [0.1, 1, 1, 1, 1, 1, 1]
    assert fit(tmp_path, "fatigue", table("strain range (%),cycles", 100 * strains, cycles), "--base", "sac") == 0
    assert solder(tmp_path, "fatigue").fatigue.m == pytest.approx(0.6, rel=0.02)


def test_a_chamber_test_of_ones_own_sets_the_life_of_that_part(tmp_path, capsys, shared_solves):
    (tmp_path / "lot 1.toml").write_text(as_toml(keys(QUICK)))
    assert fit(tmp_path, "legs", "case,mean_cycles\nlot 1,1234\n") == 0
    assert "Only c and c_elastic are fitted" in capsys.readouterr().out
    result = analyze(case_with(tmp_path, "legs", "my-solder", QUICK))
    assert result.package.mean_cycles == pytest.approx(1234, rel=1e-4)
    assert result.error is None


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("creep", table("stress,t_k,rate_per_s", STRESS, T_K, RATE), "'stress' needs the unit of a stress"),
        ("creep", table("stress_mpa,t_c,rate_per_s", STRESS, T_K, RATE), "row 2.*melting point; is it in kelvin"),
        ("creep", table("stress_mpa,t_k,rate_per_s", STRESS[:5], T_K[:5], RATE[:5]), "two temperatures"),
        ("creep", table("stress_mpa,t_k,rate_per_s", STRESS, T_K, 1 / RATE), "Rates must rise"),
        ("creep", table("stress_mpa,t_k,rate_per_s", STRESS, T_K, 0 * RATE), "row 2.*too low"),
        ("creep", "load,speed\n1,2\n", r"stress \(MPa\), temperature"),
        ("fatigue", "strain_range,cycles\n0.01,100\n0.02,30\n0.04,9\n", "needs the unit.*fraction"),
        ("fatigue", "strain_range_percent,cycles\n1,100\n2,300\n4,900\n", "power of 1.6"),
        ("fatigue", "strain_range_percent,cycles,failed\n1,100,0\n2,30,1\n4,9,1\n", "row 2.*did not fail"),
        ("legs", "case,mean_cycles\nlost,100\n", "row 2: there is no file"),
    ],
)
def test_tests_that_cannot_fix_the_constants_are_refused(kind, text, message, tmp_path, capsys):
    assert fit(tmp_path, kind, text, *([] if kind == "legs" else ["--base", "sac"])) == 2
    assert re.search(rf"{kind}\.csv: .*{message}", capsys.readouterr().err)
    assert [path.suffix for path in tmp_path.iterdir()] == [".csv"]
