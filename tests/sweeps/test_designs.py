"""From a study to its cases. Nothing is solved."""

import shutil
from itertools import combinations

import numpy as np
import pytest
from parts import FULL, MOLDED, ROOT, part, voids

from fem_joint import CaseError, Study, load_case, load_study
from fem_joint.analysis import resolve
from fem_joint.geometry import assembly
from fem_joint.sweeps.designs import points_of
from fem_joint.sweeps.packed_case import PackedCase, unpacked
from fem_joint.sweeps.running import PreparedStudy
from fem_joint.sweeps.variants import case_at

BASE = part(FULL, MOLDED)


def test_a_workbooks_merged_cells_count_and_its_bare_formulas_are_refused():
    folder = ROOT / "tests/faults/workbooks"
    points = points_of(Study(case=BASE, table=folder / "study-merged.xlsx"))
    assert [list(point.values()) for point in points] == [[2.4, 5], [2.4, 10], [2.4, 20]]
    with pytest.raises(CaseError, match="cell A3 holds a formula"):
        points_of(Study(case=BASE, table=folder / "study-formula.xlsx"))


def rows(count, **keys):
    study = Study(case=BASE, factors={f"f{index}": [-1, 1] for index in range(count)}, **keys)
    return np.array([list(point.values()) for point in points_of(study)])


@pytest.mark.parametrize(
    ("count", "resolution", "runs"), [(3, 3, 4), (7, 3, 8), (4, 4, 8), (8, 4, 16), (9, 4, 32), (5, 5, 16), (8, 5, 64)]
)
def test_a_fractional_design_has_its_resolution_in_the_textbook_number_of_runs(count, resolution, runs):
    design = rows(count, design="fractional", resolution=resolution)
    assert len(design) == runs
    for size in range(1, resolution):
        assert not any(design[:, list(own)].prod(axis=1).sum() for own in combinations(range(count), size))


def test_box_behnken_has_the_middles_of_the_edges_and_the_centre():
    assert sorted(abs(rows(3, design="Box Behnken")).sum(axis=1)) == [0] + [2] * 12


