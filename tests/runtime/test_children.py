"""Child processes, with a fork for each job where the system has one, and without."""

import os
import signal
import sys
import time
from functools import partial

import psutil
import pytest
from processes import is_alive, needs_posix, start, until

from fem_joint.runtime import children
from fem_joint.runtime.children import ChildDied, Children, ChildTimeout
from fem_joint.runtime.parallel import side_by_side, threads


@pytest.fixture(
    params=[False, True][: 1 + (sys.platform == "linux")], ids=["kept", "forked"][: 1 + (sys.platform == "linux")]
)
def helpers(request, monkeypatch):
    monkeypatch.setattr(children, "_idle", {})
    yield Children(("json",), forks=request.param)
    children.close_idle_children()


def child_of(helpers):
    """The process that waits for the next job."""
    return psutil.Process(helpers.call(os.getppid if helpers.forks else os.getpid, 60))


def python(source):
    return partial(exec, source)


def test_one_child_serves_many_jobs_and_a_fork_only_one(helpers):
    assert child_of(helpers) == child_of(helpers) != psutil.Process()
    assert len({helpers.call(os.getpid, 60) for _ in range(3)}) == (3 if helpers.forks else 1)


def test_a_job_may_be_large_and_may_print(helpers):
    assert helpers.call(partial(bytes, b"x" * 10**7), 60) == b"x" * 10**7
    assert helpers.call(python("print(7, flush=True)"), 60) is None


@pytest.mark.parametrize(
    ("job", "limit_s", "error", "message"),
    [
        (partial(time.sleep, 600), 0.3, ChildTimeout, None),
        (partial(os._exit, 3), 60, ChildDied, "3"),
        (partial(divmod, 1, 0), 60, ZeroDivisionError, "zero"),
        (python("raise ValueError(lambda: 0)"), 60, RuntimeError, "ValueError"),
    ],
    ids=["hangs", "dies", "raises", "raises what cannot be pickled"],
)
def test_a_job_that_fails_is_an_error_and_the_next_is_done(helpers, job, limit_s, error, message):
    with pytest.raises(error, match=message):
        helpers.call(job, limit_s)
    assert helpers.call(partial(abs, -2), 60) == 2


def test_a_job_whose_process_is_killed_is_done_again(helpers, tmp_path):
    once = f"import os\nif not os.path.exists(p := {str(tmp_path / 'tried')!r}): os.mkdir(p); os.kill(os.getpid(), 9)"
    assert helpers.call(python(once), 60) is None
    assert (tmp_path / "tried").exists()


@pytest.mark.parametrize("end", ["killed", "idled out"])
def test_a_child_that_has_gone_is_replaced_at_no_cost_in_tries(helpers, end, monkeypatch):
    monkeypatch.setattr(children, "_IDLE_S", 60 if end == "killed" else 1)
    helpers = Children(helpers.preload, helpers.forks, tries=1)
    first = child_of(helpers)
    if end == "killed":
        first.kill()
    until(lambda: not is_alive(first))
    assert child_of(helpers) != first


def test_a_failure_elsewhere_ends_the_wait_for_a_child(helpers):
    child = child_of(helpers)
    with threads(2), pytest.raises(ZeroDivisionError):
        side_by_side(
            partial(helpers.call, partial(time.sleep, 9000), 9000), lambda: (until(lambda: not helpers._idle), 1 / 0)
        )
    until(lambda: not is_alive(child))


def program(helpers, source):
    head = "import os, signal, time; from functools import partial; from fem_joint.runtime.children import Children"
    return start(sys.executable, "-uc", f"{head}\nhelpers = Children((), {helpers.forks})\n{source}")


def test_a_busy_child_ends_with_its_parent(helpers, tmp_path):
    job = f"import os, time; os.mkdir({str(tmp_path / 'busy')!r}); time.sleep(9000)"
    with program(helpers, f"print(os.getpid()); helpers.call(partial(exec, {job!r}), 9000)") as started:
        parent = psutil.Process(int(started.stdout.readline()))
        until((tmp_path / "busy").exists)
        family = parent.children(recursive=True)
        parent.kill()
    assert family
    until(lambda: not any(map(is_alive, family)))


@needs_posix
def test_a_program_with_other_signal_settings_survives_its_childs_death(helpers):
    source = f"""
signal.signal(signal.SIGPIPE, signal.SIG_DFL)
signal.signal(signal.SIGCHLD, signal.SIG_IGN)
os.kill(child := helpers.call(os.{"getppid" if helpers.forks else "getpid"}, 60), signal.SIGKILL)
try:
    os.waitpid(child, 0)
except ChildProcessError:
    print(helpers.call(partial(abs, -2), 60))
"""
    assert program(helpers, source).communicate() == ("2\n", "")


@needs_posix
def test_a_pause_does_not_use_up_the_time_limit(helpers, tmp_path):
    job = f"import os, time; os.mkdir(p := {str(tmp_path / 'busy')!r})\nwhile os.path.exists(p): time.sleep(0.01)"
    parent = program(helpers, f"helpers.call(partial(exec, {job!r}), 3); print('done')")
    until((tmp_path / "busy").exists)
    parent.send_signal(signal.SIGSTOP)
    time.sleep(3.5)
    parent.send_signal(signal.SIGCONT)
    time.sleep(0.3)
    (tmp_path / "busy").rmdir()
    assert parent.communicate() == ("done\n", "")
