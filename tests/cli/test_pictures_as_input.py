"""`run` and `inspect` on a radiograph, with no case file."""

import json
import shutil

import pytest
from parts import ROOT
from processes import contents

from fem_joint import Case, SolveError, load_case
from fem_joint.cli import main
from fem_joint.cli.part import run

PICTURE = ROOT / "cases/xray/radiograph.jpg"


def command(*arguments):
    return main([str(argument) for argument in arguments])


def test_inspect_finds_in_a_picture_what_it_finds_in_the_case_that_init_drafts(tmp_path, capsys):
    assert command("init", tmp_path / "drafted", "--xray", PICTURE, "--pitch-mm", 0.8) == 0
    capsys.readouterr()
    assert command("inspect", tmp_path / "drafted/case.toml", "--json") == 0
    expected = json.loads(capsys.readouterr().out)
    # A picture is known by its contents, and the flag may come first.
    picture = shutil.copy(PICTURE, tmp_path / "scan 7.dat")
    assert command("inspect", "--pitch-mm", 0.8, 0.8, picture, "--json") == 0
    assert json.loads(capsys.readouterr().out)["balls"] == expected["balls"]
    assert load_case(tmp_path / "scan 7-inspection/case.toml").xray.radiograph == picture
    assert {"inspection.png", "voids.csv", "balls.csv"} < contents(tmp_path / "scan 7-inspection").keys()


def test_a_draft_is_drafted_again_until_the_user_corrects_it(tmp_path, capsys):
    out = tmp_path / "my part"
    assert command("inspect", PICTURE, "--out", out) == 0
    assert "The pitch is a guess" in capsys.readouterr().out
    assert command("inspect", PICTURE, "--pitch-mm", "0,5", "--out", out) == 0
    assert load_case(out / "case.toml").balls.pitch_mm == (0.5, 0.5)
    (out / "case.toml").write_text((out / "case.toml").read_text() + "# mine\n")
    before = contents(out)
    assert command("run", PICTURE, "--pitch-mm", 0.8, "--out", out) == 2
    assert f'fem-joint run "{out / "case.toml"}" --out "{out}"' in capsys.readouterr().err
    assert contents(out) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", PICTURE], "--pitch-mm 0.8"),
        (["run", PICTURE, "--pitch-mm", 800], "from 0.15 to 3 mm"),
        (["run", ROOT / "cases/pbga676.toml", "--pitch-mm", 0.8], "is not a PNG"),
        (["run", "absent.jpg", "--pitch-mm", 0.8], "absent.jpg: cannot be read"),
        (["run", "cut.jpg", "--pitch-mm", 0.8], "damaged or cut short"),
        (["sensitivity", PICTURE], "is a picture, and this command takes a case file"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(arguments, message, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cut.jpg").write_bytes(PICTURE.read_bytes()[:2000])
    assert command(*arguments, "--out", "out") == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_one_command_takes_a_picture_to_its_report_and_a_failed_rerun_changes_nothing(tmp_path, capsys, monkeypatch):
    assert command("run", PICTURE, "--pitch-mm", 0.8, "--out", tmp_path, "--json") == 0
    summary = json.loads(capsys.readouterr().out)
    assert [joint["ball"] for joint in summary["joints"] if joint["voids"]] == ["A1", "B3", "D4"]
    assert Case(**summary["case"]) == load_case(tmp_path / "case.toml")
    earlier = contents(tmp_path)
    assert "report.html" in earlier

    def fail(*_):
        raise SolveError("it failed")

    monkeypatch.setattr(run, "solve", fail)
    assert command("run", PICTURE, "--pitch-mm", 0.5, "--out", tmp_path) == 1
    assert contents(tmp_path) == earlier
