"""From inspection data to lives, and to the report."""

import re

import numpy as np
import pytest
from parts import FULL, QUICK, part, voids
from survey import lumpy

from fem_joint import analyze, crack, write_results
from fem_joint.analysis.models.global_model import solve_global
from fem_joint.analysis.models.local_model import solve_local
from fem_joint.analysis.selection import policy
from fem_joint.geometry import Assembly, VoidSpec
from fem_joint.runtime.context import RunContext

pytestmark = pytest.mark.usefixtures("shared_solves")

ROW = FULL | {"balls.rows": 1, "balls.columns": 7, "balls.missing": ["A2", "A6"], "package.size_mm": [5.8, 1.0]}
ROW |= {"board.size_mm": [7, 2]}


@pytest.fixture(scope="module")
def inspected(tmp_path_factory):
    """An end ball with a large void, two inner ones that carry far less, and an acoustic event at the centre."""
    folder = tmp_path_factory.mktemp("inspected")
    (folder / "<i>report.csv").write_text("ball,void %\nA1,30\nA3,2\nA4,0\nA5,0.001\nA7,0\n")
    (folder / "events.csv").write_text("x_mm,y_mm\n0.1,0\n")
    files = {"xray": {"table": folder / "<i>report.csv"}, "acoustic": {"table": folder / "events.csv"}}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(policy, "FEW_VOIDED", 1)
        patch.setattr(policy, "FEW_TO_CRACK", 1)
        return analyze(part(ROW, QUICK, files))


def test_local_models_go_to_the_balls_that_matter_and_to_active_ones(inspected):
    assert [joint.analysis for joint in inspected.joints] == ["local", "estimated", "local", "estimated", "global"]
    sources = [joint.life_ratio_from for joint in inspected.joints]
    assert sources == ["quick estimate", "area rule", "no voids", "area rule", "no voids"]
    assert (inspected.critical_ball, inspected.inspection.active_balls) == ("A1", ["A4"])
    assert any(
        "No crack was simulated in A3 and A5, whose voids are small" in warning for warning in inspected.warnings
    )
    assert any("too small to mesh: 1 void in A5" in warning for warning in inspected.warnings)


def test_each_depth_gives_the_life_that_it_gives_when_typed(inspected):
    by_depth = inspected.package.mean_cycles_by_depth
    assert by_depth["package"] == inspected.package.mean_cycles
    typed = analyze(part(ROW, QUICK, voids({"area_fraction": 0.3, "at": "board"})))
    assert by_depth["board"] == pytest.approx(typed.package.mean_cycles, rel=0.02)
    assert len({round(mean) for mean in by_depth.values()}) == 3
    assert typed.package.mean_cycles_by_depth == {}


def test_the_report_shows_the_inspection(inspected, tmp_path, no_3d_pictures):
    write_results(inspected, tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    shown = re.search(r'"defect">defect</td>\n<td class="number">([\d.]+)<br><span class="note">quick estimate', page)
    typed = crack(part(ROW, QUICK, voids({"area_fraction": 0.3, "at": "package"})), "A1")
    assert float(shown[1]) == pytest.approx(typed.life_ratio, rel=0.03)
    for expected in ("voids found in them", "assumed in this report", "Balls to scan", "&lt;i&gt;report.csv"):
        assert expected in page
    assert ",defect,0,,,,quick estimate," in (tmp_path / "joints.csv").read_text().splitlines()[1]


def test_a_carved_sphere_strains_its_joint_as_a_cut_one_does():
    case = part(QUICK, {"analysis.mesh": "standard"}, voids({"diameter_mm": 0.2, "center_mm": [0.06, 0, 0.22]}))
    cut = Assembly.of(case)
    carved = Assembly.of(part()).adding([VoidSpec("void", "A1", lumpy(np.array([0.06, 0, 0.22]), 0.1, None))], {})
    global_solution, ball = solve_global(case, cut, RunContext()), cut.layout.find("A1")
    expected, found = (
        solve_local(
            case, global_solution, ball, assembly.joint(ball), "A1", RunContext()
        ).stabilized.layers.strain_range
        for assembly in (cut, carved)
    )
    assert found == pytest.approx(expected, rel=0.03)
