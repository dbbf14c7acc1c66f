"""Panels drawn in software, against closed forms."""

import io
import tracemalloc

import matplotlib
import numpy as np
import pytest
import pyvista
from PIL import Image

from fem_joint.report.scenes import z_buffer
from fem_joint.report.scenes.panel_png import png_of, save_each, ticks
from fem_joint.report.scenes.panels import ColorBar, ColorScale, Lines, Panel, Sheet, Surface, View
from fem_joint.report.scenes.shading import shaded

RED, BLUE, WHITE = (255, 0, 0), (0, 0, 255), (255, 255, 255)
# In a frame of 100 by 100 pixels, a millimetre is a pixel, and the origin is the lower left corner.
FROM_ABOVE = View((0, 0, 1), (0, 1, 0), (50, 50, 0), 100, 100)
HALVES = np.array([[0, 1, 2], [0, 2, 3]])


def square(side=100.0, turn_deg=0.0, center=(50, 50, 0)):
    angles = np.radians(turn_deg + 45 + 90 * np.arange(4))
    return center + side / np.sqrt(2) * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(4)])


def from_above(*surfaces):
    return shaded(surfaces, FROM_ABOVE, 100, 100)


def ink(pixels):
    """The share of each pixel that a black surface covers."""
    return 1 - pixels[..., 0] / 255


def decoded(sheet):
    return np.asarray(Image.open(io.BytesIO(png_of(sheet))))


@pytest.mark.parametrize("turn_deg", [0, 7, 30, 45])
def test_a_square_covers_its_area_round_its_centre(turn_deg):
    covered = ink(from_above(Surface(square(40.4, turn_deg, (45.2, 60.6, 0)), HALVES, "black")))
    # Five samples place an edge to a tenth of a pixel.
    assert covered.sum() == pytest.approx(40.4**2, abs=0.1 * 4 * 40.4)
    centers = np.arange(100) + 0.5
    centroid = np.array([covered.sum(axis=0) @ centers, covered.sum(axis=1) @ centers]) / covered.sum()
    assert centroid == pytest.approx([45.2, 100 - 60.6], abs=0.1)


def test_upright_and_level_edges_are_antialiased_alike():
    covered = ink(from_above(Surface(square(40.8), HALVES, "black")))
    assert covered[50, 28:31] == pytest.approx([0, 0.4, 1], abs=0.01)
    assert covered[28:31, 50] == pytest.approx([0, 0.4, 1], abs=0.01)


@pytest.mark.parametrize("order", [1, -1])
def test_two_crossing_triangles_hide_each_other(order):
    outline = np.array([[-200, -100], [300, -100], [50, 400]])
    # The planes z = ±(x + 2 y - 140) cross where that is 0.
    height = outline @ [1, 2] - 140
    red = Surface(np.column_stack([outline, height]), np.array([[0, 1, 2]]), "red")
    blue = Surface(np.column_stack([outline, -height]), np.array([[2, 1, 0]]), "blue")
    pixels = from_above(*[red, blue][::order])
    x, y = np.meshgrid(np.arange(100) + 0.5, 99.5 - np.arange(100))
    assert (pixels[x + 2 * y > 141.5] == RED).all() and (pixels[x + 2 * y < 138.5] == BLUE).all()
    assert pixels[..., 2].sum() / 255 == pytest.approx(100 * (70 + 20) / 2, rel=0.002)


@pytest.mark.parametrize("jitter_mm", [0, 0.4])
def test_a_mesh_has_no_gaps_whatever_the_size_of_the_batches(jitter_mm, monkeypatch):
    monkeypatch.setattr(z_buffer, "_BATCH", 500)
    # Without jitter, its edges run through samples.
    mesh = pyvista.Plane(center=(50.5, 50.5, 0), i_size=120, j_size=120, i_resolution=60, j_resolution=60)
    mesh.points += np.random.default_rng(0).uniform(-jitter_mm, jitter_mm, mesh.points.shape)
    assert (from_above(Surface.of(mesh, "red")) == RED).all()


def test_what_has_no_area_or_lies_outside_the_view_draws_nothing():
    edge_on = Surface(np.array([[10, 10, 0], [90, 90, 0], [50, 50, 30]]), np.array([[0, 1, 2], [0, 0, 0]]), "red")
    outside = [Surface(square(50, 10, (x, y, 0)), HALVES, "red") for x, y in ((-60, 50), (160, 50), (50, -60))]
    assert (from_above(edge_on, *outside) == WHITE).all()
    assert (from_above(Surface.of(pyvista.PolyData(), "red")) == WHITE).all()


def test_a_linear_field_gets_the_colours_of_its_map_and_stops_at_its_limits():
    corners = square(150, 20)
    pixels = from_above(Surface(corners, HALVES, ColorScale("plasma", 20, 80), corners[:, 0]))
    expected = 255 * matplotlib.colormaps["plasma"]((np.arange(100) + 0.5 - 20) / 60)[:, :3]
    assert abs(pixels - expected).max() < 3


