"""The public functions that look at one part, beside `analyze` and `crack`."""

import os
from collections.abc import Mapping
from pathlib import Path
from threading import Event

from ..analysis import resolve
from ..analysis.checks.accuracy import Accuracy, accuracy_of
from ..analysis.checks.sensitivity import Sensitivity, sensitivity_of
from ..analysis.limits.void_limits import VoidLimits, check_loss, limits_of
from ..analysis.results.inspection import InspectionResult, inspection_result
from ..case.errors import errors_under_key
from ..decks.exporting import DeckRequest, ExportedDeck
from ..decks.materials import Dialect
from ..geometry import Case
from ..geometry.case import unresolved_copy
from ..report.inspection_files import write_inspection
from ..report.limit_files import write_limits
from ..report.sensitivity_files import write_sensitivity
from ..runtime.context import OnEvent, Progress, running
from ..runtime.staging import check_writable


def inspect(
    case: Case,
    out: str | os.PathLike[str] | None = None,
    *,
    progress: Progress | None = None,
    on_event: OnEvent | None = None,
    threads: int | None = None,
    cancel: Event | None = None,
) -> InspectionResult:
    """Read a case's X-ray, and give each ball's voids and IPC verdict. Nothing is solved.

    With a folder ``out``, the picture and the tables of ``fem-joint inspect`` are written there. The other arguments
    are those of `analyze`. Raises CaseError for bad input.

    Examples
    --------
    >>> import fem_joint
    >>> found = fem_joint.inspect(fem_joint.example_case())
    >>> found.inspection.ipc_defects
    ['A1']
    """
    with running(progress, on_event, threads, False, cancel) as run:
        part = resolve(unresolved_copy(case), run)
        if out is not None:
            write_inspection(part, Path(out))
        return inspection_result(part)


def sensitivity(
    case: Case,
    out: str | os.PathLike[str] | None = None,
    *,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    progress: Progress | None = None,
    on_event: OnEvent | None = None,
    threads: int | None = None,
    cache: bool = True,
    cancel: Event | None = None,
) -> Sensitivity:
    """Vary each assumed input of a case over its plausible range, one at a time, and give how far the life moves.

    ``ranges`` holds your own (low, high) for any of the inputs, by key. With a folder ``out``, sensitivity.json and
    tornado.png are written there. The other arguments and the exceptions are those of `analyze`.

    Examples
    --------
    >>> import fem_joint
    >>> case = fem_joint.example_case()
    >>> case.voids, case.analysis.local = [], "none"  # only the global model, to be quick
    >>> found = fem_joint.sensitivity(case, ranges={"materials.fr4.cte_ppm": (12, 20)})
    >>> board = found.inputs[0]
    >>> board.key, board.low_mean_cycles > found.mean_cycles > board.high_mean_cycles
    ('materials.fr4.cte_ppm', True)
    """
    if out is not None:
        check_writable(Path(out))
    with running(progress, on_event, threads, cache, cancel) as run:
        found = sensitivity_of(resolve(unresolved_copy(case), run), ranges or {}, run)
    if out is not None:
        write_sensitivity(found, Path(out))
    return found


def limits(
    case: Case,
    out: str | os.PathLike[str] | None = None,
    *,
    loss: float | None = None,
    progress: Progress | None = None,
    on_event: OnEvent | None = None,
    threads: int | None = None,
    cache: bool = True,
    cancel: Event | None = None,
) -> VoidLimits:
    """Find the largest void that each ball can bear, and the largest that all can bear at once.

    The part must still meet the case's ``[requirement]``. With ``loss``, voids may instead cost that share of its mean
    life; with neither, a tenth. The case's own voids and X-ray play no part. With a folder ``out``, limits.json,
    limits.csv and limits.png are written there. The other arguments and the exceptions are those of `analyze`.

    Examples
    --------
    >>> import fem_joint
    >>> case = fem_joint.example_case()
    >>> case.requirement = {"cycles": 1e6}  # which it misses even without voids
    >>> fem_joint.limits(case).balls[0].largest_area_fraction
    0.0
    """
    with errors_under_key("loss"):
        check_loss(loss)
    case = unresolved_copy(case)
    if out is not None:
        check_writable(Path(out))
    with running(progress, on_event, threads, cache, cancel) as run:
        found = limits_of(case, None if loss is None else float(loss), run)
    if out is not None:
        write_limits(found, case, Path(out))
    return found


def accuracy(
    case: Case,
    *,
    progress: Progress | None = None,
    on_event: OnEvent | None = None,
    threads: int | None = None,
    cache: bool = True,
    cancel: Event | None = None,
) -> Accuracy:
    """Refine a case's mesh, time steps and cycle count in turn, and give the change in its life.

    That is the error of the solution alone; the life model's is far larger. The other arguments and the exceptions are
    those of `analyze`.

    Examples
    --------
    >>> import fem_joint
    >>> case = fem_joint.example_case()
    >>> case.voids, case.analysis.local = [], "none"  # only the global model, to be quick
    >>> found = fem_joint.accuracy(case)
    >>> [row.refined for row in found.refinements]
    ['nothing', 'mesh', 'steps', 'cycles']
    """
    with running(progress, on_event, threads, cache, cancel) as run:
        return accuracy_of(resolve(unresolved_copy(case), run), run)


def export(
    case: Case,
    out: str | os.PathLike[str],
    *,
    model: str = "global",
    dialect: Dialect = "calculix",
    norton: bool = False,
    increments: int = 3,
    progress: Progress | None = None,
    on_event: OnEvent | None = None,
    threads: int | None = None,
    cache: bool = True,
    cancel: Event | None = None,
) -> ExportedDeck:
    """Solve one model of a case, and write it in the folder ``out`` as an input deck for CalculiX or Abaqus.

    The exceptions, and the arguments that are not listed here, are those of `analyze`.

    Parameters
    ----------
    model
        "global", or the name of the ball whose local model is wanted.
    dialect
        "calculix" or "abaqus".
    norton
        Whether a fitted Norton law replaces the solder's own, which CalculiX lacks.
    increments
        The number of the deck's increments in each of fem_joint's time steps.

    Examples
    --------
    >>> import fem_joint
    >>> exported = fem_joint.export(fem_joint.example_case(), "deck", dialect="abaqus")
    >>> exported.deck.as_posix()
    'deck/model.inp'
    """
    with running(progress, on_event, threads, cache, cancel) as run:
        request = DeckRequest.of(resolve(unresolved_copy(case), run), model, dialect, norton, increments)
        check_writable(Path(out))
        return request.write(Path(out), run)
