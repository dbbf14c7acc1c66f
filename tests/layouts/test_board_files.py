"""KiCad and IPC-2581 boards: where their parts lie, their outlines and stack-ups, and the files that are refused."""

import math

import numpy as np
import pytest
from board_files import footprint, grid, ipc2581, kicad, stackup
from parts import SHARED, needs_samples

from fem_joint.layouts import board_files, s_expressions
from fem_joint.layouts.ball_arrays import ball_arrays
from fem_joint.layouts.board_files import read_board


@pytest.fixture
def read(tmp_path):
    def board_of(text, encoding="utf-8"):
        (tmp_path / "board").write_bytes(text.encode(encoding))
        return read_board(tmp_path / "board")

    return board_of


def places(array):
    return {land.name: pytest.approx((land.x_mm, land.y_mm), abs=1e-5) for land in array.part.lands}


def on_board(array, ball):
    return array.part.on_board(array.centers_mm[[land.name for land in array.part.lands].index(ball)])


# A1 lies at (-1.2, 0.8) in the part. KiCad turns anticlockwise, and the board's y is minus the file's.
@pytest.mark.parametrize(
    ("side", "angle", "a1_mm"),
    [
        ("F", 0, (-1.2, 0.8)),
        ("F", 90, (-0.8, -1.2)),
        ("F", 45, (-(2**0.5), -0.2 * 2**0.5)),
        ("B", 0, (-1.2, -0.8)),
        ("B", -90, (-0.8, 1.2)),
    ],
)
def test_a_part_is_the_same_however_it_is_placed(read, side, angle, a1_mm):
    balls = grid(missing=["B2"])
    (array,), _ = ball_arrays(read(kicad(footprint("U1", balls, f"20 15 {angle}", side))))
    assert places(array) == balls
    assert array.part.side == {"F": "top", "B": "bottom"}[side]
    assert on_board(array, "A1") == pytest.approx(np.add((20, -15), a1_mm))


@pytest.mark.parametrize("side", "FB")
def test_a_footprint_that_is_drawn_turned_and_off_centre_is_set_upright(read, side):
    drawn = {name: (5 - y, x + 2) for name, (x, y) in grid().items()}
    sign = -1 if side == "F" else 1
    body = f'(fp_rect (start 3.5 0) (end 6.5 {4 * sign}) (layer "{side}.Fab"))'
    mark = f'(fp_circle (center 8 8) (end 8.2 8) (layer "{side}.Fab"))'
    (array,), _ = ball_arrays(read(kicad(footprint("U1", drawn, side=side, more=body + mark))))
    assert (places(array), array.body_mm) == (grid(), (4, 3))
    assert on_board(array, "A1") == pytest.approx((24.2, -15 - 0.8 * sign))


def line(start, end):
    return f"(gr_line (start {start}) (end {end}) (layer Edge.Cuts))"


OPEN_SIDED = line("10 0", "0 0") + line("0 0", "0 10") + line("0 10", "10 10")
ROUND_END = 100 + 12.5 * math.pi


@pytest.mark.parametrize(
    ("edge", "size_mm", "area_mm2"),
    [
        (OPEN_SIDED + "(gr_arc (start 10 5) (end 10 0) (angle 180) (layer Edge.Cuts))", (15, 10), ROUND_END),
        (OPEN_SIDED + "(gr_arc (start 10 5) (end 10 0) (angle -180) (layer Edge.Cuts))", (10, 10), 200 - ROUND_END),
        (OPEN_SIDED + "(gr_arc (start 10 10) (mid 15 5) (end 10 0) (layer Edge.Cuts))", (15, 10), ROUND_END),
        (OPEN_SIDED + line("10.01 10", "10 0.01"), (10, 10), 100),
        (OPEN_SIDED + "(gr_curve (pts (xy 10 0) (xy 14 0) (xy 14 10) (xy 10 10)) (layer Edge.Cuts))", (13, 10), 124),
        (
            "(gr_poly (pts (xy 0 0) (arc (start 10 0) (mid 15 5) (end 10 10)) (xy 0 10)) (layer Edge.Cuts))"
            "(gr_circle (center 5 5) (end 7 5) (layer Edge.Cuts))",
            (15, 10),
            ROUND_END - 4 * math.pi,
        ),
        ("(footprint X (layer F.Cu) (at 3 3 90) (fp_rect (start 0 0) (end 8 5) (layer Edge.Cuts)))", (5, 8), 40),
    ],
)
def test_an_outline_has_its_size_and_area(read, edge, size_mm, area_mm2):
    board = read(kicad(edge=edge))
    assert (*board.size_mm, board.outline.area) == pytest.approx((*size_mm, area_mm2), rel=2e-3)
    assert not board.warnings


