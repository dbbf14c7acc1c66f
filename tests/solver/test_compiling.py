"""The cache of compiled code."""

import os
import subprocess
import sys
from unittest import mock

from parts import ROOT

from fem_joint.runtime import compiling
from fem_joint.solver.elements import kernels
from fem_joint.solver.linalg import lanes

HEAD = "from fem_joint.runtime.compiling import compiler\n"


def printed(folder, program, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": "1"} | environment
    return subprocess.check_output([sys.executable, "-c", program], cwd=folder, env=environment, text=True).split()


def test_a_change_in_a_called_file_is_compiled_again(tmp_path):
    (tmp_path / "outer.py").write_text(f"{HEAD}from law import rate\n@compiler()\ndef step():\n    return rate()\n")
    program = "from outer import step; print(step(), len(step.stats.cache_hits))"
    found = []
    for rate in (1, 2, 2):
        (tmp_path / "law.py").write_text(f"{HEAD}@compiler()\ndef rate():\n    return {rate}\n")
        found.append(printed(tmp_path, program))
    assert found == [["1", "0"], ["2", "0"], ["2", "1"]]


def test_a_change_in_a_module_that_a_kernel_calls_into_is_compiled_again():
    digest = compiling._digest_of_the_rest(kernels.strains.py_func, {})
    with mock.patch.object(lanes, "__file__", kernels.__file__):
        assert compiling._digest_of_the_rest(kernels.strains.py_func, {}) != digest


def test_no_folder_need_be_writable(tmp_path):
    """A file stands where each of the folders would be made, which stops root too."""
    (tmp_path / "law.py").write_text(f"{HEAD}@compiler()\ndef rate():\n    return 3\n")
    (blocked := tmp_path / "__pycache__").touch()
    folders = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert printed(tmp_path, "from law import rate; print(rate())", **folders) == ["3"]
