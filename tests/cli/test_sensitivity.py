import json

import pytest
from matplotlib.image import imread
from parts import FULL, MOLDED, QUICK, as_toml, keys, part

from fem_joint import analyze
from fem_joint.cli import main

pytestmark = pytest.mark.usefixtures("shared_solves")

SMALL = FULL | MOLDED | QUICK | {"balls.rows": 2, "balls.columns": 2, "balls.pitch_mm": 1.6, "analysis.local": "none"}
MOLD_CTE = "materials.mold.cte_ppm"
OWN_MOLD = {"materials.mold": {"cte_ppm": 10, "e_mpa": 20_000}}


def sensitivity(folder, *flags):
    (folder / "case.toml").write_text(as_toml(keys(SMALL, OWN_MOLD)))
    return main(["sensitivity", str(folder / "case.toml"), *flags])


@pytest.mark.slow
def test_each_end_is_the_life_of_a_case_with_that_value(tmp_path, capsys):
    assert sensitivity(tmp_path, "--json", "--range", f"{MOLD_CTE}=7:13") == 0
    found, out = json.loads(capsys.readouterr().out), tmp_path / "case-sensitivity"
    assert found == json.loads((out / "sensitivity.json").read_text())
    assert imread(out / "tornado.png").std() > 0.05
    inputs = {each["key"]: each for each in found["inputs"]}
    assert (inputs[MOLD_CTE]["low"], inputs[MOLD_CTE]["high"], len(inputs)) == (7, 13, 9)
    for key in (MOLD_CTE, "materials.fr4.cte_ppm", "balls.standoff_mm", "balls.package_pad.diameter_mm"):
        direct = analyze(part(SMALL, OWN_MOLD, {key: inputs[key]["low"]})).package.mean_cycles
        assert inputs[key]["low_mean_cycles"] == pytest.approx(direct, rel=0.02), key
    lives = [(each["low_mean_cycles"], each["high_mean_cycles"], found["mean_cycles"]) for each in found["inputs"]]
    swings = [max(ends) / min(ends) for ends in lives]
    assert swings == sorted(swings, reverse=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{MOLD_CTE}=12:8", "the lower first"),
        (f"{MOLD_CTE}=nan:8", "two positive numbers"),
        (f"{MOLD_CTE}=8", "KEY=LOW:HIGH"),
        ("materials.mould.cte_ppm=8:12", MOLD_CTE),
        ("balls.board_pad.diameter_mm=0.3:3", "gives no valid part"),
    ],
)
def test_an_impossible_range_is_refused_by_name(text, cause, tmp_path, capsys):
    assert sensitivity(tmp_path, "--range", text) == 2
    message = capsys.readouterr().err
    assert f"--range {text.split('=')[0]}" in message
    assert cause in message
