"""Voids as a solder fraction in each cell of a mesh that does not conform to their walls."""

import numpy as np

from .cavity import Cavity

# The vertical sampling lines per cell width.
_LINES_PER_CELL = 9
_SAMPLES_ACROSS_CELL = 5


def solder_shares(cavity: Cavity, cells_mm: np.ndarray) -> np.ndarray:
    """Return the share of solder (cells,) in hexahedra (cells, 8, 3) that lie in horizontal layers.

    The voids are measured along vertical lines. Load cannot pass a void, however thin, so each chord through one
    empties the layer that holds its middle. In the other layers it takes its share of their thickness.
    """
    if not cavity.voids:
        return np.ones(len(cells_mm))
    levels_mm = np.unique(cells_mm[..., 2].round(7))
    lines = round(_LINES_PER_CELL * np.sqrt(len(cells_mm) / (len(levels_mm) - 1)))
    lines_mm = np.linspace(-1, 1, lines) * abs(cells_mm[..., :2]).max()
    emptied = np.zeros((lines, lines, len(levels_mm) - 1))
    for void in cavity.voids:
        chords = void.vertical_chords(lines_mm, lines_mm)
        low_mm, high_mm = (np.clip(z_mm[:, None], 0, None) for z_mm in (chords.low_mm, chords.high_mm))
        inside_mm = np.minimum(high_mm, levels_mm[1:]) - np.maximum(low_mm, levels_mm[:-1])
        middle_mm = (low_mm + np.minimum(high_mm, levels_mm[-1])) / 2
        holds_middle = (levels_mm[:-1] <= middle_mm) & (middle_mm < levels_mm[1:]) & (inside_mm > 0)
        np.add.at(emptied, (chords.i, chords.j), np.maximum(inside_mm / np.diff(levels_mm), holds_middle))
    emptied *= cavity.allows(np.hypot(lines_mm[:, None], lines_mm)[..., None], (levels_mm[1:] + levels_mm[:-1]) / 2)

    along = (np.arange(_SAMPLES_ACROSS_CELL) + 0.5) / _SAMPLES_ACROSS_CELL
    a, b = (share.ravel() for share in np.meshgrid(along, along))
    bilinear = np.column_stack([(1 - a) * (1 - b), a * (1 - b), a * b, (1 - a) * b])
    samples_mm = bilinear @ (cells_mm[:, :4, :2] + cells_mm[:, 4:, :2]) / 2
    i, j = np.moveaxis(np.rint((samples_mm - lines_mm[0]) / (lines_mm[1] - lines_mm[0])).astype(int), -1, 0)
    layer = np.searchsorted(levels_mm, cells_mm[..., 2].mean(axis=1)) - 1
    return 1 - np.minimum(emptied[i, j, layer[:, None]], 1).mean(axis=1, dtype=float)
