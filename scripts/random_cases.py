"""Solve seeded random cases of every kind of package, pad, void and cycle, and say whether each gives a life.

    python scripts/random_cases.py            # seeds 0 to 59
    python scripts/random_cases.py 100 120    # seeds 100 to 119

A case is drawn again until its keys are valid, but never for how it solves. The exit code is the number that failed.
"""

import math
import sys
import tempfile
import time
from pathlib import Path
from random import Random

import meshio
import numpy as np

from fem_joint import Case, CaseError, analyze, write_results
from fem_joint.case.cycle import STANDARD_RANGES_C

# The lengths of these lists have no common factor, so that successive seeds combine them in every way.
PACKAGES = ("molded", "ceramic", "tape", "flip chip", "lidded", "wafer-level", "stacked dies")
VOIDS = ("area", "volume", "sphere", "flat", "tilted", "cluster", "free form", "table")
CYCLES = ("standard", "harsh", "mild", "power", "mission")
ALLOYS = ("sac", "sac", "snpb", "snpb", "pos61", "sac305-anand")
DEPTHS = ("package", "middle", "board")


def kinds(seed):
    return PACKAGES[seed % len(PACKAGES)], VOIDS[seed % len(VOIDS)], CYCLES[seed % len(CYCLES)]


def random_case(seed, folder):
    """The case of a seed. Any files that it names are written in the folder."""
    random = Random(seed)
    for _ in range(200):
        try:
            return Case(name=f"seed {seed}", **_keys(random, folder, *kinds(seed)))
        except CaseError as error:
            refusal = error
    raise refusal


def _keys(random, folder, package, voids, cycle):
    pitch_mm = random.choice((0.35, 0.4, 0.5) if package == "wafer-level" else (0.4, 0.5, 0.65, 0.8, 1.0, 1.27))
    balls, names, span_mm = _balls(random, folder, pitch_mm)
    size_mm = [length_mm + pitch_mm * random.uniform(1.2, 3) for length_mm in span_mm]
    keys = {
        "board": _board(random),
        "package": {"size_mm": size_mm, **_package(random, package, size_mm, cycle == "power")},
        "balls": balls,
        "analysis": {"mesh": "standard" if random.random() < 0.25 else "coarse"},
        **_voids(random, folder, voids, names, balls["diameter_mm"]),
    }
    if random.random() < 0.25:
        material = random.choice(("underfill", "underfill-filled", "underfill-reworkable"))
        keys["underfill"] = {"material": material, "extent": random.choice(("full", "edge", "corner"))}
    if random.random() < 0.2:
        material = random.choice(("acrylic", "urethane", "silicone"))
        keys["coating"] = {"material": material, "under": "underfill" not in keys and random.random() < 0.5}
    return keys | _cycle(random, cycle, len(keys["package"].get("dies", ())), math.prod(size_mm))


def _balls(random, folder, pitch_mm):
    """The keys of [balls], the names of some that are there, and the array's [x, y] span."""
    rows, columns, diameter_mm = random.randint(2, 6), random.randint(2, 6), pitch_mm * random.uniform(0.5, 0.64)
    keys = {"alloy": random.choice(ALLOYS), "diameter_mm": diameter_mm}
    for side in ("package_pad", "board_pad"):
        keys[side] = {"diameter_mm": diameter_mm * random.uniform(0.65, 0.95), "type": random.choice(("smd", "nsmd"))}
    if random.random() < 0.3:
        keys["standoff_mm"] = diameter_mm * random.uniform(0.55, 0.9)
    names = [f"{'ABCDEF'[row]}{column + 1}" for row in range(rows) for column in range(columns)]
    layout = random.choice(("full", "full", "perimeter", "one missing", "staggered"))
    if layout == "staggered":
        places = [(column + row % 2 / 2, -row * 0.75**0.5) for row in range(rows) for column in range(columns)]
        lines = [f"{name},{x * pitch_mm},{y * pitch_mm}" for name, (x, y) in zip(names, places, strict=True)]
        (folder / "balls.csv").write_text("\n".join(["ball,x_mm,y_mm", *lines, ""]))
        return keys | {"table": folder / "balls.csv"}, names, pitch_mm * np.ptp(places, axis=0)
    keys |= {"rows": rows, "columns": columns, "pitch_mm": pitch_mm}
    if layout == "perimeter":
        keys["perimeter_rows"], names = 1, names[:columns] + names[-columns:]
    if layout == "one missing":
        keys["missing"] = [names.pop(random.randrange(len(names)))]
    return keys, names, pitch_mm * np.array([columns - 1, rows - 1])


def _board(random):
    board = {"thickness_mm": random.choice((0.6, 0.8, 1.0, 1.6, 2.4))}
    return board | random.choice(
        (
            {},
            {},
            {"copper": {"layers": random.choice((2, 4, 8)), "coverage": random.uniform(0.3, 1)}},
            {"other_side": "same"},
            {"frame": {"thickness_mm": random.uniform(1, 3)}, "size_mm": 20},
        )
    )


