import numpy as np
import pytest
from parts import FULL, MOLDED, QUICK, WAFER_LEVEL, part
from scipy.integrate import solve_ivp
from solids import box

from fem_joint import CaseError, analyze, write_results
from fem_joint.analysis.models.global_model import global_problem
from fem_joint.analysis.models.heating import _fin_per_mm
from fem_joint.geometry import Assembly, Block
from fem_joint.runtime.context import RunContext
from fem_joint.solver.heat import steady_rise_k

pytestmark = pytest.mark.usefixtures("shared_solves")

SMALL = FULL | MOLDED | QUICK | {"balls.rows": 2, "balls.columns": 2, "cycle.dwell_min": 0}
GLOBAL_ONLY = {"analysis.local": "none"}


def test_a_heated_slab_on_an_insulating_one_cooled_on_its_far_face():
    points, cells = box("brick", [0, 1, 3], [0, 2], [0, 0.4, 1, 1.5, 2])
    is_heated, z = points[cells, 2].mean(axis=1) > 1, points[:, 2]
    conductivity = np.where(is_heated[:, None], [9, 9, 0.1], [7, 7, 0.002])

    def film(middles, normals):
        return 1e-3 * ((middles[:, 2] < 1e-9) & (normals[:, 2] < -0.99))

    expected = 0.05 / 1e-3 + 0.05 * np.minimum(z, 1) / 0.002 + (z > 1) * 0.05 * (1 - (2 - z) ** 2) / (2 * 0.1)
    assert steady_rise_k(points, cells, conductivity, 0.05 * is_heated, film) == pytest.approx(expected, rel=1e-8)


def test_tetrahedra_between_given_temperatures():
    points, cells = box("tetra", [0, 0.5, 2], [0, 1], [0, 1])
    x, count = points[:, 0], len(cells)
    found = steady_rise_k(points, cells, np.full((count, 3), 0.5), np.ones(count), given_k=np.where(x % 2, np.nan, x))
    assert found == pytest.approx(x + x * (2 - x))


@pytest.mark.parametrize("board_mm", [0, 12])
def test_a_part_that_conducts_well_is_as_warm_as_its_outer_area_makes_it(board_mm):
    names = ("fr4", "bt", "mold", "silicon", "die-attach", "copper", "snpb", "solder-mask")
    conductive = {name: {"conductivity_w_mk": 1e6, "conductivity_z_w_mk": 1e6} for name in names}
    power = {"watts": 0.5, "convection_w_m2k": 400, "board_mm": board_mm}
    case = part(SMALL, {"materials": conductive, "cycle.power": power, "balls.package_pad.mask_mm": 0})
    area_mm2 = (2 * board_mm**2 or 2 * 25 + 20) + 4 * 3.4 * 0.85
    profile = global_problem(case, Assembly.of(case), RunContext()).profile
    assert profile.high_c - 125 == pytest.approx(0.5 / (400e-6 * area_mm2), rel=1e-3)


def rise_k(*changes):
    case = part(*changes, {"cycle.power": {"watts": 0.1, "convection_w_m2k": 400, "board_mm": 0}})
    return global_problem(case, Assembly.of(case), RunContext()).profile.high_c - 125


def test_a_wafer_level_part_spends_its_power_in_its_silicon():
    names = ("fr4", "silicon", "wafer-polymer", "copper", "snpb", "solder-mask")
    conductive = {name: {"conductivity_w_mk": 1e6, "conductivity_z_w_mk": 1e6} for name in names}
    area_mm2 = 2 * 25 + 20 + 4 * 3.4 * 0.365
    assert rise_k(QUICK, WAFER_LEVEL, {"materials": conductive}) == pytest.approx(0.1 / (400e-6 * area_mm2), rel=1e-3)


def test_a_fill_that_conducts_no_heat_leaves_the_joints_as_warm():
    insulating = {"underfill": {}, "materials.underfill": {"conductivity_w_mk": 0.001}}
    standard = SMALL | {"analysis.mesh": "standard"}
    assert rise_k(standard, insulating) == pytest.approx(rise_k(standard), rel=0.01)


def test_the_rest_of_the_board_against_the_fins_equation():
    inner, outer, decay = 10 / np.sqrt(np.pi), 100 / np.sqrt(np.pi), 0.05
    fin = solve_ivp(lambda r, y: [y[1], decay**2 * y[0] - y[1] / r], (outer, inner), [1, 0], rtol=1e-9).y[:, -1]
    found = _fin_per_mm(Block("board", "fr4", (-5, -5, 0), (5, 5, 1)), 100, decay)
    assert 40 * found == pytest.approx(-2 * np.pi * inner * fin[1] / fin[0], rel=1e-4)


@pytest.mark.parametrize("solver", ["fast", "full"])
def test_a_power_cycle_with_no_power_gives_the_uniform_result(solver):
    unpowered, uniform = (
        analyze(part(SMALL, change, {"analysis.solver": solver})) for change in ({"cycle.power.watts": 0}, {})
    )
    assert unpowered.package.mean_cycles == pytest.approx(uniform.package.mean_cycles, rel=1e-4)
    assert (unpowered.heat.hottest_c, uniform.heat) == (125, None)


def test_a_vanishing_power_gives_the_uniform_result():
    faint, uniform = (
        analyze(part(SMALL, change, {"analysis.solver": "full"})) for change in ({"cycle.power.watts": 1e-9}, {})
    )
    assert faint.package.mean_cycles == pytest.approx(uniform.package.mean_cycles, rel=1e-4)


def test_power_alone_wears_the_joints_and_shows_in_the_report(tmp_path, no_3d_pictures):
    cycle = {"cycle.low_c": 25, "cycle.high_c": 25, "board.copper.layers": 4}
    weak, strong = (analyze(part(SMALL, GLOBAL_ONLY, cycle, {"cycle.power.watts": watts})) for watts in (0.2, 0.4))
    assert strong.heat.hottest_c - 25 == pytest.approx(2 * (weak.heat.hottest_c - 25))
    assert 25 < strong.heat.joints_c < strong.heat.hottest_c
    assert strong.joints[0].strain_range > 1.9 * weak.joints[0].strain_range
    write_results(strong, tmp_path)
    assert "With 0.4 W, the hottest point reaches" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(CaseError, match=r"cycle\.power: the die would reach"):
        analyze(part(SMALL, cycle, {"cycle.power.watts": 50}))


def test_a_frame_of_the_boards_own_laminate_is_a_thicker_board():
    frame = {"material": "fr4", "glue_material": "fr4", "thickness_mm": 0.6}
    framed, thick = (
        analyze(part(QUICK, {"cycle.dwell_min": 0, "materials.fr4.unclad": False}, board)).joints[0].strain_range
        for board in ({"board.thickness_mm": 0.3, "board.frame": frame}, {})
    )
    assert framed == pytest.approx(thick, rel=0.02)


def test_a_thick_frame_gives_a_wide_thin_board_its_own_expansion():
    wide = {"cycle.dwell_min": 0, "board.size_mm": 80, "analysis.local": "none"}
    frame = {"material": "stiff", "thickness_mm": 10}
    stiff = {"materials.stiff": {"e_mpa": 2e6, "poisson": 0.3, "cte_ppm": 23}}
    # The same frame, under a board that expands with it anyway.
    strains = [
        analyze(part(QUICK, wide, stiff, {"board.frame": frame, "materials.fr4.cte_ppm": ppm})).joints[0].strain_range
        for ppm in (14.5, 23)
    ]
    assert strains[0] == pytest.approx(strains[1], rel=0.03)
