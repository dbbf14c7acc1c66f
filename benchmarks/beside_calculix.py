"""One voided joint and one array, solved to the end by fem_joint and by CalculiX."""

import re
import sys
import tomllib

import tomli_w
from arrays import array
from processes import ROOT, fem_joint, measure, row, table

sys.path.insert(0, str(ROOT / "tests"))
import calculix as ccx

# Model: the balls a side, what is exported, and the least ratio promised.
MODELS = {"A voided joint": (2, "A1", 50), "An array of 64 balls": (8, "global", 200)}


def calculix(folder, options):
    """Our time is that of `export`, which meshes and solves the model, and writes its deck besides."""
    table("Model", "Unknowns", "Steps", "fem_joint", "CalculiX", "Ratio", "Reactions", "Layer creep strain")
    for name, (side, model, least_ratio) in MODELS.items():
        case = tomllib.loads(array(folder, side).read_text()) | {"analysis": {"mesh": "coarse"}}
        (folder / "case.toml").write_text(tomli_w.dumps(case))
        ours = fem_joint(folder, "export", folder / "case.toml", "--model", model, "--norton", "--out", folder)
        nodes, steps = re.search(r"([\d,]+) nodes and (\d+) steps", (folder / "log.txt").read_text()).groups()
        theirs = measure(["ccx", "model"], folder)
        ratio, (reactions, creep) = theirs.seconds / ours.seconds, ccx.compare(folder)
        unknowns = 3 * int(nodes.replace(",", ""))
        row(name, f"{unknowns:,}", steps, ours, theirs, f"{ratio:.0f}", f"{reactions:.1%}", f"{creep:+.1%}")
        yield ratio >= least_ratio
