"""Blocks, layouts without a grid, the underside as a plane of symmetry, and the placing of voids."""

from dataclasses import replace

import numpy as np
import pytest
from parts import FULL, MOLDED, QUICK, as_toml, keys, part, voids

from fem_joint import CaseError, analyze
from fem_joint.analysis.models.global_model import solve_global
from fem_joint.analysis.models.local_model import local_problem
from fem_joint.cli import main
from fem_joint.geometry import Assembly, Block, Layout, Site
from fem_joint.geometry.blocks import net_volumes_mm3
from fem_joint.geometry.joints import voiding
from fem_joint.runtime.context import RunContext

SHORT = QUICK | {"cycle.dwell_min": 0, "cycle.low_c": 60, "analysis.local": "none"}
# Thin enough for the local model to reach its underside.
THIN_BOARD = FULL | MOLDED | SHORT | {"balls.rows": 2, "balls.columns": 2, "board.thickness_mm": 0.3}


@pytest.mark.parametrize(
    ("low_mm", "high_mm", "expected_mm3"),
    [
        ((1, 1, 0), (2, 3, 0.5), [12 - 1, 1]),
        ((3, 1, 0.5), (6, 2, 2), [12 - 0.5, 4.5]),
        ((0, 0, 1), (4, 3, 1.25), [12, 3]),
        ((7, 7, 7), (8, 9, 10), [12, 6]),
    ],
    ids=["inside", "partly inside", "on top", "apart"],
)
def test_a_block_displaces_only_the_mold_that_it_overlaps(low_mm, high_mm, expected_mm3):
    mold, die = Block("mold", "mold", (0, 0, 0), (4, 3, 1)), Block("die", "silicon", low_mm, high_mm)
    assert net_volumes_mm3([mold, die]) == pytest.approx(expected_mm3)


def test_a_layout_with_no_grid_has_mirror_images_but_no_rows_and_columns():
    left, right, top, below = sites = [Site("1", -0.7, 0.2), Site("2", 0.7, 0.2), Site("3", 0, 1), Site("4", 0.7, -0.2)]
    layout = Layout(sites, (0.4, 0.4))
    assert [layout.mirror_image(site, 0) for site in sites] == [right, left, top, None]
    assert [layout.mirror_image(site, 1) for site in sites] == [None, below, None, right]
    with pytest.raises(CaseError, match=r"balls: .* even grid"):
        layout.require_grid()


@pytest.mark.parametrize("is_free", [True, False], ids=["free", "plane of symmetry"])
def test_both_models_hold_the_underside_unless_it_is_free(is_free):
    case, run = part(THIN_BOARD), RunContext()
    assembly = replace(Assembly.of(case), has_free_underside=is_free)

    def on_underside(mesh):
        assert mesh.points[:, 2].min() == pytest.approx(assembly.underside_z_mm)
        return np.isclose(mesh.points[:, 2], assembly.underside_z_mm)

    solution = solve_global(case, assembly, run)
    moved_mm = abs(solution.stabilized.cold_u[on_underside(solution.mesh)]).max(axis=0)
    assert (moved_mm > 1e-5).tolist() == [True, True, is_free]

    local = local_problem(case, solution, assembly.layout.find("A1"), assembly.void_free_joint, "A1", run)
    off_the_sides = (abs(local.mesh.points[:, :2]) < 0.39).all(axis=1)
    assert set(local.prescribed_dofs[on_underside(local.mesh) & off_the_sides].flat) == {not is_free}


@pytest.mark.parametrize("entry", ["check", "run", "analyze"])
def test_listed_voids_are_placed_only_once(entry, tmp_path, monkeypatch, no_3d_pictures):
    listed = voids(*({"ball": ball, "area_fraction": 0.1, "at": "package"} for ball in ("A1", "D4")))
    case, placed = part(SHORT, listed), []

    def place_and_count(joint, specs, *others):
        placed.extend(spec.ball for spec in specs)
        return voiding.with_voids(joint, specs, *others)

    monkeypatch.setattr("fem_joint.geometry.assembly.with_voids", place_and_count)
    if entry == "analyze":
        analyze(case)
    else:
        (tmp_path / "case.toml").write_text(as_toml(keys(SHORT, listed)))
        assert main([entry, str(tmp_path / "case.toml")]) == 0
    assert placed == ["A1", "D4"]
