"""Commands that are paused, signalled, killed or cut off from their terminal. Each is a process of its own."""

import json
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest
import tomli_w
from board_files import footprint, grid, kicad
from parts import QUICK, ROOT, as_toml, keys
from processes import FEM_JOINT, contents, is_alive, needs_posix, read_until, start, until

FIVE_VOIDS = ROOT / "tests/faults/runs/five-voids.toml"
GLOBAL_ONLY = QUICK | {"analysis.local": "none", "cycle.dwell_min": 0, "cycle.low_c": 25}
WITH_SHORT_IDLE = (
    "import sys; from fem_joint.cli import main; from fem_joint.runtime import children; children._IDLE_S = 2; "
    "sys.exit(main())"
)


@pytest.fixture
def case_file(tmp_path):
    (tmp_path / "case.toml").write_text(as_toml(keys(GLOBAL_ONLY)))
    return tmp_path / "case.toml"


def assert_finishes(process, out):
    """Returns the summary, once the process has written a complete report."""
    told = process.communicate(timeout=1800)[1]
    assert (process.returncode, "Traceback" in told) == (0, False), told
    assert "pictures are missing" not in (out / "report.html").read_text(encoding="utf-8")
    assert not list(out.glob(".unfinished*"))
    return json.loads((out / "summary.json").read_text())


@needs_posix
@pytest.mark.slow
@pytest.mark.parametrize(
    "mishap", ["paused until its children idle out", "its children killed", "a logout under nohup"]
)
def test_a_run_finishes_whatever_befalls_it(mishap, tmp_path):
    command = {"p": [sys.executable, "-c", WITH_SHORT_IDLE], "i": FEM_JOINT, "a": ["nohup", *FEM_JOINT]}[mishap[0]]
    run = start(*command, "run", FIVE_VOIDS, "--out", tmp_path, "--threads", 2)
    read_until(run, "local model")
    run.suspend()
    family = run.children(recursive=True)
    if mishap.startswith("paused"):
        until(lambda: not any(map(is_alive, family)))
    else:
        for process in family if "killed" in mishap else (run, *family):
            with suppress(psutil.NoSuchProcess):
                process.send_signal(signal.SIGKILL if "killed" in mishap else signal.SIGHUP)
    run.resume()
    joints = assert_finishes(run, tmp_path)["joints"]
    assert [joint["analysis"] for joint in joints if joint["voids"]] == ["local"] * 5


@needs_posix
@pytest.mark.parametrize("redirection", ["2>&1 | true", ">&-", "<&- >&- 2>&-"])
@pytest.mark.usefixtures("shared_solves")
def test_a_run_gives_its_results_when_nobody_reads_its_output(redirection, case_file, tmp_path):
    shell = ["bash", "-c", f'set -o pipefail; "$@" {redirection}', "-"]
    summary = assert_finishes(start(*shell, *FEM_JOINT, "run", case_file, "--out", tmp_path / "out"), tmp_path / "out")
    assert summary["package"]["mean_cycles"] > 0


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
def test_an_answer_that_a_full_disk_has_lost_is_a_failure():
    with open("/dev/full", "w") as full:  # noqa: PTH123
        command = start(*FEM_JOINT, "dn", "mix", "--json", stdout=full)
    assert (command.communicate()[1], command.returncode) == (
        "fem-joint: standard output: No space left on device\n",
        2,
    )


@needs_posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_that_ends_a_run_gets_a_message_and_leaves_nothing(name, tmp_path):
    number = getattr(signal, name)
    # The tests may themselves run under nohup.
    run = start(
        *FEM_JOINT, "run", FIVE_VOIDS, "--out", tmp_path, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
    )
    read_until(run, "global model")
    family = run.children(recursive=True)
    run.send_signal(number)
    assert run.stderr.read().endswith(f"fem-joint: stopped by {name}\n")
    assert (run.wait(), list(tmp_path.iterdir())) == (128 + number, [])
    until(lambda: not any(map(is_alive, family)))


@pytest.mark.usefixtures("shared_solves")
@pytest.mark.slow
def test_a_killed_rerun_leaves_the_earlier_results_and_the_next_run_clears_what_it_left(case_file, tmp_path):
    command, out = [*FEM_JOINT, "run", case_file, "--out", tmp_path / "out"], tmp_path / "out"
    assert_finishes(start(*command), out)
    earlier = contents(out)
    case_file.write_text(case_file.read_text().replace("four balls", "second part"))
    with start(*command) as killed:
        until(lambda: list(out.glob(".unfinished-*/**/*.vtu")))
        killed.kill()
    assert contents(out) == earlier
    assert assert_finishes(start(*command), out)["name"] == "second part"


def killed_once_it_has_workers(*command):
    with start(*FEM_JOINT, *command) as process:
        until(lambda: any("dask_worker" in " ".join(child.cmdline()) for child in process.children(recursive=True)))
        process.kill()


@pytest.mark.slow
def test_a_killed_rerun_of_a_board_leaves_the_earlier_results_and_their_drafts(tmp_path):
    (tmp_path / "a.kicad_pcb").write_text(kicad(footprint("U1", grid(2, 2))))
    (tmp_path / "quick.toml").write_text('analysis = { mesh = "coarse", local = "none", max_cycles = 2 }')
    out = tmp_path / "out"
    board = ["board", tmp_path / "a.kicad_pcb", "--out", out, "--mission", tmp_path / "quick.toml"]
    subprocess.run([*FEM_JOINT, *board], check=True)
    earlier = contents(out)
    killed_once_it_has_workers(*board, "--cycle", "TC1")
    assert contents(out) == earlier
    subprocess.run([*FEM_JOINT, *board, "--cycle", "TC1"], check=True)
    result = json.loads((out / "board.json").read_text())
    assert result["cycle"].startswith("0 to 100") and result["parts"][0]["case_file"] == str(out / "parts/U1/case.toml")
    assert "TC1" in (out / "parts/U1/case.toml").read_text()
    assert contents(out).keys() == earlier.keys()


@pytest.mark.slow
def test_a_killed_rerun_of_a_sweep_leaves_the_earlier_results(tmp_path):
    def study(*thicknesses_mm):
        text = tomli_w.dumps({"case": keys(GLOBAL_ONLY), "factors": {"board.thickness_mm": list(thicknesses_mm)}})
        (tmp_path / "study.toml").write_text(text)
        return ["sweep", tmp_path / "study.toml", "--out", tmp_path / "out"]

    subprocess.run([*FEM_JOINT, *study(1.0, 1.2)], check=True)
    earlier = contents(tmp_path / "out")
    killed_once_it_has_workers(*study(1.0, 1.4))
    left = contents(tmp_path / "out")
    assert {name: left.get(name) for name in earlier} == earlier
    assert len(left["results-so-far.csv"].splitlines()) == 2
    subprocess.run([*FEM_JOINT, *study(1.0, 1.4)], check=True)
    assert contents(tmp_path / "out").keys() == earlier.keys()
    assert b"2,1.4,ok" in (tmp_path / "out/results.csv").read_bytes()
