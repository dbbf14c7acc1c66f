"""Decks as Abaqus/CAE and people write them."""

from pathlib import Path

import numpy as np
import pytest

from fem_joint import simulate
from fem_joint.custom.meshes import named_mesh

DECKS = Path(__file__).parents[1] / "faults" / "decks"
PART = (DECKS / "control.inp").read_text().partition("*Assembly")[0]
PART = PART.replace("*End Part", "*Solid Section, elset=solder, material=Tin\n,\n*End Part")


def mesh_of(folder, text):
    (folder / "job.inp").write_text(text)
    return named_mesh(folder / "job.inp", 1)


def bounds(mesh, region):
    points = mesh.points[mesh.cells[mesh.regions[region]]].reshape(-1, 3)
    return pytest.approx([*points.min(axis=0), *points.max(axis=0)], abs=1e-12)


def stack(shift):
    """Two instances of the brick, the second tied on top of the first."""
    return (
        f"{PART}*Assembly, name=A\n*Instance, name=Low, part=P\n*End Instance\n"
        f'*Instance, name="Top one", part=P\n{shift}\n*End Instance\n'
        "*Elset, elset=_m, internal, instance=Low\n1,\n*Surface, type=ELEMENT, name=m\n_m, S2\n"
        '*Surface, name=s\n"Top one".solder, S1\n'
        "*Nset, nset=Foot, instance=Low, generate\n1, 4, 1\n*Tie, name=joint, adjust=yes\ns, m\n*End Assembly\n"
    )


@pytest.mark.parametrize(
    ("name", "x_mm", "left_out"),
    [
        *((name, 0, None) for name in ("control", "node-at-origin", "orientation", "reference-point")),
        ("moved-instance", 0.2, None),
        ("assembly-spring", 0, "SPRING1"),
        ("shell-dropped", 0, "S4"),
    ],
)
def test_one_brick_is_read(name, x_mm, left_out):
    mesh = named_mesh(DECKS / f"{name}.inp", 1)
    assert (len(mesh.cells), bounds(mesh, "solder")) == (1, [x_mm, 0, 0, x_mm + 1, 1, 1])
    assert [f"type {left_out}, left out" in warning for warning in mesh.warnings] == ([True] if left_out else [])


@pytest.mark.parametrize("spelling", ["GEN", "gener", "G E N", "\nGENERATE"])
def test_an_abbreviated_range_is_entire(spelling, tmp_path):
    text = (DECKS / "abbreviated.inp").read_text().replace("GEN", spelling)
    mesh = mesh_of(tmp_path, text.replace("*ELEMENT, TYPE", "*Elem, TY").replace("*ELSET, ELSET", "*ELS, EL"))
    assert (mesh.regions["LAYER"].sum(), bounds(mesh, "LAYER")) == (4, [0, 0, 1, 2, 2, 2])
    assert np.array_equal(mesh.boundaries["BOTTOM"], mesh.points[:, 2] == 0)


def test_continuum_shells_are_solved_and_warned_of():
    materials = {"ALL": "sac", "BOARD": {"base": "alumina", "e_mpa": 300}}
    cycle = {"low_c": 25, "high_c": 60, "ramp_min": 10, "dwell_min": 0}
    result = simulate(DECKS / "continuum-shell.inp", materials, cycle, analysis={"max_cycles": 2})
    assert (len(result.fields.cells[0]), result.layers["ALL"].volume_mm3) == (8, pytest.approx(4))
    assert all(any(words in warning for warning in result.warnings) for words in ("4 of type SC8R", "in GPa"))


def test_an_instance_is_shifted_and_then_turned(tmp_path):
    text = f"{PART}*Assembly\n*Instance, name=I, part=P\n2., 0., 0.\n1., 0., 0., 1., 0., 1., 90.\n*End Instance\n"
    assert bounds(mesh_of(tmp_path, text), "Tin") == [0, 1, 0, 1, 2, 1]


def test_an_independent_instance_holds_its_own_mesh_and_an_unused_part_is_left_out(tmp_path):
    body = PART.partition("name=P\n")[2].replace("*End Part", "*End Instance")
    mesh = mesh_of(tmp_path, f"{PART}*Part, name=Q\n*End Part\n*Assembly\n*Instance, name=I, part=Q\n0, 0, 3\n{body}")
    assert (len(mesh.cells), bounds(mesh, "solder")) == (1, [0, 0, 3, 1, 1, 4])


