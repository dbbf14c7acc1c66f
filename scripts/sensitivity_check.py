"""Set the lives that `sensitivity` gives for the `init` case beside full runs, for its three most telling inputs.

It prints a table of docs/validation.md.
"""

from pathlib import Path

from life_trends import row

from fem_joint import analyze, load_case, sensitivity
from fem_joint.analysis import resolve
from fem_joint.analysis.checks.assumed_inputs import assumed_inputs

case = load_case(Path(__file__).resolve().parents[1] / "fem_joint" / "cli" / "part" / "case.toml")
part = resolve(case)
inputs = {each.key: each for each in assumed_inputs(case, part.assembly)}
row("Input", "Value", "`sensitivity`", "Full run", "Difference")
for effect in sensitivity(case).inputs[:3]:
    for value, cycles in ((effect.low, effect.low_mean_cycles), (effect.high, effect.high_mean_cycles)):
        variant = inputs[effect.key].set_in(case, value).model_copy(update={"voids": case.voids})
        full = analyze(variant).package.mean_cycles
        row(effect.name, f"{value:.3g}", f"{cycles:,.0f}", f"{full:,.0f}", f"{cycles / full - 1:+.1%}")
