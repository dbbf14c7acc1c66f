"""Numbers and findings in words, the same in the report and in the terminal."""

from ..analysis import Result


def cycles(count: float) -> str:
    """Three significant digits, since no life is known better."""
    return f"{float(f'{count:.3g}'):,.0f}" if 100 <= count < 1e9 else f"{count:.3g}"


def void_cost(result: Result) -> str:
    if not result.case.voids:
        return "The case has no voids."
    loss = 1 - result.package.life_ratio
    without = f"{cycles(result.package.void_free_mean_cycles)} cycles without them"
    if loss < 0.01:
        return f"The voids cost under 1% of the package's mean life ({without})."
    return f"The voids cost {loss:.0%} of the package's mean life ({without})."


def life_left(result: Result) -> str:
    left = result.residual
    return (
        f"After {left.age_cycles:,.10g} cycles the damage is {left.damage:.3g}. A part that still works has "
        f"{cycles(left.mean_cycles)} cycles left on average, and {cycles(left.gamma_cycles)} with a probability of "
        f"{100 * left.gamma:g}%."
    )


def trust(result: Result) -> str:
    """Where the headline's constants come from, and how well they did."""
    if result.life_model.startswith("syed"):
        return "Life constants: Syed 2004, as corrected by the author."
    assembly = result._evidence.assembly
    sources = assembly.materials[assembly.alloy].sources
    return f"Life constants: {next(source.text for source in sources if 'fatigue' in source.constants)}."
