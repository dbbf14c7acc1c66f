import codecs

import numpy as np
import pytest
from parts import FULL, MOLDED, ROOT, as_toml, keys, part, voids

from fem_joint import CaseError, analyze, load_case

MIDDLE = {"diameter_mm": 0.1, "at": "middle"}
HUGE = FULL | {"package.size_mm": 90, "board.size_mm": None}


def solder(**changes):
    return {"materials": {"mine": {"base": "sac", **changes}}, "balls.alloy": "mine"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"board.thicknes_mm": 1, "board.thickness_mm": None}, "board: unknown key 'thicknes_mm'.*'thickness_mm'"),
        ({"cylce": {}}, "unknown key 'cylce'.*'cycle'"),
        ({"cycle": None}, "cycle: this is required"),
        ({"format": 2, "novel": 1}, "format: .*upgrade"),
        ({"xray": {"table": "voids.csv"}}, "xray.table: there is no file .*voids.csv"),
        ({"xray": {"table": "C:\temp.csv"}}, "xray.table: .*backslash"),
        ({"xray": {}}, "xray: give exactly one of radiograph, table, volume"),
        ({"xray": {"table": __file__, "volume": __file__}}, "xray: give exactly one"),
        ({"xray": {"radiograph": __file__, "unit": "mm"}}, "xray: unit applies to a table"),
        ({"xray": {"volume": __file__, "depth": "board"}}, "xray: depth applies to a radiograph"),
        ({"xray": {"radiograph": __file__, "turn_deg": 3}}, "xray.turn_deg: .*multiple of 90"),
        ({"xray": {"table": __file__, "unit": "furlong"}}, "xray.unit: must be a length"),
        ({"xray": {"table": __file__, "ball": "B2"}}, "xray.ball: .*no ball 'B2'"),
        ({"inspection.ipc_limit": 30}, "inspection.ipc_limit: .*write 0.3"),
        ({"balls.footprint": __file__}, "balls: the footprint gives the layout"),
        ({"balls.rows": None}, "balls: rows is required"),
        (voids({"stl": __file__}), "states no unit"),
        ({"board.thickness_mm": float("nan")}, "board.thickness_mm: .*finite"),
        ({"package.size_mm": [3, float("inf")]}, r"package.size_mm\[2\]: .*finite"),
        ({"board.thickness_mm": True}, "board.thickness_mm: needs a number"),
        ({"board.thickness_mm": -1}, "board.thickness_mm"),
        ({"board.thickness_mm": 62}, "board.thickness_mm"),
        ({"board.material": "FR-4"}, "board.material: .*'fr4'"),
        ({"board.material": "sac"}, "board.material: .*only the balls"),
        ({"board.size_mm": 3}, "board.size_mm"),
        ({"balls.alloy": "copper"}, "balls.alloy: .*no creep"),
        ({"balls.diameter_mm": 0.85}, "balls.diameter_mm: .*overlap"),
        ({"balls.diameter_mm": 0.78, "balls.standoff_mm": 0.61}, "overlap"),
        ({"balls.standoff_mm": 0.1}, "balls.standoff_mm: .*too low"),
        ({"balls.standoff_mm": 2}, "balls.standoff_mm: .*too tall"),
        ({"balls.missing_rows": ["I"]}, "balls.missing_rows: 'I'"),
        ({"balls.missing_columns": [1, 2, 3, 4]}, "balls: 0 left"),
        ({"balls.rows": 10**9}, "balls.rows: .*100"),
        (HUGE | {"balls.rows": 80, "balls.columns": 80}, "6400 balls, past the limit"),
        (HUGE | {"balls.rows": 40, "balls.columns": 40, "balls.missing": ["A1"]}, "symmetry, past the limit"),
        ({"package.size_mm": 2.5}, "package.size_mm: .*cannot hold"),
        (MOLDED | {"package.mold.size_mm": 2}, r"package.dies\[1\].size_mm: the die sticks out of the mold"),
        (MOLDED | {"package.mold.thickness_mm": 0.3}, r"package.dies\[1\].thickness_mm"),
        ({"cycle.low_c": 233, "cycle.high_c": 398}, "cycle.high_c: .*kelvin"),
        ({"cycle.low_c": 218, "cycle.high_c": 298}, "cycle.high_c: .*melts.*kelvin"),
        ({"cycle.low_c": 130}, "high_c .* above low_c"),
        ({"cycle.standard": "TC3"}, "a standard sets the temperatures"),
        ({"cycle": {"standard": "TC9"}}, "cycle.standard: .*TC1"),
        (voids(MIDDLE | {"ball": "B2"}), r"voids\[1\].ball: .*no ball 'B2'"),
        (voids({"diameter_mm": 0.05, "center_mm": [-1.2, 1.2, 0.1]}), r"voids\[1\] in A1: .*outside its joint"),
        (voids(MIDDLE, {"diameter_mm": 0.05, "center_mm": [0, 0, 0.5]}), r"voids\[2\] in A1: .*outside its joint"),
        (voids({"semi_axes_mm": [0.3, 0.3, 0.03], "at": "middle"}), "voids in A1: too large.*cut in two"),
        (voids({"diameter_mm": 100, "at": "middle"}), "voids in A1: too large"),
        (voids({"volume_fraction": 18, "at": "middle"}), "write 0.18"),
        (voids(MIDDLE | {"volume_fraction": 0.1}), "exactly one of volume_fraction"),
        (voids({"diameter_mm": 0.1}), "exactly one of center_mm, at"),
        ({"service.gamma": 95}, "service.gamma"),
        ({"analysis.local": ["Z9"]}, "analysis.local: .*'Z9'"),
        ({"analysis.local": "A1"}, "analysis.local: .*list of balls"),
        (solder(cte_ppm=2e-5), "materials.mine: cte_ppm .*ppm/K"),
        (solder(e_mpa=4.5e10), "materials.mine: e_mpa .*MPa"),
        (solder(e_mpa={"value": 1e4, "at_c": 20, "per_k": -200}), "materials.mine: e_mpa is -11000 at 125"),
        (solder(poisson=0.5), "materials.mine: poisson"),
        (solder(creep={"law": "norton", "a": float("nan"), "n": 4}), "materials.mine.creep.a: .*finite"),
        (solder(e_mp=1), "materials.mine: unknown key 'e_mp'.*'e_mpa'"),
        ({"materials": {"a": {"base": "b"}, "b": {"base": "a"}}}, "circle"),
        ({"materials": {"fr-4": {"base": "fr4", "cte_ppm": 17}}}, "materials.fr-4: .*nothing uses"),
    ],
)
def test_is_refused_by_name(change, message):
    with pytest.raises(CaseError, match=message):
        part(change)


