"""The crack model on joints: its calibration, its drive, what voids cost, and how `run` and `crack` use it."""

import json

import numpy as np
import pytest
import pyvista
from parts import FULL, MOLDED, QUICK, ROOT, as_toml, keys, part, voids
from PIL import Image
from scipy import stats

from fem_joint import CaseError, SolveError, analyze, crack, load_case, write_results
from fem_joint.analysis.crack import model
from fem_joint.analysis.crack.fidelity import Fidelity
from fem_joint.analysis.crack.grower import CrackGrower
from fem_joint.analysis.crack.model import CrackModel, Resolution
from fem_joint.analysis.models.global_model import solve_global
from fem_joint.cli.main import main
from fem_joint.geometry import Assembly
from fem_joint.meshing.crack_model import Fineness
from fem_joint.runtime.context import RunContext, running

pytestmark = pytest.mark.usefixtures("shared_solves")
AT_THE_PAD = voids({"area_fraction": 0.2, "at": "package"})


@pytest.fixture(scope="module")
def void_free(shared_solves):
    return crack(part(QUICK), "a1")


@pytest.fixture(scope="module")
def run_with_void(shared_solves):
    return analyze(part(QUICK, AT_THE_PAD))


def test_the_void_free_joint_keeps_the_life_models_life(void_free):
    assert void_free.cycles_to_failure == pytest.approx(analyze(part(QUICK)).joint("A1").mean_cycles, rel=1e-9)
    assert (void_free.life_ratio, void_free.path) == (1, "package")
    assert (void_free.cycles[0], void_free.cycles[-1]) == (0, pytest.approx(void_free.cycles_to_failure))
    assert (void_free.cracked_fraction[0], void_free.cracked_fraction[-1]) == (0, 1)
    assert (np.diff(void_free.cycles) > 0).all() and (np.diff(void_free.cracked_fraction) >= 0).all()
    assert void_free.fracture_area_mm2 == pytest.approx(np.pi * 0.2**2, rel=0.03)


def test_the_first_cycles_strain_is_that_of_the_time_stepped_local_model(void_free):
    cells = void_free.to_pyvista().compute_cell_sizes()
    in_layer = cells.cell_centers().points[:, 2] > cells.bounds[5] - 0.025
    mean = np.average(cells["strain_range"][in_layer], weights=cells["Volume"][in_layer])
    assert mean == pytest.approx(analyze(part(QUICK)).joint("A1").strain_range, rel=0.2)


def test_the_estimate_agrees_with_the_crack_model_on_one_scale(run_with_void):
    found, joint = crack(part(QUICK, AT_THE_PAD), "A1"), run_with_void.joint("A1")
    assert (joint.life_ratio_from, run_with_void.joint("D4").life_ratio_from) == ("quick estimate", "no voids")
    assert joint.life_ratio == pytest.approx(found.life_ratio, rel=0.03)
    assert joint.mean_cycles / joint.life_ratio == pytest.approx(found.void_free_cycles, rel=1e-9)
    assert run_with_void.cracks == []


@pytest.mark.slow
def test_a_void_where_the_crack_starts_is_not_one_where_it_ends():
    """The area rule gives the two the same life. A mirror image of either must keep its own."""

    def ratio(ball, x_mm, y_mm):
        void = {"ball": ball, "diameter_mm": 0.16, "center_mm": [x_mm, y_mm, 0.26]}
        return crack(part(QUICK, voids(void)), ball).life_ratio

    outward, inward = ratio("A1", -0.07, 0.07), ratio("A1", 0.07, -0.07)
    assert abs(outward / inward - 1) > 0.04
    assert ratio("A4", 0.07, 0.07) == pytest.approx(outward, rel=0.01)


def test_a_wide_flat_void_draws_the_crack_through_the_middle():
    case = part(QUICK, voids({"semi_axes_mm": [0.21, 0.21, 0.02], "center_mm": [0, 0, 0.15]}))
    found = crack(case, "A1")
    assert (found.path, found.height_mm) == ("middle", pytest.approx(0.15, abs=0.025))
    # That is out of the estimate's range.
    result = analyze(case)
    joint = result.joint("A1")
    assert (joint.life_ratio_from, joint.life_ratio) == ("crack model", pytest.approx(found.life_ratio))

    def strain_beside_the_void(grid, solder_share):
        cells = grid.compute_cell_sizes()
        is_beside = abs(cells.cell_centers().points[:, 2] - 0.15) < 0.03
        return np.average(cells["strain_range"], weights=abs(cells["Volume"]) * is_beside * solder_share(cells))

    # The local model meshes the void's wall, and steps through time.
    meshed = strain_beside_the_void(result.to_pyvista("A1"), lambda cells: cells["strain_range"] > 0)
    cut_in = strain_beside_the_void(found.to_pyvista(), lambda cells: cells["solder_share"])
    assert cut_in == pytest.approx(meshed, rel=0.2)


