"""The positions of the case's balls in a picture, as matched by their grid or by their pattern."""

from dataclasses import dataclass, field

import numpy as np

from ....geometry import Layout
from .lattice import Lattice

# A match must find at least this share of the balls.
MIN_FOUND = 0.5
# The least distance from a ball's centre to the picture's frame at which it is measured, in ball radii.
MARGIN_TO_MEASURE = 0.8
# The least such distance at which a ball counts as uncut, and so may be the ``top_left_ball``.
MARGIN_TO_IDENTIFY = 0.95
# Beyond this distance a ball is clearly inside the frame.
CLEAR_MARGIN = 1.1


@dataclass(frozen=True)
class ArrayMatch:
    """The case's balls in a picture.

    ``discs_px`` (balls, 3) are their positions, or the expected ones if not ``found``, with the expected radii.
    ``px_per_mm`` (balls, 2, 2) maps x and y to pixels at each ball.
    """

    names: list[str]
    is_bright: bool
    discs_px: np.ndarray
    found: np.ndarray
    px_per_mm: np.ndarray
    warnings: list[str] = field(default_factory=list)

    @property
    def scales(self) -> np.ndarray:
        """The pixels per mm at each ball, in the direction that an oblique view does not foreshorten."""
        singular = np.linalg.svd(self.px_per_mm, compute_uv=False)
        return singular[:, 0] if self.foreshortening > 0.03 else np.sqrt(singular.prod(axis=1))

    @property
    def foreshortening(self) -> float:
        """The foreshortening: the share by which the array appears compressed in one direction."""
        longest, shortest = np.linalg.svd(self.px_per_mm.mean(axis=0), compute_uv=False)
        return float(1 - shortest / longest)

    @property
    def upright(self) -> np.ndarray:
        """The rotation and flip (2, 2), without scale, from x and y to the picture's columns and rows."""
        left, _, right = np.linalg.svd(self.px_per_mm.mean(axis=0))
        return left @ right


@dataclass(frozen=True)
class Placement:
    """One placement of the array on a lattice. ``sites`` (balls, 2) are the balls' nodes, in units of ``step_mm``.

    ``lead`` is the number of balls by which this placement beats the next best.
    """

    is_bright: bool
    lattice: Lattice
    sites: np.ndarray
    step_mm: tuple[float, float]
    lead: float

    @property
    def count(self) -> int:
        """The number of balls that have a disc."""
        return int(among(self.sites, self.lattice.nodes).sum())

    def score(self, shape: tuple[int, ...]) -> int:
        """The score in a picture of this shape: +2 for each ball in view that has a disc, and -1 for each without."""
        is_shown = frame_margins(self.lattice.expected_discs(self.sites), shape) > MARGIN_TO_MEASURE
        return int(3 * np.count_nonzero(is_shown & among(self.sites, self.lattice.nodes)) - is_shown.sum())

    def match(self, layout: Layout) -> ArrayMatch:
        lattice = self.lattice.keeping(among(self.lattice.nodes, self.sites))
        discs_px, found = lattice.expected_discs(self.sites), among(self.sites, lattice.nodes)
        by_node = dict(zip(map(tuple, lattice.nodes.tolist()), lattice.discs_px, strict=True))
        for index in np.flatnonzero(found):
            # A disc of another size is a part of its ball, or has something else joined to it.
            if abs(np.log((seen := by_node[tuple(self.sites[index])])[2] / discs_px[index, 2])) < 0.1:
                discs_px[index, :2] = seen[:2]
        px_per_mm = lattice.steps(self.sites) / self.step_mm * [1, -1]
        return ArrayMatch(list(layout.by_name), self.is_bright, discs_px, found, px_per_mm)

    def part(self, layout: Layout, name: str, shape: tuple[int, ...]) -> ArrayMatch:
        """The match for a partial view, in which ``name`` is the ball said to be nearest the top left corner."""
        match = self.match(layout)
        room = frame_margins(match.discs_px, shape)
        shown = room > MARGIN_TO_MEASURE
        if not shown.any() or match.found[shown].mean() < MIN_FOUND:
            raise ValueError(
                f"with {name} at the top left, most of the case's balls are absent; check xray.top_left_ball"
            )
        from_corner = np.hypot(*match.discs_px[:, :2].T)
        firsts = {np.where(room > least, from_corner, np.inf).argmin() for least in (MARGIN_TO_MEASURE, CLEAR_MARGIN)}
        warnings = []
        if len(firsts) > 1 or self.lead < 1:
            cause = "A ball touches the frame near" if len(firsts) > 1 else "Two balls are about equally near"
            column, row = match.discs_px[match.names.index(name), :2]
            warnings.append(
                f"{cause} the top left corner. {name} was taken to be the one at pixel ({column:.0f}, {row:.0f}); if "
                "it is not, every ball's name is wrong."
            )
        names = [name for name, is_shown in zip(match.names, shown, strict=True) if is_shown]
        discs_px, found, px_per_mm = match.discs_px[shown], match.found[shown], match.px_per_mm[shown]
        return ArrayMatch(names, self.is_bright, discs_px, found, px_per_mm, warnings)


def frame_margins(discs_px: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The distance from each disc's centre to the picture's frame, in its radii. It is negative outside."""
    return np.minimum(discs_px[:, :2] + 0.5, np.array(shape[::-1]) - 0.5 - discs_px[:, :2]).min(axis=1) / discs_px[:, 2]


def among(nodes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Whether each of the nodes (n, 2) is one of the others (m, 2)."""
    return np.isin(nodes @ [1, 1j], others @ [1, 1j])
