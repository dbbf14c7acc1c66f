"""Identifies a board's ball arrays by their pads, since names and attributes mislead."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..wording import counted
from .board import BoardLayout, Land, PlacedPart

OFF_BOARD = "it lies off the board"
_GRID_NAME = re.compile(r"([A-Z]{1,3})[ _-]?0*([0-9]{1,3})")
_SAYS_BALLS = re.compile(r"BGA|WL-?CSP|WLP", re.IGNORECASE)
_FIDUCIAL = re.compile("FID", re.IGNORECASE)
_CONNECTOR = re.compile(r"(J|CN|CON)[0-9]+", re.IGNORECASE)
_MIN_BALLS = 4
# The largest pitch of a ball array.
_WIDEST_PITCH_MM = 2.0
# The largest diameter of a ball's pad.
_WIDEST_PAD_MM = 1.2
# The largest aspect ratio of a ball's pad. Pads are made oval to let tracks pass.
_MAX_ASPECT_RATIO = 2.0
# The largest aspect ratio if the pads are named by row and column, like A1.
_MAX_ASPECT_RATIO_IN_GRID = 4.0
# A body reaches no further than this past its outer balls.
_WIDEST_RIM_MM = 8.0


@dataclass(frozen=True)
class BallArray:
    """A part that stands on balls. Its frame is centred on them, and turned so that A1 is at the top left.

    ``label`` is its reference, followed by #1, #2 and so on if that repeats. ``objection`` is the reason to leave it
    out of the board's life, if there is one.
    """

    label: str
    part: PlacedPart
    objection: str = ""

    @cached_property
    def centers_mm(self) -> np.ndarray:
        """(balls, 2): x and y."""
        return _centers_mm(self.part.lands)

    @cached_property
    def spacing_mm(self) -> float:
        """The usual distance from a ball to its nearest neighbour."""
        return float(np.median(_gaps_mm(self.centers_mm)))

    @cached_property
    def body_mm(self) -> tuple[float, float] | None:
        """The size of the body as the file draws it, or None if that is implausible. Short marks are ignored."""
        lines, span_mm = self.part.body, np.ptp(self.centers_mm, axis=0)
        lines = lines[np.linalg.norm(lines[:, 1] - lines[:, 0], axis=1) > 0.4 * span_mm.min()]
        if not len(lines):
            return None
        size_mm = np.ptp(lines.reshape(-1, 2), axis=0).round(3)
        pad_mm = np.median([land.diameter_mm for land in self.part.lands])
        is_body = (size_mm > span_mm + pad_mm).all() and (size_mm < span_mm + 2 * _WIDEST_RIM_MM).all()
        return (float(size_mm[0]), float(size_mm[1])) if is_body else None

    @cached_property
    def shadow(self) -> shapely.Polygon:
        """The rectangle that the part covers on the board."""
        half_mm = np.array(self.body_mm or np.ptp(self.centers_mm, axis=0) + self.spacing_mm) / 2
        return shapely.Polygon(self.part.on_board(half_mm * [(-1, 1), (1, 1), (1, -1), (-1, -1)]))


def ball_arrays(board: BoardLayout) -> tuple[list[BallArray], list[tuple[str, PlacedPart, str]]]:
    """The board's ball arrays, and (label, part, reason) for each other part that might be taken for one."""
    judged = [(part, *_balls_of(part)) for part in board.parts]
    judged = sorted((item for item in judged if item[1] or item[2]), key=lambda item: _in_order(item[0]))
    repeats, seen = Counter(part.reference.upper() for part, *_ in judged), Counter[str]()
    arrays, lookalikes = [], []
    for part, balls, reason in judged:
        seen[key := part.reference.upper()] += 1
        label = f"{part.reference}#{seen[key]}" if repeats[key] > 1 or not key else part.reference
        if reason:
            lookalikes.append((label, part, reason))
        else:
            upright = _upright(replace(part, lands=balls))
            arrays.append(BallArray(label, upright, _objection(upright, board)))
    return arrays, lookalikes


def _in_order(part: PlacedPart) -> tuple[str, float, float]:
    """A natural sort key, by which U2 comes before U10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(9), part.reference), part.x_mm, part.y_mm


def _centers_mm(lands: list[Land]) -> np.ndarray:
    return np.array([(land.x_mm, land.y_mm) for land in lands])


def _gaps_mm(centers_mm: np.ndarray) -> np.ndarray:
    return KDTree(centers_mm).query(centers_mm, 2)[0][:, 1]


def _joint_lands(part: PlacedPart) -> list[Land]:
    """One land for each joint. A via, a tail that shows the solder, or a second outline may bear a ball's name."""

    def is_disc(land: Land) -> bool:
        return land.is_round and max(land.size_mm) < 1.2 * min(land.size_mm)

    lands = sorted((land for land in part.lands if not land.is_drilled), key=is_disc)
    with_disc = {land.name for land in lands if is_disc(land)}
    lands = [land for land in lands if is_disc(land) or land.name not in with_disc]
    lands = list({(round(land.x_mm, 3), round(land.y_mm, 3)): land for land in lands}.values())
    lands = [land for land in lands if not _FIDUCIAL.match(land.name)]
    if sum(land.has_paste for land in lands) > max(1, len(lands) / 2):
        # A fiducial of another name stands apart, and gets no paste.
        gaps_mm = _gaps_mm(_centers_mm(lands))
        is_near = gaps_mm < 1.2 * np.median(gaps_mm)
        lands = [land for land, near in zip(lands, is_near, strict=True) if near or land.has_paste or not is_disc(land)]
    return lands


