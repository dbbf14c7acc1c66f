"""The load that voided balls shed to the others."""

import pytest
from meshed_array import force_ranges_n, solve_meshed
from parts import FULL, MOLDED, QUICK, part, voids

from fem_joint import analyze
from fem_joint.analysis.models.global_model import solve_global
from fem_joint.analysis.models.load_sharing import WEAKENED_MODEL_NAME, share_load, solve_weakened
from fem_joint.geometry import Assembly
from fem_joint.runtime.context import running

pytestmark = pytest.mark.usefixtures("shared_solves")


def bubbles(areas):
    return voids(*({"ball": ball, "area_fraction": area, "at": "package"} for ball, area in areas.items()))


@pytest.mark.parametrize("solver", ["fast", "full", pytest.param("scikit-fem", marks=pytest.mark.slow)])
def test_a_weakened_ball_is_one_of_a_solder_with_less_modulus_and_creep_stress(solver):
    def case_with(strength):
        creep = {"law": "garofalo", "c1": 2.8e5, "c2": 0.024 / strength, "n": 6.4, "c4": 6500}
        solder = {"base": "sac", "e_mpa": 40_000 * strength, "creep": creep}
        cycle = {"cycle.dwell_min": 0, "cycle.stress_free_c": 80}
        return part(QUICK, cycle, {"materials.solder": solder, "balls.alloy": "solder", "analysis.solver": solver})

    with running() as run:
        strong, weak = (solve_global(case, Assembly.of(case), run) for case in map(case_with, (1, 0.4)))
        strengths = dict.fromkeys(strong.assembly.layout.sites, 0.4)
        weakened = solve_weakened(case_with(1), strong, strong.assembly, strengths, run).stabilized
    assert weakened.layers.strain_range == pytest.approx(weak.stabilized.layers.strain_range, rel=0.02)
    assert force_ranges_n(weakened) == pytest.approx(force_ranges_n(weak.stabilized), rel=0.02)


def test_a_slight_weakening_is_not_solved_for():
    result = analyze(part(QUICK, bubbles({"A1": 0.04})))
    assert WEAKENED_MODEL_NAME not in [solve.model for solve in result.solves]
    assert result.joint("D4").life_ratio == 1


@pytest.mark.slow
def test_a_large_void_loads_its_neighbours_more_than_their_mirror_images():
    result = analyze(part(QUICK, FULL, MOLDED, bubbles({"A1": 0.4})))
    assert result.joint("A2").life_ratio < result.joint("D3").life_ratio == 1
    mirrored = analyze(part(QUICK, FULL, MOLDED, bubbles({"D4": 0.4})))
    assert mirrored.joint("D3").mean_cycles == pytest.approx(result.joint("A2").mean_cycles, rel=0.004)


@pytest.mark.slow
def test_a_ball_among_voided_ones_lives_shorter_than_among_void_free_ones():
    names = [f"{row}{column}" for row in "ABCD" for column in range(1, 5)]
    alone, among = (analyze(part(QUICK, FULL, bubbles(dict.fromkeys(balls, 0.3)))) for balls in (["A1"], names))
    assert among.joint("A1").life_ratio < alone.joint("A1").life_ratio


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{}, MOLDED | {"balls.package_pad.mask_mm": 0, "balls.alloy": "sac"}], ids=["ceramic", "plastic"]
)
def test_the_weakened_balls_carry_the_forces_of_an_array_with_its_voids_meshed(changes):
    quarter = {("AD", "14"): 0.4, ("AD", "23"): 0.2, ("BC", "14"): 0.3, ("BC", "23"): 0.1}
    areas = {row + column: area for (rows, columns), area in quarter.items() for row in rows for column in columns}
    case = part(FULL, changes, bubbles(areas), {"analysis.mesh": "fine"})
    with running() as run:
        void_free = solve_global(case, assembly := Assembly.of(case), run)
        weakened, meshed = share_load(case, void_free, assembly, run).stabilized, solve_meshed(case, void_free, run)
    assert force_ranges_n(weakened) == pytest.approx(force_ranges_n(meshed), rel=0.05)
    assert force_ranges_n(void_free.stabilized)[0] > 1.3 * force_ranges_n(meshed)[0]
