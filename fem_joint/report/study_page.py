"""A study's report.html."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..sweeps.designs import SAMPLE, XRAY, Point
from ..sweeps.effects import Groups, allowed_voids, interactions
from ..sweeps.study import Study
from ..sweeps.surface import Axis, Surface, label
from . import study_charts
from .templates import template

if TYPE_CHECKING:
    import pandas as pd

_BEST_SHOWN, _PAIRS_SHOWN = 10, 6


def study_page(study: Study, points: list[Point], table: "pd.DataFrame") -> str:
    rows = [row | points[row["point"] - 1] for row in table.to_dict("records")]
    # In the study's order, which its levels then keep in the charts.
    solved = sorted((row for row in rows if row["status"] == "ok"), key=lambda row: row["point"])
    best = sorted(solved, key=lambda row: -row["mean_cycles"])
    ln_lives, required = np.log([row["mean_cycles"] for row in solved]), study.required_cycles
    varied = [name for name in points[0] if name in study.factors or "." in name] if solved else []
    axes = [axis for name in varied if len((axis := Axis.of(name, [row[name] for row in solved])).levels) > 1]
    groups, pairs = [Groups.of(axis) for axis in axes], interactions(axes, ln_lives)[:_PAIRS_SHOWN]
    surface = Surface.fitted(axes, ln_lives) if axes else None
    indices = surface.sobol_indices() if surface else {}
    charts: dict[str, Any] = {}
    if groups:
        charts["main"] = study_charts.main_effects(groups, ln_lives, required)
    if pairs:
        charts["pairs"] = study_charts.interaction_lines(pairs)
    if surface:
        charts["left_out"] = study_charts.left_out(surface, ln_lives)
        numeric = [at for at, axis in enumerate(axes) if axis.is_numeric]
        if len(numeric) > 1 and indices:
            charts["contours"] = study_charts.contours(
                surface, *sorted(numeric, key=lambda at: -indices[axes[at].name][1])[:2]
            )
    if solved and (SAMPLE in points[0] or XRAY in points[0]):
        charts["spread"] = study_charts.spread(np.exp(ln_lives), required)
    lives = table.sort_values("point")["mean_cycles"].tolist()
    return template("study.html").render(
        study=study,
        names=list(points[0]),
        solved=best,
        listed=best[::-1] if XRAY in points[0] else best[:_BEST_SHOWN],
        is_ranked=XRAY in points[0],
        failed=[row for row in rows if row["status"] != "ok"],
        warned=[row for row in solved if row["warnings"]],
        effects={own.name: float(np.exp(np.ptp(own.means(ln_lives)))) for own in groups},
        pairs=pairs,
        surface=surface,
        indices=indices,
        allowed=allowed_voids(study, points, lives, required) if required else [],
        varies_voids=any(name.startswith("voids") for name in varied),
        charts=charts,
        label=label,
    )
