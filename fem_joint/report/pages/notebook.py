"""A result as a notebook shows it: the report's answer and its map."""

from scipy.spatial import KDTree

from ...analysis import Result
from ...analysis.results.attachments import attachments_of
from ...geometry import Layout, Site
from ..templates.environment import template
from ..text import long_life, mission_words, words
from .life_map import life_map


def result_html(result: Result) -> str:
    """An HTML fragment with no script, and with styles that are scoped to itself."""
    details = attachments_of(result).details
    return template("notebook.html").render(
        result=result,
        details=details,
        life_map=life_map(result, details.part.assembly.layout if details else _layout_of_joints(result)),
        words=words,
        long_life=long_life,
        mission_words=mission_words,
    )


def _layout_of_joints(result: Result) -> Layout:
    """The layout of a loaded result, whose footprint or table of balls may be gone."""
    centers_mm = [(joint.x_mm, joint.y_mm) for joint in result.joints]
    pitch_mm = float(KDTree(centers_mm).query(centers_mm, k=2)[0][:, 1].min())
    return Layout([Site(joint.ball, joint.x_mm, joint.y_mm) for joint in result.joints], (pitch_mm, pitch_mm))
