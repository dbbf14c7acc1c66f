"""Thermal-cycling life of BGA solder joints with voids.

The names listed in ``__all__`` are the public interface, with those of `fem_joint.reliability` and
`fem_joint.plugins`. All else is internal, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import views

if TYPE_CHECKING:
    from .analysis import Result, analyze
    from .analysis.crack.one_joint import crack
    from .analysis.crack.result import CrackResult
    from .api import analyze_board, sweep
    from .boards.records import BoardResult
    from .custom import Simulation, simulate
    from .errors import CaseError, SolveError
    from .geometry import Case, load_case
    from .report.store import write_results
    from .sweeps.study import Study, load_study

__version__ = "0.2.0"
__all__ = [
    "BoardResult",
    "Case",
    "CaseError",
    "CrackResult",
    "Result",
    "Simulation",
    "SolveError",
    "Study",
    "analyze",
    "analyze_board",
    "crack",
    "load_case",
    "load_study",
    "simulate",
    "sweep",
    "write_results",
]

# Loaded on first use, so that commands which solve nothing start at once.
_MODULE_OF = {
    "Case": "geometry",
    "CaseError": "errors",
    "load_case": "geometry",
    "Result": "analysis",
    "analyze": "analysis",
    "crack": "analysis.crack.one_joint",
    "CrackResult": "analysis.crack.result",
    "SolveError": "errors",
    "Simulation": "custom",
    "simulate": "custom",
    "Study": "sweeps.study",
    "load_study": "sweeps.study",
    "sweep": "api",
    "analyze_board": "api",
    "BoardResult": "boards.records",
    "write_results": "report.store",
}


def _result_html(result: "Result") -> str:
    # Matplotlib is slow to load, and only a notebook needs this.
    from .report.pages.notebook import result_html

    return result_html(result)


views.HTML["Result"] = _result_html


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
