"""A result as a notebook shows it: the report's answer and its map."""

from ...analysis import Result
from ..templates.environment import template
from ..text import long_life, mission_words, words
from .life_map import life_map


def result_html(result: Result) -> str:
    """A piece of HTML with no script, whose styles reach nothing else in the notebook."""
    return template("notebook.html").render(
        result=result, life_map=life_map(result), words=words, long_life=long_life, mission_words=mission_words
    )
