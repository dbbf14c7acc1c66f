import csv
import json
import shutil
import signal
from dataclasses import replace
from datetime import date
from html.parser import HTMLParser
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
import pyvista

from fem_joint import Case, write_results
from fem_joint.report import store
from fem_joint.report.charts import run_charts
from fem_joint.report.scenes import pictures
from fem_joint.runtime import children, staging
from fem_joint.version import source_version


class Parsed(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def earlier(saved, tmp_path, no_3d_pictures):
    """A folder of finished results, and no renderer to wait for."""
    return shutil.copytree(saved, tmp_path / "results")


def test_the_summary_keeps_the_contract(saved, voided):
    summary = json.loads((saved / "summary.json").read_text())
    assert (summary["format"], summary["critical_ball"], summary["life_model"]) == (1, "D4", "coffin-manson")
    assert summary["warnings"] == voided.warnings
    assert {"mean_cycles", "cv", "b1_cycles", "eta_cycles"} <= summary["package"].keys()
    assert {"coffin-manson", "syed-strain", "syed-energy"} <= summary["package"]["mean_cycles_by_model"].keys()
    assert {"age_cycles", "damage", "mean_cycles", "gamma", "gamma_cycles"} <= summary["residual"].keys()
    place = {"ball", "x_mm", "y_mm", "analysis", "side", "void_volume_fraction", "void_area_fraction"}
    assert (
        place | {"strain_range", "creep_strain", "creep_energy_mpa", "mean_cycles", "life_ratio"}
        <= summary["joints"][0].keys()
    )
    assert Case(**summary["case"]) == voided.case


def test_the_table_has_every_ball_and_no_formula(saved, voided):
    with (saved / "joints.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["ball"], float(row["mean_cycles"])) for row in rows] == [
        (j.ball, j.mean_cycles) for j in voided.joints
    ]
    assert all(
        cell.replace(" ", "").isalnum() or not cell or np.isfinite(float(cell)) for row in rows for cell in row.values()
    )


def test_the_report_is_one_file_and_users_text_stays_text(saved, voided):
    page = Parsed(saved)
    assert len(page.sources) == 7
    assert all(source.startswith("data:image/png;base64,") for source in page.sources)
    assert not page.tags & {"link", "iframe"}
    assert "<script>alert" not in (saved / "report.html").read_text(encoding="utf-8")
    assert voided.name in page.text
    assert "<b>lid</b>" in page.text


def test_fields_are_complete_and_right_way_out(saved):
    assembly, joint = (pyvista.read(saved / "fields" / name) for name in ("global.vtu", "joint-D4.vtu"))
    assert assembly.bounds[:4] == pytest.approx((-2.5, 2.5, -2.5, 2.5))
    # A board shrinks toward its centre in the cold, in every quarter.
    outer = abs(assembly.points[:, 0]) > 2
    assert (assembly["displacement_cold_mm"][outer, 0] * assembly.points[outer, 0] < 0).all()
    for grid in (assembly, joint):
        corners = grid.points[grid.cell_connectivity.reshape(grid.n_cells, -1)]
        edges = corners[:, [1, 3, 4] if grid is assembly else [1, 2, 3]] - corners[:, :1]
        assert (np.linalg.det(edges) > 0).all()
        assert (grid["strain_range"][grid["region"] <= 2] > 0).all()


def test_a_crashed_renderer_costs_only_its_pictures(voided, tmp_path, monkeypatch):
    cannot_start = replace(children.RENDERER, variables=(("PYTHONHOME", str(tmp_path / "nowhere")),))
    for module in (store, pictures):
        monkeypatch.setattr(module, "RENDERER", cannot_start)
    assert "stopped with code 1" in write_results(voided, tmp_path)
    assert len(Parsed(tmp_path).sources) == 4
    assert "3-D pictures are missing" in Parsed(tmp_path).text
    assert json.loads((tmp_path / "summary.json").read_text())["critical_ball"] == "D4"


def test_an_interruption_while_writing_leaves_the_earlier_results(voided, earlier, monkeypatch):
    before = contents(earlier)
    monkeypatch.setattr(store, "_report", lambda *_: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        write_results(replace(voided, name="new"), earlier)
    assert contents(earlier) == before


def test_a_chart_that_fails_costs_only_itself(voided, earlier, monkeypatch):
    monkeypatch.setattr(run_charts, "legend", lambda figure: 1 / 0)
    with pytest.warns(UserWarning, match="could not be drawn.*ZeroDivisionError"):
        write_results(replace(voided, name="brand new"), earlier)
    assert json.loads((earlier / "summary.json").read_text())["name"] == "brand new"
    assert any(source.startswith("data:image/svg") for source in Parsed(earlier).sources)


def test_a_result_tells_which_code_gave_it_and_when(saved, voided):
    summary = json.loads((saved / "summary.json").read_text())
    stamp = summary["fem_joint_version"], summary["source_digest"], summary["run_date"]
    assert stamp == (voided.fem_joint_version, voided.source_digest, voided.run_date)
    assert stamp[:2] == (version("fem-joint"), source_version()) and stamp[0] != "0.1.0"
    assert 0 <= (date.today() - date.fromisoformat(stamp[2])).days <= 1
    assert f"fem_joint {stamp[0]} (source {stamp[1][:12]}) on {stamp[2]}" in Parsed(saved).text


def test_a_locked_file_leaves_the_earlier_results(voided, earlier, monkeypatch):
    before, rename = contents(earlier), Path.replace

    def refuse_the_table(source, target):
        if source == earlier / "joints.csv":
            raise PermissionError("open in a spreadsheet")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", refuse_the_table)
    monkeypatch.setattr(staging, "_PAUSES_S", ())
    with pytest.raises(PermissionError, match=r"open in another program.*results[/\\]+joints\.csv"):
        write_results(replace(voided, name="new"), earlier)
    assert contents(earlier) == before


def test_a_new_run_removes_its_own_stale_fields_and_nothing_else(voided, earlier):
    for name in ("fields/joint-B2.vtu", "fields/mine.vtu", "notes.txt"):
        (earlier / name).write_text("x")
    (earlier / "summary.json").write_text(json.dumps({"fields": ["fields/joint-B2.vtu", "notes.txt"]}))
    write_results(voided, earlier)
    names = {path.name for path in contents(earlier)}
    fields = {"global.vtu", "joint-D4.vtu", "crack-D4.vtu", "fracture-D4.vtu"}
    assert names == {"summary.json", "joints.csv", "report.html", *fields, "mine.vtu", "notes.txt"}


@pytest.mark.parametrize(
    ("listed", "is_removed"),
    [("fields/joint-1.vtu", True), ("fields/joint-AA12.vtu", True), ("fields/joint-1/../../mine.vtu", False)],
)
def test_stale_fields_go_whatever_their_ball_is_called(voided, earlier, listed, is_removed):
    (earlier / "fields/joint-1").mkdir()
    (earlier / listed).write_text("x")
    (earlier / "summary.json").write_text(json.dumps({"fields": [listed]}))
    write_results(voided, earlier)
    assert (earlier / listed).exists() != is_removed
