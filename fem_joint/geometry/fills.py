"""Underfill and conformal coating between the board and the package."""

from dataclasses import replace
from itertools import product

import numpy as np

from ..case import CaseKeys
from ..case.sections.package import Underfill
from ..errors import CaseError
from .blocks import Block, block_at
from .grid import Site
from .joints.joint import Joint
from .layout import Layout


def gap_fills(case: CaseKeys, layout: Layout, joint: Joint, substrate: Block) -> list[Block]:
    """The blocks that fill the gap round the joints. A ball lies in the last one that contains its axis, if any."""
    fills = []
    if case.coating and case.coating.under:
        fills.append(substrate.between("coating", case.coating.material, *joint.gap_z_mm))
    if case.underfill:
        gap = substrate.between("underfill", case.underfill.material, *joint.gap_z_mm)
        fills += [gap] if case.underfill.extent == "full" else _partial_fill(case.underfill, layout, gap)
    return fills


def coating_skirt(case: CaseKeys, joint: Joint, substrate: Block) -> list[Block]:
    """The film of coating that runs from the substrate's edge down to the board."""
    if (coating := case.coating) is None:
        return []
    size_mm = tuple(2 * (half_mm + coating.thickness_mm) for half_mm in substrate.high_mm[:2])
    bottom_z_mm = joint.gap_z_mm[0]
    height_mm = substrate.high_mm[2] - bottom_z_mm
    outline = Block.centered("coating", coating.material, (size_mm[0], size_mm[1]), bottom_z_mm, height_mm)
    return outline.rim(coating.thickness_mm)


def fill_round(fills: list[Block], joint: Joint, ball: Site) -> Block | None:
    """The fill that this ball lies in."""
    (index,) = block_at(fills, np.array([[ball.x_mm, ball.y_mm, np.mean(joint.gap_z_mm)]]))
    return fills[index] if index >= 0 else None


def _partial_fill(underfill: Underfill, layout: Layout, gap: Block) -> list[Block]:
    """The strips along the edges, or the two legs at each corner."""
    half_mm, pitch_mm = np.array(gap.high_mm[:2]), min(layout.pitch_mm)
    to_balls_mm = half_mm - abs(layout.centers_mm).max(axis=0)
    width_mm = underfill.width_mm or float(to_balls_mm.max() + 0.45 * pitch_mm)
    # The global model fills a ball's cell entirely or not at all.
    if width_mm <= to_balls_mm.max() and (width_mm < pitch_mm / 2 or to_balls_mm.min() < 0.7 * pitch_mm):
        raise CaseError(
            f"underfill.width_mm: {width_mm:g} mm is too narrow to mesh. It must reach past the outer balls' centres, "
            f"{to_balls_mm.max():.3g} mm in, or else be half a pitch wide in a margin that has no balls"
        )
    if underfill.extent == "edge":
        return gap.rim(width_mm)
    length_mm = max(underfill.length_mm or half_mm.min() / 2, width_mm)
    legs = []
    for signs, reach_mm in product(product((-1, 1), repeat=2), {(width_mm, length_mm), (length_mm, width_mm)}):
        corner_mm, inner_mm = half_mm * signs, np.maximum(half_mm - reach_mm, 0) * signs
        (x0, y0), (x1, y1) = np.sort([corner_mm, inner_mm], axis=0).tolist()
        legs.append(replace(gap, low_mm=(x0, y0, gap.low_mm[2]), high_mm=(x1, y1, gap.high_mm[2])))
    return legs
