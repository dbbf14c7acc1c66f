import shutil

import calculix
import numpy as np
import pytest
from parts import FULL, QUICK, as_toml, keys, voids

from fem_joint.cli import main
from fem_joint.decks.materials import fit_norton
from fem_joint.materials import Norton, library

pytestmark = pytest.mark.usefixtures("shared_solves")

# A tiny part with all that a deck must carry: ties, orthotropy, tables over temperature, a mask and a void.
PAIR = FULL | {
    "name": "Prüfling\n*STEP",
    "balls.rows": 2,
    "balls.columns": 2,
    "balls.pitch_mm": 0.7,
    "board": {"thickness_mm": 0.4, "size_mm": 2},
    "package": {
        "size_mm": 1.4,
        "substrate": {"thickness_mm": 0.1},
        "mold": {"thickness_mm": 0.3, "material": "my mold"},
        "dies": [{"size_mm": 1.1, "thickness_mm": 0.2}],
    },
    "materials": {
        "my mold": {"base": "mold", "cte_ppm": {"t_c": [0, 90, 130], "values": [9, 10, 30]}},
        "snpb": {"creep": {"law": "norton", "a": 30, "n": 4.9, "c4": 7600}},
    },
    "cycle": {"low_c": 60, "high_c": 110, "ramp_min": 10, "dwell_min": 0},
    "analysis": {"mesh": "coarse", "max_cycles": 2},
}
CERAMIC = {"material": "alumina", "thickness_mm": 0.2}
TAPE = {"material": "polyimide", "thickness_mm": 0.06}
LIDDED = {
    "package": {
        "size_mm": 1.4,
        "substrate": {"material": "build-up", "thickness_mm": 0.15},
        "dies": [{"size_mm": 0.7, "thickness_mm": 0.15, "flip_chip": True}],
        "lid": {"thickness_mm": 0.1, "foot_mm": 0.2},
    },
    "underfill": {"material": "underfill"},
}


def case_file(tmp_path, *changes):
    text = as_toml(keys(PAIR, voids({"volume_fraction": 0.1, "at": "package"}), *changes))
    (tmp_path / "case.toml").write_text(
        text.replace("my mold =", '"my mold" =').replace("'Prüfling\\n*STEP'", '"Prüfling\\n*STEP"')
    )
    return tmp_path / "case.toml"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed: apt-get install calculix-ccx")
@pytest.mark.parametrize(
    ("model", "change"),
    [
        ("global", {"cycle": {"standard": "TC3"}, "analysis.step_tolerance": 0.0005}),
        ("A1", {"package": {"size_mm": 1.4, "substrate": CERAMIC}, "analysis.step_tolerance": 0.0005}),
        ("global", {"package.substrate": TAPE, "cycle": {"standard": "TC3"}}),
        ("global", LIDDED | {"cycle": {"standard": "TC3"}}),
    ],
    ids=["global", "voided joint", "on tape", "lidded and underfilled"],
)
def test_calculix_agrees(model, change, tmp_path):
    reactions, creep_strain = calculix.against(case_file(tmp_path, change), model, tmp_path / "deck")
    print(f"\n{model}: reactions {reactions:.2%}, layer creep strain {creep_strain:+.2%}")
    assert reactions < 0.01
    assert abs(creep_strain) < 0.02


def test_a_deck_starts_free_of_stress_where_its_steps_start(tmp_path):
    assert main(["export", str(case_file(tmp_path, QUICK)), "--out", str(tmp_path)]) == 0
    cards = list(calculix.cards((tmp_path / "model.inp").read_text()))
    start_c = float(dict(cards)["INITIAL CONDITIONS, TYPE=TEMPERATURE"][1])
    assert {float(keyword.partition("ZERO=")[2]) for keyword, _ in cards if "EXPANSION" in keyword} == {start_c}
    first_c = next(float(data[1]) for keyword, data in cards if keyword == "TEMPERATURE")
    assert 60 < start_c < first_c <= 110


def solder(name):
    return {"materials.snpb": None, "balls.alloy": name}


def test_another_law_is_refused_with_a_fitted_one_on_offer(tmp_path, capsys):
    arguments = ["export", str(case_file(tmp_path, solder("sac"), QUICK)), "--out", str(tmp_path / "deck")]
    assert main(arguments) == 2
    assert (
        'only Norton creep. Add --norton to export it with a fitted Norton law: creep = { law = "norton"'
        in capsys.readouterr().err
    )
    assert not (tmp_path / "deck").exists()
    assert main([*arguments, "--norton"]) == 0
    assert "not the case's own" in capsys.readouterr().err
    assert "*CREEP, LAW=NORTON" in (tmp_path / "deck" / "model.inp").read_text()
    assert main([*arguments, "--model", "Z9"]) == 2


def test_a_fitted_norton_law_is_the_law_itself_where_that_is_one():
    norton = Norton(a=0.3, n=4.9, c4=7600)
    fitted, miss = fit_norton(norton, -40, 125)
    assert ((fitted.a, fitted.n, fitted.c4), miss) == (pytest.approx((0.3, 4.9, 7600)), pytest.approx(0, abs=1e-6))
    fitted, miss = fit_norton(library()["sac"].creep, 0, 100)
    stress = np.arcsinh((3e-6 / 277984 * np.exp(6500 / 323.15)) ** (1 / 6.41)) / 0.02447
    assert abs(fitted.steady_stress_mpa(3e-6, 50) / stress - 1) <= miss < 0.2


@pytest.mark.parametrize(
    ("name", "keyword", "numbers"),
    [
        ("sac", "CREEP, LAW=HYPERB", [277984, 0.02447, 6.41, 6500, 1]),
        ("snpb-anand", "CREEP, LAW=ANAND", [56.33, 10830, 1.49e7, 11, 0.303, 2640.75, 80.42, 0.0231, 1.34]),
    ],
)
def test_abaqus_gets_the_solders_own_law(name, keyword, numbers, tmp_path):
    assert (
        main(["export", str(case_file(tmp_path, solder(name), QUICK)), "--dialect", "abaqus", "--out", str(tmp_path)])
        == 0
    )
    text = (tmp_path / "model.inp").read_text()
    cards = dict(calculix.cards(text))
    assert [float(number) for number in cards[keyword]] == numbers
    assert "PHYSICAL CONSTANTS, ABSOLUTE ZERO=-273.15" in cards
    # Abaqus's manual asks for an acceptable error in stress over the modulus.
    (tolerance,) = {float(keyword.partition("=")[2]) for keyword in cards if keyword.startswith("VISCO")}
    assert 0.1 < tolerance * 40_000 < 1
    assert text.count("\n*STEP") == text.count("\n*END STEP")
