"""Each exporter's table is written here from the same known voids, in its own coordinates."""

import math

import numpy as np
import pytest
from parts import FULL, SHARED, needs_samples, part
from scipy.spatial.transform import Rotation

from fem_joint import CaseError
from fem_joint.case.xray import Xray
from fem_joint.xray import inspect
from fem_joint.xray.void_tables.reader import open_void_table

HEIGHT_MM = 0.29671
BALLS = {"A1": (-1.2, 1.2), "A4": (1.2, 1.2), "D1": (-1.2, -1.2), "B3": (0.4, 0.4)}
VOIDS = [("A1", (0.05, -0.08, 0.2), 0.05), ("B3", (-0.1, 0.02, 0.09), 0.07)]
TILTED = Rotation.from_euler("xyz", [4, -3, 125], degrees=True).as_matrix()
IMAGE = np.diag([1, -1, 1])


def found(tmp_path, text, *changes, **keys):
    (tmp_path / "voids.csv").write_text(text, encoding="utf-8")
    return inspect(part(FULL, {"xray": {"table": tmp_path / "voids.csv", **keys}}, *changes))


def seen(ball, own_mm, axes, unit_mm):
    return (axes @ (np.array([*BALLS[ball], 0]) + own_mm) + [7, 9, 3]) / unit_mm


def references(axes, unit_mm, count=3):
    return {ball: seen(ball, (0, 0, HEIGHT_MM / 2), axes, unit_mm)[:count].tolist() for ball in ("A1", "A4", "D1")}


def rows(pattern, axes, unit_mm, size_unit_mm=None):
    lines = []
    for ball, own_mm, radius_mm in VOIDS:
        (x, y, z), r = seen(ball, own_mm, axes, unit_mm), radius_mm / (size_unit_mm or unit_mm)
        lines.append(pattern.format(x=x, y=y, z=z, d=2 * r, v=4 / 3 * math.pi * r**3, a=math.pi * r**2))
    return "\n".join(lines) + "\n"


VOXEL_MM = np.array([0.004, 0.004, 0.01])
EXPORTS = {
    "Dragonfly": (
        "Label,Volume (µm³),Surface Area Z (µm²),Aspect Ratio,Center Of Mass X (µm),Center Of Mass Y (µm),"
        "Center Of Mass Z (µm),Min Location X (µm)\n" + rows("1,{v},7,3.1,{x},{y},{z},0", TILTED, 1e-3),
        {"references": references(TILTED, 1e-3)},
    ),
    "Avizo": (
        "Label analysis\nVolume3d,BaryCenterX,BaryCenterY,BaryCenterZ,EqDiameter\n"
        + rows("{v},{x},{y},{z},{d}", TILTED, 1),
        {"references": references(TILTED, 1), "unit": "mm"},
    ),
    "Fiji 3D Objects Counter": (
        " \tVolume (micron^3)\tNb of obj. voxels\tX\tY\tZ\n" + rows("1\t{v}\t9\t{x}\t{y}\t{z}", IMAGE, VOXEL_MM, 1e-3),
        {"references": references(IMAGE, VOXEL_MM), "voxel_um": [4, 4, 10]},
    ),
    "MorphoLibJ": (
        "Label,Volume,Centroid.X,Centroid.Y,Centroid.Z\n" + rows("1,{v},{x},{y},{z}", IMAGE, 1e-3),
        {"references": references(IMAGE, 1e-3), "unit": "um"},
    ),
    "scikit-image": (
        ",area,centroid-0,centroid-1,centroid-2\n"
        + rows("0,{v},{z},{y},{x}", IMAGE, VOXEL_MM, VOXEL_MM.prod() ** (1 / 3)),
        {"references": references(IMAGE, VOXEL_MM), "unit": "px", "voxel_um": [4, 4, 10]},
    ),
    "VGSTUDIO": (
        "Analysis;Porosity\nVolume [mm³];12\n\nDiameter [mm];Center x [mm];Center y [mm];Center z [mm];Volume [mm³]\n"
        + rows("0.9;{x};{y};{z};{v}", TILTED, 1).replace(".", ","),
        {"references": references(TILTED, 1)},
    ),
}


def assert_known_voids(inspected, axes=3):
    assert list(inspected.assembly.voided_joints) == ["A1", "B3"]
    for ball, own_mm, radius_mm in VOIDS:
        (void,) = inspected.assembly.voided_joints[ball].describe_voids()
        assert void["center_mm"][:axes] == pytest.approx(own_mm[:axes], abs=2e-5)
        assert void["semi_axes_mm"] == pytest.approx([radius_mm] * 3, rel=1e-4)


