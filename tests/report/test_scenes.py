"""The 3-D pictures of a result: what they hold, and that saving them needs no OpenGL."""

import json
import re
import shutil
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
import pyvista
from parts import ROOT
from PIL import Image

from fem_joint.cli import main
from fem_joint.geometry.blocks import SOLDER_REGIONS
from fem_joint.report.scenes import panel_window
from fem_joint.report.scenes.region_styles import region_styles
from fem_joint.report.scenes.run_scenes import NEUTRAL_COLOR, Scenes, save_pictures

# VTK reaches OpenGL only through its rendering modules, so this takes it away on every platform.
WITHOUT_OPENGL = """
import json, sys
from pathlib import Path

asked = []

class NoRendering:
    def find_spec(self, name, path=None, target=None):
        if name.startswith(("vtkmodules.vtkRendering", "pyvista.plotting", "matplotlib.pyplot")):
            asked.append(name)
            raise ImportError(f"no OpenGL for {name}")

sys.meta_path.insert(0, NoRendering())
from fem_joint.cli import main
from fem_joint.report.scenes import crack_scenes, run_scenes
from fem_joint.report.scenes.region_styles import region_styles

folder = Path(sys.argv[1])
run_scenes.save_pictures(folder, region_styles())
crack_scenes.save_pictures(folder, json.loads((folder / "summary.json").read_text(encoding="utf-8"))["cracks"])
assert main(["view", str(folder), "--screenshot", str(folder / "view.png")]) == 0
assert main(["view", str(folder), "--crack", "--screenshot", str(folder / "view-crack.png")]) == 0
assert not asked, asked
"""


@pytest.fixture
def folder(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "results")


def drawn(folder, styles):
    """The colour or colour scale, and the number of triangles, of each surface of the package and of D4."""
    scenes = Scenes.of_folder(folder, styles)
    surfaces = [*scenes.package().surfaces, *scenes.joint("D4").surfaces]
    return [(surface.color, len(surface.triangles)) for surface in surfaces]


def test_pictures_and_screenshots_need_no_opengl(folder):
    subprocess.run([sys.executable, "-c", WITHOUT_OPENGL, folder], cwd=ROOT, check=True)
    pictures = {path.stem: np.asarray(Image.open(path)) for path in folder.glob("*.png")}
    assert pictures.keys() == {"package", "D4", "crack-D4", "view", "view-crack"}
    for name, pixels in pictures.items():
        is_coloured = np.ptp(pixels, axis=2) > 20
        assert 0.1 < is_coloured.mean() < 0.8, name
    assert (pictures["crack-D4"] == pictures["view-crack"]).all()


def test_the_picture_process_loads_no_geometry():
    program = (
        "import sys, fem_joint.report.scenes.run_scenes, fem_joint.report.scenes.crack_scenes;"
        "assert not {'fem_joint.geometry', 'pydantic', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)


def test_a_missing_package_does_not_cost_the_joints_picture(folder):
    (folder / "fields" / "global.vtu").unlink()
    with pytest.raises(FileNotFoundError):
        save_pictures(folder, region_styles())
    assert [path.name for path in folder.glob("*.png")] == ["D4.png"]


def test_the_packages_title_gives_the_magnification_of_its_warpage(saved):
    panel = Scenes.of_folder(saved, region_styles()).package()
    magnification = float(re.fullmatch(r"Warpage, drawn (\d+) times its size", panel.title)[1])
    (outside,) = (surface for surface in panel.surfaces if surface.color == panel.color_bar.scale)
    unbent_z_mm = outside.points_mm[:, 2] - magnification * outside.field / 1000
    assert unbent_z_mm.max() == pytest.approx(pyvista.read(saved / "fields" / "global.vtu").bounds.z_max, abs=1e-5)


def test_an_unknown_region_has_a_neutral_colour_and_is_not_solder(folder):
    styles = region_styles()
    before, substrate_color = drawn(folder, styles), styles["colors"]["substrate"]
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    summary["regions"][summary["regions"].index("substrate")] = "something new"
    (folder / "summary.json").write_text(json.dumps(summary), encoding="utf-8")
    assert substrate_color in dict(before) and NEUTRAL_COLOR not in styles["colors"].values()
    assert drawn(folder, styles) == [(NEUTRAL_COLOR if look == substrate_color else look, n) for look, n in before]


def test_a_folder_from_before_a_region_was_added_is_drawn_alike(saved):
    later = region_styles()
    later["colors"]["something new"] = "#123456"
    later["groups"]["solder"] = (*SOLDER_REGIONS, "something new")
    assert drawn(saved, later) == drawn(saved, region_styles())


def test_the_window_is_given_the_surfaces_of_the_pictures(saved):
    with mock.patch.object(panel_window, "pv", mock.Mock(PolyData=pyvista.PolyData)) as library:
        panel_window.show_in_window(Scenes.of_folder(saved, region_styles()).side_by_side("D4"))
    plotter = library.Plotter.return_value
    triangles = [call.args[0].n_cells for call in plotter.add_mesh.call_args_list]
    assert triangles == [count for _, count in drawn(saved, region_styles())]
    plotter.show.assert_called_once()


@pytest.mark.filterwarnings("ignore:The VTK reader")
@pytest.mark.parametrize(("name", "flags"), [("global", []), ("joint-D4", []), ("crack-D4", ["--crack"])])
def test_view_names_damaged_fields(folder, name, flags, capsys):
    path = folder / "fields" / f"{name}.vtu"
    path.write_bytes(path.read_bytes()[:300])
    assert main(["view", str(folder), *flags, "--screenshot", str(folder / "view.png")]) == 2
    assert "its fields are missing or damaged" in capsys.readouterr().err