def test_an_outline_that_is_open_or_absent_is_warned_of(read):
    board = read(kicad(edge=OPEN_SIDED + "(gr_circle (center 5 5) (end 6 5) (layer Edge.Cuts))"))
    assert (board.outline.area, "does not close" in board.warnings[0]) == (100, True)
    board = read(kicad(footprint("U1"), edge=""))
    assert not board.has_outline
    assert not ball_arrays(board)[0][0].objection


def test_the_stack_up_is_read_unless_it_is_the_default(read):
    assert read(kicad(setup=stackup(0.035, 0.48, 0.035, 0.48, 0.035, 0.48, 0.035))).stack_up == []
    sheets = stackup(0.018, 0.1, 0.035, 0.9, 0.035, 0.1, 0.018).replace(
        "(thickness 0.9)", "(thickness 0.5 locked) addsublayer (thickness 0.4)"
    )
    layers = read(kicad(setup=sheets)).stack_up
    assert [layer.thickness_mm for layer in layers] == [0.018, 0.1, 0.035, 0.9, 0.035, 0.1, 0.018]


def test_holes_tracks_and_copper_are_counted(read):
    board = read(
        kicad(
            footprint("U1"),
            footprint("J1", grid(1, 3, 2.54), "5 5", pad="thru_hole circle"),
            footprint("H1", grid(1, 1), "9 9", pad="np_thru_hole circle"),
            "(via (at 1 1)) (via (at 2 2))",
            '(segment (start 0 0) (end 30 40) (width 0.2) (layer "In2.Cu"))',
            '(segment (start 0 0) (end 0 1) (width 1) (layer "In2.Cu"))' * 3,
            '(zone (layer "In1.Cu") (filled_polygon (layer "In1.Cu") (pts (xy 0 0) (xy 40 0) (xy 40 30))))',
        )
    )
    assert (board.holes, board.tracks, board.track_mm) == (5, 15 - 2, 0.2)
    assert board.copper_mm2[1:3] == pytest.approx([600, 13])


def test_version_5_may_rename_its_copper_layers(read):
    pads = "".join(
        f"(pad {name} smd circle (at {x} {y}) (size 0.4 0.4) (layers Lower B.Paste B.Mask))"
        for name, (x, y) in grid().items()
    )
    board = read(
        "(kicad_pcb (version 20171130) (layers (0 Upper signal) (31 Lower mixed) (44 Edge.Cuts user))"
        f"(module X (layer Lower) (at 5 5) (attr through_hole) (fp_text reference U7 (at 0 0)) {pads}))"
    )
    (array,), _ = ball_arrays(board)
    assert (board.copper_layers, array.label, array.part.side, places(array)) == (2, "U7", "bottom", grid())


