"""From a study's lives to its findings. The lives come from formulas."""

import re

import numpy as np
import pandas as pd
import pytest
from parts import FULL, MOLDED, part

from fem_joint import Study
from fem_joint.report.pages.study_page import study_page
from fem_joint.sweeps.designs import points_of
from fem_joint.sweeps.effects import Effects
from fem_joint.sweeps.surface import Axis, Surface
from fem_joint.sweeps.void_limits import allowed_voids

BASE = part(FULL, MOLDED)


def designed(law, **keys):
    points = points_of(Study(case=BASE, factors=dict.fromkeys("xyz", (-1, 1)), **keys))
    axes = [Axis.of(name, [point[name] for point in points]) for name in "xyz"]
    return axes, np.array([law(**point) for point in points])


def test_the_surface_and_its_indices_against_a_known_function():
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, 40))
    x[:2] = y[:2] = -1, 1
    surface = Surface.fitted(
        [Axis.of("x", x.tolist()), Axis.of("y", (5 + 2 * y).tolist())], 7 + 0.3 * x + 0.1 * y + 0.3 * x * y
    )
    assert surface.coefficients == pytest.approx({"constant": 7, "x": 0.3, "y": 0.1, "x × y": 0.3})
    alone_x, alone_y, together = np.array([0.09 / 3, 0.01 / 3, 0.09 / 9]) / (0.1 / 3 + 0.01)
    expected = [alone_x, alone_x + together, alone_y, alone_y + together]
    assert np.ravel(list(surface.sobol_indices().values())) == pytest.approx(expected, abs=0.01)


def test_the_surfaces_error_is_that_of_refitting_without_each_point():
    x = np.linspace(0, 1, 9)
    ln_lives = np.sin(2.5 * x)
    surface = Surface.fitted([Axis.of("x", x.tolist())], ln_lives)
    refits = [np.polyval(np.polyfit(np.delete(x, at), np.delete(ln_lives, at), 2), x[at]) for at in range(9)]
    assert surface.left_out == pytest.approx(refits)
    assert Surface.fitted([Axis.of("x", [0, 1])], np.array([1.0, 2.0])) is None


def test_effects_that_multiply_show_no_interaction():
    a, b = Axis.of("a", [1, 1, 2, 2]), Axis.of("b", ["x", "y", "x", "y"])
    assert Effects([a, b], np.log([100, 300, 200, 600]), None).interactions[0].size == pytest.approx(0, abs=1e-12)
    assert Effects([a, b], np.log([100, 100, 100, 1600]), None).interactions[0].size == pytest.approx(1)


def test_the_largest_void_ends_at_the_first_that_falls_short():
    factors = {"voids.B2.at": ["package", "middle", "board"], "voids.B2.area_fraction": [0.1, 0.2, 0.3]}
    study, lives = Study(case=BASE, factors=factors), [2000, 500, 1500, 1100, 1200, 1000, np.nan, 5000, 5000]
    found = allowed_voids(study, points_of(study), lives, 1000)
    assert [(own.ball, own.depth, own.largest, own.is_bound) for own in found] == [
        ("B2", "package", pytest.approx(0.15), False),
        ("B2", "middle", 0.3, True),
        ("B2", "board", None, True),
    ]


def test_a_failed_point_leaves_the_largest_void_open():
    study = Study(case=BASE, factors={"voids.B2.area_fraction": [0, 0.1, 0.2]})
    (found,) = allowed_voids(study, points_of(study), [2000, np.nan, 500], 1000)
    assert (found.largest, found.is_bound) == (0, True)


def test_scattered_points_give_no_largest_void():
    factors = {"voids.A1.area_fraction": [0.02, 0.25], "cycle.high_c": [80, 110]}
    study = Study(case=BASE, factors=factors, design="latin-hypercube", points=16)
    points = points_of(study)
    assert allowed_voids(study, points, [3000 - 15 * point["cycle.high_c"] for point in points], 1600) == []


def test_box_behnken_finds_curvature():
    surface = Surface.fitted(*designed(lambda x, y, z: 7 + 0.2 * x - 0.3 * y**2 + 0.1 * x * z, design="box-behnken"))
    found = {term: value for term, value in surface.coefficients.items() if abs(value) > 1e-9}
    assert found == pytest.approx({"constant": 7, "x": 0.2, "y²": -0.3, "x × z": 0.1})


def test_one_factors_effect_does_not_leak_into_anothers():
    axes, ln_lives = designed(lambda x, y, z: 7 + 0.4 * x - 0.01 * y, design="latin-hypercube", points=7)
    effects = Effects(axes, ln_lives, Surface.fitted(axes, ln_lives))
    slopes = [np.polyfit(own.places, own.means, 1)[0] for own in effects.main]
    assert slopes == pytest.approx([0.4, -0.01, 0], abs=1e-5)
    together = [Axis.of("a", [1, 2, 2]), Axis.of("b", [1, 1, 2])]
    assert Effects(together, ln_lives[:3], Surface.fitted(together, ln_lives[:3])).main == []


def page_of(study, lives, warnings=""):
    points = points_of(study)
    figures = dict.fromkeys(("b1_cycles", "life_ratio", "largest_void_area_fraction", "ipc_defects"), 1)
    rows = {"point": range(1, len(points) + 1), "status": "ok", "mean_cycles": lives, "warnings": warnings}
    return study_page(study, points, pd.DataFrame(rows | figures | {"critical_ball": "A1"}))


@pytest.mark.parametrize("design", [{}, {"design": "box-behnken"}, {"design": "sobol", "points": 32}])
def test_the_report_of_any_design_gives_a_known_effect_and_interaction(design):
    factors = {"x": [-1, 1], "y": [-1, 1], "z": ["a", "b", "c"] if "points" in design else [-1, 1]}
    study = Study(case=BASE, factors=factors, **design)
    page = page_of(study, [1000 * 2 ** (own["x"] / 2) * 1.2 ** (own["x"] * own["y"]) for own in points_of(study)])
    effect, stray = (float(re.search(own, page)[1]) for own in (r">x</td>.*?× ([\d.]+)", r">[xy] × [xy]<.*?([\d.]+)%"))
    # Sobol's points stop just short of the ends.
    assert (effect, stray) == (pytest.approx(2, rel=0.05), pytest.approx(20, rel=0.1))


def test_the_report_gives_every_kind_of_warning_with_its_points():
    told = ["Coarse. | Voided: A1, B2.", "Coarse. | Under 1%.", "Coarse. | Voided: C3."]
    page = page_of(Study(case=BASE, factors={"board.thickness_mm": [1, 2, 3]}), 1000, told)
    for line in (
        "Point 2:</b> Under 1%.",
        "1, and likewise 3:</b> Voided: A1, B2.",
        "likewise all others:</b> Coarse.",
    ):
        assert page.count(line) == 1
