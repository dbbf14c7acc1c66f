"""`fem-joint board`: a case for each part, the parts in series, the report, and resuming."""

import csv
import json
import math

import numpy as np
import pytest
from board_files import footprint, grid, ipc2581, kicad
from PIL import Image
from scipy.integrate import quad
from scipy.stats import invgauss

from fem_joint import CaseError, analyze, analyze_board, load_case
from fem_joint.boards.conditions import Conditions
from fem_joint.boards.planning import BoardPlan
from fem_joint.cli import main
from fem_joint.drafts.folders import DraftWriter
from fem_joint.reliability import DN
from fem_joint.reliability.systems import System, Tabulated
from fem_joint.sweeps import cluster

TWO_PARTS = kicad(footprint("U1"), footprint("U2", grid(2, 2), "8 8"))


def planned(folder, text=TWO_PARTS, cycle=None, mission=None, alloy=None, **folders):
    (folder / "a.kicad_pcb").write_text(text)
    conditions = Conditions.of(cycle, mission, alloy, None)
    plan = BoardPlan.of(folder / "a.kicad_pcb", conditions, folders.get("xrays"), folders.get("cases"))
    parts, warnings = plan.parts(DraftWriter(folder / "out"))
    return {part.label: part for part in parts}, " ".join(warnings)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.mark.parametrize("cv", [0.12, 0.7])
def test_parts_in_series_survive_as_the_product_of_scipys_distributions(cv):
    means, rate = (1000, 1100, 50_000), 1e-4

    def survival(t):
        return math.exp(-rate * t) * math.prod(invgauss.sf(t, cv**2, scale=mean / cv**2) for mean in means)

    system = System([Tabulated(Tabulated.times_of(DN(mean, cv))) for mean in means], rate)
    assert system.moments()[0] == pytest.approx(quad(survival, 0, 20_000, points=[500, 1000, 2000])[0], rel=1e-4)
    assert survival(system.quantile(0.3)) == pytest.approx(0.7, rel=1e-4)


def test_a_corrected_draft_is_kept_and_an_untouched_one_is_drafted_anew(tmp_path):
    parts, _ = planned(tmp_path)
    edit(parts["U1"].case_file, "\nthickness_mm = 0.7", "\nthickness_mm = 0.9")
    corrected = parts["U1"].case_file.read_bytes()
    parts, _ = planned(tmp_path, cycle="TC1", alloy="snpb")
    assert parts["U1"].case_file.read_bytes() == corrected
    assert [(part.is_corrected, part.case.balls.alloy) for part in parts.values()] == [(True, "sac"), (False, "snpb")]
    assert parts["U1"].case.package.mold.thickness_mm == 0.9
    assert [part.case.cycle.profile().high_c for part in parts.values()] == [100, 100]
    assert not any("cycle.standard" in part.case.guesses for part in parts.values())


def test_all_parts_share_a_cycle_and_a_parts_test_keeps_its_own(tmp_path):
    text = planned(tmp_path)[0]["U1"].case_file.read_text()
    (tmp_path / "cases").mkdir()
    (tmp_path / "cases" / "u1.toml").write_text(text.replace('"TC3"', '"TC1"', 1) + "[life.test]\nmean_cycles = 900")
    (tmp_path / "cases" / "U9.toml").write_text(text)
    parts, warnings = planned(tmp_path, cases=tmp_path / "cases")
    assert parts["U2"].case.cycle.profile().high_c == 100
    assert "that of the corrected cases" in warnings
    assert "not used: U9.toml" in warnings
    case = planned(tmp_path, cycle="TC4", cases=tmp_path / "cases")[0]["U1"].case
    assert (case.cycle.profile().low_c, case.life.test.cycle.profile().low_c) == (-55, 0)