def test_a_change_after_loading_is_checked_again():
    case = part()
    case.cycle.high_c = 398
    with pytest.raises(CaseError, match="kelvin"):
        analyze(case)


def test_a_life_model_that_does_not_apply_is_refused():
    with pytest.raises(CaseError, match=r"life\.model"):
        analyze(part({"life.model": "syed-strain"}))


def test_numpy_numbers_are_numbers():
    assert (
        part({"balls.rows": np.int64(4), "balls.pitch_mm": np.float64(0.8), "package.size_mm": np.array([3.4, 3.4])})
        == part()
    )


TEXT = "# 125 °C\n" + as_toml(keys())


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        *(TEXT.encode(encoding) for encoding in ("utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(TEXT.replace("\n", ending).encode() for ending in ("\r\n", "\r")),
        TEXT.replace(" = ", "\u00a0=\u00a0").encode(),
    ],
    ids=range(8),
)
def test_a_file_reads_the_same_however_it_was_saved(saved, tmp_path):
    (tmp_path / "case.toml").write_bytes(saved)
    assert load_case(tmp_path / "case.toml") == part()


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        (b"", "holds no keys"),
        (b"[board]\nthickness_mm = 1,6\n", "line 2.*decimal point"),
        ("name = “x”".encode(), "straight quotes"),
        ("\nname = 'Prüfling'".encode("cp1252"), "line 2 is not UTF-8"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not UTF-8"),
        (None, "cannot be read"),
    ],
)
def test_an_unreadable_file_is_named_with_its_cause(saved, message, tmp_path):
    if saved is not None:
        (tmp_path / "case.toml").write_bytes(saved)
    with pytest.raises(CaseError, match=rf"case\.toml: .*{message}"):
        load_case(tmp_path / "case.toml")


@pytest.mark.parametrize(
    "path",
    [
        path
        for path in sorted((ROOT / "cases").rglob("*.toml"))
        if path.stem != "board" and path.parent.name != "studies"
    ],
    ids=lambda path: path.stem,
)
def test_shipped_cases_survive_a_round_trip(path):
    case = load_case(path)
    assert type(case)(**case.model_dump(mode="json", exclude_none=True)) == case