def test_ball_arrays_are_told_by_their_pads(read):
    extras = (
        '(pad "A1" thru_hole circle (at -0.8 -0.4) (size 0.3 0.3) (layers "*.Cu"))'
        '(pad "A2" smd rect (at -0.4 -1.4) (size 0.2 1.5) (layers "F.Cu"))'
        '(pad "" smd rect (at 0 0) (size 2 2) (layers "F.Paste"))'
        '(pad "FID1" smd circle (at 3 3) (size 0.4 0.4) (layers "F.Cu" "F.Mask"))'
        '(pad "Z1" smd circle (at -3 3) (size 0.4 0.4) (layers "F.Cu" "F.Mask"))'
    )
    numbered = {str(number): place for number, place in enumerate(grid().values(), start=1)}
    board = read(
        kicad(
            footprint("U10", name="Lib:QFN-12", more=extras),
            footprint("U2", numbered),
            footprint("U11", pad="smd oval", size="0.15 0.5"),
            footprint("U3", name="BGA-12", pad="smd rect", size="0.25 0.8"),
            footprint("U4", pad="smd rect"),
            footprint("U5", more='(pad "EP" smd rect (at 0 3) (size 2 2) (layers "F.Cu"))'),
            footprint("U6", more="(attr smd dnp)"),
            footprint("U7", at="90 15"),
            footprint("U8", at="10 10") + footprint("U8", at="5 10"),
            footprint("U9").replace("(at -1.2 -0.8)", "(at nan -0.8)"),
            footprint("J1"),
            footprint("J2", numbered, pad="connect circle"),
            footprint("R1", grid(1, 2), pad="smd rect"),
            footprint("P1", pad="thru_hole circle"),
        )
    )
    arrays, lookalikes = ball_arrays(board)
    assert {array.label: len(array.part.lands) for array in arrays if not array.objection} == dict.fromkeys(
        ("U2", "U8#1", "U8#2", "U10", "U11"), 12
    )
    reasons = {array.label: array.objection for array in arrays if array.objection}
    reasons |= {label: reason for label, _, reason in lookalikes}
    causes = {"U3": "rectangles", "U4": "land grid", "U5": "large pad EP", "U6": "not fitted", "U7": "off the board"}
    causes |= {"U9": "damaged", "J1": "connector", "J2": "paste"}
    assert reasons.keys() == causes.keys()
    assert all(cause in reasons[label] for label, cause in causes.items())


def test_ipc2581_is_read_in_its_units(read):
    board = read(ipc2581(xform='<Xform rotation="90"/>'))
    assert (*board.size_mm, board.thickness_mm) == pytest.approx((50.8, 25.4, 1.6002), rel=1e-3)
    assert board.outline.area == pytest.approx((1.5 + math.pi / 8) * 25.4**2, rel=1e-3)
    assert [layer.thickness_mm for layer in board.stack_up] == pytest.approx([0.0254, 1.4986, 0.0508])
    (array,), _ = ball_arrays(board)
    assert (places(array), array.part.lands[0].diameter_mm) == (grid(pitch_mm=1.016), 0.5)
    assert on_board(array, "A1") == pytest.approx((25.4 - 1.016, 12.7 - 1.524))
    assert "not fitted" in ball_arrays(read(ipc2581(populate="false")))[0][0].objection


def test_an_ipc2581_part_on_the_bottom_takes_its_pads_from_the_copper_and_the_mask(read):
    def pads(layer, shape, tail=""):
        # Turned by 90°, (x, y) is (-y, x), and mirrored it is (y, x).
        rows = (
            f'<Set net="N{name[0]}"><Pad><Location x="{1 + y}" y="{0.5 + x - 0.03 * bool(tail and name == "A1")}"/>'
            f'<StandardPrimitiveRef id="{tail if tail and name == "A1" else shape}"/>'
            f'<PinRef componentRef="U1" pin="{name}"/></Pad></Set>'
            for name, (x, y) in grid(pitch_mm=0.04).items()
        )
        return f'<LayerFeature layerRef="{layer}">{"".join(rows)}</LayerFeature>'

    holes = '<LayerFeature layerRef="DRILL"><Set><Hole platingStatus="VIA"/><Hole platingStatus="NONPLATED"/></Set>'
    features = pads("BOTTOM", "C", tail="TAIL") + pads("MASK", "M") + holes + "</LayerFeature>"
    board = read(ipc2581(features, '<Xform rotation="90" mirror="true"/>', "BOTTOM"))
    (array,), _ = ball_arrays(board)
    assert (array.part.side, places(array), board.holes, board.tracks) == ("bottom", grid(pitch_mm=1.016), 1, 9)
    assert [land.opening_mm for land in array.part.lands] == pytest.approx([0.4] * 12)


@pytest.mark.parametrize("text", [kicad(footprint("Ü1")), ipc2581().replace("U1", "Ü1")])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_board_is_the_same_however_it_was_saved(read, text, encoding):
    assert read("\n" + text.replace("\n", "\r\n"), encoding).parts == read(text).parts


