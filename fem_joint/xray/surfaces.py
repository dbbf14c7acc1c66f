"""An STL file that holds all the voids of a scan, each as a closed surface."""

from pathlib import Path

import numpy as np

from ..case.sections.values import stl_unit
from ..case.xray import Xray
from ..geometry import Assembly, VoidSpec
from ..geometry.joints.stl import enclosed, read_shells
from ..runtime.context import TaskProgress
from ..wording import counted
from .findings import Findings
from .locating import frame_of, locate

MAX_SURFACES = 5000


def read_surfaces(path: Path, xray: Xray, assembly: Assembly, progress: TaskProgress) -> Findings:
    """Read the voids of an STL file, and assign each to the joint that it lies in."""
    unit = stl_unit(xray.unit)
    frame = frame_of(xray, assembly, np.full(3, unit.scale), axes=3)
    shells = [frame.apply(unit.scale * shell) for shell in read_shells(path)]
    if len(shells) > MAX_SURFACES:
        raise ValueError(f"its {len(shells):,} surfaces are past the limit of {MAX_SURFACES:,}")
    centers_mm = np.array([(shell.min(axis=(0, 1)) + shell.max(axis=(0, 1))) / 2 for shell in shells])
    labels = [f"surface {number}" for number in range(1, len(shells) + 1)]
    single_ball = assembly.layout.find(xray.ball).name if xray.ball else ""
    located = locate(centers_mm, [single_ball] * len(shells), labels, xray, assembly)
    specs = [
        VoidSpec(label, ball, enclosed(shell + shift_mm), measured=True)
        for label, ball, shell, shift_mm in zip(
            labels, located.balls, shells, located.places_mm - centers_mm, strict=True
        )
        if ball
    ]
    account = f"An STL file with {counted(len(shells), 'closed surface')}, in {unit.name}. {located.account}"
    return Findings(account, specs, [single_ball] if single_ball else list(assembly.layout.by_name), located.warnings)
