"""Thermal-cycling life of BGA solder joints with voids.

The names listed in ``__all__`` are the public interface, with those of `fem_joint.reliability` and
`fem_joint.plugins`. All else is internal, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import views

__version__ = "0.2.0"
__all__ = [
    "Accuracy",
    "BoardResult",
    "Cancelled",
    "Case",
    "CaseError",
    "CrackResult",
    "ExportedDeck",
    "InspectionResult",
    "ProgressEvent",
    "Result",
    "Sensitivity",
    "Simulation",
    "SolveError",
    "Study",
    "VoidLimits",
    "accuracy",
    "analyze",
    "analyze_board",
    "crack",
    "example_case",
    "export",
    "inspect",
    "limits",
    "load_case",
    "load_result",
    "load_study",
    "sensitivity",
    "simulate",
    "sweep",
    "write_results",
]

# Loaded on first use, so that commands which solve nothing start at once.
_MODULE_OF = {
    "Accuracy": "analysis.checks.accuracy",
    "BoardResult": "boards.records",
    "Cancelled": "errors",
    "Case": "geometry",
    "CaseError": "errors",
    "CrackResult": "analysis.results.crack_result",
    "ExportedDeck": "decks.exporting",
    "InspectionResult": "analysis.results.inspection",
    "ProgressEvent": "runtime.context",
    "Result": "analysis",
    "Sensitivity": "analysis.checks.sensitivity",
    "Simulation": "custom",
    "SolveError": "errors",
    "Study": "sweeps.study",
    "VoidLimits": "analysis.limits.void_limits",
    "accuracy": "api.part",
    "analyze": "analysis",
    "analyze_board": "api.studies",
    "crack": "analysis.crack.one_joint",
    "example_case": "drafts.example",
    "export": "api.part",
    "inspect": "api.part",
    "limits": "api.part",
    "load_case": "geometry",
    "load_result": "report.loading",
    "load_study": "sweeps.study",
    "sensitivity": "api.part",
    "simulate": "custom",
    "sweep": "api.studies",
    "write_results": "report.store",
}
_PUBLIC_MODULES = ("plugins", "reliability")

# A type checker sees the names themselves, and no `__getattr__` that would pass a misspelt one.
if TYPE_CHECKING:
    from . import plugins as plugins
    from . import reliability as reliability
    from .analysis import Result, analyze
    from .analysis.checks.accuracy import Accuracy
    from .analysis.checks.sensitivity import Sensitivity
    from .analysis.crack.one_joint import crack
    from .analysis.limits.void_limits import VoidLimits
    from .analysis.results.crack_result import CrackResult
    from .analysis.results.inspection import InspectionResult
    from .api.part import accuracy, export, inspect, limits, sensitivity
    from .api.studies import analyze_board, sweep
    from .boards.records import BoardResult
    from .custom import Simulation, simulate
    from .decks.exporting import ExportedDeck
    from .drafts.example import example_case
    from .errors import Cancelled, CaseError, SolveError
    from .geometry import Case, load_case
    from .report.loading import load_result
    from .report.store import write_results
    from .runtime.context import ProgressEvent
    from .sweeps.study import Study, load_study
else:

    def __getattr__(name: str) -> Any:
        if name in _PUBLIC_MODULES:
            return import_module(f".{name}", __name__)
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, *_PUBLIC_MODULES]


# Matplotlib and VTK are slow to load, so each view is imported when it is first shown.
views.SHOWN_BY["html"] = lambda result: import_module(".report.pages.notebook", __name__).result_html(result)
views.SHOWN_BY["plot"] = lambda *arguments: import_module(".report.scenes.plotting", __name__).plot(*arguments)
