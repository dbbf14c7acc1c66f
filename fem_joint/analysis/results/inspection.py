"""What was found in a part, in the keys that `check`, `inspect` and summary.json share."""

import math
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from ...geometry import Site
from ...runtime.parallel import until_cancelled
from ...version import Stamp
from ...xray import InspectedPart
from ...xray.findings import FAILED, UNREAD
from ..part import ResolvedPart
from .ball_table import ball_table
from .records import BallFindings, InspectionSummary, PhaseCycles

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class InspectionResult(Stamp):
    """The voids and the IPC verdict of each ball, as `inspect` gives them. The attributes are the keys of its JSON.

    Examples
    --------
    >>> import fem_joint
    >>> found = fem_joint.inspect(fem_joint.example_case())
    >>> [(ball.ball, ball.ipc_verdict) for ball in found.balls[:2]]
    [('A1', 'defect'), ('A2', 'not inspected')]
    """

    name: str
    """The case's name."""
    standoff_mm: float
    """The height of the joints, in mm."""
    warnings: list[str]
    """Sentences to read before you use the numbers."""
    inspection: InspectionSummary
    """What the X-ray and the acoustic emission showed, over all balls."""
    phases: list[PhaseCycles]
    """The cycles in each phase of the case's mission, the past ones first."""
    balls: list[BallFindings] = field(repr=False)
    """The findings in each ball."""

    def to_pandas(self) -> "DataFrame":
        """The balls as a table, indexed by name.

        Examples
        --------
        >>> import fem_joint
        >>> found = fem_joint.inspect(fem_joint.example_case())
        >>> found.to_pandas().query("void_area_fraction > 0.25").index.tolist()
        ['A1']
        """
        return ball_table(self.balls)

    @property
    def summary(self) -> dict[str, Any]:
        """The result in plain dicts and lists, as ``fem-joint inspect --json`` prints it.

        Examples
        --------
        >>> import fem_joint
        >>> found = fem_joint.inspect(fem_joint.example_case())
        >>> found.summary["inspection"]["voids"]
        1
        """
        return asdict(self)


def inspection_result(part: ResolvedPart) -> InspectionResult:
    """Return all that is known of a part before it is solved."""
    return InspectionResult(
        name=part.case.name,
        standoff_mm=part.assembly.void_free_joint.standoff_mm,
        warnings=[*part.warnings, *(warning for phase in part.phases for warning in phase.warnings)],
        inspection=inspection_summary(part),
        phases=[
            PhaseCycles(phase.name, "past" if phase.is_past else "future", phase.account, sum(phase.counts.values()))
            for phase in part.phases
        ],
        balls=[ball_findings(part, ball) for ball in until_cancelled(part.assembly.layout.sites)],
    )


def ball_findings(part: InspectedPart, ball: Site) -> BallFindings:
    """Return one ball's place, voids, verdict and acoustic events."""
    joint, voids = part.assembly.joint(ball), _void_records(part, ball)
    uncertainty = part.findings.uncertainties.get(ball.name) if part.findings else None
    half_depth_mm2 = sum(void.get("half_depth_area_mm2", 0) for void in voids)
    half_depth = None if uncertainty is None else half_depth_mm2 / (math.pi * joint.image_radius_mm**2)
    return BallFindings(
        ball=ball.name,
        x_mm=ball.x_mm,
        y_mm=ball.y_mm,
        void_volume_fraction=joint.void_volume_fraction,
        void_area_fraction=joint.void_area_fraction,
        ipc_verdict=part.verdict(ball),
        acoustic_events=part.emission.events.get(ball.name, 0) if part.emission else 0,
        voids=voids,
        flags=list(part.flags(ball)),
        void_area_uncertainty=uncertainty,
        half_depth_area_fraction=half_depth,
    )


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
