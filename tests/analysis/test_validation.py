"""The library's fitted constants, the stored results that they were fitted on, and today's solver stay together."""

import csv
import re

import numpy as np
import pytest
from parts import ROOT

from fem_joint import analyze, load_case
from fem_joint.fatigue import fit_coffin_manson
from fem_joint.materials import library

LEGS = ROOT / "cases" / "validation"


def rows(name):
    with (LEGS / name).open(newline="") as file:
        return {row["case"]: row for row in csv.DictReader(file)}


@pytest.mark.parametrize("alloy", ["sac", "snpb"])
def test_the_library_holds_the_fit(alloy):
    computed = [row for row in rows("computed.csv").values() if row["alloy"] == alloy]
    strains = [float(row["strain_range"]) for row in computed]
    lives = [float(rows("measured.csv")[row["case"]]["mean_cycles"]) for row in computed]
    curve = library()[alloy].fatigue
    assert (curve.m, curve.c) == pytest.approx(fit_coffin_manson(strains, lives), rel=1e-3)
    assert curve.fitted_strain_ranges == pytest.approx((min(strains), max(strains)), rel=0.05)
    misses = np.exp(abs(np.log((curve.c / np.array(strains)) ** (1 / curve.m) / lives)))
    (told,) = (source.text for source in library()[alloy].sources if source.mark == "F")
    assert [float(factor) for factor in re.findall(r"\d\.\d+", told)] == pytest.approx(
        [np.median(misses), misses.max()], abs=0.01
    )


def test_the_fit_is_not_stale():
    """If this fails after a deliberate change to the models, run scripts/fit_life.py."""
    leg = "cabga64-snpb-m40-125"
    result = analyze(load_case(LEGS / f"{leg}.toml"))
    joint = result.joint(result.critical_ball)
    assert joint.strain_range == pytest.approx(float(rows("computed.csv")[leg]["strain_range"]), rel=0.01)
    assert joint.side == "package"
