"""How much the life of the `fem-joint init` case moves when the mesh, the steps or the cycle count is refined."""

from importlib.resources import files

from fem_joint import analyze, load_case

REFINEMENTS = {
    "defaults": {},
    '`mesh = "coarse"`': {"mesh": "coarse"},
    '`mesh = "fine"`': {"mesh": "fine"},
    "`step_tolerance = 0.0003`": {"step_tolerance": 0.0003},
    "`settle_tolerance = 0.002`, `max_cycles = 30`": {"settle_tolerance": 0.002, "max_cycles": 30},
}

print("| Setting | Steps a cycle | Cycles | Life without the void | Life with it |\n" + "|---" * 5 + "|")
for label, changes in REFINEMENTS.items():
    case = load_case(files("fem_joint.cli") / "case.toml")
    case.analysis = case.analysis.model_copy(update=changes)
    result = analyze(case)
    lives = (result.package.void_free_mean_cycles, result.package.mean_cycles)
    solve = result.solves[-1]
    print(f"| {label} | {solve.steps_per_cycle} | {solve.cycles} | {lives[0]:,.0f} | {lives[1]:,.0f} |", flush=True)
