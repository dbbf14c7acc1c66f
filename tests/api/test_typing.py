"""What a type checker and an editor see of the public interface."""

import subprocess
import sys

import pytest
from parts import ROOT

from fem_joint import Case, Study
from fem_joint.geometry.case import CaseArguments
from fem_joint.sweeps.study import StudyArguments

PROGRAM = """
import fem_joint

case = fem_joint.Case(board={"thickness_mm": 1.6}, voids=[{"ball": "A1"}], cycle=fem_joint.example_case().cycle)
result = fem_joint.analyze(case, on_event=lambda event: print(event.stage))
cells: int = result.to_pyvista("A1").n_cells
life: float = fem_joint.load_result("results").package.mean_cycles
fem_joint.reliability.DN(1000, 0.2).quantile(0.01)
fem_joint.analyse(case)  # wrong
fem_joint.Case(bord={"thickness_mm": 1.6})  # wrong
fem_joint.Study(case=case, factor={})  # wrong
text: str = result.to_pyvista().n_cells  # wrong
fem_joint.load_result("results").pakage  # wrong
fem_joint.reliability.Weibul  # wrong
"""


@pytest.mark.slow
def test_mypy_rejects_slips_and_passes_the_rest(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "program.py").write_text(PROGRAM)
    flags = ["--config-file=", "--follow-imports=silent", "--ignore-missing-imports", f"--cache-dir={tmp_path}/cache"]
    command = [sys.executable, "-m", "mypy", *flags, tmp_path / "program.py"]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    rejected = {int(line.split("program.py:")[1].split(":")[0]) for line in printed.splitlines() if ": error:" in line}
    assert rejected == {number for number, line in enumerate(PROGRAM.splitlines(), 1) if "# wrong" in line}, printed


def test_the_typed_arguments_are_the_keys():
    assert set(CaseArguments.__annotations__) == {*Case.model_fields, "materials_from"}
    assert set(StudyArguments.__annotations__) == set(Study.model_fields)


def test_the_public_modules_are_there_after_a_plain_import():
    program = "import fem_joint; fem_joint.reliability.DN, fem_joint.plugins.CreepLaw"
    program += "; import fem_joint.cli.part.export; assert all(map(callable, (fem_joint.export, fem_joint.inspect)))"
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)
