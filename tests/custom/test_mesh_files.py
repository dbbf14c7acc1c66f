"""Meshes as other programs write them. Each is a column of two unit cubes, of which the upper is solder."""

import meshio
import numpy as np
import pytest

from fem_joint import CaseError, simulate
from fem_joint.custom.meshes import named_mesh

POINTS = np.array([(x, y, z) for z in range(3) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], dtype=float)
CUBES = np.array([range(8), range(4, 12)])
NODES = [f"{10 + index}, {x}, {y}, {z}\n" for index, (x, y, z) in enumerate(POINTS)]
LOWER, UPPER = "1, 10, 11, 12, 13, 14, 15, 16, 17\n", "7, 14, 15, 16, 17,\n18, 19, 20, 21\n"
ALL_NODES = "*Node\n" + "".join(NODES)
PLAIN = f"{ALL_NODES}*Element, type=C3D8R\n{LOWER}{UPPER}*Elset, elset=Solder\n7,\n*Nset, nset=Foot, generate\n10, 13\n"
DECKS = {
    "plain": PLAIN,
    "comments within blocks": PLAIN.replace(UPPER, f"** the joint\n\n{UPPER}").replace(NODES[5], f"**\n{NODES[5]}"),
    "nodes in two blocks": f"*NODE, NSET=Foot\n{''.join(NODES[:4])}*NODE\n{''.join(NODES[4:])}"
    f"*ELEMENT, TYPE=C3D8\n{LOWER}*ELEMENT,\n TYPE=C3D8, ELSET=Solder\n{UPPER}",
    "sets in pieces and of sets": f"{ALL_NODES}*element,type=c3d8,elset=top\n{UPPER}*element,type=c3d8\n{LOWER}"
    '*elset,elset="Solder"\nTOP\n*nset,nset=Foot\n10,11\n*nset,nset=FOOT\n12,13\n',
    "a face of flat elements": PLAIN.partition("*Nset")[0] + "*ELEMENT, type=CPS4, ELSET=Foot\n9, 10, 11, 12, 13\n",
    "a part in an assembly": f"*Part, name=P\n{PLAIN}*End Part\n*Assembly\n*Instance, name=P-1, part=P\n*End Instance\n"
    "*Elset, elset=Solder, instance=P-1\n1\n*End Assembly\n*Step\n*Node Output\nU\n",
    "included": "*Heading\nµBGA\n*Include, input=plain.inp\n",
}


def heights(mesh, region):
    return mesh.points[mesh.cells[mesh.regions[region]], 2].mean(axis=1).tolist()


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("deck", DECKS)
def test_an_abaqus_deck_gives_its_elements_and_sets(deck, encoding, tmp_path):
    (tmp_path / "plain.inp").write_text(PLAIN)
    (tmp_path / "mesh.INP").write_text(DECKS[deck], encoding=encoding, newline="\r\n")
    mesh = named_mesh(tmp_path / "mesh.INP", 1)
    assert (len(mesh.cells), heights(mesh, "Solder")) == (2, [1.5])
    assert np.array_equal(mesh.boundaries["Foot"], mesh.points[:, 2] == 0)


@pytest.mark.parametrize(
    ("deck", "cause"),
    [
        (PLAIN + "*Instance, name=P-1, part=P\n0, 0, 5\n", r"\*INSTANCE: its part is not in the file"),
        (PLAIN.replace("C3D8R", "COH3D8"), "type COH3D8 fills space"),
        (PLAIN.replace("generate", "grow"), "parameter GROW is not supported"),
        (PLAIN.replace("10, 13", "13, 10"), "no rising range"),
        (PLAIN + "*Equation\n2\n10, 1, 1, 11, 1, -1\n", r"\*EQUATION"),
        (PLAIN * 2, "the number 10 is used twice"),
        (PLAIN.replace(NODES[3], ""), "has the node 13, which is not defined"),
        (PLAIN.replace("20, 21\n*", "20\n*"), "its number and 8 nodes"),
        (PLAIN + "*Elset, elset=Both\nsolder, pad\n", "'pad' is neither"),
        ("*Include, input=mesh.inp\n", "includes itself"),
        ("*Include, input=gone.inp\n", "gone.inp: cannot be read"),
        ("", "no solid elements"),
    ],
)
def test_a_deck_that_would_be_misread_is_refused(deck, cause, tmp_path):
    (tmp_path / "mesh.inp").write_text(deck)
    with pytest.raises(CaseError, match=cause):
        simulate(tmp_path / "mesh.inp", {"Solder": "sac"}, {"standard": "TC1"})


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_an_element_in_two_of_gmshs_groups_counts_once(encoding, tmp_path):
    groups = {"gmsh:physical": [[1, 1, 2]], "gmsh:geometrical": [[1, 2, 2]]}
    names = {"all": np.array([1, 3]), "solder": np.array([2, 3])}
    given = meshio.Mesh(POINTS, [("hexahedron", CUBES[[0, 1, 1]])], cell_data=groups, field_data=names)
    given.write(tmp_path / "old.msh", "gmsh22", binary=False)
    (tmp_path / "old.msh").write_text((tmp_path / "old.msh").read_text(), encoding=encoding, newline="\r\n")
    mesh = named_mesh(tmp_path / "old.msh", 1)
    assert (len(mesh.cells), heights(mesh, "all"), heights(mesh, "solder")) == (2, [0.5, 1.5], [1.5])


def test_other_arrays_do_not_become_regions():
    arrays = {"region": [[2, 3]], "von-mises": [[3.0, 2.0]], "heat-flux": [np.ones((2, 3))]}
    mesh = named_mesh(meshio.Mesh(POINTS, [("hexahedron", CUBES)], cell_data=arrays), 1)
    assert {name: heights(mesh, name) for name in mesh.regions} == {2: [0.5], 3: [1.5]}


@pytest.mark.parametrize(("suffix", "lines"), [("bdf", 2), ("mdpa", 12), ("dat", 6)])
def test_a_file_that_is_cut_short_is_refused(suffix, lines, tmp_path):
    path = tmp_path / f"mesh.{suffix}"
    meshio.Mesh(np.vstack([np.zeros(3), np.eye(3)]), [("tetra", np.array([[0, 1, 2, 3]]))]).write(path)
    assert named_mesh(path, 1).cells.shape == (1, 10)
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:lines]))
    with pytest.raises(ValueError, match="cut short"):
        named_mesh(path, 1)
