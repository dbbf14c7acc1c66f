"""A valid case gives a life, even where a model that only corrects it fails."""

import runpy
from types import SimpleNamespace

import pytest
from parts import QUICK, ROOT, part, voids

from fem_joint import SolveError, analyze, load_case, write_results
from fem_joint.analysis.models import local_model, problem
from fem_joint.analysis.selection import executor
from fem_joint.meshing import MeshError

VOIDED = part(QUICK, voids({"ball": "D4", "area_fraction": 0.05, "at": "package"}), {"cycle.dwell_min": 0})
random_cases = SimpleNamespace(**runpy.run_path(str(ROOT / "scripts/random_cases.py")))


@pytest.fixture(scope="module")
def undisturbed():
    return analyze(VOIDED)


def raising(error, original, when):
    def patched(*arguments):
        if when(*arguments):
            raise error
        return original(*arguments)

    return patched


@pytest.mark.parametrize("error", [MeshError("no mesh"), IndexError("in the carving"), SolveError("no convergence")])
def test_a_voided_local_model_that_fails_gives_a_warning_and_the_uncorrected_life(
    error, undisturbed, monkeypatch, tmp_path
):
    if isinstance(error, SolveError):
        failing = raising(error, problem.cycle_until_stabilized, lambda *given: given[4].endswith("with voids"))
        monkeypatch.setattr(problem, "cycle_until_stabilized", failing)
    else:
        failing = raising(error, local_model.mesh_local_model, lambda *given: given[2].voids)
        monkeypatch.setattr(local_model, "mesh_local_model", failing)
    result = analyze(VOIDED)
    # The warning allows for a fifth.
    assert result.joint("D4").mean_cycles == pytest.approx(undisturbed.joint("D4").mean_cycles, rel=0.2)
    assert result.joint("D4").life_ratio_from == "quick estimate"
    assert result.joint("A1").mean_cycles == undisturbed.joint("A1").mean_cycles
    assert (undisturbed.joint("D4").analysis, result.joint("D4").analysis) == ("local", "estimated")
    (warning,) = (text for text in result.warnings if text.startswith("D4 has no local model"))
    assert str(error) in warning
    if isinstance(error, MeshError):
        assert write_results(result, tmp_path) is None


def test_a_weakened_global_model_that_fails_gives_a_warning_and_a_life(undisturbed, monkeypatch):
    monkeypatch.setattr(executor, "share_load", raising(SolveError("no convergence"), None, lambda *_: True))
    result = analyze(VOIDED)
    assert result.package == undisturbed.package
    assert any("shed to the others is left out" in text and "no convergence" in text for text in result.warnings)


def test_a_local_model_that_the_life_needs_still_fails_the_run(monkeypatch):
    monkeypatch.setattr(local_model, "mesh_local_model", raising(MeshError("no mesh"), None, lambda *_: True))
    with pytest.raises(SolveError, match="no mesh"):
        analyze(VOIDED)


def test_a_program_can_still_stop_a_run_from_its_progress_callback():
    stop = raising(RuntimeError("enough"), lambda *_: None, lambda what, _: what == "local model of D4 with voids")
    with pytest.raises(RuntimeError, match="enough"):
        analyze(VOIDED, progress=stop)


@pytest.mark.slow
def test_a_thin_void_under_the_pad_has_a_life_and_its_local_model():
    result = analyze(load_case(ROOT / "tests/faults/runs/flat-void.toml"))
    assert (result.critical_ball, result.joint("A1").analysis) == ("A1", "local")
    assert 0 < result.package.mean_cycles < result.package.void_free_mean_cycles


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_random_case_gives_a_life_and_a_report(seed):
    has_life, line = random_cases.outcome(seed)
    assert has_life, line
