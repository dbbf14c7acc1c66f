"""The analysis of a case, from its keys to its life. Start reading at `pipeline.py`.

`part` reads the case's files. `models` solves the global and local models, `crack` grows cracks through voids, and
`selection` decides which ball gets which. `life` and `mission` turn those into lives, and `results` into plain data.
`checks` tells how far a life moves with the settings and the inputs.
"""

from .part import resolve
from .pipeline import analyze, solve
from .results.result import Result

__all__ = ["Result", "analyze", "resolve", "solve"]
