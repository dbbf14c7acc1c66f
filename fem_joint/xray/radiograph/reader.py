"""Reads flags and voids from a radiograph or a single CT slice. The voids have an area and a place, but no depth."""

import math
from pathlib import Path

import numpy as np

from ...case.xray import Xray
from ...geometry import Assembly, Ellipsoid, VoidSpec
from ...runtime.context import TaskProgress
from ...wording import counted, first_few
from ..findings import UNREAD, Findings, RefusedPicture, VoidArea
from ..images.reading import oriented, read_image
from ..scale import width_warnings
from .locate.placement import frame_margins
from .mosaic import backdrop_of
from .picture_reading import PictureReading, bridgeable_pairs, read_picture


def read_radiograph(path: Path, xray: Xray, assembly: Assembly, progress: TaskProgress) -> Findings:
    """Match the array to a radiograph and to any further tiles, and measure and flag each ball."""
    tiles = xray.tiles or []

    def read(picture: Path, top_left_ball: str | None, number: int) -> PictureReading:
        image = oriented(read_image(picture), xray)
        return read_picture(
            image, top_left_ball, xray, assembly, lambda share: progress((number + share) / (1 + len(tiles)))
        )

    readings = [read(path, xray.top_left_ball, 0)]
    for number, tile in enumerate(tiles, start=1):
        try:
            readings.append(read(tile.radiograph, tile.top_left_ball, number))
        except ValueError as error:
            error.args = (f"tiles[{number}], {tile.radiograph.name}: {error}",)
            raise
    ignored = {assembly.layout.find(name).name for name in xray.ignore or []}
    best = {name: reading for name, reading in _best_readings(readings, assembly).items() if name not in ignored}
    if not best:
        raise ValueError("xray.ignore leaves no ball to inspect")
    bridges = [pair for pair in dict.fromkeys(pair for r in readings for pair in r.bridges) if set(pair) - ignored]
    flags = {name: reading.flags[name] for name, reading in best.items() if name in reading.flags}
    measured = {name: reading for name, reading in best.items() if name not in flags}
    # A bridged ball is a defect even if its voids cannot be read.
    for name in best.keys() & {name for pair in bridges for name in pair}:
        flags[name] = ["bridge", *(flag for flag in flags.get(name, []) if flag not in UNREAD)]

    # With one ball and no scale, lengths are relative to the ball's own width.
    by_ball_width = bool(xray.ball) and not xray.voxel_um
    scales = {id(reading): dict(zip(reading.match.names, reading.match.scales, strict=True)) for reading in readings}
    specs, areas, radii_mm = [], {}, {}
    for name, reading in measured.items():
        ball = reading.balls[name]
        radii_mm[name] = float(ball.disc_px[2] / scales[id(reading)][name])
        unit_px, upright = ball.disc_px[2] if by_ball_width else scales[id(reading)][name], reading.match.upright
        for number, void in enumerate(ball.voids, start=1):
            sphere = Ellipsoid.sphere([*upright.T @ void.offset_px / unit_px, 0], void.radius_px / unit_px)
            label, depth = f"void {number} in {name}", xray.depth or "package"
            specs.append(VoidSpec(label, name, sphere, depth, seen_from_above=True, in_ball_radii=by_ball_width))
            areas[label] = VoidArea(void.uncertainty, void.half_depth)
    try:
        warnings = width_warnings(radii_mm, specs, assembly) if radii_mm and not by_ball_width else []
    except ValueError as error:
        raise RefusedPicture(str(error), readings[0].image, [readings[0].match.discs_px]) from None
    if suspects := [
        name for name, reading in best.items() if name in reading.suspects and flags[name] == ["uncertain"]
    ]:
        warnings.insert(0, f"Look at {first_few(suspects)}: each may be bridged or open, though not clearly so.")
    return Findings(
        _account(readings, len(best), xray),
        specs,
        list(measured),
        warnings + _view_warnings(readings, xray, assembly),
        {} if by_ball_width else radii_mm,
        backdrop_of(readings, best, assembly.layout),
        flags=flags,
        bridges=bridges,
        void_areas=areas,
        uncertainties={name: reading.balls[name].uncertainty for name, reading in measured.items()},
    )


def _best_readings(readings: list[PictureReading], assembly: Assembly) -> dict[str, PictureReading]:
    """For each ball that is shown, the tile that reads it: one in which it is readable, and farthest from the frame."""
    ranks: dict[str, list[tuple[bool, float, int]]] = {name: [] for name in assembly.layout.by_name}
    for index, reading in enumerate(readings):
        for name, room in zip(
            reading.match.names, frame_margins(reading.match.discs_px, reading.image.shape), strict=True
        ):
            ranks[name].append((not {*UNREAD} & {*reading.flags.get(name, [])}, room, index))
    return {name: readings[max(found)[2]] for name, found in ranks.items() if found}


def _account(readings: list[PictureReading], count: int, xray: Xray) -> str:
    match = readings[0].match
    parts = [
        f"A radiograph{f' in {len(readings)} tiles,' if len(readings) > 1 else ''} with "
        + counted(count, "bright ball" if match.is_bright else "dark ball")
    ]
    if xray.ball and not xray.voxel_um:
        parts.append("scaled to the width of the joint in the case")
    else:
        ruler = "voxel_um" if xray.ball else "the array's pitch"
        parts.append(f"at {1000 / np.median(match.scales):.3g} µm a pixel by {ruler}")
    if not xray.ball:
        parts.append(f"tilted by {abs(math.degrees(math.atan2(match.upright[1, 0], match.upright[0, 0]))):.1f}°")
    least_um = max(1000 * reading.least_px / np.median(reading.match.scales) for reading in readings)
    return f"{', '.join(parts)}. Voids under about {least_um:.0f} µm across may go unseen"


def _view_warnings(readings: list[PictureReading], xray: Xray, assembly: Assembly) -> list[str]:
    warnings = [warning for reading in readings for warning in reading.match.warnings]
    if oblique_deg := max(reading.oblique_deg for reading in readings):
        warnings.append(
            f"The view is oblique, by about {oblique_deg:.0f}°, or else balls.pitch_mm is wrong. Void areas are shares "
            "of each ball's slanted image, and the voids' places are shifted by their unknown depth."
        )
    shown = {name for reading in readings for name in reading.balls}
    if not xray.ball and (left_out := [name for name in assembly.layout.by_name if name not in shown]):
        warnings.append(f"Outside the picture, and so not inspected: {first_few(left_out)}.")
    if len(readings) > 1:
        names = [name for name in assembly.layout.by_name if name in shown]
        pairs = [(names[first], names[second]) for first, second in bridgeable_pairs(names, assembly)]
        if parted := [" and ".join(pair) for pair in pairs if not any({*pair} <= r.balls.keys() for r in readings)]:
            warnings.append(
                f"No tile shows both {first_few(parted)}, so a bridge between them would be missed. Let the tiles "
                "overlap by a row of balls."
            )
    return warnings
