"""The effect of voids on the corner joint of cases/validation/cabga64-sac-m40-125.toml, by the crack model.

Prints the ratios before their cap, and draws docs/void-study.png and docs/void-study-cracks.png.
"""

from pathlib import Path

import numpy as np
from crack_check import CERAMIC, PLASTIC, row, validation_case
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from fem_joint import crack
from fem_joint.case.sections.values import DEPTH_WORDS
from fem_joint.geometry import Assembly

DOCS = Path(__file__).resolve().parents[1] / "docs"
# Void area fractions.
AREAS = (0.05, 0.1, 0.2, 0.25, 0.3, 0.35, 0.45)
CERAMIC_AREAS, CERAMIC_LABEL = (0.1, 0.2, 0.3, 0.4), "at the package pad, ceramic part"
# Along the line from where the crack starts to where it ends, in radii of the pad.
OFFSETS = (-0.7, -0.35, 0.0, 0.35, 0.7)
# The diameter of the void that is moved to each offset.
MOVED_DIAMETER_MM = 0.1
# The total area fraction that is split among the voids of a pattern.
SHARED_AREA = 0.15
# Each ring of voids: how many, and its radius in radii of the pad.
PATTERNS = {1: [(1, 0)], 3: [(3, 0.5)], 7: [(1, 0), (6, 0.62)], 19: [(1, 0), (6, 0.38), (12, 0.76)]}

joint = Assembly.of(validation_case(PLASTIC)).void_free_joint
pad_mm = joint.land("package").wetted_mm


def on_package_pad(diameter_mm, x_mm, y_mm):
    """A sphere that opens onto the pad, as one `at` the pad does."""
    return {"diameter_mm": diameter_mm, "center_mm": [x_mm, y_mm, joint.standoff_mm - 0.4 * diameter_mm]}


def start_direction():
    """The unit vector (x, y) toward the place where the crack starts without voids."""
    fracture = crack(validation_case(PLASTIC), "A1").to_pyvista("fracture")
    start_mm = fracture.cell_centers().points[np.argsort(fracture["cycles_to_crack"])[:4], :2].mean(axis=0)
    return start_mm / np.linalg.norm(start_mm)


def split_up(count):
    diameter_mm = 2 * joint.widest_radius_mm * np.sqrt(SHARED_AREA / count)
    return [
        on_package_pad(diameter_mm, share * pad_mm * np.cos(angle), share * pad_mm * np.sin(angle))
        for in_ring, share in PATTERNS[count]
        for angle in 2 * np.pi * np.arange(in_ring) / in_ring
    ]


def draw_section(axes, result, title):
    """The joint cut along the crack's direction, with the share of its life at which each cell cracks."""
    section = result.to_pyvista().slice((-toward_start[1], toward_start[0], 0), origin=(1e-4, 2e-4, 0))
    section = section.extract_cells(section["solder_share"] > 0.5)
    corners = [np.column_stack([cell.points[:, :2] @ -toward_start, cell.points[:, 2]]) for cell in section.cell]
    cells = PolyCollection(corners, array=section["cycles_to_crack"] / result.cycles_to_failure, clim=(0, 1), lw=0.3)
    cells.set(cmap=cells.get_cmap().with_extremes(bad="#c9ced4", over="#c9ced4"), edgecolor="face")
    axes.add_collection(cells)
    axes.set(xlim=(-0.34, 0.34), ylim=(-0.03, 0.33), aspect=1)
    axes.set_title(f"{title}: {result.life_ratio:.2f}", fontsize=9, pad=1)
    axes.axis("off")
    return cells


def by_size(name, areas, at):
    return [crack(validation_case(name, [{"area_fraction": area, "at": at}]), "A1") for area in areas]


toward_start = start_direction()
sized = {at: by_size(PLASTIC, AREAS, at) for at in DEPTH_WORDS}
ceramic = by_size(CERAMIC, CERAMIC_AREAS, "package")
moved = [
    crack(validation_case(PLASTIC, [on_package_pad(MOVED_DIAMETER_MM, *(-offset * pad_mm * toward_start))]), "A1")
    for offset in OFFSETS
]
split = [crack(validation_case(PLASTIC, split_up(count)), "A1") for count in PATTERNS]

for heading, steps, rows in (
    ("Void area", [f"{area:.0%}" for area in AREAS], {DEPTH_WORDS[at]: results for at, results in sized.items()}),
    ("Void area", [f"{area:.0%}" for area in CERAMIC_AREAS], {"ceramic": ceramic}),
    ("Offset", [f"{offset:g}" for offset in OFFSETS], {"life ratio": moved}),
    ("Voids", list(map(str, PATTERNS)), {"life ratio": split}),
):
    row(heading, *steps)
    for words, results in rows.items():
        row(words.capitalize(), *(f"{result.computed_life_ratio:.2f}" for result in results))

figure = Figure((11, 3.6), layout="constrained")
size_axes, place_axes, count_axes = figure.subplots(1, 3, sharey=True, width_ratios=(2, 1, 1))
for at, results in sized.items():
    (line,) = size_axes.plot(
        [0, *AREAS], [1, *(each.life_ratio for each in results)], "o-", ms=4, label=DEPTH_WORDS[at]
    )
    size_axes.plot([0, *AREAS], [1, *(each.computed_life_ratio for each in results)], ":", color=line.get_color())
size_axes.plot([0, *CERAMIC_AREAS], [1, *(each.life_ratio for each in ceramic)], "s--C0", ms=4, label=CERAMIC_LABEL)
size_axes.plot([], [], ":", color="grey", label="before the cap")
size_axes.axvline(0.25, color="#b3261e", lw=0.8, label="IPC-A-610 limit")
size_axes.set(xlabel="Void area, share of the ball's X-ray image", ylabel="Life ratio", xlim=(0, None), ylim=(0, None))
size_axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
figure.legend(frameon=False, loc="outside upper left", ncols=6, fontsize=9)
place_axes.plot(OFFSETS, [result.life_ratio for result in moved], "o-", ms=4)
place_axes.set(xlabel="Place of a 0.1 mm void", xticks=OFFSETS[::2], xticklabels=["crack's start", "centre", "its end"])
count_axes.semilogx(list(PATTERNS), [result.life_ratio for result in split], "o-", ms=4)
count_axes.set(xlabel=f"Voids that share {SHARED_AREA:.0%}", xticks=list(PATTERNS), xticklabels=list(PATTERNS))
count_axes.minorticks_off()
for axes in (size_axes, place_axes, count_axes):
    axes.axhline(1, color="grey", lw=0.5)
figure.savefig(DOCS / "void-study.png", dpi=100, metadata={"Software": None})

figure = Figure((12, 4.6), layout="constrained")
grid = figure.subplots(4, len(AREAS))
for panels, (at, results) in zip(grid, sized.items(), strict=False):
    for axes, area, result in zip(panels, AREAS, results, strict=True):
        cells = draw_section(axes, result, f"{area:.0%}, {at}")
last_row = [(result, f"offset {offset:g}") for result, offset in zip(moved, OFFSETS, strict=True)]
last_row += [(ceramic[index], f"ceramic, {CERAMIC_AREAS[index]:.0%}") for index in (1, 3)]
for axes, (result, title) in zip(grid[3], last_row, strict=True):
    draw_section(axes, result, title)
figure.colorbar(cells, ax=grid, shrink=0.6, aspect=30, label="Share of life at which it cracks")
figure.savefig(DOCS / "void-study-cracks.png", dpi=100, metadata={"Software": None})