@pytest.mark.slow
def test_a_small_void_in_a_squat_joint_costs_what_it_does_on_the_standard_mesh():
    """With too few layers, cracks from both pads passed each other and left a ligament that nearly tripled the life."""
    squat = {"balls.diameter_mm": 0.3, "balls.board_pad.type": "smd", "balls.board_pad.mask_mm": 0.015}
    squat |= voids({"area_fraction": 0.05, "at": "package"}) | {"analysis.local": "none"}
    coarse, standard = (crack(part(QUICK, squat, {"analysis.mesh": mesh}), "A1") for mesh in ("coarse", "standard"))
    assert coarse.life_ratio == pytest.approx(standard.life_ratio, rel=0.05)


def test_the_life_left_after_a_found_crack_is_dn():
    case = part(QUICK, {"life.joint_cv": 0.2, "service.age_cycles": 10})
    found = crack(case, "A1", cracked_fraction=0.3)
    left, age = found.residual, np.interp(0.3, found.cracked_fraction, found.cycles)
    assert left.mean_cycles == pytest.approx(found.cycles_to_failure - age)
    # The first passage of a Wiener process has a variance in proportion to the distance left.
    cv = np.sqrt(0.2**2 * found.cycles_to_failure * left.mean_cycles) / left.mean_cycles
    assert left.gamma_cycles == pytest.approx(stats.invgauss.ppf(0.1, cv**2, scale=left.mean_cycles / cv**2))
    assert left.mean_cycles_at_observed_pace == pytest.approx(left.mean_cycles * 10 / age)
    assert any("faster pace" in warning for warning in found.warnings)
    uncracked = crack(case, "A1", cracked_fraction=0).residual
    assert uncracked.mean_cycles == pytest.approx(found.cycles_to_failure - found.cycles_to_initiation)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ball": "B2"}, "ball: .*B2"),
        ({"ball": "A1", "cracked_fraction": 30}, "for 30%, give 0.3"),
        ({"ball": "A1", "cracked_fraction": 1}, "from 0 to under 1"),
        ({"ball": "A1", "cracked_fraction": float("nan")}, "from 0 to under 1"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(CaseError, match=message):
        crack(part(QUICK), **arguments)


def test_the_key_must_name_a_ball():
    with pytest.raises(CaseError, match=r"analysis\.crack: .*Z9"):
        analyze(part(QUICK, {"analysis.crack": ["Z9"]}))


def test_a_crack_that_stops_gives_no_life_and_run_keeps_its_estimate(run_with_void, monkeypatch):
    def stop(*_):
        raise SolveError("no equilibrium, after 3 jumps and with 12% cracked")

    # The estimate is in the cache, and this crack model, which has a tolerance of its own, is not.
    monkeypatch.setattr(model, "grow", stop)
    changed, usual = {Fidelity.CRACK_MODEL: Resolution(Fineness.even(2), 0.0123)}, Resolution.of
    monkeypatch.setattr(Resolution, "of", lambda fidelity, options: changed.get(fidelity) or usual(fidelity, options))
    with pytest.raises(SolveError, match=r"crack model of A1 with voids stopped: .* 12% cracked"):
        crack(part(QUICK, AT_THE_PAD), "A1")
    result = analyze(part(QUICK, AT_THE_PAD, {"analysis.crack": ["A1"]}))
    assert result.joint("A1") == run_with_void.joint("A1")
    assert any("12% cracked. The quick estimate stands in" in warning for warning in result.warnings)

    changed[Fidelity.QUICK_ESTIMATE] = Resolution(Fineness.even(2), 0.0124)
    result = analyze(part(QUICK, AT_THE_PAD))
    assert result.joint("A1").life_ratio_from == "area rule"
    assert any("The area rule stands in" in warning for warning in result.warnings)


def test_the_command_writes_the_curve_the_fields_and_the_pictures(tmp_path, capsys):
    (tmp_path / "case.toml").write_text(as_toml(keys(QUICK, AT_THE_PAD, {"name": "<b>part</b>"})))
    out = tmp_path / "out"
    assert main(["crack", str(tmp_path / "case.toml"), "--ball", "a1", "--out", str(out), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert 0 < found["cycles_to_initiation"] < found["cycles_to_failure"] == pytest.approx(found["cycles"][-1])
    assert found["cycles_to_failure"] == pytest.approx(found["life_ratio"] * found["void_free_cycles"])
    fracture = pyvista.read(out / "fields" / "fracture-A1.vtu").compute_cell_sizes()
    solder_mm2, age = (
        fracture["Area"] * fracture["solder_share"],
        np.interp(0.5, found["cracked_fraction"], found["cycles"]),
    )
    assert solder_mm2[fracture["cycles_to_crack"] < age].sum() / solder_mm2.sum() == pytest.approx(0.5, abs=0.06)
    page = (out / "report.html").read_text()
    assert page.count("<img") == 2 and "<b>part" not in page

    assert main(["crack", str(tmp_path / "case.toml"), "--ball", "A1", "--cracked-fraction", "40"]) == 2
    assert "--cracked-fraction must be a fraction" in capsys.readouterr().err


@pytest.mark.slow
def test_a_named_ball_is_cracked_in_the_run_and_its_report(tmp_path):
    case = part(QUICK, AT_THE_PAD, {"analysis.crack": ["a1"]})
    result = analyze(case)
    (life,) = result.cracks
    assert life.cycles == pytest.approx(crack(case, "A1").cycles)
    assert (result.joint("A1").life_ratio_from, result.joint("A1").life_ratio) == (
        "crack model",
        pytest.approx(life.life_ratio),
    )
    assert write_results(result, tmp_path) is None
    assert "The crack in A1 at four ages" in (tmp_path / "report.html").read_text()
    assert main(["view", str(tmp_path), "--crack", "--screenshot", str(tmp_path / "crack.png")]) == 0
    is_dye = (np.asarray(Image.open(tmp_path / "crack.png").convert("RGB")) == (0xC8, 0x10, 0x2E)).all(axis=2)
    dyed = np.array([panel.sum() for panel in np.array_split(is_dye, 4, axis=1)])
    assert 0.9 * dyed / dyed[-1] == pytest.approx([0.05, 0.25, 0.5, 0.9], abs=0.08)

    write_results(analyze(part(QUICK, AT_THE_PAD)), tmp_path)
    assert not list(tmp_path.glob("fields/crack-*"))


@pytest.mark.slow
def test_the_assembly_gives_way_as_it_does_in_the_global_model_without_the_ball():
    """With one corner ball in each quarter taken out, the package moves against the board by compliance × reactions."""
    balls = {"balls.alloy": "sac", "cycle": {"low_c": 20, "high_c": 40, "ramp_min": 1, "dwell_min": 0}}
    case = part(QUICK, FULL, MOLDED, balls, {"analysis.local": "none"})
    no_corners = part(QUICK, FULL, MOLDED, balls, {"balls.missing": ["A1", "A4", "D1", "D4"]})
    solved, without = (solve_global(each, Assembly.of(each), RunContext()) for each in (case, no_corners))
    ball = solved.assembly.layout.find("A1")
    at_ball = CrackModel(case, solved, ball, Resolution.of(Fidelity.QUICK_ESTIMATE, case.analysis), RunContext())
    drive, cut_mm = at_ball.drive, at_ball.domain.cut_mm
    before, after = (each.cooling_motion_at(at_ball._in_assembly(cut_mm)) for each in (solved, without))
    measured = at_ball.domain.relative_motion @ (after - before).ravel() / 2
    assert (drive.compliance @ drive.reactions)[:3] == pytest.approx(measured[:3], abs=0.3 * abs(measured[:3]).max())


@pytest.mark.slow
def test_the_crack_starts_early_in_the_ceramic_parts_life_as_darveaux_found():
    found = crack(load_case(ROOT / "cases" / "validation" / "cbga64-snpb-0-100.toml"), "A1")
    assert 0.05 < found.cycles_to_initiation / found.cycles_to_failure < 0.3


def test_an_estimate_at_a_mirror_image_is_that_at_the_ball_itself():
    case = part(QUICK, voids({"ball": "D4", "diameter_mm": 0.12, "center_mm": [0.09, -0.05, 0.25]}))
    assembly, rough = Assembly.of(case), Fidelity.ROUGH_ESTIMATE
    ball, joint = assembly.layout.find("D4"), assembly.voided_joints["D4"]
    with running() as run:
        solved = solve_global(case, assembly, run)
        mirrored = CrackGrower(case, solved, run).grow({ball: joint}, rough)[ball].crack.cycles_to_failure
        models = [
            CrackModel(case, solved, place, Resolution.of(rough, case.analysis), run)
            for place in (ball, assembly.layout.find("A1"))
        ]
        in_place, unmirrored = (each.crack(joint, "crack", lambda share: None).cycles_to_failure for each in models)
    assert mirrored == pytest.approx(in_place, rel=0.01)
    assert unmirrored != pytest.approx(in_place, rel=0.02)
