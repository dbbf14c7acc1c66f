"""From a case to the largest void that each of its balls can bear."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

from ...case.sections.values import Depth
from ...geometry import Case, Site
from ...geometry.case import unresolved_case
from ...runtime.context import RunContext
from ...runtime.parallel import parallel_map
from ...version import Stamp
from ..models.load_sharing import SMALL_PART_BALLS
from ..part import resolve
from ..pipeline import solution_of
from ..results.summary import build_result
from .criterion import Criterion
from .search import Limit, LimitSearch, VoidFreePart
from .trial_voids import Spot

if TYPE_CHECKING:
    from pandas import DataFrame

DEFAULT_LOSS = 0.1
# Full runs confirm the limits of all balls if the part has no more than this, mirror images aside.
_ALL_CONFIRMED = 16
# Otherwise they confirm this many, or half as many in a part of over `SMALL_PART_BALLS`, whose runs take longer.
_SOME_CONFIRMED = 8
T = TypeVar("T")


class _Found(NamedTuple):
    """A ball's limit at its centre and off it."""

    limit: Limit
    off_centre_area_fraction: float


_NO_VOID = _Found(Limit(0.0, Spot("package"), is_confirmed=True), 0.0)


@dataclass(frozen=True)
class BallLimit:
    """The largest single void that one ball can bear while all others have none, as a share of its X-ray image."""

    ball: str
    """The ball's name, such as "A1"."""
    x_mm: float
    """The x of the ball's centre, in mm."""
    y_mm: float
    """The y of the ball's centre, in mm."""
    largest_area_fraction: float
    """The limit for a void that the radiograph shows at the ball's centre, at its worst depth."""
    off_centre_area_fraction: float
    """The limit for a void at that depth which may lie anywhere across the ball. It is an estimate, with a margin."""
    reject_above_percent: float
    """The threshold for a machine that measures only area: the lesser of that and the IPC limit, in percent."""
    worst_depth: Depth
    """Where a void costs this ball most: "package", "middle" or "board"."""
    found_by: Literal["run", "estimate"]
    """"run" if a full run with that void met the criterion. Otherwise it is an "estimate", less a margin."""


@dataclass(frozen=True)
class VoidLimits(Stamp):
    """The largest voids with which a part still meets its criterion, as `limits` gives them.

    Examples
    --------
    >>> import fem_joint
    >>> case = fem_joint.example_case()
    >>> case.requirement = {"cycles": 1e6}
    >>> found = fem_joint.limits(case)
    >>> found.is_met_without_voids, found.uniform_area_fraction
    (False, 0.0)
    """

    name: str
    """The case's name."""
    criterion: str
    """What the part must reach, in words."""
    without_voids: str
    """What it reaches without voids, in words."""
    is_met_without_voids: bool
    """Whether that meets the criterion. If not, every limit is 0."""
    uniform_area_fraction: float
    """The largest centred void that all balls can bear at once, as a share of a ball's X-ray image."""
    uniform_worst_depth: Depth
    """Where those voids cost most."""
    balls: list[BallLimit]
    """Each ball's own limit."""
    warnings: list[str]
    """Sentences to read before you use the numbers."""

    @property
    def summary(self) -> dict[str, Any]:
        """The result in plain dicts and lists, as limits.json holds it.

        Examples
        --------
        >>> import fem_joint
        >>> case = fem_joint.example_case()
        >>> case.requirement = {"cycles": 1e6}
        >>> fem_joint.limits(case).summary["criterion"]
        'at most 1% failed after 1,000,000 cycles'
        """
        return asdict(self)

    def to_pandas(self) -> "DataFrame":
        """The balls' limits as a table, indexed by ball.

        Examples
        --------
        >>> import fem_joint
        >>> case = fem_joint.example_case()
        >>> case.requirement = {"cycles": 1e6}
        >>> float(fem_joint.limits(case).to_pandas().loc["A1", "largest_area_fraction"])
        0.0
        """
        # Loaded here, since no solve needs it.
        import pandas as pd

        return pd.DataFrame(map(asdict, self.balls)).set_index("ball")


def check_loss(loss: float | None) -> None:
    """Raise ValueError unless this is None, or a share of a life."""
    if loss is not None and (isinstance(loss, bool) or not isinstance(loss, Real) or not 0 < loss < 1):
        hint = f"; for {loss:g}%, give {loss / 100:g}" if isinstance(loss, Real) and 1 < loss < 100 else ""
        raise ValueError(f"must be a fraction between 0 and 1, but is {loss!r}{hint}")


def as_designed(case: Case) -> Case:
    """Return the case without its voids and its inspection data, and with the usual choice of local models."""
    keys = case.model_dump(exclude={"voids", "xray", "acoustic"}, warnings=False)
    return unresolved_case(**keys | {"analysis": keys["analysis"] | {"local": "auto", "crack": []}})