@pytest.mark.parametrize("name", EXPORTS)
def test_each_exporter_is_recognised_and_carried_to_the_array(name, tmp_path):
    text, keys = EXPORTS[name]
    inspected = found(tmp_path, text, **keys)
    assert f"2 rows from {name}" in inspected.findings.account
    assert_known_voids(inspected)
    assert (inspected.assumed_depth, inspected.warnings) == (None, [])


def test_imagej_gets_its_scale_from_the_references_and_has_no_depth(tmp_path):
    text = " \tArea\tX\tY\tMajor\tMinor\t%Area\n" + rows("1\t{a}\t{x}\t{y}\t{d}\t{d}\t100", IMAGE, 0.011)
    inspected = found(tmp_path, text + "Mean\t5\t1\t1\t1\t1\t1\n", unit="px", references=references(IMAGE, 0.011, 2))
    assert_known_voids(inspected, axes=2)
    assert inspected.assumed_depth == "package"
    assert inspected.assembly.voided_joints["A1"].voids[0].center_mm[2] == pytest.approx(HEIGHT_MM - 0.04, abs=1e-4)
    assert "row 4" in inspected.warnings[0]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("ball,x_mm,y_mm,z_mm,diameter_mm\na01,0.05,-0.08,0.2,0.1\nB-3,-0.1,0.02,0.09,0.14\n", {}),
        ("x_um,y_um,z_um,radius_um\n-1150,1120,200,50\n300,420,90,70\n", {}),
        ("ball,x_mm,y_mm,z_mm,diameter_mm\nA1,-1.15,1.12,0.2,0.1\nB3,0.3,0.42,0.09,0.14\n", {}),
        ("x,y,z,diameter\n1.12,-1.15,0.2,0.1\n0.42,0.3,0.09,0.14\n", {"unit": "mm", "mirror": True, "turn_deg": -90}),
        (
            "Lage 1,Lage 2,Lage 3,Weite,Volume\n-1.15,1.12,0.2,0.1,9\n0.3,0.42,0.09,0.14,9\n",
            {"unit": "mm", "columns": {"x": "Lage 1", "y": "lage 2", "z": "Lage 3", "diameter": "Weite"}},
        ),
    ],
    ids=["by ball", "in the array", "by ball in the array", "mirrored and turned", "column map"],
)
def test_plain_tables(text, keys, tmp_path):
    assert_known_voids(found(tmp_path, text, **keys))


def test_one_joint_needs_one_reference(tmp_path):
    text = EXPORTS["MorphoLibJ"][0].splitlines()[:2]
    keys = {"ball": "A1", "unit": "um", "references": {"A1": references(IMAGE, 1e-3)["A1"]}}
    inspected = found(tmp_path, "\n".join(text), **keys)
    assert inspected.assembly.voided_joints["A1"].voids[0].center_mm == pytest.approx(VOIDS[0][1], abs=2e-5)
    assert [inspected.verdict(ball) for ball in inspected.assembly.layout.sites[:2]] == ["pass", "not inspected"]


def test_a_scan_from_the_package_side_is_not_taken_upside_down(tmp_path):
    over = np.diag([1, -1, -1])
    text = "x_mm,y_mm,z_mm,diameter_mm\n" + rows("{x},{y},{z},{d}", over, 1)
    with pytest.raises(CaseError, match='up = "-z"'):
        found(tmp_path, text, references=references(over, 1))
    assert_known_voids(found(tmp_path, text, references=references(over, 1), up="-z"))


@pytest.mark.parametrize("exporter", ["Avizo", "MorphoLibJ"])
def test_an_exporters_axes_give_a_tilted_ellipsoid(exporter, tmp_path):
    semi_axes = np.array([0.08, 0.05, 0.03])
    attitude = Rotation.from_euler("z", 30, degrees=True) * Rotation.from_euler("y", 20, degrees=True)
    axes = TILTED if exporter == "Avizo" else IMAGE
    directions = axes @ attitude.as_matrix() * [1, 1, np.linalg.det(axes)]
    if exporter == "Avizo":
        header = "Volume3d,BaryCenterX,BaryCenterY,BaryCenterZ,EigenVal1,EigenVal2,EigenVal3,"
        header += ",".join(f"EigenVec{number}{axis}" for number in "123" for axis in "XYZ")
        shape = [*semi_axes**2 / 5, *directions.T.ravel()]
    else:
        header = "Volume,Centroid.X,Centroid.Y,Centroid.Z,Ellipsoid.Radius1,Ellipsoid.Radius2,Ellipsoid.Radius3,"
        header += "Ellipsoid.Azim,Ellipsoid.Elev,Ellipsoid.Roll"
        u = directions
        angles = np.arctan2([u[1, 0], -u[2, 0], u[2, 1]], [u[0, 0], np.hypot(u[0, 0], u[1, 0]), u[2, 2]])
        shape = [*semi_axes, *np.degrees(angles)]
    cells = [4 / 3 * math.pi * semi_axes.prod(), *seen("A1", (0, 0, 0.15), axes, 1), *shape]
    inspected = found(tmp_path, f"{header}\n{','.join(map(str, cells))}", unit="mm", references=references(axes, 1))
    (void,) = inspected.assembly.voided_joints["A1"].voids
    expected = attitude.as_matrix() @ np.diag(semi_axes**2) @ attitude.as_matrix().T
    assert void.axes_mm @ void.axes_mm.T == pytest.approx(expected, abs=1e-7)


