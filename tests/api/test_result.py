"""A result as plain data: pickled, loaded, as a table and as a grid."""

import json
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from parts import FULL, QUICK, ROOT, from_table, part
from processes import contents

from fem_joint import CaseError, analyze, example_case, inspect, load_result, write_results

pytestmark = pytest.mark.usefixtures("shared_solves")


@pytest.fixture(scope="module")
def result():
    return analyze(example_case())


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    write_results(result, folder := tmp_path_factory.mktemp("results"))
    return folder


@pytest.fixture
def copy(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "copy")


def test_a_pickled_result_writes_the_same_files_in_another_process(result, folder, tmp_path):
    (tmp_path / "result").write_bytes(pickle.dumps(result))
    program = (
        "import pickle, sys, fem_joint; fem_joint.write_results(pickle.load(open(sys.argv[1], 'rb')), sys.argv[2])"
    )
    subprocess.run([sys.executable, "-c", program, tmp_path / "result", tmp_path / "again"], cwd=ROOT, check=True)
    assert contents(tmp_path / "again") == contents(folder)


def test_a_loaded_result_is_the_result_and_writes_the_same_files(result, folder, tmp_path):
    loaded = pickle.loads(pickle.dumps(load_result(folder)))
    assert (loaded, loaded.summary) == (result, result.summary)
    assert np.array_equal(loaded.to_pyvista("A1")["strain_range"], result.to_pyvista("A1")["strain_range"])
    assert "<b>A1</b> is the likeliest to fail first" in loaded._repr_html_()
    write_results(loaded, tmp_path)
    assert contents(tmp_path) == contents(folder)


def test_the_table_is_joints_csv(result, folder):
    stored = pd.read_csv(folder / "joints.csv", index_col="ball").fillna({"flags": 0}).assign(flags="")
    pd.testing.assert_frame_equal(result.to_pandas(), stored, check_dtype=False)
    assert result.to_pandas()["void_area_uncertainty"].dtype == float


def test_the_grid_names_each_ball_and_region(result):
    grid = result.to_pyvista()
    volumes, centers = grid.compute_cell_sizes()["Volume"], grid.cell_centers().points
    for joint in result.joints:
        cells = grid["ball"] == joint.ball
        assert np.average(centers[cells, :2], axis=0, weights=volumes[cells]) == pytest.approx(
            (joint.x_mm, joint.y_mm), abs=1e-3
        )
        assert set(grid["mean_cycles"][cells]) == {joint.mean_cycles}
    in_board = grid["region_name"] == "board"
    assert volumes[in_board].sum() == pytest.approx(4 * 4 * 1.0)
    assert set(grid["ball"][in_board]) == {""}
    assert np.isnan(grid["mean_cycles"][in_board]).all()


def test_a_change_to_a_grid_or_to_the_case_leaves_the_result_alone(result):
    before = result.to_pyvista().points.copy()
    result.to_pyvista().points[:] = 0
    assert np.array_equal(result.to_pyvista().points, before)
    mine = pickle.loads(pickle.dumps(result))
    mine.case.cycle.low_c = 100
    assert np.array_equal(mine.to_pyvista("B2")["strain_range"], result.to_pyvista("B2")["strain_range"])


def test_a_local_model_on_request_is_the_one_that_a_run_would_give(result, folder):
    assert result.joint("C2").analysis == "global"
    case = example_case()
    case.analysis.local = ["C2"]
    expected = analyze(case).to_pyvista("C2")
    for each in (result, load_result(folder)):
        grid = each.to_pyvista("c2")
        assert np.array_equal(grid.points, expected.points)
        assert np.array_equal(grid["strain_range"], expected["strain_range"])
        assert set(grid["ball"]) == {"", "C2"}
    with pytest.raises(ValueError, match="no ball 'Z9'"):
        result.to_pyvista("Z9")