def test_tied_instances_are_merged_only_where_their_meshes_match(tmp_path):
    mesh = mesh_of(tmp_path, stack("0., 0., 1."))
    assert (len(mesh.points), mesh.regions["solder"].sum(), mesh.boundaries["Foot"].sum()) == (32, 2, 8)
    assert bounds(mesh, "Top one.solder") == [0, 0, 1, 1, 1, 2] == bounds(mesh, "Top one")
    with pytest.raises(ValueError, match=r"\*TIE: the meshes of s and m do not match"):
        mesh_of(tmp_path, stack("0.5, 0., 1."))


def test_cylindrical_nodes(tmp_path):
    nodes = [f"{1 + at + 4 * z}, {2**0.5}, {45 + 90 * at}, {z}\n" for z in range(2) for at in range(4)]
    text = f"*NODE, SYSTEM=C\n{''.join(nodes)}*ELEMENT, TYPE=C3D8, ELSET=E\n1, 1, 2, 3, 4, 5, 6, 7, 8\n"
    assert bounds(mesh_of(tmp_path, text), "E") == [-1, -1, 0, 1, 1, 1]


@pytest.mark.parametrize(("inner", "has_decoy"), [("mesh/brick.inp", True), ("brick.inp", False)])
def test_a_nested_include_counts_from_the_jobs_folder_first(inner, has_decoy, tmp_path):
    (tmp_path / "mesh/mesh").mkdir(parents=True)
    (tmp_path / "mesh/all.inp").write_text(f"*INCLUDE, INPUT={inner}\n")
    (tmp_path / "mesh/brick.inp").write_text((DECKS / "control.inp").read_text())
    if has_decoy:
        (tmp_path / "mesh/mesh/brick.inp").write_text((DECKS / "moved-instance.inp").read_text())
    assert bounds(mesh_of(tmp_path, "*INCLUDE, INPUT=mesh\\all.inp\n"), "solder") == [0, 0, 0, 1, 1, 1]


BRICK = "*Node\n" + "".join(
    f"{number},{x},{y},{z}\n"
    for number, (z, (x, y)) in enumerate(((z, xy) for z in (0, 1) for xy in ((0, 0), (1, 0), (1, 1), (0, 1))), start=1)
)
BRICK += "*Element, type=C3D8, elset=solder\n1,1,2,3,4,5,6,7,8\n"
MULTIPLIED = {
    "a set that lists itself": (BRICK + "*Elset, elset=solder\nsolder, solder\n" * 40, "sets' members"),
    "many ranges": (BRICK + "*Nset, nset=a, generate\n" + "1, 100000\n" * 10_000, "sets' members"),
    "many instances": (
        "*Part, name=P\n*Node\n"
        + "".join(f"{number},0,0,0\n" for number in range(1, 20_000))
        + "*End Part\n"
        + "".join(f"*Instance, name=I{number}, part=P\n*End Instance\n" for number in range(5000)),
        "copies of its parts",
    ),
}


@pytest.mark.parametrize(("deck", "message"), MULTIPLIED.values(), ids=MULTIPLIED)
def test_a_small_deck_that_multiplies_without_end_is_refused(deck, message, tmp_path):
    with pytest.raises(ValueError, match=f"{message} are past the limit"):
        mesh_of(tmp_path, deck)


def test_includes_that_multiply_are_refused(tmp_path):
    for depth in range(6):
        (tmp_path / f"{depth}.inp").write_text(f"*Include, input={depth + 1}.inp\n" * 100)
    (tmp_path / "6.inp").write_text("** " + "nothing " * 1000)
    with pytest.raises(ValueError, match="included again and again"):
        mesh_of(tmp_path, BRICK + "*Include, input=0.inp\n")


def test_ranges_far_wider_than_the_mesh_give_its_own_nodes(tmp_path):
    mesh = mesh_of(tmp_path, "*Nset, nset=top, generate\n" + "5, 50000000\n" * 20 + BRICK)
    assert mesh.points[mesh.boundaries["top"], 2].tolist() == [1] * 8


def test_a_keyword_that_continues_over_many_lines_is_read(tmp_path):
    mesh = mesh_of(tmp_path, BRICK + "*Elset,\n" + "elset=all,\n" * 100_000 + "generate\n1, 1\n")
    assert mesh.regions["all"].all()
