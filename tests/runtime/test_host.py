"""The library leaves the user's process as it found it."""

import json
import os
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from parts import QUICK, as_toml, keys
from processes import start
from threadpoolctl import threadpool_info, threadpool_limits

from fem_joint.runtime.host import one_blas_thread, warnings_ignored


@pytest.mark.parametrize("call", ["main thread", "other threads", pytest.param("sweep", marks=pytest.mark.slow)])
def test_a_call_changes_no_signal_thread_limit_variable_or_folder(call, tmp_path):
    (tmp_path / "case.toml").write_text(as_toml(keys(QUICK, {"cycle.dwell_min": 0, "cycle.low_c": 25})))
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("OMP_", "KMP_"))}
    script = Path(__file__).with_name("host_state.py")
    printed, told = start(sys.executable, script, "case.toml", call, cwd=tmp_path, env=environment).communicate()
    assert printed and json.loads(printed) == {call: {}}, told


def test_changes_that_overlap_are_undone_by_the_last_to_end(request):
    def state():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}, warnings.filters[:]

    # Set from a thread that then ends, since no other could change the limit while it lived.
    with ThreadPoolExecutor(1) as setter:
        limit = setter.submit(threadpool_limits, 2).result()
    request.addfinalizer(lambda: limit.__enter__().__exit__(None, None, None))
    found = state()
    first, second = ([one_blas_thread(), warnings_ignored()] for _ in range(2))
    with ThreadPoolExecutor(1) as early, ThreadPoolExecutor(1) as late:
        for thread, changes in ((early, first), (late, second)):
            for change in changes:
                thread.submit(change.__enter__).result()
        for change in first:
            early.submit(change.__exit__, None, None, None).result()
        assert state()[0] <= {1} and state()[1][0][0] == "ignore"
        for change in second:
            late.submit(change.__exit__, None, None, None).result()
        assert state() == found
