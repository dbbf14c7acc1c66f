import json
import os
import re
import subprocess
import sys
from functools import partial

import pytest
from matplotlib.image import imread
from parts import QUICK, ROOT, as_toml, keys

import fem_joint
from docs.tutorials import code_blocks
from fem_joint.cli import main
from fem_joint.report.scenes import panel_window
from fem_joint.solver.stepping import newton, reduced


@pytest.fixture
def case_file(tmp_path):
    (tmp_path / "case.toml").write_text(as_toml(keys(QUICK, {"analysis.local": "none"})))
    return tmp_path / "case.toml"


def command(*arguments):
    return main([str(argument) for argument in arguments])


def test_init_writes_a_valid_voided_case_and_never_overwrites(tmp_path, capsys):
    assert command("init", tmp_path / "new") == 0
    capsys.readouterr()
    assert command("check", tmp_path / "new/case.toml", "--json") == 0
    first, *others = json.loads(capsys.readouterr().out)["balls"]
    assert (first["ball"], first["x_mm"], first["y_mm"], len(others)) == ("A1", -2.8, 2.8, 63)
    assert first["void_volume_fraction"] == pytest.approx(0.15)
    assert first["voids"][0].keys() >= {"center_mm", "volume_mm3"}
    (tmp_path / "new/case.toml").write_text("mine")
    assert command("init", tmp_path / "new") == 2
    assert (tmp_path / "new/case.toml").read_text() == "mine"


def test_run_prints_json_alone_and_progress_apart(case_file, tmp_path):
    arguments = [sys.executable, "-m", "fem_joint", "run", case_file, "--out", tmp_path / "out", "--json"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout) == json.loads((tmp_path / "out/summary.json").read_text())
    assert "global model" in done.stderr


def test_bad_input_is_one_line_and_writes_nothing(case_file, tmp_path, capsys):
    case_file.write_text(case_file.read_text().replace("ramp_min", "ramp_mins"))
    assert command("run", case_file, "--out", tmp_path / "out") == 2
    assert re.fullmatch(r"fem-joint: .*case\.toml: cycle: .*'ramp_mins'.*'ramp_min'\?\n", capsys.readouterr().err)
    assert not (tmp_path / "out").exists()


def test_an_unusable_output_folder_is_refused_before_solving(case_file, capsys):
    assert command("run", case_file, "--out", case_file) == 2
    assert capsys.readouterr().err.startswith("fem-joint: --out")


@pytest.mark.parametrize("solver", ["fast", "full"])
def test_a_failed_solve_says_where_and_gives_no_life(solver, case_file, tmp_path, capsys, monkeypatch):
    case_file.write_text(as_toml(keys(QUICK, {"analysis.solver": solver})))
    monkeypatch.setattr(reduced, "_MAX_ITERATIONS", 0)
    monkeypatch.setattr(newton, "_MAX_NEWTON", 0)
    assert command("run", case_file, "--out", tmp_path / "out") == 1
    printed = capsys.readouterr()
    assert re.search(r"global model failed in cycle 1: .* at 0 min and [\d.]+ °C.*try", printed.err)
    assert not printed.out
    assert not list((tmp_path / "out").iterdir())


def test_a_terminal_that_lacks_a_character_gets_it_spelled_out(tmp_path):
    (tmp_path / "case.toml").write_text(as_toml(keys({"name": "ν Δε ≥ 1 µm, плата"})), encoding="utf-8")
    arguments = [sys.executable, "-m", "fem_joint", "check", tmp_path / "case.toml"]
    printed = subprocess.check_output(arguments, env=os.environ | {"PYTHONIOENCODING": "cp1252"}).decode("cp1252")
    assert printed.startswith("nu Deltaepsilon >= 1 µm, \\u043f") and "?" not in printed


def test_a_printed_command_is_quoted_for_every_shell(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("init", "Tom's part") == 0
    assert (
        f'''fem-joint run "Tom's part{os.sep}case.toml" --out "Tom's part{os.sep}results"''' in capsys.readouterr().out
    )


def test_a_window_without_opengl_is_refused_with_a_way_round(saved, capsys, monkeypatch):
    monkeypatch.setenv("DISPLAY", ":nowhere")
    monkeypatch.setattr(panel_window, "try_opengl", partial(os._exit, 139))
    assert command("view", saved) == 1
    assert re.search("needs OpenGL.*--screenshot", capsys.readouterr().err)


def test_view_draws_saved_results(saved, tmp_path):
    subprocess.run(
        [sys.executable, "-m", "fem_joint", "view", saved, "--screenshot", tmp_path / "view.png"], check=True
    )
    picture = imread(tmp_path / "view.png")
    half = picture.shape[1] // 2
    assert min(picture[:, :half].std(), picture[:, half:].std()) > 0.1


def test_view_names_what_it_lacks(saved, tmp_path, capsys):
    assert (command("view", tmp_path), command("view", saved, "--ball", "A1")) == (2, 2)
    assert re.search("no readable results.*A1 has no local model. These have: D4", capsys.readouterr().err, re.DOTALL)


def test_the_documented_python_examples_run(tmp_path, monkeypatch, shared_solves):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("".join(code_blocks(ROOT / "docs/how-to/python.md", "python")), names)
    assert names["earlier"] == names["result"]
    assert json.loads((tmp_path / "results/summary.json").read_text())["critical_ball"] == names["result"].critical_ball


def test_every_public_name_exists():
    assert all(callable(getattr(fem_joint, name)) for name in fem_joint.__all__)
