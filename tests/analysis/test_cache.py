import gc
import hashlib
import json
import os
import pickle
import subprocess
import sys
import time
import weakref
from collections import Counter

import numpy as np
import pytest
from parts import QUICK, as_toml, keys, part, voids

from fem_joint import CaseError, analyze
from fem_joint.analysis.models import global_model, local_model, problem
from fem_joint.cli import main
from fem_joint.runtime import fingerprint
from fem_joint.runtime.cache import CacheScope, DiskCache
from fem_joint.runtime.parallel import parallel_map, threads

KEY = "a" * 64
SHORT = QUICK | {"cycle.dwell_min": 0, "cycle.low_c": 60}
VOID = voids({"area_fraction": 0.1, "at": "package"})


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FEM_JOINT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("FEM_JOINT_CACHE_GB", "1")
    return tmp_path / "cache"


@pytest.fixture
def work(monkeypatch):
    """Runs a case, and gives its result and how often each costly thing was done."""
    done = Counter()
    for home, name in (
        (global_model, "mesh_global_model"),
        (local_model, "mesh_local_model"),
        (problem, "condense"),
        (problem, "cycle_until_stabilized"),
    ):

        def counted(*arguments, name=name, original=getattr(home, name)):  # noqa: B008 - bound before it is patched
            done[name] += 1
            return original(*arguments)

        monkeypatch.setattr(home, name, counted)

    def run(*changes, **options):
        done.clear()
        return analyze(part(SHORT, *changes), **options), dict(done)

    return run


@pytest.mark.slow
def test_only_what_a_change_touches_is_done_again(folder, work, monkeypatch):
    # The void adds its local model, a weakened one on the void-free mesh, and a global one with less symmetry.
    everything = {"mesh_global_model": 2, "mesh_local_model": 2, "condense": 4, "cycle_until_stabilized": 5}
    first, done = work(VOID)
    assert done == everything
    again, done = work(VOID)
    assert (again.summary, done) == (first.summary, {})
    other_life = {"life.model": "schubert-energy", "materials.snpb.fatigue": {"m": 0.5, "c": 0.3}, "name": "other"}
    assert work(VOID, other_life)[1] == {}
    other_void = voids({"ball": "D4", "area_fraction": 0.2, "at": "board"})
    # This larger void leaves the weakened model less symmetry still.
    redone = {"mesh_global_model": 1, "mesh_local_model": 1, "condense": 2, "cycle_until_stabilized": 3}
    assert work(other_void)[1] == redone
    assert work({"cycle.ramp_min": 5})[1] == {"cycle_until_stabilized": 2}
    assert work({"materials.fr4.cte_ppm": 16})[1] == {"condense": 2, "cycle_until_stabilized": 2}
    assert work(VOID, cache=False)[1] == everything
    monkeypatch.setattr(fingerprint, "code_version", lambda: b"later")
    assert work(VOID)[1] == everything


@pytest.mark.parametrize(
    "change",
    [
        {"balls.missing": ["A1"]},
        {"balls.board_pad.thickness_mm": 0.03},
        {"balls.package_pad.mask_mm": 0.02},
        {"board.thickness_mm": 1.2},
        {"materials.snpb.creep.n": 3.4},
        {"cycle.stress_free_c": 100},
        {"analysis.step_tolerance": 0.01},
        {"analysis.solver": "full"},
        {"analysis.mesh": "standard"},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_changed_case_never_gets_the_old_solution(change, folder, work):
    work({"analysis.local": "none"})
    assert work({"analysis.local": "none"}, change)[1]["cycle_until_stabilized"] == 1


@pytest.mark.slow
def test_two_runs_share_a_folder(folder, tmp_path):
    (tmp_path / "case.toml").write_text(as_toml(keys(SHORT)))
    program = "import json, fem_joint as fj; print(json.dumps(fj.analyze(fj.load_case('case.toml')).summary))"
    runs = [subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path, stdout=subprocess.PIPE) for _ in range(2)]
    first, second = (json.loads(run.communicate()[0]) for run in runs)
    assert first == second
    assert first["package"] == analyze(part(SHORT), cache=False).summary["package"]
    assert {path.suffix for path in folder.iterdir()} == {".entry"}


def flipped(data):
    return data[:500] + bytes([data[500] ^ 1]) + data[501:]


def calling_out(data):
    data = pickle.dumps((os.getpid,))
    return data + hashlib.sha256(KEY.encode() + data).digest()


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-100], flipped, calling_out])
def test_a_damaged_entry_is_made_again(damage, tmp_path):
    DiskCache(tmp_path, 1e6).get(KEY, lambda: np.ones(1000))
    (entry,) = tmp_path.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert DiskCache(tmp_path, 1e6).get(KEY, lambda: "made again") == "made again"
    assert DiskCache(tmp_path, 1e6).get(KEY, lambda: "and again") == "made again"


