"""The report of one joint's crack, and the chart of its growth."""

from matplotlib.ticker import PercentFormatter

from ...analysis.results.crack_result import CrackResult
from ...analysis.results.records import CrackLife
from ..charts.figures import ALERT, INK, QUIET, as_png, drawn, legend, new_figure
from ..templates.environment import template
from ..text import crack_words


def growth_chart(life: CrackLife, void_free: CrackLife, found_share: float | None = None) -> bytes:
    """The cracked share against cycles, with and without the joint's voids, and a crack that was found."""
    figure, axes = new_figure(6.4, 3.2)
    has_voids = (life.computed_life_ratio or life.life_ratio) != 1
    if has_voids:
        axes.plot(void_free.cycles, void_free.cracked_fraction, "--", color=QUIET, label="without voids")
    axes.plot(life.cycles, life.cracked_fraction, ".-", color=INK, label="with its voids" if has_voids else life.ball)
    if found_share is not None:
        axes.axhline(found_share, color=ALERT, lw=0.8, label="found")
    axes.set(xlabel="Cycles", ylabel="Cracked share of the solder", xlim=(0, None), ylim=(0, 1))
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    legend(figure)
    return as_png(figure)


class CrackPage:
    """The report of a `CrackResult`. It can be rendered again when the 3-D picture arrives."""

    def __init__(self, result: CrackResult, void_free: CrackLife) -> None:
        self._result = result
        found_share = result.residual.cracked_fraction if result.residual else None
        self._chart = drawn(growth_chart, result, void_free, found_share)

    def html(self, pictures: dict[str, bytes], picture_failure: str | None) -> str:
        return template("crack_report.html").render(
            result=self._result,
            chart=self._chart,
            pictures=pictures,
            picture_failure=picture_failure,
            crack_words=crack_words,
        )