def test_a_void_cut_by_its_pad_keeps_its_measured_volume(tmp_path):
    joint = found(tmp_path, "ball,x_mm,y_mm,z_mm,volume_mm3\nA1,0,0,0.28,0.0004\n").assembly.voided_joints["A1"]
    assert joint.void_mm3 == pytest.approx(0.0004)


def test_a_report_by_ball_keeps_its_percentages_and_gives_verdicts(tmp_path):
    text = "Ball;Total void %;Largest void %;Count\nA1;25,0;25,0;1\nA2;30;12;4\nA3;0;0;0\nB1;72;70;2\nB2;9;1;30\n"
    inspected = found(tmp_path, text)
    joints = inspected.assembly.voided_joints
    shares = {name: joint.void_area_fraction for name, joint in joints.items()}
    assert shares == pytest.approx({"A1": 0.25, "A2": 0.3, "B1": 0.72, "B2": 0.09}, rel=1e-3)
    areas = [void.projected_area_mm2 / (math.pi * joints["A2"].widest_radius_mm ** 2) for void in joints["A2"].voids]
    assert areas == pytest.approx([0.12, 0.06, 0.06, 0.06])
    verdicts = [inspected.verdict(ball) for ball in inspected.assembly.layout.sites[:4]]
    assert "Near open: B1." in inspected.warnings[-1]
    assert verdicts == ["pass", "defect", "pass", "not inspected"]
    assert found(tmp_path, text, {"inspection.ipc_limit": 0.3}).defects == ["B1"]
    typed = inspect(part(FULL, {"voids": [{"ball": "A1", "area_fraction": 0.25, "at": "package"}]}))
    assert joints["A1"].void_mm3 == pytest.approx(typed.assembly.voided_joints["A1"].void_mm3)


def test_a_reports_other_columns_do_not_mislead(tmp_path):
    inspected = found(tmp_path, "Ball,Diameter (mm),Void %\nA1,0.48,5\n")
    assert inspected.assembly.voided_joints["A1"].void_area_fraction == pytest.approx(0.05)
    assert "Not used: 'Diameter (mm)'" in inspected.warnings[0]
    assert "If they are fractions" in found(tmp_path, "Ball,Void %\nA1,0.31\n").warnings[0]
    inspected = found(tmp_path, "Ball,dx_um,dy_um,Void %,Location\nA1,50,0,5,Board\n")
    x_mm, _, z_mm = inspected.assembly.voided_joints["A1"].voids[0].center_mm
    assert (x_mm, z_mm < 0.05, inspected.findings.inspected) == (pytest.approx(0.05), True, ["A1"])


def test_no_void_is_dropped_without_a_word(tmp_path):
    good = "".join(f"{x},{y},0.15,0.05\n" for x, y in BALLS.values())
    odd = "0,0,0.15,0.05\n0.4,0.5,0.15,0.002\n1.2,1.1,0.31,0.04\n1.3,1.2,0.1,0\n"
    inspected = found(tmp_path, "x_mm,y_mm,z_mm,diameter_mm\n" + good + odd)
    zero, outside, small, moved = inspected.warnings
    assert ("row 9" in zero, "row 6" in outside, "1 void in B3" in small, "row 8" in moved) == (True,) * 4
    assert inspected.assembly.voided_joints["B3"].meshed == [True, False]