def limits_of(case: Case, loss: float | None, run: RunContext) -> VoidLimits:
    """Find the limits that meet the case's requirement, or that cost ``loss`` of its life. Raises CaseError."""
    part, goal = resolve(as_designed(case), run), loss or case.requirement or DEFAULT_LOSS
    assembly = part.assembly
    with run.solving() as run:
        # A mission matters only to a requirement in years.
        solution = solution_of(part if getattr(goal, "years", None) else replace(part, phases=[]), run)
        criterion = Criterion(goal, solution)
        places = assembly.modelled_sites()
        found, uniform = dict.fromkeys(places, _NO_VOID), _NO_VOID.limit
        if is_met := criterion.is_met_by(solution.lives):
            found, uniform = _search(VoidFreePart.of(criterion, run), places, run)

    def ball_limit(ball: Site) -> BallLimit:
        limit, off_centre = found[assembly.symmetry_representative(ball)]
        return BallLimit(
            ball=ball.name,
            x_mm=ball.x_mm,
            y_mm=ball.y_mm,
            largest_area_fraction=limit.area_fraction,
            off_centre_area_fraction=off_centre,
            reject_above_percent=round(100 * min(off_centre, case.inspection.ipc_limit), 2),
            worst_depth=limit.spot.depth,
            found_by="run" if limit.is_confirmed else "estimate",
        )

    return VoidLimits(
        name=case.name,
        criterion=criterion.in_words(),
        without_voids=criterion.void_free_in_words(),
        is_met_without_voids=is_met,
        # Each search ends within its own margin, and all balls may not be said to bear more than one does.
        uniform_area_fraction=min(uniform.area_fraction, *(each.limit.area_fraction for each in found.values())),
        uniform_worst_depth=uniform.spot.depth,
        balls=list(map(ball_limit, assembly.layout.sites)),
        warnings=[*_warnings(criterion, is_met), *build_result(solution).warnings],
    )


def _search(part: VoidFreePart, places: list[Site], run: RunContext) -> tuple[dict[Site, _Found], Limit]:
    """Return the limits of each of these balls, and the uniform limit."""
    searches = {ball: LimitSearch(part, [ball]) for ball in places}
    table = part.solution.joints
    weakest = table.weakest(table.lives(part.solution.life_model))
    everywhere = LimitSearch(part, [weakest, *(ball for ball in table.balls if ball != weakest)])

    def for_each(task: str, job: Callable[[LimitSearch, RunContext], T], items: list[LimitSearch]) -> list[T]:
        def scoped(search: LimitSearch) -> T:
            # A ball's cracks are of no use to another, and those of a large part would fill the memory.
            with run.solutions.nested() as solutions:
                return job(search, replace(run, on_event=lambda event: None, solutions=solutions))

        return parallel_map(scoped, items, run.task("crack", task))

    def confirmed(search: LimitSearch, run: RunContext) -> _Found:
        limit = search.confirmed(run)
        return _Found(limit, 0.0 if search is everywhere else search.off_centre(limit, run))

    def with_margin(search: LimitSearch, run: RunContext) -> _Found:
        limit = search.with_margin(runs_over_estimates, run)
        return _Found(limit, search.off_centre(limit, run))

    estimates = for_each("estimates of each ball's limit", LimitSearch.estimated, list(searches.values()))
    chosen = _to_confirm(dict(zip(places, estimates, strict=True)), part)
    uniform, *by_runs = for_each(
        "runs that confirm limits", confirmed, [everywhere, *map(searches.__getitem__, chosen)]
    )
    runs_over_estimates = [found for ball in chosen if (found := searches[ball].run_over_estimate)]
    others = [ball for ball in places if ball not in chosen]
    by_estimates = for_each("limits of the other balls", with_margin, [searches[ball] for ball in others])
    return dict(zip([*chosen, *others], [*by_runs, *by_estimates], strict=True)), uniform.limit


def _to_confirm(estimates: dict[Site, Limit], part: VoidFreePart) -> list[Site]:
    """Return the balls whose limits get full runs.

    Half are the smallest limits, where life falls most slowly with size. The rest are spread over the larger ones.
    """
    ranked = sorted(estimates, key=lambda ball: estimates[ball].area_fraction)
    if len(ranked) <= _ALL_CONFIRMED:
        return ranked
    half = _SOME_CONFIRMED // (2 if len(part.solution.joints.balls) <= SMALL_PART_BALLS else 4)
    # A ball that bears the largest bubble needs no run.
    larger = [ball for ball in ranked[half:] if estimates[ball].area_fraction < part.trials.areas[-1]]
    return list(
        dict.fromkeys(
            ranked[:half] + [larger[len(larger) * step // (half + 2)] for step in range(1, half + 1) if larger]
        )
    )


def _warnings(criterion: Criterion, is_met: bool) -> Iterator[str]:
    if not is_met:
        yield (
            f"The part misses its requirement, {criterion.in_words()}, even without voids: it reaches "
            f"{criterion.void_free_in_words()}. No limit on voids can mend that, so every limit is 0."
        )
        return
    yield (
        "A ball's limit is for one void, with no void in any other ball. Several voids of the same total area can cost "
        "more, and so can several balls near their limits: `fem-joint run` the X-ray of such a part."
    )
    yield (
        "No measured life against void size backs these limits, so none overrides IPC-A-610."
        + ("" if isinstance(criterion.goal, float) else " They take the computed life, not the low end of its band.")
    )