def test_the_least_recently_used_entries_make_room_and_other_files_stay(tmp_path):
    cache, names = DiskCache(tmp_path, 38_000), [str(digit) * 64 for digit in range(5)]
    (tmp_path / "notes.entry").write_bytes(bytes(50_000))
    (abandoned := tmp_path / f"{KEY}.{'0' * 16}.unfinished").touch()
    os.utime(abandoned, (0, 0))
    for age, name in enumerate(names[:4]):
        cache.get(name, lambda: np.ones(1000))
        os.utime(tmp_path / f"{name}.entry", (age, age))
    cache.get(names[0], pytest.fail)
    cache.get(names[4], lambda: np.ones(1000))
    cache.get(KEY, lambda: np.ones(2000))
    assert sorted(path.stem for path in tmp_path.iterdir()) == [names[0], *names[2:], "notes"]


def test_a_scope_frees_what_it_computed_and_leaves_what_it_found():
    with CacheScope() as outer:
        kept = outer.get("kept", lambda: np.ones(3))
        with outer.nested() as inner:
            assert inner.get("kept", pytest.fail) is kept
            freed = weakref.ref(inner.get("freed", lambda: np.ones(3)))
            assert inner.get("freed", pytest.fail) is freed()
        assert freed() is None
        assert outer.get("kept", pytest.fail) is kept


def test_threads_that_ask_at_once_compute_once():
    scope, calls = CacheScope(), []
    with threads(4):
        parallel_map(lambda _: scope.get("shared", lambda: calls.append(time.sleep(0.05))), range(4))
    assert len(calls) == 1


def test_a_result_holds_no_factor_and_no_solved_model(monkeypatch):
    made, condense = [], problem.CyclingProblem.condensed

    def remembered(self):
        condensed = condense(self)
        made.append(weakref.ref(condensed.cholesky.values))
        return condensed

    monkeypatch.setattr(problem.CyclingProblem, "condensed", remembered)
    result = analyze(part(SHORT, VOID))
    gc.collect()
    # The global model, the weakened one with less symmetry, and the local ones with and without the void.
    assert [each() is None for each in made] == [True] * 4
    assert b"Solution" not in pickle.dumps(result)


def test_a_folder_that_cannot_be_made_costs_no_result(tmp_path):
    (tmp_path / "file").touch()
    assert DiskCache(tmp_path / "file" / "cache", 1e6).get(KEY, lambda: 5) == 5


def test_the_command_shows_and_clears_it(folder, capsys, monkeypatch):
    DiskCache.of_user().get(KEY, lambda: 5)
    assert (main(["cache"]), main(["cache", "--clear"])) == (0, 0)
    assert [line for line in capsys.readouterr().out.split() if line.isdigit()] == ["1", "0"]
    monkeypatch.setenv("FEM_JOINT_CACHE_GB", "2 GB")
    assert main(["cache"]) == 2
    with pytest.raises(CaseError, match="FEM_JOINT_CACHE_GB is '2 GB'"):
        analyze(part(SHORT))