def test_a_uniform_field_is_drawn_and_has_one_tick():
    scale = ColorScale("gray", 0, 0)
    assert (from_above(Surface(square(), HALVES, scale, np.zeros(4))) == 0).all()
    assert ticks(scale) == [0]


def test_a_colour_bar_labels_its_limits_and_the_round_values_clear_of_them():
    assert ticks(ColorScale("gray", -9.7, 0.36)) == [-9.7, -8, -6, -4, -2, 0.36]


def test_both_sides_of_a_face_are_lit_alike_and_ambient_light_adds():
    front, back, brighter = (
        from_above(Surface(square(), triangles, "#646464", ambient=ambient)).astype(int)
        for triangles, ambient in ((HALVES, 0.1), (HALVES[:, ::-1], 0.1), (HALVES, 0.4))
    )
    assert (front == back).all() and (brighter - front == 0.3 * 100).all()


def test_a_coarse_smooth_sphere_is_shaded_like_a_fine_one_and_lit_from_above():
    def sphere(faces, smooth_below_deg):
        mesh = pyvista.Sphere(radius=70, center=(50, 50, 0), theta_resolution=faces, phi_resolution=faces)
        return from_above(Surface.of(mesh, "gray", None, 0.2, smooth_below_deg))[15:85, 15:85].astype(int)

    fine = sphere(150, None)
    assert abs(sphere(16, 60) - fine).mean() < 0.4 * abs(sphere(16, None) - fine).mean()
    assert fine[:35].mean() > fine[35:].mean()


def test_a_view_round_a_cube_along_its_diagonal_shows_a_hexagon():
    cube = Surface.of(pyvista.Cube(center=(3, -2, 7)), "black")
    view = View.around([cube], (1, 1, 1))
    assert (view.width_mm, view.height_mm) == pytest.approx((np.sqrt(2), np.sqrt(8 / 3)))
    area_px = ink(shaded([cube], view, 300, 100)).sum()
    assert area_px == pytest.approx(np.sqrt(3) * (100 / view.height_mm) ** 2, rel=0.002)


def test_memory_does_not_grow_with_the_hidden_layers():
    def peak_bytes(layers):
        surface = Surface(square(), np.tile(HALVES, (layers, 1)), "red")
        tracemalloc.start()
        try:
            from_above(surface)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(600) < 1.5 * peak_bytes(150)


def test_a_sheet_puts_each_panel_with_its_lines_title_and_bar_in_its_place():
    line = Lines(np.array([[[10, 75, 0], [90, 75, 0]]]), "blue", marks_start=True)
    plain = Panel("", FROM_ABOVE, [Surface(square(), HALVES, "red")], [line])
    labelled = Panel("$x^$", FROM_ABOVE, [], color_bar=ColorBar(ColorScale("winter", 0, 1)))
    sheet = Sheet([[plain, labelled]], 400, 400)
    left, right = np.hsplit(decoded(sheet), 2)
    margin_px, _, side_px, _ = sheet.frame_px(plain)
    # The line and its dot take the red out of their areas.
    blue = left[margin_px:-margin_px, margin_px:-margin_px, 2] / 255
    assert (left[..., 1] == 0).sum() == side_px**2
    assert blue.sum() == pytest.approx(1.2 * (0.8 * side_px - 5) + np.pi * 5**2, rel=0.03)
    assert blue[round(0.25 * side_px) + 2, round(0.1 * side_px)] == 1
    assert right[: sheet.frame_px(labelled)[1]].min() < 50
    bar = right[(right[..., 0] == 0) & (right[..., 2] > 100)]
    assert (tuple(bar[0]), tuple(bar[-1])) == (pytest.approx((0, 255, 128), abs=2), BLUE)


def test_the_users_matplotlib_settings_change_nothing():
    sheet = Sheet([[Panel("Title", FROM_ABOVE, [], color_bar=ColorBar(ColorScale("gray", 0, 1), "µm"))]], 400, 300)
    with matplotlib.rc_context({"font.family": "serif", "font.size": 30, "text.usetex": True, "text.color": "red"}):
        styled = decoded(sheet)
    assert (styled == decoded(sheet)).all()


def test_a_picture_that_fails_does_not_cost_the_others(tmp_path):
    sheet = Sheet([[Panel("", FROM_ABOVE, [])]], 100, 100)
    with pytest.raises(ZeroDivisionError, match=r"second\.png was not drawn"):
        save_each(tmp_path, {"first": lambda: sheet, "second": lambda: 1 / 0, "third": lambda: sheet})
    assert sorted(path.name for path in tmp_path.rglob("*.png")) == ["first.png", "third.png"]
