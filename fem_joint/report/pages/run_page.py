"""A result's report.html: one file, with its pictures inside."""

import base64
import hashlib
from collections.abc import Mapping

from ...analysis import Result
from ...analysis.results.attachments import Details
from ...analysis.results.records import CrackLife, JointLife
from ...case.sections.values import DEPTH_WORDS
from ...geometry import Layout
from ..charts import run_charts
from ..charts.figures import as_jpeg, drawn
from ..charts.overlay import overlay
from ..templates.environment import source_of, template
from ..text import assumptions, crack_words, long_life, mission_words, words
from ..text.board_terms import board_terms
from .ball_cards import ball_cards
from .crack_page import growth_chart
from .life_map import life_map

# The table of joints always shows this many of the weakest.
_WEAKEST_SHOWN = 10
# Rows past this many are collapsed, so that a large voided part does not print on sixty pages.
_MAX_EXPANDED_ROWS = 40
# The report draws this many of the shortest-lived cracks, and also those that the case names.
_CRACKS_PICTURED = 2


class Page:
    """The report of a result. Its charts are drawn once, so it can be rendered again when the 3-D pictures arrive."""

    def __init__(self, result: Result, details: Details, void_free_cracks: Mapping[str, CrackLife]) -> None:
        self._result, self._details, part = result, details, details.part
        charts = [run_charts.hysteresis, run_charts.damage_curve, run_charts.survival_curve]
        if result.mission and result.mission.residual and not long_life.in_service(result):
            charts.append(run_charts.service_curve)
        self._charts = {chart.__name__: drawn(chart, result, details) for chart in charts}
        if result.inspection.xray or result.inspection.acoustic:
            has_photograph = part.findings and part.findings.backdrop
            self._charts["overlay"] = drawn(lambda: as_jpeg(overlay(part)) if has_photograph else overlay(part))
        self._pictured_cracks = pictured_cracks(result, part.assembly.layout)
        for life in self._pictured_cracks:
            self._charts[f"growth-{life.ball}"] = drawn(growth_chart, life, void_free_cracks[life.ball])
        self._map, self._cards = life_map(result, part.assembly.layout), ball_cards(result, part)
        self._template = template("report.html")

    def html(self, pictures: dict[str, bytes], picture_failure: str | None) -> str:
        """Render the page.

        ``pictures`` holds PNGs under "package" and under ball names. ``picture_failure`` says why any is missing.
        """
        result = self._result
        shown, folded = _table_rows(result)
        script = source_of("ball_panel.js")
        return self._template.render(
            result=result,
            critical=result.joint(result.critical_ball),
            shown=shown,
            folded=folded,
            life_map=self._map,
            cards=self._cards,
            script=script,
            script_sha256=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            details=self._details,
            charts=self._charts,
            pictures=pictures,
            picture_failure=picture_failure,
            cracks=self._pictured_cracks,
            words=words,
            crack_words=crack_words,
            long_life=long_life,
            mission_words=mission_words,
            board_terms=board_terms,
            depth_words=DEPTH_WORDS,
            assumptions=assumptions,
        )


def pictured_cracks(result: Result, layout: Layout) -> list[CrackLife]:
    """The cracks that the report draws."""
    named = {layout.find(ball).name for ball in result.case.analysis.crack}
    return [life for rank, life in enumerate(result.cracks) if rank < _CRACKS_PICTURED or life.ball in named]


def _table_rows(result: Result) -> tuple[list[JointLife], list[JointLife]]:
    """The joints that the table shows, and those that it collapses, each shortest life first.

    Defects, and joints with acoustic events or a local model, are never collapsed.
    """
    shown: list[JointLife] = []
    folded: list[JointLife] = []
    for rank, joint in enumerate(sorted(result.joints, key=lambda joint: joint.mean_cycles)):
        if (
            rank < _WEAKEST_SHOWN
            or joint.ball == result.critical_ball
            or joint.ipc_verdict == "defect"
            or joint.analysis == "local"
            or joint.acoustic_events
        ):
            shown.append(joint)
        elif joint.voids or joint.flags:
            (shown if len(shown) < _MAX_EXPANDED_ROWS else folded).append(joint)
    return shown, folded