ENTITY = '<?xml version="1.0"?><!DOCTYPE IPC-2581 [<!ENTITY a "aa">]><IPC-2581>&a;</IPC-2581>'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("<html></html>", "no board"),
        ("PK\x03\x04", "archive"),
        (footprint("U1"), "balls.footprint"),
        (kicad(footprint("U1"))[:-40], "cut short"),
        (kicad() + ")", "brackets"),
        ("(kicad_pcb (version 4))", "no copper layers"),
        ("(kicad_pcb " + "(a " * 10**5, "limit of 100 levels"),
        (kicad(edge=line("0 0", "1e9 0")), "limit of 100,000 mm"),
        (kicad(edge=line("0 0", "x 0")), r"gr_line .* no \(end"),
        (ipc2581()[:-200], "cut short"),
        (ipc2581().replace("INCH", "FOOT"), "FOOT"),
        ("<IPC-2581>" + "<a>" * 10**5, "limit of 100 levels"),
        (ENTITY, "entities"),
        ('<!DOCTYPE IPC-2581 SYSTEM "other.dtd"><IPC-2581/>', "entities"),
    ],
    ids=lambda value: value[:20].encode("unicode_escape").decode(),
)
def test_a_bad_file_is_refused_with_its_cause(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_the_limits_of_size_are_named(read, tmp_path, monkeypatch):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(board_files.MAX_BOARD_MB * 10**6 + 1)
    with pytest.raises(ValueError, match="limit of 300 MB"):
        read_board(tmp_path / "huge")
    monkeypatch.setattr(s_expressions, "MAX_ENTRY_ITEMS", 50)
    with pytest.raises(ValueError, match="limit of 50 items"):
        read(kicad(footprint("U1")))


@needs_samples
@pytest.mark.parametrize(
    ("name", "footprints", "size_mm", "copper_layers", "arrays"),
    [
        ("orangecrab-k5.kicad_pcb", (88, 75), (50.8, 22.86, 1.6), 6, {"U3": (285, 0.5), "U4": (96, 0.8)}),
        ("fomu-k5.kicad_pcb", (5, 50), (13.0, 9.4, 0.6), 4, {"U5": (30, 0.4)}),
        ("lpddr4-testbed-k6.kicad_pcb", (49, 19), (69.6, 30.0, 1.6), 6, {"U1": (200, 0.65)}),
        ("glasgow-k8.kicad_pcb", (178, 94), (80, 49, 1.6), 4, {"U30": (121, 0.8)}),
        ("icepi-zero-k9.kicad_pcb", (59, 75), (65, 30, 1.6), 4, {"U3": (256, 0.8)}),
        ("dm0002-ipc2581c.xml", (56, 3), (15.0, 38.6, 1.606), 4, {}),
    ],
)
def test_real_boards_give_the_counts_of_a_separate_parser(name, footprints, size_mm, copper_layers, arrays):
    board = read_board(SHARED / "samples" / "boards" / name)
    assert tuple(sum(part.side == side for part in board.parts) for side in ("top", "bottom")) == footprints
    assert (*board.size_mm, board.thickness_mm) == pytest.approx(size_mm, rel=1e-3)
    assert (board.copper_layers, board.warnings) == (copper_layers, [])
    assert {each.label: (len(each.part.lands), round(each.spacing_mm, 3)) for each in ball_arrays(board)[0]} == arrays


def test_an_outline_of_crossing_strokes_is_refused(read):
    lines = (f"(start 0 {at}) (end 3000 {at + 0.5})" for at in range(3000))
    across = (f"(start {at} -1) (end {at + 0.5} 3001)" for at in range(3000))
    with pytest.raises(ValueError, match="outline cross past the limit"):
        read(kicad(*(f'(gr_line {ends} (layer "Edge.Cuts"))' for ends in (*lines, *across))))


def test_a_huge_package_that_is_placed_again_and_again_is_refused(read):
    package = '<Package name="Q">' + '<Pin number="1"><Circle diameter="1"/></Pin>' * 10_000 + "</Package>"
    with pytest.raises(ValueError, match=r"pads and drawings come to 200,.* past the limit"):
        read(ipc2581(package + '<Component packageRef="Q"/>' * 10_000))
