"""Solve the validation legs, fit each alloy's two Coffin-Manson constants, and print the table for the docs.

    python scripts/fit_life.py            solve every leg, rewrite computed.csv, then fit
    python scripts/fit_life.py --reuse    fit on computed.csv as it is

The constants that it prints belong in fem_joint/materials/library.toml; a test holds the two together.
"""

import argparse
import csv
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from fem_joint import analyze, load_case
from fem_joint.fatigue import fit_coffin_manson

LEGS = Path(__file__).resolve().parents[1] / "cases" / "validation"


def read(name: str) -> list[dict[str, str]]:
    with (LEGS / name).open(newline="") as file:
        return list(csv.DictReader(file))


def solve(leg: str) -> dict[str, str]:
    result = analyze(load_case(LEGS / f"{leg}.toml"))
    joint, by_model, local = result.joint(result.critical_ball), result.package.mean_cycles_by_model, result.solves[1]
    numbers = {
        "strain_range": joint.strain_range,
        "creep_strain": joint.creep_strain,
        "creep_energy_mpa": joint.creep_energy_mpa,
        "local_over_global_force": local.shear_force_n / local.global_shear_force_n,
        "syed_strain_cycles": by_model.get("syed-strain"),
        "syed_energy_cycles": by_model.get("syed-energy"),
    }
    row = {"case": leg, "alloy": result.case.balls.alloy, "ball": joint.ball, "side": joint.side}
    return row | {key: "" if value is None else f"{value:.5g}" for key, value in numbers.items()}


def report(rows: list[dict[str, str]], measured: dict[str, float]) -> None:
    print("| Leg | Ball | Strain range | Measured | Ours | Ratio | Syed strain | Syed energy |\n" + "|---" * 8 + "|")
    fits = []
    for alloy in dict.fromkeys(row["alloy"] for row in rows):
        legs = [row for row in rows if row["alloy"] == alloy]
        strains = np.array([float(row["strain_range"]) for row in legs])
        lives = np.array([measured[row["case"]] for row in legs])
        m, c = fit_coffin_manson(strains, lives)
        ours = (c / strains) ** (1 / m)
        for row, strain, life, our in zip(legs, strains, lives, ours, strict=True):
            syed = (
                f"{float(row[key]):,.0f}" if row[key] else "" for key in ("syed_strain_cycles", "syed_energy_cycles")
            )
            cells = (
                row["case"],
                row["ball"],
                f"{strain:.5f}",
                f"{life:,.0f}",
                f"{our:,.0f}",
                f"{our / life:.2f}",
                *syed,
            )
            print(f"| {' | '.join(cells)} |")
        factors = np.exp(abs(np.log(ours / lives)))
        fits.append(
            f"{alloy}: m = {m:.4f}, c = {c:.5g}, fitted_strain_ranges = [{strains.min():.2g}, {strains.max():.2g}]; "
            f"off by a factor of {np.median(factors):.2f} at the median and {factors.max():.2f} at worst"
        )
    print("", *fits, sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--reuse", action="store_true")
    measured = {row["case"]: float(row["mean_cycles"]) for row in read("measured.csv")}
    if not parser.parse_args().reuse:
        with ProcessPoolExecutor(2) as pool:
            rows = list(pool.map(solve, measured))
        with (LEGS / "computed.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
    report(read("computed.csv"), measured)


if __name__ == "__main__":
    main()
