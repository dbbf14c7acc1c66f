"""The transform from a scanner's coordinates to the array's, fitted to a few reference balls."""

from dataclasses import dataclass

import numpy as np

from ..geometry import Assembly

# The largest angle between the array's normal and the scanner's axis from board to package.
_MAX_TILT_DEG = 30


@dataclass(frozen=True)
class Frame:
    """The transform from a scanner's coordinates to the array's.

    array = turn @ scanner + shift, both in mm. ``turn`` may mirror, and includes the fitted ``scale``.
    """

    turn: np.ndarray
    shift_mm: np.ndarray
    scale: float = 1.0

    def apply(self, points_mm: np.ndarray) -> np.ndarray:
        return points_mm @ self.turn.T + self.shift_mm


def as_given(turn_deg: float = 0, mirror: bool = False, y_down: bool = False) -> Frame:
    """Return the frame that only mirrors the file's axes and turns them by quarter turns."""
    cos, sin = np.round([np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))])
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) * [-1 if mirror else 1, -1 if y_down else 1, 1]
    return Frame(turn, np.zeros(3))


def reference_points(references: dict[str, list[float]], axes: int) -> np.ndarray:
    """Return the reference balls' places as (balls, 3), with z = 0 for a table that has none."""
    for name, place in references.items():
        if len(place) < axes:
            raise ValueError(f"references.{name}: the voids have a depth, so give [x, y, z] of this ball's centre")
    return np.array([[*place[:axes], 0][:3] for place in references.values()], dtype=float).reshape(-1, 3)


def by_references(
    names: list[str],
    seen_mm: np.ndarray,
    assembly: Assembly,
    up: str | None,
    any_handedness: bool,
    any_scale: bool = False,
) -> Frame:
    """Fit the frame to the places of three or more named balls.

    ``seen_mm`` (balls, 3) are the balls' centres. ``up`` is the scanner's axis from board to package.

    Coplanar balls do not show which side the package is on. Unless ``any_handedness``, a match that needs left-handed
    axes is taken as a sign that +z was the wrong guess.
    """
    layout = assembly.layout
    known = np.array([(ball.x_mm, ball.y_mm) for ball in map(layout.find, names)]).reshape(-1, 2)
    if len(known) < 3 or np.linalg.svd(known - known.mean(axis=0), compute_uv=False)[1] < 0.3 * min(layout.pitch_mm):
        raise ValueError("references: give three balls that are not in one line; fewer would fit a mirrored part too")
    spread, seen_spread = known - known.mean(axis=0), seen_mm - seen_mm.mean(axis=0)
    left, stretch, right = np.linalg.svd(spread.T @ seen_spread, full_matrices=False)
    in_plane, scale = left @ right, float((spread**2).sum() / max(stretch.sum(), 1e-30))
    misses = np.linalg.norm(scale * seen_spread @ in_plane.T - spread, axis=1)
    if misses.max() > 0.15 * min(layout.pitch_mm) or not stretch.all():
        raise ValueError(
            f"references: their places do not fit the array, {names[misses.argmax()]} by {misses.max():.2g} mm; "
            "check their names, and balls.pitch_mm"
        )
    if not any_scale and abs(scale - 1) > 0.03:
        raise ValueError(
            f"references: they stand {1 / scale:.3g} times as far apart as in the case. Give them in the unit of the "
            "table's own coordinates, and check balls.pitch_mm"
        )
    normal = np.cross(*in_plane)
    along = normal["xyz".index((up or "+z")[1])] * (-1 if (up or "+z")[0] == "-" else 1)
    if abs(along) < np.cos(np.radians(_MAX_TILT_DEG)):
        axis = "xyz"[abs(normal).argmax()]
        raise ValueError(f'references: the array lies across the {axis} axis; give up = "+{axis}" or "-{axis}"')
    if along < 0 and up is None and not any_handedness:
        raise ValueError(
            'references: with +z toward the package the part would be mirrored. Give up = "-z" if the package is '
            'toward -z, or up = "+z" if the scanner\'s axes are left-handed'
        )
    turn = np.vstack([in_plane, np.sign(along) * normal])
    middle = np.array([*known.mean(axis=0), assembly.void_free_joint.standoff_mm / 2])
    # A scale that is nearly 1 would still put the far balls' voids off their joints.
    turn[:2] *= scale
    return Frame(turn, middle - turn @ seen_mm.mean(axis=0), scale)
