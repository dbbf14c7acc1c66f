"""Assigns the void positions in a file to the joints that contain them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..case.xray import Xray
from ..geometry import Assembly
from ..wording import counted, first_few
from .frame import Frame, as_given, by_references, reference_points

# A void belongs to a joint up to this multiple of the void-free joint's radius from its axis.
_RADIUS_ALLOWANCE = 1.35
# A void belongs to a joint up to this share of the standoff beyond either pad.
_HEIGHT_ALLOWANCE = 0.12
# A file is refused if more than this share of its voids lie in no joint.
_MAX_OUTSIDE = 0.2


@dataclass(frozen=True)
class Located:
    """The ball that each place lies in, and the place within that ball.

    ``balls`` is None for a place in no joint. ``places_mm`` (n, 3) count from each ball's board pad.
    """

    balls: list[str | None]
    places_mm: np.ndarray
    account: str
    warnings: list[str]


def frame_of(xray: Xray, assembly: Assembly, scales_mm: np.ndarray, axes: int, image_axes: bool = False) -> Frame:
    """Build the frame from the case's references, or from its turn_deg and mirror.

    ``scales_mm`` (3,) are the units of the file's coordinates, in which the references are given too.
    """
    references = xray.references or {}
    seen_mm = reference_points(references, axes) * scales_mm
    if references and not (xray.ball and len(references) == 1):
        if xray.turn_deg or xray.mirror:
            raise ValueError("the references fix how the part lies; remove turn_deg and mirror")
        return by_references(
            list(references), seen_mm, assembly, xray.up if axes == 3 else None, image_axes or axes < 3
        )
    if image_axes and not references:
        raise ValueError(
            "its places count from a picture's corner. Give references, the places of three balls' centres in the "
            "same coordinates, or of the one ball with xray.ball"
        )
    if xray.up not in (None, "+z") and not (references and xray.up == "-z"):
        raise ValueError(f'up = "{xray.up}" needs three references')
    turn = as_given(xray.turn_deg, xray.mirror, image_axes).turn * [1, 1, -1 if xray.up == "-z" else 1]
    if not references:
        return Frame(turn, np.zeros(3))
    ball = assembly.layout.find(next(iter(references)))
    return Frame(turn, [ball.x_mm, ball.y_mm, assembly.void_free_joint.standoff_mm / 2] - turn @ seen_mm[0])


def locate(places_mm: np.ndarray, named: list[str], labels: list[str], xray: Xray, assembly: Assembly) -> Located:
    """Find the joint that each place lies in, refusing the file if many lie in none.

    ``places_mm`` (n, 3) are in the array's axes, and NaN where not given. ``named`` has each void's ball, or "".
    """
    layout, joint = assembly.layout, assembly.void_free_joint
    names, has_name = list(layout.by_name), np.array([bool(name) for name in named], dtype=bool)
    index_of = {name: index for index, name in enumerate(names)}
    nearest = KDTree(layout.centers_mm).query(np.nan_to_num(places_mm[:, :2]))[1]
    index = np.where(has_name, [index_of.get(name, 0) for name in named], nearest).astype(int)
    from_pad_mm = places_mm - np.column_stack([layout.centers_mm[index], np.zeros(len(index))])

    def is_outside(offsets_mm: np.ndarray) -> np.ndarray:
        beside = np.hypot(offsets_mm[:, 0], offsets_mm[:, 1]) > _RADIUS_ALLOWANCE * joint.widest_radius_mm
        return beside | (abs(offsets_mm[:, 2] / joint.standoff_mm - 0.5) > 0.5 + _HEIGHT_ALLOWANCE)

    if xray.references:
        account = f"carried to the array by {first_few(list(xray.references))}"
        if not np.isnan(places_mm[:, 2]).all():
            account += f", with the package toward {xray.up or '+z'}"
    # With named balls, positions count from each ball's pad, unless they fit only when counted from the array's centre.
    elif has_name.any() and not (is_outside(places_mm).any() and not is_outside(from_pad_mm).any()):
        account, from_pad_mm = (
            "counted from each ball's board pad",
            np.where(has_name[:, None], places_mm, from_pad_mm),
        )
    else:
        account = "counted from the array's centre on the board's pads"
    outside = is_outside(from_pad_mm)
    strays = first_few([label for label, out in zip(labels, outside, strict=True) if out])
    if (outside & has_name).any() or outside.sum() > _MAX_OUTSIDE * len(outside):
        raise ValueError(
            f"of its {counted(len(outside), 'void')}, {outside.sum():,} lie outside the joints ({strays}), with places "
            f"{account}. A joint is {2 * joint.widest_radius_mm:.3f} mm wide and {joint.standoff_mm:.3f} mm high. "
            + ("Check the references" if xray.references else "For a scanner's coordinates, give references")
        )
    warnings = [f"Left out, as lying in no joint: {counted(int(outside.sum()), 'void')} ({strays})."] if strays else []
    balls = [None if out else names[at] for at, out in zip(index.tolist(), outside, strict=True)]
    return Located(balls, from_pad_mm, f"Places are {account}", warnings)
