"""The records of a part's balls as a table."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .records import BallFindings, JointLife

if TYPE_CHECKING:
    from pandas import DataFrame


def ball_rows(balls: Sequence[JointLife | BallFindings]) -> list[dict[str, object]]:
    """Return a row for each ball, with its flags joined by spaces and its list of voids left out."""
    return [
        {key: value for key, value in vars(ball).items() if key != "voids"} | {"flags": " ".join(ball.flags)}
        for ball in balls
    ]


def ball_table(balls: Sequence[JointLife | BallFindings]) -> "DataFrame":
    """Return those rows by ball, with NaN for a number that is unknown."""
    # Loaded here, since no solve needs it.
    import pandas as pd

    table = pd.DataFrame(ball_rows(balls)).set_index("ball")
    return table.astype(dict.fromkeys(table.columns[table.isna().all()], float))
