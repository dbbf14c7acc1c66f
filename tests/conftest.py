import os
import shutil
import signal
import subprocess
import sys
from unittest import mock

import pytest
from parts import FLAT_ON_THE_PAD, QUICK, ROOT, part, voids

from fem_joint import analyze, write_results
from fem_joint.report import store

HOSTILE = "=1+1 <script>alert('x')</script> {{ 7 * 7 }} $x^$"


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_interrupts():
    """A shell starts a background job with Ctrl-C ignored, and some tests press it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True, scope="session")
def no_cache_of_the_users(tmp_path_factory):
    """Tests patch the code, which a fingerprint cannot see. Those of the cache give it room."""
    os.environ.update(FEM_JOINT_CACHE=str(tmp_path_factory.mktemp("cache")), FEM_JOINT_CACHE_GB="0")


@pytest.fixture(scope="module")
def shared_solves(tmp_path_factory):
    """A cache of meshes and solutions for all modules that ask for it, in whichever of xdist's workers they run.

    It is not for tests that patch the mesher or the solver, or that compare two runs of one model.
    """
    root = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        root = root.parent
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FEM_JOINT_CACHE", str(root / "shared-solves"))
        patch.setenv("FEM_JOINT_CACHE_GB", "2")
        yield


@pytest.fixture
def no_3d_pictures(monkeypatch):
    """Saves starting the renderer, in a test that looks at none of its pictures."""
    monkeypatch.setattr(store, "RENDERER", mock.Mock())
    monkeypatch.setattr(store, "render", lambda *_, **__: ({}, None))


@pytest.fixture(scope="session")
def with_outside(tmp_path_factory):
    """The environment of a process in which the package in tests/outside is installed."""
    folder = tmp_path_factory.mktemp("outside")
    shutil.copytree(ROOT / "tests" / "outside", folder / "source")
    flags = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", folder / "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", *flags, folder / "source"], check=True)
    return os.environ | {"PYTHONPATH": str(folder / "site")}


@pytest.fixture(scope="session")
def voided():
    """A result with a large void in D4's crack path, and user text that must stay text."""
    user_text = {
        "name": HOSTILE,
        "materials": {"<b>lid</b>": {"base": "alumina"}},
        "package.substrate.material": "<b>lid</b>",
    }
    void = voids({"ball": "D4", **FLAT_ON_THE_PAD})
    return analyze(part(QUICK, user_text, void, {"balls.alloy": "sac", "service.age_cycles": 300}))


@pytest.fixture(scope="session")
def saved(voided, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    assert write_results(voided, folder) is None
    return folder
