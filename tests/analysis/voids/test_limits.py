"""The largest void that each ball can bear, and `[requirement]`."""

import csv
import json

import pytest
from parts import QUICK, as_toml, keys, part, voids
from PIL import Image

from fem_joint import CaseError, analyze, limits
from fem_joint.case.sections.values import DEPTHS
from fem_joint.cli.main import main

pytestmark = pytest.mark.usefixtures("shared_solves")
# A ball at each end of a row, and one that is less loaded between them.
ROW = {"balls.rows": 1, "balls.columns": 7, "balls.missing_rows": [], "balls.missing_columns": [2, 3, 5, 6]}
ROW |= {"package.size_mm": [5.8, 1.0], "board.size_mm": [7, 2]}


@pytest.mark.parametrize(
    ("requirement", "message"),
    [
        ({}, "one of cycles and years"),
        ({"cycles": 100, "years": 3}, "one of cycles and years"),
        ({"cycles": 100, "failed_share": 0.01, "failed_ppm": 5}, "not both"),
        ({"cycles": 100, "failed_share": 5}, "write 0.05 for 5%"),
        ({"years": 10}, r"requirement\.years: this needs years to count in"),
    ],
)
def test_a_bad_requirement_is_named(requirement, message):
    with pytest.raises(CaseError, match=message):
        part({"requirement": requirement})


@pytest.mark.parametrize(("loss", "message"), [(10, "for 10%, give 0.1"), (0, "between 0 and 1"), (True, "between")])
def test_a_bad_loss_is_named(loss, message):
    with pytest.raises(CaseError, match=f"loss: .*{message}"):
        limits(part(), loss=loss)


@pytest.mark.parametrize("requirement", [{"cycles": 2000, "failed_ppm": 50}, {"years": 20}])
def test_a_requirement_that_the_void_free_part_misses_says_so(requirement, tmp_path, capsys):
    changes = {"requirement": requirement, "service.cycles_per_year": 365, "name": "$x^$"}
    (tmp_path / "case.toml").write_text(as_toml(keys(QUICK, changes)))
    assert main(["limits", str(tmp_path / "case.toml")]) == 0
    assert "even without voids" in capsys.readouterr().out
    found = json.loads((tmp_path / "case-limits/limits.json").read_text())
    assert (found["is_met_without_voids"], found["uniform_area_fraction"]) == (False, 0)
    assert [ball["largest_area_fraction"] for ball in found["balls"]] == [0] * 4


@pytest.mark.slow
def test_each_limit_meets_the_requirement_and_a_void_three_points_larger_does_not(tmp_path, capsys):
    cycles = 0.9 * analyze(part(QUICK, ROW)).package.b1_cycles
    # The case's own void plays no part.
    changes = {"requirement.cycles": cycles} | voids({"area_fraction": 0.3, "at": "board"})
    (tmp_path / "case.toml").write_text(as_toml(keys(QUICK, ROW, changes)))
    assert main(["limits", str(tmp_path / "case.toml"), "--json", "--out", str(tmp_path)]) == 0
    found = json.loads(capsys.readouterr().out)
    end, middle, other_end = found["balls"]

    def b1_cycles(balls, area, at):
        listed = voids(*({"ball": ball["ball"], "area_fraction": area, "at": at} for ball in balls))
        return analyze(part(QUICK, ROW, listed)).package.b1_cycles

    for balls, area in (
        ([other_end], end["largest_area_fraction"]),
        ([middle], middle["largest_area_fraction"]),
        (found["balls"], found["uniform_area_fraction"]),
    ):
        assert min(b1_cycles(balls, area, at) for at in DEPTHS) >= cycles > b1_cycles(balls, area + 0.03, "package")
    assert found["uniform_area_fraction"] <= end["largest_area_fraction"] < middle["largest_area_fraction"]

    with (tmp_path / "limits.csv").open() as file:
        thresholds = [float(row["reject_above_percent"]) for row in csv.DictReader(file)]
    assert thresholds == pytest.approx([min(100 * ball["off_centre_area_fraction"], 25) for ball in found["balls"]])
    assert all(0 < ball["off_centre_area_fraction"] <= ball["largest_area_fraction"] for ball in found["balls"])
    assert Image.open(tmp_path / "limits.png").width > 600


@pytest.mark.slow
def test_years_give_the_limits_of_as_many_cycles_and_a_loss_replaces_both():
    service = {"service.cycles_per_year": 100}
    cycles = 0.95 * analyze(part(QUICK)).package.b1_cycles
    by_cycles, by_years = (
        limits(part(QUICK, service, {"requirement": goal})) for goal in ({"cycles": cycles}, {"years": cycles / 100})
    )
    assert by_years.balls == by_cycles.balls
    area = limits(part(QUICK, {"requirement.cycles": 1e6}), loss=0.02).to_pandas().loc["D4", "largest_area_fraction"]
    ratios = [
        analyze(part(QUICK, voids({"area_fraction": each, "at": "package"}))).package.life_ratio
        for each in (area, area + 0.03)
    ]
    assert ratios[0] >= 0.98 > ratios[1]
