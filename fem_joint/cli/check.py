"""fem-joint check"""

import json
from pathlib import Path

from ..analysis import resolve
from ..case import Assembly, Case, CaseError, load_case
from .terminal import Failure, say


def read_case(path: Path) -> tuple[Case, Assembly]:
    try:
        case = load_case(path)
    except CaseError as error:
        raise Failure(error) from None
    try:
        return case, resolve(case)[0]
    except CaseError as error:
        raise Failure(f"{path}: {error}") from None


def check(path: Path, as_json: bool) -> None:
    case, assembly = read_case(path)
    standoff_mm = assembly.sound_joint.standoff_mm
    if as_json:
        balls = [
            {
                "ball": ball.name,
                "x_mm": ball.x_mm,
                "y_mm": ball.y_mm,
                "void_volume_fraction": assembly.joint(ball).void_volume_fraction,
                "void_area_fraction": assembly.joint(ball).void_area_fraction,
                "voids": assembly.joint(ball).describe_voids(),
            }
            for ball in assembly.array.balls
        ]
        print(json.dumps({"name": case.name, "standoff_mm": standoff_mm, "balls": balls}, indent=1))
        return
    profile = case.cycle.profile()
    say(f"{case.name}: the case is valid.")
    say(f"  {len(assembly.array.balls)} balls of {assembly.alloy}, standing {standoff_mm:.4f} mm high")
    say(f"  {len(assembly.modelled_balls())} of them in the model, after using the part's symmetry")
    say(f"  {profile.low_c:g} to {profile.high_c:g} °C, {profile.period_min:g} min a cycle")
    for name, joint in assembly.voided_joints.items():
        say(
            f"  {name}: {len(joint.voids)} void{'s' * (len(joint.voids) > 1)}, {joint.void_volume_fraction:.2%} of its "
            f"volume and {joint.void_area_fraction:.2%} of its X-ray image"
        )