def _has_rows_and_columns(lands: list[Land]) -> bool:
    """Whether nearly all pads are named like A1, in three rows and three columns at least."""
    names = [name.groups() for land in lands if (name := _GRID_NAME.fullmatch(land.name.upper()))]
    return len(names) > 0.9 * len(lands) and all(len(set(parts)) > 2 for parts in zip(*names, strict=True))


def _balls_of(part: PlacedPart) -> tuple[list[Land], str]:
    """A part's balls, or else why it is not a ball array. The reason is empty if it does not resemble one."""
    if part.fault:
        return [], f"its footprint is damaged: {part.fault}"
    lands = _joint_lands(part)
    says_balls = bool(_SAYS_BALLS.search(part.footprint))
    is_grid = _has_rows_and_columns(lands)
    misnamed = "it is named like a ball array, but " if says_balls or is_grid else ""
    if len(lands) < _MIN_BALLS:
        return [], misnamed and f"{misnamed}it has {counted(len(lands), 'surface-mount pad')}"
    usual_mm = float(np.median([land.diameter_mm for land in lands]))
    max_aspect_ratio = _MAX_ASPECT_RATIO_IN_GRID if is_grid else _MAX_ASPECT_RATIO
    balls = [
        land
        for land in lands
        if 0.5 * usual_mm < land.diameter_mm < 1.7 * usual_mm
        and max(land.size_mm) <= (max_aspect_ratio if land.is_round or is_grid else 1.2) * min(land.size_mm)
    ]
    if len(balls) < max(_MIN_BALLS, 0.7 * len(lands)):
        return [], misnamed and f"{misnamed}its pads are oblong, or of unlike sizes"
    centers_mm = _centers_mm(balls)
    spacing_mm = float(np.median(_gaps_mm(centers_mm)))
    breadth_mm = np.linalg.svd(centers_mm - centers_mm.mean(axis=0), compute_uv=False)[1] / len(balls) ** 0.5
    if spacing_mm > _WIDEST_PITCH_MM or usual_mm > _WIDEST_PAD_MM or breadth_mm < 0.2 * spacing_mm:
        return [], misnamed and f"{misnamed}its pads lie in one line, or are too large or too far apart"
    has_grid_names = np.mean([bool(_GRID_NAME.fullmatch(land.name.upper())) for land in balls]) > 0.9
    is_square = has_grid_names and all(max(land.size_mm) < 1.2 * min(land.size_mm) for land in balls)
    if np.mean([land.is_round for land in balls]) < (0.5 if is_grid else 0.7) and not (says_balls and is_square):
        reason = "its pads are rectangles, as on a land grid array, which has no balls"
        return [], reason if has_grid_names or says_balls else ""
    if not (has_grid_names or says_balls or any(land.has_paste for land in balls)):
        return [], "its round pads get no solder paste, like those for a probe"
    if larger := [land.name for land in lands if land.diameter_mm >= 1.7 * usual_mm]:
        return [], f"it is also soldered by the large pad {larger[0]}, and the model has only balls"
    if len(balls) < len(lands):
        return (
            [],
            f"{len(lands) - len(balls)} of its {len(lands)} pads are unlike the others, and all balls must be alike",
        )
    return balls, ""


def _upright(part: PlacedPart) -> PlacedPart:
    """The part with its frame centred on its balls, and turned by right angles until their names start top left."""
    centers_mm = _centers_mm(part.lands)
    middle_mm = (centers_mm.min(axis=0) + centers_mm.max(axis=0)) / 2
    names = [_GRID_NAME.fullmatch(land.name.upper()) for land in part.lands]
    quarter_turns = 0
    if all(names):
        keys = ([name[1].rjust(3) for name in names if name], [int(name[2]) for name in names if name])
        ranks = np.column_stack([np.unique(key, return_inverse=True)[1] for key in keys])
        steps = np.linalg.lstsq(ranks - ranks.mean(axis=0), centers_mm - centers_mm.mean(axis=0))[0] @ [1, 1j]
        if abs(steps).min() > 1e-6:
            # Letters and numbers together must rise toward the bottom right.
            rising = (steps / abs(steps)).sum()
            quarter_turns = max(range(4), key=lambda turns: (rising * 1j**turns / (1 - 1j)).real)
    x_mm, y_mm = part.on_board(middle_mm).tolist()
    turn_deg = 90 * quarter_turns * (-1 if part.side == "top" else 1)
    upright = replace(part, x_mm=x_mm, y_mm=y_mm, rotation_deg=(part.rotation_deg + turn_deg) % 360)
    places = (upright.from_board(part.on_board(centers_mm)).round(6) + 0.0).tolist()
    lands = [
        land._replace(name=f"{name[1]}{name[2]}" if name else land.name.upper(), x_mm=x, y_mm=y)
        for land, name, (x, y) in zip(part.lands, names, places, strict=True)
    ]
    return replace(upright, lands=lands, body=upright.from_board(part.on_board(part.body)))


def _objection(part: PlacedPart, board: BoardLayout) -> str:
    if not part.is_fitted:
        return "it is marked as not fitted"
    if shapely.contains_xy(board.outline, *part.on_board(_centers_mm(part.lands)).T).mean() < 0.5:
        return OFF_BOARD
    if _CONNECTOR.fullmatch(part.reference):
        return "its reference is a connector's, whose body is no package of silicon and mold"
    return ""