def test_plot_draws_without_a_screen_and_says_so_for_a_window(result, tmp_path, monkeypatch):
    result.plot(screenshot=tmp_path / "lives.png")
    colors = imread(tmp_path / "lives.png")[:, :800, :3]
    # The ends of viridis: dark purple for A1, and yellow for the centre ball.
    red, green, blue = np.moveaxis(colors, -1, 0)
    assert ((green < 0.1) & (blue > 0.2)).sum() > 1000
    assert ((red > 0.6) & (blue < 0.2)).sum() > 1000
    if sys.platform == "linux":
        for name in ("DISPLAY", "WAYLAND_DISPLAY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setattr("pyvista.OFF_SCREEN", False)
        with pytest.raises(RuntimeError, match="screenshot="):
            result.plot()


def test_a_result_loads_without_its_inputs_and_solves_nothing_from_changed_ones(tmp_path, no_3d_pictures):
    (tmp_path / "voids.csv").write_text("ball,void %\nA1,10\n")
    files = from_table(tmp_path, [(0, 0), (1, 0), (0, 1), (1, 1)]) | {"xray": {"table": tmp_path / "voids.csv"}}
    result = analyze(part(FULL, QUICK, files, {"analysis.local": "none", "cycle.dwell_min": 0}))
    write_results(result, tmp_path / "results")
    (tmp_path / "voids.csv").write_text("ball,void %\nA1,20\n")
    with pytest.raises(CaseError, match="other balls or voids"):
        load_result(tmp_path / "results").to_pyvista("A1")
    for name in ("voids.csv", "balls.csv"):
        (tmp_path / name).unlink()
    loaded = load_result(tmp_path / "results")
    assert loaded == result
    assert loaded._repr_html_()
    with pytest.raises(CaseError, match="there is no file"):
        analyze(loaded.case)


def test_a_result_loads_without_its_plugin_and_with_keys_of_a_later_version(copy):
    summary = json.loads((copy / "summary.json").read_text())
    summary["case"]["life"]["model"], summary["later"], summary["package"]["later"] = "of-a-plugin", 1, 2
    (copy / "summary.json").write_text(json.dumps(summary), encoding="utf-16")
    assert load_result(copy / "summary.json").case.life.model == "of-a-plugin"


def test_lost_fields_cost_no_life_and_are_solved_again(result, copy):
    (copy / "fields/global.vtu").unlink()
    (copy / "fields/joint-A1.vtu").write_text("<VTKFile")
    with pytest.warns(UserWarning, match="not loaded: fields/global.vtu.* fields/joint-A1.vtu"):
        loaded = load_result(copy)
    assert loaded == result
    assert np.array_equal(loaded.to_pyvista()["strain_range"], result.to_pyvista()["strain_range"])


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:500], "cut short"),
        (lambda text: "[]", "did not write it"),
        (lambda text: '{"format": 1}', "damaged"),
        (lambda text: text.replace('"b1_cycles": ', '"b1_cycles": NaN, "was": ', 1), "holds NaN"),
        (lambda text: text.replace('"b1_cycles": ', '"b1_cycles": Infinity, "was": ', 1), "holds Infinity"),
        (lambda text: text.replace('"format": 1', '"format": 2', 1), "not 2; upgrade"),
        (lambda text: text.replace('"b1_cycles"', '"b1"', 1), "package.b1_cycles: this is required"),
        (lambda text: text.replace('"critical_ball": "A1"', '"critical_ball": 1'), "critical_ball"),
    ],
)
def test_a_damaged_summary_is_refused_with_its_place(damage, words, copy):
    (copy / "summary.json").write_text(damage((copy / "summary.json").read_text()))
    with pytest.raises(CaseError, match=f"summary.json: .*{words}"):
        load_result(copy)


def test_a_summary_whose_whole_numbers_were_saved_with_a_point_loads(result, copy):
    summary = copy / "summary.json"
    summary.write_text(json.dumps(json.loads(summary.read_text(), parse_int=float)))
    assert load_result(copy) == result


def test_a_folder_of_something_else_is_named_for_what_it_is(tmp_path):
    with pytest.raises(CaseError, match="is not a folder"):
        load_result(tmp_path / "nowhere")
    inspect(example_case(), tmp_path)
    with pytest.raises(CaseError, match=r"holds no summary\.json"):
        load_result(tmp_path)
    (tmp_path / "results.csv").touch()
    with pytest.raises(CaseError, match="holds a study"):
        load_result(tmp_path)