PLAIN = "ball,x_mm,y_mm,z_mm,diameter_mm\n"
DRAGONFLY, FIJI = EXPORTS["Dragonfly"], EXPORTS["Fiji 3D Objects Counter"]
SPOTS = DRAGONFLY[1]["references"]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("ball,x,y,z,diameter\nA1,0,0,0.1,0.1\n", {}, "states no unit"),
        ("ball,void area\nA1,0.2\n", {}, "states no unit"),
        ("ball,x_mm,y_mm,z_mm,volume_mm2\nA1,0,0,0.1,0.1\n", {}, "must be a volume"),
        (PLAIN + "Z9,0,0,0.1,0.1\n", {}, "row 2: the array has no ball 'Z9'"),
        (PLAIN + "A1,0,0,0.1,-0.1\n", {}, "row 2.*negative"),
        (PLAIN + "A1,0,0,0.1,\n", {}, "row 2 gives no size"),
        (PLAIN + "A1,0,,0.1,0.1\n", {}, "row 2 gives no whole place"),
        (PLAIN + "A1,0,0,0.1,100\n", {}, "too large for the joint"),
        (PLAIN + "A1,50,0,0.1,0.1\n", {}, "1 lie outside the joints .row 2"),
        (PLAIN + "A1,0,0,0.1,0.1\n", {"ball": "A2"}, "row 2 is of A1"),
        ("ball,diameter_mm\nA1,0.1\nA1,0.05\n", {}, "row 2 and row 3 put two voids in one place"),
        ("ball,x_mm,y_mm,scan z (mm),diameter_mm\nA1,0,0,0.1,0.1\n", {}, "'scan z .mm.' may be a place"),
        ("ball,x_mm,x_um,y_mm,diameter_mm\nA1,0,0,0,0.1\n", {}, "columns 2 and 3.*could both be the x"),
        ("ball,void %\nA1,5\nA1,7\n", {}, "row 3.*repeats a ball"),
        ("ball,void %\nA1,120\n", {}, "row 2.*no share"),
        ("ball,void %,largest void %\nA1,5,7\n", {}, "more than the ball's total"),
        (PLAIN, {"columns": {"diamter": "d"}}, "Did you mean 'diameter'"),
        (PLAIN, {"columns": {"volume": "V"}}, "'V'.*likeliest header has 'ball'"),
        ("Diameter [mm];Center x [mm];Center y [mm];Center z [mm]\n0,1;1;1;0,1\n", {}, "no row names the columns"),
        (DRAGONFLY[0], {}, "of its 2 voids, 2 lie outside.*give references"),
        (DRAGONFLY[0], {"references": dict(list(SPOTS.items())[:2])}, "three balls"),
        (DRAGONFLY[0], {"references": references(TILTED, 1)}, "0.001 times as far apart"),
        (DRAGONFLY[0], {"references": SPOTS | {"A4": SPOTS["A1"], "A1": SPOTS["A4"]}}, "do not fit the array"),
        (DRAGONFLY[0], {"references": references(TILTED, 1e-3, 2)}, r"give \[x, y, z\]"),
        (FIJI[0], {"references": FIJI[1]["references"]}, "give their size as voxel_um"),
        (FIJI[0], {"voxel_um": 4}, "picture's corner. Give references"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(text, keys, message, tmp_path):
    with pytest.raises(CaseError, match=rf"xray\.table: .*voids\.csv: .*{message}"):
        found(tmp_path, text, **keys)


def events(tmp_path, text, **keys):
    (tmp_path / "events.csv").write_text(text)
    return inspect(part(FULL, {"acoustic": {"table": tmp_path / "events.csv", **keys}})).emission


def test_acoustic_events_mark_their_nearest_balls(tmp_path):
    text = "t (s),X (mm),Y (mm),dB\n1,-1.0,1.5,60\n2,0.5,0.3,55\n3,0.2,0.6,70\n4,30,0,80\n5,,,50\n"
    emission = events(tmp_path, text)
    assert (emission.events, emission.active) == ({"B3": 2, "A1": 1}, ["B3", "A1"])
    assert "2 acoustic events (rows 5, 6)" in emission.warnings[0]
    assert events(tmp_path, text, min_events=2).active == ["B3"]
    assert events(tmp_path, "ball,events\nA1,12\nA2,0\n").events == {"A1": 12}
    shifted = "x,y\n" + rows("{x},{y}", IMAGE, 1)
    assert events(tmp_path, shifted, unit="mm", references=references(IMAGE, 1, 2)).active == ["A1", "B3"]
    with pytest.raises(CaseError, match=r"acoustic\.table: .*2 of its 2 rows.*give references"):
        events(tmp_path, shifted, unit="mm")


@needs_samples
@pytest.mark.parametrize(
    ("name", "exporter", "count", "volume_mm3", "x_mm"),
    [
        ("pores_dragonfly_style_utf16.csv", "Dragonfly", 622, 7.0673759e-6, -2.9281315),
        ("objects_dragonfly_style_utf8bom.csv", "Dragonfly", 1078, 2.4313667e-3, 20.569903),
        ("particles_avizo.xlsx", "Avizo", 4991, 0.000432004, 32.702),
    ],
)
@pytest.mark.slow
def test_real_exports_give_their_rows_and_units(name, exporter, count, volume_mm3, x_mm):
    path = SHARED / "samples" / name
    wrote, table = open_void_table(path, Xray(table=path))
    assert (wrote.name, len(table.table.rows)) == (exporter, count)
    assert (table.sizes_mm("volume", 3)[0], table.bare("x")[0, 0] * table.scale_mm("x")) == pytest.approx(
        (volume_mm3, x_mm)
    )
    # They are not of solder, so they fit no array.
    with pytest.raises(CaseError, match=f"of its {count:,} voids.*lie outside the joints"):
        inspect(part({"xray": {"table": path}}))