def _package(random, kind, size_mm, needs_die):
    def sheet(material, low_mm, high_mm):
        return {"material": material, "thickness_mm": random.uniform(low_mm, high_mm)}

    def die(share=1.0, **keys):
        sides_mm = [share * side_mm * random.uniform(0.45, 0.75) for side_mm in size_mm]
        return sheet("silicon", 0.1, 0.35) | {"size_mm": sides_mm, **keys}

    mold = sheet(random.choice(("mold", "mold-high-cte", "mold-low-cte")), 0.45, 1.2)
    flip_chip = {"substrate": sheet("build-up", 0.3, 1), "dies": [die(flip_chip=True)]}
    return {
        "molded": {"substrate": sheet("bt", 0.15, 0.55), "mold": mold, "dies": [die()]},
        "ceramic": {"substrate": sheet("alumina", 0.5, 1.5), "dies": [die()] * needs_die},
        "tape": {"substrate": sheet("polyimide", 0.04, 0.08), "mold": mold, "dies": [die()]},
        "flip chip": flip_chip,
        "lidded": flip_chip | {"lid": sheet(random.choice(("copper", "alsic")), 0.3, 1)},
        "wafer-level": {"substrate": sheet("silicon", 0.2, 0.5), "dielectric": {}},
        "stacked dies": {
            "substrate": sheet("bt", 0.15, 0.4),
            "mold": mold,
            "dies": [die(), die(0.7, offset_mm=[0.1, 0])],
        },
    }[kind]


def _voids(random, folder, kind, names, diameter_mm):
    """The keys that put voids of this kind in a few balls, the first of which is at a corner."""
    balls = [names[0], *random.sample(names[1:], random.randint(0, 2))]

    def lengths_mm(*ranges):
        return [diameter_mm * random.uniform(*shares) for shares in ranges]

    def anywhere():
        return {"center_mm": lengths_mm((-0.25, 0.25), (-0.25, 0.25), (0.03, 0.7))}

    def void():
        at = {"at": random.choice(DEPTHS)}
        turned = {"rotation_deg": [random.uniform(0, 180) for _ in range(3)]}
        return {
            "area": {"area_fraction": random.uniform(0.01, 0.55), **at},
            "volume": {"volume_fraction": random.uniform(0.002, 0.3), **at},
            "sphere": {"diameter_mm": lengths_mm((0.05, 0.5))[0], **anywhere()},
            "flat": {"semi_axes_mm": lengths_mm((0.15, 0.33), (0.15, 0.33), (0.015, 0.06)), **at},
            "tilted": {"semi_axes_mm": lengths_mm((0.05, 0.3), (0.05, 0.2), (0.03, 0.2)), **turned, **anywhere()},
            "cluster": {"diameter_mm": lengths_mm((0.05, 0.25))[0], **anywhere()},
            "free form": {"stl": folder / "void.stl", "unit": "mm", **at},
        }[kind]

    if kind == "table":
        lines = [f"{name},{random.uniform(1, 40):.1f}" for name in names if name in balls or random.random() < 0.3]
        (folder / "voids.csv").write_text("\n".join(["ball,void area (%)", *lines, ""]))
        return {"xray": {"table": folder / "voids.csv"}}
    if kind == "free form":
        surface = meshio.read(Path(__file__).resolve().parents[1] / "meshes" / "lumpy-void.stl")
        surface.points = surface.points / np.ptp(surface.points, axis=0) * lengths_mm(*[(0.2, 0.5)] * 3)
        meshio.write(folder / "void.stl", surface)
    each = random.randint(3, 8) if kind == "cluster" else 1
    return {"voids": [{"ball": ball, **void()} for ball in balls for _ in range(each)]}


def _cycle(random, kind, dies, area_mm2):
    def trapezoid(low_c, swing_k):
        times = {"ramp_min": 10 ** random.uniform(-0.5, 2.5), "dwell_min": random.choice((0, 3, 15, 60, 600))}
        return {"low_c": low_c, "high_c": low_c + swing_k, **times}

    mild = trapezoid(random.uniform(-10, 50), 10 ** random.uniform(0, 1.7))
    if kind == "harsh":
        return {"cycle": trapezoid(random.uniform(-65, -20), random.uniform(120, 180))}
    if kind == "power" and dies:
        return {"cycle": mild | {"power": {"watts": [area_mm2 * random.uniform(0.002, 0.01) / dies] * dies}}}
    if kind in ("mild", "power"):
        return {"cycle": mild}
    keys = {"cycle": {"standard": random.choice(list(STANDARD_RANGES_C))}}
    if kind == "mission":
        return keys | {"mission": {"future": [{"cycle": mild, "cycles_per_year": random.choice((12, 100, 365))}]}}
    return keys | {"service": {"age_cycles": random.choice((0, 100, 5000))}}


def outcome(seed):
    """Whether a seed's case gives a life and a full report, and a line that tells of it."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            result = analyze(random_case(seed, Path(folder)), cache=False)
            picture_failure = write_results(result, Path(folder, "results"))
        except Exception as error:
            return False, f"FAILED: {error!r}"
    mean_cycles = result.package.mean_cycles
    notes = [warning for warning in result.warnings if "has no local model" in warning or "stands in" in warning]
    notes += [f"FAILED: {picture_failure}"] if picture_failure else []
    return 0 < mean_cycles < math.inf and not picture_failure, "\n    ".join([f"{mean_cycles:.3g} cycles", *notes])


def main():
    seeds, failed = range(*map(int, sys.argv[1:] or (60,))), 0
    for seed in seeds:
        started_s = time.monotonic()
        has_life, line = outcome(seed)
        failed += not has_life
        print(f"{seed} ({', '.join(kinds(seed))}; {time.monotonic() - started_s:.0f} s): {line}", flush=True)
    print(f"{len(seeds) - failed} of {len(seeds)} give a life.")
    return failed


if __name__ == "__main__":
    sys.exit(main())
