"""Reads one picture: matches its balls to the case's, measures them and flags them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...case.xray import Xray
from ...geometry import Assembly, Layout
from ...runtime.context import TaskProgress
from ...runtime.parallel import parallel_map
from ...wording import first_few
from ..findings import Flag, RefusedPicture
from ..images.discs import find_balls
from ..scale import SMALLEST_BALL_PX, check_pixel_size
from .locate.array_match import match_array, match_one_ball
from .locate.placement import MARGIN_TO_MEASURE, ArrayMatch, frame_margins
from .measure.measuring import MeasuredBall, bridge_probabilities, centred, measure_balls
from .measure.patches import neighbour_pairs

# Above this foreshortening of the array, the view is reported as oblique.
_OBLIQUE_FROM = 0.05
# Up to this foreshortening, the balls look too round to confirm an oblique view, so no confirmation is required.
_SLIGHTLY_OBLIQUE = 0.15
# A picture with more foreshortening is refused.
_MAX_FORESHORTENING = 0.45
# Above this probability of an open or a bridge, the ball is marked uncertain.
_UNCERTAIN_PROBABILITY = 0.2
# Above this probability, the ball is marked open.
_OPEN_PROBABILITY = 0.6
# Above this probability, a pair is marked bridged. It is high because a track can look like a bridge.
_BRIDGE_PROBABILITY = 0.95
# The void area fractions at which the largest uncertainty is tabulated.
_SHARES = (0.1, 0.2, 0.3, 0.45)
# A ball with a larger standard deviation is marked uncertain. The bound is tightest near the IPC limit.
_MAX_UNCERTAINTIES = (0.09, 0.06, 0.06, 0.09)
# A picture is refused if more than this share of its balls, and more than four, are open.
_MAX_OPEN = 0.25
# Without a grid, balls are tried for a bridge up to this many radii apart, as far as the network was trained.
_LONGEST_BRIDGE = 7


@dataclass(frozen=True)
class PictureReading:
    """What one picture shows. ``image`` has its solder dark.

    ``flags`` mark the balls with no voids reported: open, hidden or uncertain ones. ``suspects`` are those
    that are uncertain because they may be bridged or open. ``least_px`` is the width under which a void may go unseen.
    """

    image: np.ndarray
    match: ArrayMatch
    balls: dict[str, MeasuredBall]
    flags: dict[str, list[Flag]]
    bridges: list[tuple[str, str]]
    suspects: list[str]
    least_px: float

    @property
    def oblique_deg(self) -> float:
        """The angle between the beam and the board's normal, or 0 for a view from above."""
        foreshortening = self.match.foreshortening
        return float(np.degrees(np.arccos(1 - foreshortening))) if foreshortening > _OBLIQUE_FROM else 0.0


def read_picture(
    image: np.ndarray, top_left: str | None, xray: Xray, assembly: Assembly, progress: TaskProgress
) -> PictureReading:
    """Read an upright picture. Raises RefusedPicture, with what was found, if it does not show the case's array."""
    if min(image.shape) < SMALLEST_BALL_PX or np.ptp(image) == 0:
        raise ValueError("the picture is blank, or too small to show a ball")
    image = (image - image.min()) / np.ptp(image)
    across = np.ptp(assembly.layout.centers_mm, axis=0).max() / min(assembly.layout.pitch_mm)
    side_px = 300 if xray.ball else max(1400, int(24 * across))
    views = parallel_map(lambda greys: find_balls(greys, side_px), (image, 1 - image))
    progress(0.2)
    try:
        match = match_one_ball(image, views, xray, assembly) if xray.ball else None
        match = match or match_array(image, views, assembly, top_left)
        progress(0.3)
        return _read(image, match, xray, assembly, progress)
    except ValueError as error:
        raise RefusedPicture(str(error), image, views) from None


def bridgeable_pairs(names: list[str], assembly: Assembly) -> np.ndarray:
    """Return (pairs, 2): the indices of those of these balls that are neighbours, with no other between them."""
    layout = assembly.layout
    centers_mm = np.array([(site.x_mm, site.y_mm) for site in map(layout.find, names)])
    pitch_mm = max(min(layout.pitch_mm), 0.7 * max(layout.pitch_mm))
    if layout.grid is None:
        pitch_mm = max(pitch_mm, _LONGEST_BRIDGE * assembly.void_free_joint.widest_radius_mm / 1.5)
    ends = centers_mm[pairs := neighbour_pairs(centers_mm, pitch_mm)]
    # No third ball is much nearer to the middle of a pair than its own two are.
    clear_mm = KDTree(layout.centers_mm).query(ends.mean(axis=1))[0]
    return pairs[clear_mm > 0.4 * np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)]