def test_a_mission_is_taken_from_a_case_without_what_is_one_parts(tmp_path):
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs" / "day.csv").write_text("time (min),t (C)\n0,0\n60,50\n120,0\n")
    (tmp_path / "logs" / "m.toml").write_text(
        '[balls]\nrows = 3\n[life]\nprocesses = "typical"\ntest = { mean_cycles = 5 }\n'
        '[[mission.future]]\ntable = "day.csv"\ncycles_per_year = 365\n'
    )
    parts, warnings = planned(tmp_path, mission=tmp_path / "logs" / "m.toml")
    case = load_case(parts["U2"].case_file)
    assert case.mission.future[0].table == tmp_path / "logs" / "day.csv"
    assert (case.life.test, case.life.given_joint_cv()) == (None, pytest.approx(0.697, abs=1e-3))
    assert "balls, life.test" in warnings


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cycle": "TC9"}, "unknown standard"),
        ({"cycle": {"low_c": 0, "high_c": 300, "ramp_min": 5, "dwell_min": 5}}, "melts"),
        ({"mission": {"future": []}}, r"under \[mission\]"),
        ({"mission": "absent.toml"}, "cannot be read"),
        ({"mission": {"board_rate": {"working": []}}}, "board_rate.working"),
        ({"alloy": "tin"}, "tin"),
        ({"xrays": "absent"}, "xrays: absent"),
        ({"timeout_min": math.nan}, "timeout_min"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(tmp_path, arguments, message):
    (tmp_path / "a.kicad_pcb").write_text(TWO_PARTS)
    with pytest.raises(CaseError, match=message):
        analyze_board(tmp_path / "a.kicad_pcb", tmp_path / "out", **arguments)
    assert not (tmp_path / "out").exists()


def test_a_reference_cannot_lead_out_of_the_folder(tmp_path):
    names = ("../../x", ".._.._x", "", "NUL")
    parts, _ = planned(tmp_path, kicad(*(footprint(name, at=f"{5 + 8 * at} 9") for at, name in enumerate(names))))
    folders = {part.case_file.resolve().parent for part in parts.values() if part.case}
    assert [folder.parent for folder in folders] == [tmp_path / "out" / "parts"] * 4


def test_a_board_without_a_ball_array_says_so_and_has_its_failure_rate(tmp_path, capsys):
    (tmp_path / "a.xml").write_text(ipc2581().replace('type="SURFACE"', 'type="THRU"'))
    assert main(["board", str(tmp_path / "a.xml"), "--json"]) == 0
    printed = capsys.readouterr()
    result = json.loads(printed.out)
    assert (result["parts"], result["skipped"], result["life"]) == ([], [], None)
    assert result["board_duty"]["area_cm2"] == pytest.approx((1.5 + math.pi / 8) * 2.54**2, rel=1e-3)
    assert "has no ball array" in printed.err
    assert "has no ball array" in (tmp_path / "a-results" / "report.html").read_text()


def test_a_dry_run_drafts_and_a_board_whose_parts_all_fail_is_a_failure(tmp_path, capsys):
    (tmp_path / "a.kicad_pcb").write_text(TWO_PARTS)
    assert main(["board", str(tmp_path / "a.kicad_pcb"), "--dry-run", "--json"]) == 0
    parts = json.loads(capsys.readouterr().out)["parts"]
    assert [(part["reference"], part["balls"]) for part in parts] == [("U1", 12), ("U2", 4)]
    for name in ("U1.png", "U2.jpg"):
        (tmp_path / name).write_bytes(b"no picture")
    assert main(["board", str(tmp_path / "a.kicad_pcb"), "--xrays", str(tmp_path)]) == 1
    assert "U2.jpg" in (tmp_path / "a-results" / "report.html").read_text()


@pytest.mark.slow
@pytest.mark.usefixtures("shared_solves")
def test_a_board_is_solved_in_series_reported_and_resumed(tmp_path, monkeypatch):
    hostile, small = "=1+1<script>$x^$", grid(2, 2)
    references = {"U1": "5 5", hostile: "15 5", "U3": "25 5", "U4": "35 5", "U5": "5 20", "U6": "90 90"}
    (tmp_path / "a.kicad_pcb").write_text(kicad(*(footprint(name, small, at) for name, at in references.items())))
    (tmp_path / "xrays").mkdir()
    (tmp_path / "xrays" / "u3.csv").write_text("ball,void area (%)\nA1,30\n")
    (tmp_path / "xrays" / "U4.csv").write_text("ball,void area (%)\nZ9,30\n")
    Image.fromarray(np.zeros((50, 50), np.uint8)).save(tmp_path / "xrays" / "U5.png")
    mission = {
        "analysis": {"mesh": "coarse", "local": "none", "max_cycles": 2, "step_tolerance": 0.02},
        "service": {"cycles_per_year": 100},
        "board_rate": {"working": [{"share": 1, "air_c": 40}], "connections": {"hand_solder": 2000}},
    }

    def solved():
        return analyze_board(tmp_path / "a.kicad_pcb", tmp_path, mission=mission, xrays=tmp_path / "xrays", workers=1)

    result = solved()
    assert [(part.reference, part.ipc_defects) for part in result.parts] == [("U3", 1), (hostile, None), ("U1", None)]
    assert {part.reference: part.has_failed for part in result.skipped} == {"U4": True, "U5": True, "U6": False}
    assert result.life.left_out == ["U4", "U5"]

    alone = [analyze(load_case(part.case_file)) for part in result.parts]
    assert [part.mean_cycles for part in result.parts] == pytest.approx([each.package.mean_cycles for each in alone])
    assert any("a draft's guesses" in warning for warning in alone[0].warnings)
    joints = [(joint.mean_cycles, each.package.joint_cv) for each in alone for joint in each.joints]
    cycles = np.linspace(0, 2 * result.parts[0].mean_cycles, 4000)
    survival = np.prod([invgauss.sf(cycles, cv**2, scale=mean / cv**2) for mean, cv in joints], axis=0)
    assert result.life.mean_cycles == pytest.approx(np.trapezoid(survival, cycles), rel=1e-4)
    assert result.years.mean_years == pytest.approx(result.life.mean_cycles / 100, rel=1e-3)
    with_rate = survival * np.exp(-result.board_rate.fit * 1e-9 * 8760 * cycles / 100)
    assert result.years.mean_years_with_board_rate == pytest.approx(np.trapezoid(with_rate, cycles) / 100, rel=1e-3)

    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page
    assert "=1+1&lt;script&gt;" in page
    with (tmp_path / "results.csv").open() as file:
        assert [row["reference"] for row in csv.DictReader(file)][:2] == ["U3", f"'{hostile}"]
    # The two parts that are alike were solved once, and nothing is left to solve.
    assert (tmp_path / "parts.jsonl").read_text().count('"ok"') == 2
    monkeypatch.setattr(cluster, "connected", None)
    assert solved().summary == json.loads((tmp_path / "board.json").read_text()) == result.summary
