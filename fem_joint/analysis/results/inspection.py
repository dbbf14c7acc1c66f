"""What was found in a part, in the keys that `check`, `inspect` and summary.json share."""

import math
from typing import Any

from ...geometry import Site
from ...xray import InspectedPart
from ...xray.findings import FAILED, UNREAD
from .records import InspectionSummary


def ball_findings(part: InspectedPart, ball: Site) -> dict[str, Any]:
    """Return one ball's place, voids, verdict and acoustic events, under the keys of `JointLife`."""
    joint, voids = part.assembly.joint(ball), _void_records(part, ball)
    uncertainty = part.findings.uncertainties.get(ball.name) if part.findings else None
    half_depth_mm2 = sum(void.get("half_depth_area_mm2", 0) for void in voids)
    half_depth = None if uncertainty is None else half_depth_mm2 / (math.pi * joint.image_radius_mm**2)
    return {
        "ball": ball.name,
        "x_mm": ball.x_mm,
        "y_mm": ball.y_mm,
        "void_volume_fraction": joint.void_volume_fraction,
        "void_area_fraction": joint.void_area_fraction,
        "ipc_verdict": part.verdict(ball),
        "acoustic_events": part.emission.events.get(ball.name, 0) if part.emission else 0,
        "voids": voids,
        "flags": list(part.flags(ball)),
        "void_area_uncertainty": uncertainty,
        "half_depth_area_fraction": half_depth,
    }


def _void_records(part: InspectedPart, ball: Site) -> list[dict[str, Any]]:
    records = part.assembly.joint(ball).describe_voids()
    for record, spec in zip(records, part.assembly.void_specs.get(ball.name, []), strict=True):
        if part.findings and (area := part.findings.void_areas.get(spec.label)):
            record["area_uncertainty_mm2"] = area.uncertainty * record["area_mm2"]
            record["half_depth_area_mm2"] = area.half_depth * record["area_mm2"]
    return records


def inspection_summary(part: InspectedPart) -> InspectionSummary:
    """Sum up the X-ray and the acoustic emission over all balls."""
    joints = part.assembly.voided_joints.values()
    return InspectionSummary(
        xray=part.findings.account if part.findings else None,
        xray_sha256=part.sha256,
        assumed_depth=part.assumed_depth,
        voids=sum(len(joint.voids) for joint in joints),
        voids_left_out=sum(joint.meshed.count(False) for joint in joints),
        ipc_limit=part.case.inspection.ipc_limit,
        ipc_defects=part.defects,
        acoustic=part.emission.account if part.emission else None,
        active_balls=part.emission.active if part.emission else [],
        flagged={flag: names for flag in (*FAILED, *UNREAD) if (names := part.flagged(flag))},
    )