def _read(
    image: np.ndarray, match: ArrayMatch, xray: Xray, assembly: Assembly, progress: TaskProgress
) -> PictureReading:
    layout = assembly.layout
    if (width_px := 2 * np.median(match.discs_px[:, 2])) < SMALLEST_BALL_PX:
        raise ValueError(f"its balls are {width_px:.0f} pixels across, and voids need {SMALLEST_BALL_PX} at least")
    if xray.voxel_um:
        check_pixel_size(1 / float(np.median(match.scales)), xray.voxel_um[0] / 1000)
    image = 1 - image if match.is_bright else image
    discs_px = centred(image, match.discs_px, match.found)
    progress(0.4)
    measured, least_px = measure_balls(image, discs_px)
    progress(0.9)
    _check_foreshortening(match, measured, xray)
    is_cut = frame_margins(discs_px, image.shape) < MARGIN_TO_MEASURE
    flags = [_flag(ball, cut) for ball, cut in zip(measured, is_cut, strict=True)]
    pairs, bridges = bridgeable_pairs(match.names, assembly), []
    suspects = {at for at, ball in enumerate(measured) if ball.open_probability > _UNCERTAIN_PROBABILITY}
    pairs = pairs[~is_cut[pairs].any(axis=1)]
    for pair, probability in sorted(zip(pairs.tolist(), bridge_probabilities(image, discs_px, pairs), strict=True)):
        # A part on the other side that lies over a ball looks much like solder beside it.
        is_covered = any(flags[index] == "hidden" for index in pair)
        if probability > _BRIDGE_PROBABILITY and not is_covered:
            bridges.append((match.names[pair[0]], match.names[pair[1]]))
        elif probability > (_BRIDGE_PROBABILITY if is_covered else _UNCERTAIN_PROBABILITY):
            suspects.update(pair)
            for index in pair:
                flags[index] = flags[index] or "uncertain"
    flagged = {name: [flag] for name, flag in zip(match.names, flags, strict=True) if flag}
    ignored = {layout.find(name).name for name in xray.ignore or []}
    opens = [name for name in flagged if "open" in flagged[name] and name not in ignored]
    _check_opens(opens, len(flags))
    _check_outer_lines(opens, match, layout)
    balls = dict(zip(match.names, measured, strict=True))
    suspect_names = [match.names[at] for at in sorted(suspects) if flags[at] == "uncertain"]
    return PictureReading(image, match, balls, flagged, bridges, suspect_names, least_px)


def _flag(ball: MeasuredBall, is_cut: bool) -> Flag | None:
    if is_cut or ball.hidden_probability > 0.5:
        return "hidden"
    if ball.open_probability > _OPEN_PROBABILITY:
        return "open"
    is_unclear = ball.uncertainty > np.interp(ball.void_share, _SHARES, _MAX_UNCERTAINTIES)
    if is_unclear or ball.open_probability > _UNCERTAIN_PROBABILITY or ball.void_share > 0.8:
        return "uncertain"
    return None


def _check_foreshortening(match: ArrayMatch, balls: list[MeasuredBall], xray: Xray) -> None:
    """Refuse strong foreshortening unless something confirms an oblique view, since a wrong pitch looks the same."""
    in_perspective = np.ptp(np.log(match.scales)) > 0.03
    is_oval = abs(np.mean([ball.out_of_round for ball in balls])) > 0.025
    if match.foreshortening > _SLIGHTLY_OBLIQUE and (
        match.foreshortening > _MAX_FORESHORTENING or not (in_perspective or is_oval or xray.oblique)
    ):
        across, down = np.linalg.norm(match.px_per_mm.mean(axis=0), axis=0)
        lines, others = ("rows", "columns") if down < across else ("columns", "rows")
        raise ValueError(
            f"its pitches do not match the case's: for the pitch of its {others}, its {lines} stand "
            f"{match.foreshortening:.0%} too close. Check balls.pitch_mm and xray.turn_deg, or give xray.oblique = "
            f"true if the board leans, by {np.degrees(np.arccos(1 - _MAX_FORESHORTENING)):.0f}° at most"
        )


def _check_opens(names: list[str], count: int) -> None:
    if len(names) > max(4, _MAX_OPEN * count):
        raise ValueError(
            f"no full ball is found at {len(names)} of the case's {count} places: {first_few(names)}. List the balls "
            "that the part lacks by design under balls.missing; else check xray.turn_deg and xray.mirror"
        )


def _check_outer_lines(opens: list[str], match: ArrayMatch, layout: Layout) -> None:
    """Refuse a line of opens beyond the outermost balls found, since the match is then off by a row or column."""
    centers_mm = np.array([(site.x_mm, site.y_mm) for site in map(layout.find, match.names)])
    for outward_mm in np.vstack([centers_mm.T, -centers_mm.T]):
        is_beyond = outward_mm > outward_mm[match.found].max() + 0.3 * min(layout.pitch_mm)
        absent = [name for name, beyond in zip(match.names, is_beyond, strict=True) if beyond and name in opens]
        if len(absent) > max(2, 0.4 * is_beyond.sum()):
            raise ValueError(
                f"the array ends a line short of the case's: no ball is found at {first_few(absent)}. Check [balls], "
                "and top_left_ball if it is given"
            )
