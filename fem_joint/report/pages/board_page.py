"""A board's report.html."""

from ...boards.planning import PlannedPart
from ...boards.records import BoardResult
from ...boards.summary import NO_BALL_ARRAY
from ...case.guesses import standing_guesses
from ...layouts.board import BoardLayout
from ...runtime.host import warnings_ignored
from ...wording import counted
from ..charts.board_map import board_map
from ..charts.figures import drawn
from ..templates.environment import template
from ..text.board_terms import board_terms


def board_page(result: BoardResult, layout: BoardLayout, planned: list[PlannedPart]) -> str:
    """Render a board's report from its result, its layout and the parts that were planned."""
    # A reference may hold letters that the picture's font lacks. The tables show them.
    picture = drawn(warnings_ignored()(board_map), result, layout, planned)
    duty, rate = result.board_duty, result.board_rate
    return template("board.html").render(
        result=result,
        picture=picture,
        guesses={each.label: standing_guesses(each.case) for each in planned if each.case},
        terms=board_terms(duty, rate) if duty and rate else [],
        no_ball_array=NO_BALL_ARRAY,
        counted=counted,
    )
