import _thread
import threading
from functools import partial

import pytest

from fem_joint.runtime.parallel import cores, machine_cores, parallel_map, raise_if_cancelled, side_by_side, threads


def until_abandoned():
    for _ in range(6000):
        raise_if_cancelled()
        threading.Event().wait(0.01)
    raise AssertionError("the job was left to run")


def test_jobs_run_side_by_side_and_keep_their_order():
    both = threading.Barrier(2, timeout=60)
    with threads(2):
        assert parallel_map(lambda item: (both.wait(), parallel_map(abs, [-item, item]))[1], [1, 2]) == [[1, 1], [2, 2]]


def test_a_failure_ends_the_other_jobs_and_is_the_one_told():
    started = []
    with threads(2), pytest.raises(ZeroDivisionError):
        parallel_map(lambda job: (started.append(job), job()), [until_abandoned, lambda: 1 / 0, *[until_abandoned] * 9])
    assert len(started) <= 3


def test_ctrl_c_ends_every_job():
    """It arrives as on Windows, where it wakes no thread that waits."""
    with pytest.raises(KeyboardInterrupt), threads(2):
        parallel_map(
            lambda job: job(), [until_abandoned, lambda: (threading.Event().wait(0.1), _thread.interrupt_main())]
        )
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("fem-joint")]


@pytest.mark.parametrize("asked", ["1", " 1,1", "", "0", "many", "9999"])
def test_omp_num_threads_can_only_lower_the_cores(asked, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", asked)
    assert cores() == (1 if "1" in asked else machine_cores())


def test_an_idle_thread_joins_a_job_that_has_jobs_of_its_own():
    both = threading.Barrier(2, timeout=60)
    with threads(2):
        inner = partial(parallel_map, lambda item: (both.wait(), -item)[1], [1, 2])
        assert side_by_side(inner, lambda: None) == [[-1, -2], None]


def test_a_failure_inside_a_job_ends_the_jobs_round_it():
    with threads(3), pytest.raises(ZeroDivisionError):
        side_by_side(partial(side_by_side, until_abandoned, until_abandoned), partial(side_by_side, lambda: 1 / 0, int))
