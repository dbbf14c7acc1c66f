"""Reports by ball, as inspection machines write them. Each ball's void area is written into the table here."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from parts import FULL, part

from fem_joint import Case, CaseError
from fem_joint.report.inspection_files import write_inspection
from fem_joint.xray import inspect
from fem_joint.xray.void_tables.notes import without_notes

SAVED = Path(__file__).parent / "machine_tables"
ARRAY = FULL | {"balls.rows": 2, "balls.columns": 3}
PERCENT = {"A1": 5, "A2": 10, "A3": 15, "B1": 20, "B2": 30, "B3": 0}
PIXELS = {"unit": "px", "voxel_um": 10, "references": {"A1": [100, 100], "A3": [260, 100], "B1": [100, 180]}}


def found(tmp_path, text, *changes, **keys):
    (tmp_path / "report.csv").write_text(text, encoding="utf-8")
    return inspect(part(ARRAY, {"xray": {"table": tmp_path / "report.csv", **keys}}, *changes))


def percentages(inspected):
    sites = [site for site in inspected.assembly.layout.sites if inspected.verdict(site) != "not inspected"]
    return {site.name: 100 * inspected.assembly.joint(site).void_area_fraction for site in sites}


def report(header, pattern):
    """Balls are 50 pixels of 10 µm across, and 80 apart."""
    lines = [header]
    for index, (ball, percent) in enumerate(PERCENT.items()):
        (row, column), area = divmod(index, 3), math.pi * 25**2
        cells = {"ball": ball, "p": percent, "n": index + 1, "x": 100 + 80 * column, "y": 100 + 80 * row}
        cells |= {"area": area, "void": area * percent / 100, "letter": ball[0], "row": row + 1, "column": column + 1}
        lines.append(pattern.format(**cells, row0=row, column0=column))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("header", "pattern", "keys"),
    [
        (
            "center_x,center_y,diameter_px,void_count,total_void_area_px,void_ratio_percent",
            "{x},{y},44,1,76,{p}",
            PIXELS,
        ),
        ("x,y,radius,void_count,void_area", "{x},{y},25,2,{void}", PIXELS),
        ("ball_id,x,y,diameter,void %", "{n},{x},{y},50,{p}", PIXELS | {"voxel_um": None}),
        ("Ball,X (px),Y (px),Diameter (px),Void ratio (%)", "{ball},{x},{y},50,{p}", {}),
        ("Ball,Area (px),Void (%)", "{ball},{area},{p}", {}),
        ("Ball,Area (px),Total void area (px)", "{ball},{area},{void}", {"voxel_um": 10}),
        ("Ball,Volume (mm3),Void (%)", "{ball},0.051,{p}", {}),
        ("Ball,Diameter (px),Void area (px)", "{ball},50,{void}", {"voxel_um": 10}),
        ("Ball,Diameter (mm),Porosity (%)", "{ball},0.5,{p}", {"columns": {"area": "Porosity"}}),
        ("ball_id,void_ratio_percent", "{n},{p}", {"numbering": "rows"}),
        ("No.,Void %", "#{n},{p}", {"numbering": "Rows"}),
        ("Row,Column,Void %", "{letter},{column},{p}", {}),
        ("Col,Row,Void %", "{letter},{column}.0,{p}", {}),
        ("Row,Pin,Void %", "{letter},0{column},{p}", {}),
        ("Ball ID,Row,Col,Void %", "{n},{row},{column},{p}", {}),
        ("row,col,void_pct", "{row0},{column0},{p}", {}),
    ],
)
def test_a_report_gives_each_ball_its_own_percentage(header, pattern, keys, tmp_path):
    inspected = found(tmp_path, report(header, pattern), **keys)
    assert percentages(inspected) == pytest.approx(PERCENT, abs=0.05)
    assert inspected.defects == ["B2"]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Lot 7\n\nVoid %,1.0,2.0,3.0\nA,5,10,15\nB,20,30,0\n", {}),
        (";3;2;1\nB;0%;30%;20%\nA;15%;10%;5%\n", {}),
        (",A,B\n1,5,20\n2,10,30\n3,15,0\n", {"unit": "%"}),
    ],
)
def test_a_report_may_be_a_map_of_the_array(text, keys, tmp_path):
    assert percentages(found(tmp_path, text, **keys)) == pytest.approx(PERCENT, abs=0.05)


def test_a_ball_that_a_report_omits_is_not_inspected(tmp_path):
    assert list(percentages(found(tmp_path, "%,1,2,3\nA,5,,1\nB,-,3,0\n"))) == ["A1", "A3", "B2", "B3"]
    by_place = report("x,y,void count,void %", "{x},{y},1,{p}").splitlines()[:3]
    assert list(percentages(found(tmp_path, "\n".join(by_place), **PIXELS))) == ["A1", "A2"]
    assert percentages(found(tmp_path, "ball,void %\n")) == {}
    assert "count from 1" in found(tmp_path, "row,column,void %\n1,1,5\n").warnings[0]


@pytest.mark.parametrize(
    ("keys", "missing", "order"),
    [
        ({"numbering": "columns"}, [], "A1 B1 A2 B2 A3 B3"),
        ({"numbering": {"snake": True}}, [], "A1 A2 A3 B3 B2 B1"),
        ({"numbering": {"corner": "bottom-right", "first": 0}}, [], "B3 B2 B1 A3 A2 A1"),
        ({"numbering": "rows", "mirror": True}, [], "A3 A2 A1 B3 B2 B1"),
        # An anticlockwise turn takes the picture's top left to the bottom left, and its top row up the left side.
        ({"numbering": "rows", "turn_deg": 90}, [], "B1 A1 B2 A2 B3 A3"),
        ({"numbering": "rows", "turn_deg": 90, "mirror": True}, [], "A1 B1 A2 B2 A3 B3"),
        ({"numbering": "rows"}, ["A2"], "A1 A3 B1 B2 B3"),
        ({"numbering": "rows"}, ["A2"], "A1 - A3 B1 B2 B3"),
        ({"numbering": {"count_gaps": True}}, ["A2"], "A1 - A3"),
    ],
)
def test_numbering_says_which_ball_a_number_is(keys, missing, order, tmp_path):
    first = keys["numbering"].get("first", 1) if isinstance(keys["numbering"], dict) else 1
    numbers = {ball: number for number, ball in enumerate(order.split(), first) if ball != "-"}
    text = "ball,void %\n" + "".join(f"{number},{number + 2}\n" for number in numbers.values())
    inspected = found(tmp_path, text, {"balls.missing": missing}, **keys)
    assert percentages(inspected) == pytest.approx({ball: number + 2 for ball, number in numbers.items()}, abs=0.05)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (report("ball,diameter (mm),porosity (%)", "{ball},0.47,{p}"), {}, "size of the balls themselves"),
        (report("x,y,area", "{x},{y},{area}"), PIXELS, "size of the balls themselves"),
        ("ball,x_mm,y_mm,diameter_mm,total void %\nA1,0,0,0.1,9\nA1,0.1,0,0.1,9\n", {}, "repeats a ball"),
        ("ball,void %\n1,5\n", {}, 'numbering = "rows"'),
        ("ball,void %\n0,5\n", {"numbering": "rows"}, "before the first ball"),
        ("ball,void %\n7,5\n", {"numbering": "rows"}, "past the last ball, number 6"),
        ("ball,void %\n3,5\n", {"numbering": "rows"}, "count_gaps"),
        ("ball,void %\n2,5\n6,5\n", {"numbering": "rows"}, "number of a gap"),
        ("row,column,void %\n3,1,5\n", {}, "row 2.*no row of the array"),
        ("row,column,void %\nA,,5\n", {}, "row 2: the array has no ball"),
        ("ball,diameter_mm,status\nA1,,not inspected\nA1,0.1,\n", {}, "row 3 gives A1 a void, but row 2"),
    ],
)
def test_a_report_that_could_be_misread_is_refused(text, keys, message, tmp_path):
    with pytest.raises(CaseError, match=message):
        found(tmp_path, text, {"balls.missing": [] if "themselves" in message else ["A2"]}, **keys)


def test_a_voids_own_diameter_is_used_beside_the_balls(tmp_path):
    inspected = found(tmp_path, "ball,diameter (mm),void diameter (mm)\nA1,0.5,0.1\n")
    assert percentages(inspected)["A1"] == pytest.approx(4, rel=1e-3)


def test_a_ball_that_a_table_calls_not_inspected_does_not_pass(tmp_path):
    by_void = "ball,x_mm,y_mm,diameter_mm,status,flags\nA1,0,0,0.1,,\nA2,,,,not inspected,\nA3,,,,,hidden\n"
    assert list(percentages(found(tmp_path, by_void))) == ["A1", "B1", "B2", "B3"]
    by_ball = "ball,void %,result\nA1,0,Pass\nA2,0,Skipped\nA3,,Not inspected\n"
    assert list(percentages(found(tmp_path, by_ball))) == ["A1"]


@pytest.mark.parametrize("name", ["voids.csv", "balls.csv"])
def test_our_own_tables_feed_back_with_every_verdict_and_flag(name, tmp_path):
    text = "ball,void %,flags\nA1,30,\nA2,0,\nA3,7,Bridge\nB1,,open\nB2,12,uncertain\n"
    first = found(tmp_path, text)
    write_inspection(first, tmp_path / "out")
    for inspected in (first, inspect(part(ARRAY, {"xray": {"table": tmp_path / "out" / name}}))):
        verdicts = [inspected.verdict(ball) for ball in inspected.assembly.layout.sites]
        assert verdicts == ["defect", "pass", "defect", "defect", "not inspected", "not inspected"]
        assert inspected.findings.flags == {"A3": ["bridge"], "B1": ["open"], "B2": ["uncertain"]}
        assert inspected.assembly.voided_joints["B2"].void_area_fraction == pytest.approx(0.12, abs=0.0005)


def test_a_corrected_diameter_outranks_the_area_that_was_written_beside_it(tmp_path):
    text = "ball,x_mm,y_mm,diameter_mm,ball_diameter_mm,area_percent\nA1,0,0,0.1,0.5,30\n"
    assert percentages(found(tmp_path, text)) == pytest.approx(dict.fromkeys(PERCENT, 0) | {"A1": 4})


def test_notes_are_no_parts_but_a_damaged_table_is(tmp_path):
    def parts(**files):
        for name, text in files.items():
            (tmp_path / name.replace("_", ".")).write_text(text)
        paths = [tmp_path / name.replace("_", ".") for name in files]
        return [path.stem for path in without_notes(paths, None)]

    notes, table = "Lot 7, shot on 3 May at 120 kV.\n", "ball\tvoid %\nA1\t5\n"
    assert parts(a_png="", a_txt="kV 120\nuA 80\n", notes_txt=notes, empty_txt="") == ["a"]
    assert parts(a_csv=table, log_txt=np.array2string(np.eye(3))) == ["a"]
    assert parts(a_txt=table, readme_txt=notes, b_txt="A1\t5\nA2\t7\n", c_txt="") == ["a", "b", "c"]


def saved_part(name, **keys):
    case = tomllib.loads((SAVED / name).read_text())
    xray = case["xray"] | {"table": SAVED / case["xray"]["table"]} | keys
    return inspect(Case(**case | {"xray": xray}))


@pytest.mark.parametrize(("name", "keys"), [("ball-diameter.toml", {}), ("numbered.toml", {"numbering": "rows"})])
def test_saved_reports_give_five_percent_in_each_of_nine_balls(name, keys):
    assert list(percentages(saved_part(name, **keys)).values()) == pytest.approx([5] * 9, abs=0.01)


def test_a_merged_depth_holds_for_both_voids():
    specs = saved_part("numbered.toml", table=SAVED / "voids-merged-depth.xlsx").findings.specs
    assert [(spec.ball, spec.at) for spec in specs] == [("A1", "board"), ("A2", "board")]
