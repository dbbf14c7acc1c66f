"""The analysis of a case, from its keys to its life. Start reading at `pipeline.py`.

- Before meshing: `part`, `life_models`.
- Finite-element models: `global_model` and `local_model`, on `problem`, `cycling` and `heating`.
- From models to lives: `joints`, `screening`, `joint_table`, `distributions`, `anchor`, and `mission/`.
- How sure a life is: `extrapolation`, `accuracy`, `sensitivity`.
- The result: `summary` builds the `records` of a `result`, with `inspection`, `solve_checks` and `warnings`.
- Running: `running`, `cache`, `fingerprint`.
"""

from .part import resolve
from .pipeline import analyze, solve
from .results.result import Result

__all__ = ["Result", "analyze", "resolve", "solve"]
