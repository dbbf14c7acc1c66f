"""Progress events, and runs that are cancelled. benchmarks/ measures how soon they stop."""

import threading

import psutil
import pytest
from parts import ROOT
from processes import contents, is_alive

import fem_joint
from fem_joint import Cancelled, Study, analyze, example_case, load_case, sweep, write_results
from fem_joint.runtime.parallel import abandoned_if_cancelled, threads


def children():
    return [child for child in psutil.Process().children(recursive=True) if is_alive(child)]


@pytest.fixture
def others():
    """The children that this process has for other reasons."""
    fem_joint.runtime.children.close_idle_children()
    return children()


def test_events_tell_each_stage_and_ball_and_match_the_released_callback(shared_solves):
    events, calls = [], []
    analyze(example_case(), on_event=events.append, progress=lambda *call: calls.append(call))
    assert calls == [(event.task, event.share_done) for event in events]
    assert {(event.stage, event.ball) for event in events} == {
        ("global model", None),
        ("local model", "A1"),
        ("crack", "A1"),
    }
    for task in {event.task for event in events}:
        shares = [event.share_done for event in events if event.task == task]
        assert (shares[0], min(shares), max(shares), shares[-1]) == (0, 0, 1, 1)


@pytest.mark.parametrize("count", [1, 2])
def test_reading_an_xray_reports_its_progress_and_keeps_to_its_threads(count):
    before, shares, names = set(threading.enumerate()), [], set()

    def look(event):
        shares.append(event.share_done)
        names.update(each.name for each in set(threading.enumerate()) - before if each.name.startswith("fem-joint"))

    fem_joint.inspect(load_case(ROOT / "cases/xray/radiograph.toml"), on_event=look, threads=count)
    assert shares == sorted(shares) and len(set(shares)) > 3
    assert len(names) == {1: 0, 2: 2}[count]


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("stage", ["inspection", "global model", "local model", "crack"])
def test_a_cancelled_run_reports_nothing_more_and_leaves_no_child(stage, count, others, shared_solves):
    case = load_case(ROOT / "cases/xray/radiograph.toml") if stage == "inspection" else example_case()
    cancel, late = threading.Event(), []

    def cancel_in_stage(event):
        if cancel.is_set():
            late.append(event)
        elif event.stage == stage:
            cancel.set()

    with pytest.raises(Cancelled):
        analyze(case, on_event=cancel_in_stage, threads=count, cancel=cancel)
    assert (late, children()) == ([], others)


def test_a_cancel_in_the_middle_of_a_solve_ends_the_mesher_and_spoils_no_later_run(others):
    cancel = threading.Event()
    with pytest.raises(Cancelled):
        analyze(example_case(), progress=lambda _, share: share > 0 and cancel.set(), cache=False, cancel=cancel)
    assert children() == others
    case = example_case()
    case.analysis.local = "none"
    assert analyze(case, cache=False).critical_ball == "A1"


def test_a_callbacks_exception_is_not_taken_for_a_bad_file(others):
    def stop(task, share_done):
        if share_done > 0:
            raise ValueError("mine")

    with pytest.raises(ValueError, match=r"^mine$"):
        analyze(load_case(ROOT / "cases/xray/radiograph.toml"), progress=stop)
    assert children() == others


def test_a_cancelled_write_leaves_the_folder_as_it_was(tmp_path, monkeypatch, others, shared_solves):
    result, cancel = analyze(example_case()), threading.Event()
    (tmp_path / "summary.json").write_text("earlier")
    monkeypatch.setattr("fem_joint.report.charts.run_charts.legend", lambda figure: cancel.set())
    with pytest.raises(Cancelled):
        write_results(result, tmp_path, cancel=cancel)
    assert (contents(tmp_path), children()) == ({"summary.json": b"earlier"}, others)


def test_a_call_that_cannot_be_interrupted_is_left_behind():
    cancel, release = threading.Event(), threading.Event()
    with pytest.raises(Cancelled), threads(1, cancel):
        abandoned_if_cancelled(lambda: (cancel.set(), release.wait()))
    release.set()


@pytest.mark.slow
def test_a_cancelled_sweep_keeps_its_finished_points_and_leaves_no_child(tmp_path, others):
    case, cancel, done = example_case(), threading.Event(), []
    case.analysis.local = "none"
    study = Study(case=case, factors={"cycle.dwell_min": [1, 2, 3, 4, 5, 6, 7, 8]})
    with pytest.raises(Cancelled):
        sweep(study, tmp_path, workers=1, progress=lambda count, _: count and cancel.set(), cancel=cancel)
    psutil.wait_procs([child for child in children() if child not in others], 1)
    assert children() == others
    assert (sweep(study, tmp_path, progress=lambda count, _: done.append(count))["status"] == "ok").all()
    assert 0 < done[0] < 8
