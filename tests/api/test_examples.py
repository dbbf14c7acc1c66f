"""Every public class, function, method and property has an example in its docstring, and that runs."""

import doctest
import inspect
import shutil
from importlib import import_module

import pytest
from parts import ROOT
from pydantic import BaseModel

pytestmark = pytest.mark.usefixtures("shared_solves")
# These solve a dozen models each, or start a cluster.
SLOW = ("Accuracy", "accuracy", "Sensitivity", "sensitivity", "BoardResult", "analyze_board", "sweep")


def public_objects():
    for module in map(import_module, ("fem_joint", "fem_joint.reliability", "fem_joint.plugins")):
        for name in module.__all__:
            if callable(value := getattr(module, name)):
                yield name, value
            ours = [base for base in getattr(value, "__mro__", ()) if base.__module__.startswith("fem_joint")]
            members = {key: member for base in reversed(ours) for key, member in vars(base).items()}
            for key, member in members.items():
                is_code = inspect.isfunction(member) or isinstance(member, property | classmethod)
                if is_code and not key.startswith("_") and not hasattr(BaseModel, key):
                    yield f"{name}.{key}", getattr(value, key)


PUBLIC = dict(public_objects())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One folder for all, so that the board is solved once."""
    folder = tmp_path_factory.mktemp("examples")
    shutil.copytree(ROOT / "cases/boards", folder / "cases/boards")
    return folder


def example_of(name):
    return doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]) or "", {}, name, None, 0)


def test_every_public_name_has_an_example():
    assert [name for name in PUBLIC if not example_of(name).examples] == []


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name.split(".")[0] in SLOW)) for name in PUBLIC]
)
def test_the_example_runs(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    report = []
    assert doctest.DocTestRunner().run(example_of(name), out=report.append).failed == 0, "".join(report)