@pytest.mark.parametrize("design", ["latin-hypercube", "sobol"])
def test_a_sampled_design_is_seeded_and_fills_every_stretch(design):
    first, again, other = (rows(3, design=design, points=16, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert (np.arange(16) == np.sort((first + 1) * 8 // 1, axis=0).T).all()


def test_ranges_and_levels():
    factors = {"a": {"low": 1, "high": 100, "levels": 3, "log": True}, "b": {"c": np.arange(2)}}
    assert points_of(Study(case=BASE, factors=factors))[:3] == [
        {"a": 1, "b.c": 0},
        {"a": 1, "b.c": 1},
        {"a": 10, "b.c": 0},
    ]
    factors = {"a": {"low": 4, "high": 7, "whole": True}, "b": ["sac", "snpb"]}
    points = points_of(Study(case=BASE, factors=factors, design="sobol", points=8))
    assert [sorted(point[key] for point in points) for key in "ab"] == [
        [4, 4, 5, 5, 6, 6, 7, 7],
        ["sac"] * 4 + ["snpb"] * 4,
    ]


def changed(point, base=BASE):
    return case_at(Study(case=base, factors={key: [value] for key, value in point.items()}), point)


def test_any_key_is_a_factor():
    case = changed(
        {
            "package.dies[1].thickness_mm": 0.2,
            "package.size_mm.y": 3.6,
            "materials.fr4.cte_ppm": 16,
            "balls.board_pad.type": "smd",
            "voids.b2.volume_fraction": 0.1,
        }
    )
    assert (case.package.dies[0].thickness_mm, case.package.size_mm) == (0.2, (3.4, 3.6))
    assert (case.materials, case.balls.board_pad.type) == ({"fr4": {"cte_ppm": 16}}, "smd")
    assert [void.model_dump(exclude_none=True) for void in case.voids] == [
        {"ball": "B2", "volume_fraction": 0.1, "at": "package"}
    ]
    assert part(FULL, MOLDED) == BASE


def test_a_factor_takes_the_place_of_the_keys_that_it_excludes():
    base = part(voids({"diameter_mm": 0.1, "at": "board"}), {"cycle": {"standard": "TC3"}})
    case = changed({"voids.A1.area_fraction": 0.1, "cycle.high_c": 100}, base)
    assert case.voids[0].model_dump(exclude_none=True) == {"ball": "A1", "area_fraction": 0.1, "at": "board"}
    assert (case.cycle.low_c, case.cycle.high_c, case.cycle.ramp_min) == (-40, 100, 16.5)
    assert changed({"voids.A1.area_fraction": 0}, base).voids == []


@pytest.mark.parametrize(
    "header",
    [
        "Run No.;board.thickness_mm;balls.alloy;voids.A1.area_fraction",
        "RUN;BOARD.THICKNESS_MM;BALLS.ALLOY;VOIDS.A1.AREA_FRACTION",
        "Board lot;Board thickness (mm);balls_alloy;voids.A1.area_fraction",
    ],
)
def test_a_table_of_points(header, tmp_path):
    (tmp_path / "points.csv").write_text(f"{header}\n=a;1,2;sac;10%\nb;2;;\n")
    study = Study(case=BASE, table=tmp_path / "points.csv")
    first, second = (case_at(study, point) for point in points_of(study))
    assert (first.board.thickness_mm, first.balls.alloy, first.voids[0].area_fraction) == (1.2, "sac", 0.1)
    assert (second.board.thickness_mm, second.balls.alloy, second.voids) == (2, "snpb", [])
    assert [point["balls.alloy"] for point in points_of(study)] == ["sac", "snpb"]


def test_an_empty_cell_does_not_undo_the_key_beside_it(tmp_path):
    (tmp_path / "points.csv").write_text("voids[1].diameter_mm,voids[1].area_fraction\n0.1,\n,0.2\n")
    study = Study(case=part(voids({"area_fraction": 0.05, "at": "board"})), table=tmp_path / "points.csv")
    found = [case_at(study, point).voids[0] for point in points_of(study)]
    assert [(void.diameter_mm, void.area_fraction) for void in found] == [(0.1, None), (None, 0.2)]


@pytest.mark.slow
def test_a_population_has_its_shares_and_sizes():
    population = {"samples": 40, "voided_share": 0.5, "median_area_fraction": 0.04, "sigma": 0.5, "at_board": 0}
    study = Study(case=BASE, population=population)
    found = [void for point in points_of(study) for void in case_at(study, point).voids]
    joint, ln_areas = resolve(BASE).assembly.void_free_joint, np.log([void.area_fraction for void in found])
    assert len(found) == pytest.approx(0.5 * 16 * 40, rel=0.12)
    assert (ln_areas.mean(), ln_areas.std()) == pytest.approx((np.log(0.04), 0.5), abs=0.08)
    assert np.mean([void.center_mm[2] > 0.6 * joint.standoff_mm for void in found]) == pytest.approx(0.8, abs=0.06)


@pytest.mark.parametrize("area", [0.05, 0.28])
def test_a_random_voids_area_is_what_an_xray_would_show(area):
    population = {
        "samples": 1,
        "voided_share": 1,
        "median_area_fraction": area,
        "sigma": 0,
        "at_package": 1,
        "at_board": 0,
    }
    study = Study(case=BASE, population=population)
    joints = resolve(case_at(study, points_of(study)[0])).assembly.voided_joints.values()
    assert [joint.void_area_fraction for joint in joints] == pytest.approx([area] * 16, rel=0.01)
    for joint in joints:
        (void,) = joint.voids
        assert joint.standoff_mm - void.center_mm[2] == pytest.approx(0.8 * void.semi_axes_mm[2], rel=0.02)


@pytest.mark.parametrize("title", ["Board thickness (in)", "board.thickness_mm (in)", "Board thickness"])
def test_a_key_in_another_unit_is_no_label(title, tmp_path):
    (tmp_path / "points.csv").write_text(f"balls.alloy,{title}\nsac,0.06\n")
    with pytest.raises(CaseError, match=r"board.thickness_mm, and give it in that key's own unit"):
        PreparedStudy.of(Study(case=BASE, table=tmp_path / "points.csv"))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"factors": {"board.thicknes_mm": [1, 2]}}, "unknown key 'thicknes_mm'. Did you mean 'thickness_mm'"),
        ({"factors": {"package.dies[0].thickness_mm": [1]}}, "counts from 1"),
        ({"factors": {"board.thickness_mm.x": [1]}}, "single value"),
        ({"factors": {"voids.Z9.area_fraction": [0.1]}}, "no point of the study is valid.*no ball 'Z9'"),
        ({"factors": {"board.thickness_mm": 1}}, "needs a list"),
        ({"factors": {key: list(range(100)) for key in "abcdef"}}, "1,000,000,000,000 points, past the limit of 1,000"),
        ({"factors": {"a": [1, 2]}, "design": "sobol"}, "points is needed"),
        ({"factors": {"a": [1, 2]}, "design": "fractional"}, "3 to 20"),
        ({}, "nothing varies"),
    ],
)
def test_a_bad_study_is_refused_before_any_solve(keys, cause):
    with pytest.raises(CaseError, match=cause):
        PreparedStudy.of(Study(case=BASE, **keys))


def test_a_packed_case_needs_none_of_the_users_files_and_changes_with_any(tmp_path):
    for folder in ("cases/xray", "meshes"):
        shutil.copytree(ROOT / folder, tmp_path / "user" / folder)
    (tmp_path / "user/cases/xray/voids.csv").write_text("ball,stl_mm\nB2,../../meshes/lumpy-void.stl\n")
    case = load_case(tmp_path / "user/cases/xray/table.toml")
    case.voids, case.xray.references = [], None
    packed = PackedCase.of(case)
    contents, expected = packed.contents(), resolve(case).assembly.voided_joints["B2"].void_mm3
    with (tmp_path / "user/meshes/lumpy-void.stl").open("a") as file:
        file.write("\n")
    assert (PackedCase.of(case).digest != packed.digest, PackedCase.of(case).design_digest) == (
        True,
        packed.design_digest,
    )
    shutil.rmtree(tmp_path / "user")
    assert (
        resolve(unpacked(packed.keys, contents, tmp_path / "worker")).assembly.voided_joints["B2"].void_mm3 == expected
    )


def test_the_shipped_study_is_fifty_valid_points_of_one_design():
    prepared = PreparedStudy.of(load_study(ROOT / "cases/studies/voids.toml"))
    assert (len({case.digest for case in prepared.cases}), len({case.design_digest for case in prepared.cases})) == (
        50,
        1,
    )


def test_random_voids_are_placed_once_on_the_axis_once_to_check_them_and_once_to_solve(tmp_path, monkeypatch):
    study = Study(case=BASE, population={"samples": 1, "voided_share": 1})
    placed, with_voids = [], assembly.with_voids
    monkeypatch.setattr(assembly, "with_voids", lambda *args: (placed.append(args), with_voids(*args))[1])
    packed = PackedCase.of(case_at(study, points_of(study)[0]))
    part = resolve(unpacked(packed.keys, {}, tmp_path))
    assert len(placed) == 3 * len(part.assembly.layout.sites)
