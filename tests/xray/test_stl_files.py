import numpy as np
import pytest

from fem_joint.geometry.joints.stl import enclosed, read_shells

CORNERS = np.array([[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 3]], dtype="<f4")
TETRAHEDRON = CORNERS[[[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]]
TRIANGLES = np.concatenate([TETRAHEDRON, TETRAHEDRON + 5])


def binary(count=8, header=b""):
    records = b"".join(bytes(12) + triangle.tobytes() + bytes(2) for triangle in TRIANGLES)
    return header.ljust(80) + count.to_bytes(4, "little") + records


def text():
    facets = ("".join(f"vertex {x} {y} {z}\n" for x, y, z in triangle) for triangle in TRIANGLES)
    return "solid a\n" + "".join(f"facet normal 0 0 0\nouter loop\n{f}endloop\nendfacet\n" for f in facets) + "endsolid"


SAVED = {
    "a line end": binary() + b"\n",
    "padding": binary(header=b"solid vertex 1") + bytes(540),
    "a trailer": binary() + b"endsolid, written by a scanner " * 10,
    "random bytes": binary() + np.random.default_rng(0).bytes(5000),
    "a count of 0": binary(0),
    "a count that is too low": binary(4) + b"\r\n",
    **{encoding: text().encode(encoding) for encoding in ("utf-8", "utf-16", "utf-32")},
}


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_an_stl_file_gives_all_its_triangles_and_no_more(saved, tmp_path):
    (tmp_path / "voids.stl").write_bytes(saved)
    assert np.array_equal(np.concatenate(read_shells(tmp_path / "voids.stl")), TRIANGLES)


@pytest.mark.parametrize("lost", [1, 200])
def test_an_stl_file_that_is_cut_short_is_refused(lost, tmp_path):
    (tmp_path / "voids.stl").write_bytes(binary()[:-lost])
    with pytest.raises(ValueError, match="cut short"):
        read_shells(tmp_path / "voids.stl")


@pytest.mark.parametrize("copies", [501, 20_001])
def test_a_surface_of_many_layers_is_refused(copies):
    with pytest.raises(ValueError, match="folds over itself past the limit"):
        enclosed(np.tile(TETRAHEDRON * np.array([6, 3, 2]), (copies, 1, 1)))
