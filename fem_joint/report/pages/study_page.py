"""A study's report.html."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from ...sweeps.designs import SAMPLE, XRAY, Point, is_path
from ...sweeps.effects import Effects
from ...sweeps.study import Study
from ...sweeps.surface import Axis, Surface, label
from ...sweeps.void_limits import allowed_voids, size_factors
from ...sweeps.worker import BETWEEN_WARNINGS
from ...version import Stamp
from ...wording import counted, first_few
from ..charts import study_charts
from ..charts.figures import drawn
from ..templates.environment import template

if TYPE_CHECKING:
    import pandas as pd

# The number of points in the ranking.
_BEST_SHOWN = 10
# The number of two-factor interactions that are shown.
_PAIRS_SHOWN = 6


def study_page(study: Study, points: list[Point], table: "pd.DataFrame") -> str:
    """Render a study's report from its points and its table of results."""
    rows = [row | points[row["point"] - 1] for row in table.to_dict("records")]
    # Sorted by point, so that the charts show each factor's levels in the study's order.
    solved = sorted((row for row in rows if row["status"] == "ok"), key=lambda row: row["point"])
    longest_first = sorted(solved, key=lambda row: -row["mean_cycles"])
    ln_lives, required = np.log([row["mean_cycles"] for row in solved]), study.required_cycles
    varied = [name for name in points[0] if name in study.factors or is_path(name)] if solved else []
    axes = [axis for name in varied if len((axis := Axis.of(name, [row[name] for row in solved])).levels) > 1]
    surface = Surface.fitted(axes, ln_lives) if axes else None
    effects = Effects(axes, ln_lives, surface)
    pairs, compares_parts = effects.interactions[:_PAIRS_SHOWN], SAMPLE in points[0] or XRAY in points[0]
    indices = surface.sobol_indices() if surface else {}
    charts: dict[str, Any] = {}
    if effects.main:
        charts["main"] = drawn(study_charts.main_effects, effects.main, ln_lives, required)
    if pairs:
        charts["pairs"] = drawn(study_charts.interaction_lines, pairs)
    if surface:
        charts["left_out"] = drawn(study_charts.left_out, surface, ln_lives)
        numeric = [at for at, axis in enumerate(axes) if axis.is_numeric]
        if len(numeric) > 1 and indices:
            charts["contours"] = drawn(
                study_charts.contours, surface, *sorted(numeric, key=lambda at: -indices[axes[at].name][1])[:2]
            )
    if solved and compares_parts:
        charts["spread"] = drawn(study_charts.spread, np.exp(ln_lives), required)
    lives = table.sort_values("point")["mean_cycles"].tolist()
    if XRAY in points[0]:
        listed = longest_first[::-1]
    else:
        # A point with an IPC defect is not among the best, whatever its life.
        best_first = sorted(longest_first, key=lambda row: bool(row["ipc_defects"]))
        listed = (longest_first[::-1] if compares_parts else best_first)[:_BEST_SHOWN]
    return template("study.html").render(
        study=study,
        stamp=Stamp(),
        names=list(points[0]),
        solved=longest_first,
        listed=listed,
        compares_parts=compares_parts,
        percentiles=np.percentile(np.exp(ln_lives), [10, 50, 90]) if solved else (),
        failed=[row for row in rows if row["status"] != "ok"],
        warned=_grouped_warnings(solved),
        has_factors=bool(axes),
        is_balanced=effects.is_balanced,
        effects={effect.axis.name: float(np.exp(np.ptp(effect.means))) for effect in effects.main},
        pairs=pairs,
        surface=surface,
        indices=indices,
        allowed=allowed_voids(study, points, lives, required) if required else [],
        varies_voids=bool(size_factors(points[0])),
        charts=charts,
        label=label,
        counted=counted,
        first_few=first_few,
    )


def _grouped_warnings(solved: list[dict[str, Any]]) -> list[tuple[str, list[int]]]:
    """Each kind of warning once, worded as at its first point, with all its points. The rarest come first."""
    kinds: dict[str, tuple[str, list[int]]] = {}
    for row in solved:
        for warning in filter(None, row["warnings"].split(BETWEEN_WARNINGS)):
            # Its figures and its lists of balls differ from point to point.
            kind = re.sub(r"([A-Z]*\d[\d.,]*(e-?\d+)? ?(and |more[.,]? ?)*)+", "", warning)
            kinds.setdefault(kind, (warning, []))[1].append(row["point"])
    return sorted(kinds.values(), key=lambda entry: len(entry[1]))
