"""How a result shows itself. The root package fills this in, so that no layer need import `report`."""

from collections.abc import Callable
from typing import Any, Literal

SHOWN_BY: dict[Literal["html", "plot"], Callable[..., Any]] = {}
"""The functions behind a result's view in a notebook, and behind its `plot`."""
