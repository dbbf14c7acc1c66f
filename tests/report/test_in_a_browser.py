"""The report and the notebook's view, as a reader uses them: by mouse, by keyboard, without scripts and on paper."""

import io
import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from parts import FULL, QUICK, from_table, part, staggered, voids
from phantoms import ARRAY, RADIUS_MM, as_bytes, centers_mm, ct_volume, radiograph
from PIL import Image

from fem_joint import analyze
from fem_joint.analysis.part import resolve
from fem_joint.analysis.results.attachments import attachments_of
from fem_joint.layouts import ball_table
from fem_joint.report.charts.top_view import margin_labels
from fem_joint.report.pages.ball_picture import HALF_VIEW, RADIUS, xray_picture
from fem_joint.report.pages.run_page import Page
from fem_joint.xray.findings import Backdrop

pytestmark = pytest.mark.usefixtures("shared_solves")

GLOBAL_ONLY = QUICK | {"analysis.local": "none"}
MARKUP = "</script><img src=x onerror=alert(1)> \"'&amp; <!-- $x^$"
# Each is (x, y, radius) in mm. None lies on an axis or a diagonal, so a mirrored or turned picture would show.
VOIDS = {"A1": (0.07, 0.03, 0.14), "B3": (-0.05, 0.11, 0.08)}
A4_TEXT_WIDTH_PX = round((210 - 2 * 15) / 25.4 * 96)


def report_of(result, folder):
    attachments = attachments_of(result)
    page = Page(result, attachments.details, attachments.void_free_cracks)
    (folder / "report.html").write_text(page.html({}, None), encoding="utf-8")
    return folder / "report.html"


@pytest.fixture(scope="module")
def xrayed(tmp_path_factory):
    """Three rows of four, tilted in their radiograph. C1 is open, A4 is ignored, and the design has no C4."""
    folder = tmp_path_factory.mktemp("xrayed")
    balls = {name: center for name, center in centers_mm().items() if name != "C1"}
    image = radiograph([(name, *void) for name, void in VOIDS.items()], balls, tilt_deg=9)
    Image.fromarray(as_bytes(image)).save(folder / "x.png")
    keys = {"name": MARKUP, "xray": {"radiograph": folder / "x.png", "ignore": ["A4"]}, "service.age_cycles": 100}
    result = analyze(part(ARRAY, GLOBAL_ONLY, keys))
    return result, report_of(result, folder)


def ball(page, name):
    return page.get_by_role("option", name=f"{name}:")


def chosen(page):
    return page.inner_text("#card-name")


def facts(page):
    return dict(line.split("\t") for line in page.inner_text("#card-facts").strip().splitlines())


def numbers(text):
    return [float(number.replace(",", "")) for number in re.findall(r"-?\d[\d,]*\.?\d*", text)]


def card_picture(page):
    """The picture's pixels (rows, columns, 3), and their x and y from the ball's centre in mm."""
    pixels = np.asarray(Image.open(io.BytesIO(page.locator("#card-picture").screenshot())).convert("RGB"), dtype=float)
    rows, columns = (np.indices(pixels.shape[:2]) + 0.5) / np.array(pixels.shape[:2])[:, None, None]
    side_mm = 2 * HALF_VIEW / RADIUS * RADIUS_MM
    return pixels, side_mm * (columns - 0.5), side_mm * (0.5 - rows)


def outline_box_mm(page):
    """The x and y of the middle of the amber outline, and its half width and half height."""
    pixels, x_mm, y_mm = card_picture(page)
    is_amber = pixels[..., 0] - pixels[..., 2] > 100
    x_mm, y_mm = x_mm[is_amber], y_mm[is_amber]
    return (x_mm.min() + x_mm.max()) / 2, (y_mm.min() + y_mm.max()) / 2, np.ptp(x_mm) / 2, np.ptp(y_mm) / 2


def pale_spot_mm(page):
    """The x and y of the middle of what is pale inside the ball, with the outlines turned off."""
    page.get_by_label("Outlines").uncheck()
    pixels, x_mm, y_mm = card_picture(page)
    page.get_by_label("Outlines").check()
    assert np.ptp(pixels[5:-5, 5:-5], axis=2).max() < 30, "an outline still shows"
    is_inside, greys = np.hypot(x_mm, y_mm) < 0.78 * RADIUS_MM, pixels[..., 1]
    is_pale = is_inside & (greys > (np.quantile(greys[is_inside], 0.2) + greys[is_inside].max()) / 2)
    return x_mm[is_pale].mean(), y_mm[is_pale].mean()


def test_a_click_shows_that_balls_lives(visit, xrayed):
    result, page = xrayed[0], visit(xrayed[1])
    assert chosen(page) == result.critical_ball
    for joint in result.joints:
        ball(page, joint.ball).click()
        shown = facts(page)
        assert (chosen(page), shown["IPC-A-610"]) == (joint.ball, joint.ipc_verdict)
        expected = {
            "Mean life, cycles": [joint.mean_cycles],
            "Error band": [joint.low_mean_cycles, joint.high_mean_cycles],
            "1% have failed by": [joint.b1_cycles],
            "63.2% have failed by": [joint.eta_cycles],
            "Mean residual life": [joint.residual_mean_cycles],
            "90% residual life": [joint.residual_gamma_cycles],
            "Damage today": [joint.damage],
        }
        for label, values in expected.items():
            # Three significant digits are shown.
            assert numbers(shown[label]) == pytest.approx(values, rel=0.005), (joint.ball, label)


@pytest.mark.parametrize("name", VOIDS)
def test_a_click_shows_that_balls_piece_of_the_xray_and_its_void(visit, xrayed, name):
    page, (x_mm, y_mm, radius_mm) = visit(xrayed[1]), VOIDS[name]
    ball(page, "B2").click()
    ball(page, name).click()
    assert pale_spot_mm(page) == pytest.approx((x_mm, y_mm), abs=0.015)
    assert outline_box_mm(page) == pytest.approx((x_mm, y_mm, radius_mm, radius_mm), abs=0.015)
    diameter, share, place, height = page.inner_text("#card-voids").strip().split("\t")
    assert numbers(f"{diameter} {place}") == pytest.approx([2000 * radius_mm, 1000 * x_mm, 1000 * y_mm], abs=15)
    assert numbers(share) == pytest.approx([100 * (radius_mm / RADIUS_MM) ** 2], abs=3)
    assert height == "assumed"


def test_each_balls_colour_is_that_of_its_life_on_the_scale(visit, xrayed):
    result, page = xrayed[0], visit(xrayed[1])
    shortest, *_, longest = numbers(" ".join(page.locator("#life-map > text").all_text_contents()))
    scale = colormaps["viridis"](np.linspace(0, 1, 256))[:, :3]
    for joint in result.joints:
        share = np.linalg.norm(scale - to_rgb(ball(page, joint.ball).get_attribute("fill")), axis=1).argmin() / 255
        assert shortest * (longest / shortest) ** share == pytest.approx(joint.mean_cycles, rel=0.02)


def test_scattered_balls_have_no_row_or_column_labels(tmp_path):
    """Each is alone on its line, so the margins would number them as if they were rows and columns."""
    scattered = from_table(tmp_path, [(0, 0), (0.9, 0.13), (0.21, 1.0), (1.17, 1.31)])
    layout = resolve(part(scattered)).assembly.layout
    assert (margin_labels(layout, 0), margin_labels(layout, 1)) == ({}, {})
    assert list(margin_labels(resolve(part()).assembly.layout, 1).values()) == ["A", "D"]


def test_a_ball_that_is_open_or_unread_is_not_passed_as_good(visit, xrayed):
    page = visit(xrayed[1])
    for name, verdict, flags, found, sentence in (
        ("C1", "defect", "open", "not measured", "The joint is open"),
        ("A4", "not inspected", None, "not measured", "It was not read from the X-ray"),
        ("A1", "defect", None, "1", "Voids cover more than 25%"),
        ("B2", "pass", None, "none found", "The X-ray from above"),
    ):
        ball(page, name).click()
        shown = facts(page)
        assert (shown["IPC-A-610"], shown.get("Flags"), shown["Voids"]) == (verdict, flags, found)
        assert sentence in page.inner_text("#ball-card")
        assert page.locator("#ball-card .defect:visible").count() == (verdict == "defect")
        assert page.locator("#card-xray").is_visible() == (name != "A4")
    assert page.locator("[data-mark=defect]").count() == 2


def test_the_keyboard_does_all_that_the_mouse_does(visit, xrayed):
    result, page = xrayed[0], visit(xrayed[1])

    def after(*keys):
        for key in keys:
            page.keyboard.press(key)
        return chosen(page)

    assert after("Tab") == page.evaluate("document.activeElement.dataset.ball") == "A1"
    keys = ("ArrowLeft", "ArrowRight", "ArrowDown", "ArrowRight", "ArrowDown", "ArrowLeft", "ArrowUp", "Home")
    assert [after(key) for key in keys] == ["A1", "A2", "B2", "B3", "C3", "C2", "B2", "A1"]
    in_order = [result.joint(after("PageDown")) for _ in result.joints[1:]]
    assert [joint.mean_cycles for joint in in_order] == sorted(joint.mean_cycles for joint in result.joints)[1:]
    assert after("PageDown", "PageUp") == in_order[-2].ball
    assert page.locator("[aria-selected=true]").get_attribute("data-ball") == in_order[-2].ball
    # One Tab leaves the map for the list, where a name can be typed.
    assert after("Tab", "B", "3") == "B3"
    assert after("Tab", "Tab", "Enter") == "A1"


def test_without_scripts_the_page_has_its_map_its_table_and_the_critical_card(visit, xrayed):
    with_scripts, page = visit(xrayed[1]), visit(xrayed[1], java_script_enabled=False)
    assert facts(page) == facts(with_scripts)
    assert page.inner_text("#card-voids") == with_scripts.inner_text("#card-voids")
    assert outline_box_mm(page) == pytest.approx((*VOIDS["A1"], VOIDS["A1"][2]), abs=0.015)
    assert page.locator("[data-ball]:visible").count() == 11
    assert re.fullmatch(r"C1: [\d,]+ cycles, open, defect", page.text_content("[data-ball=C1] title"))
    assert "open" in page.locator(".joints tr", has_text="C1").inner_text()
    assert page.locator("select:visible, input:visible, button:visible").count() == 0
    assert "Click a ball" not in page.inner_text("body")


@pytest.mark.slow
def test_on_paper_nothing_is_cut_off_and_the_chosen_card_stays_with_the_map(visit, xrayed):
    pypdf = pytest.importorskip("pypdf")
    page = visit(xrayed[1], viewport={"width": A4_TEXT_WIDTH_PX, "height": 1000})
    ball(page, "B3").click()
    sheets = [
        " ".join(sheet.extract_text().split()) for sheet in pypdf.PdfReader(io.BytesIO(page.pdf(format="A4"))).pages
    ]
    (with_map,) = (sheet for sheet in sheets if "Mean life of the joint, cycles" in sheet)
    assert all(text in with_map for text in ("Life of each joint", "Ball B3", "assumed"))
    assert not any(text in sheet for text in ("Click a ball", "Go to") for sheet in sheets)
    page.emulate_media(media="print")
    too_wide = "all => all.filter(e => e.getBoundingClientRect().right > innerWidth + 1).map(e => e.outerHTML)"
    assert page.locator("table, img, svg, p").evaluate_all(too_wide) == []


@pytest.mark.slow
def test_a_phone_needs_no_sideways_scrolling(visit, xrayed):
    page = visit(xrayed[1], viewport={"width": 400, "height": 800}, has_touch=True)
    ball(page, "B3").tap()
    assert chosen(page) == "B3"
    assert page.evaluate("document.documentElement.scrollWidth") == 400


@pytest.mark.slow
def test_a_ct_scan_shows_its_projection_and_the_voids_height(visit, tmp_path):
    corners = {"A1": (-1.2, 1.2), "A4": (1.2, 1.2), "D1": (-1.2, -1.2), "D4": (1.2, -1.2)}
    scan = ct_volume([("D4", (-0.08, 0.04, 0.17), (0.09, 0.06, 0.07))], corners, voxel_mm=(0.018,) * 3)
    np.save(tmp_path / "ct.npy", scan)
    result = analyze(part(GLOBAL_ONLY, {"xray": {"volume": tmp_path / "ct.npy", "voxel_um": 18}}))
    page = visit(report_of(result, tmp_path))
    ball(page, "D4").click()
    assert "The CT scan" in page.inner_text("#ball-card")
    assert pale_spot_mm(page) == pytest.approx((-0.08, 0.04), abs=0.015)
    assert outline_box_mm(page) == pytest.approx((-0.08, 0.04, 0.09, 0.06), abs=0.015)
    assert numbers(page.inner_text("#card-voids"))[-1] == pytest.approx(170, abs=18)


@pytest.mark.slow
def test_without_an_xray_the_card_draws_the_listed_voids(visit, tmp_path):
    long_void = {"semi_axes_mm": [0.12, 0.03, 0.03], "rotation_deg": [0, 0, 30], "center_mm": [0.04, -0.06, 0.15]}
    specks = [{"ball": "D1", "diameter_mm": 0.02 + 0.002 * n, "center_mm": [0.04 * n - 0.14, 0, 0.1]} for n in range(8)]
    page = visit(report_of(analyze(part(GLOBAL_ONLY, voids({"ball": "A4", **long_void}, *specks))), tmp_path))
    ball(page, "A4").click()
    half_sides_mm = np.hypot(*(np.array([[0.12], [0.03]]) * [[0.75**0.5, 0.5], [0.5, 0.75**0.5]]))
    assert outline_box_mm(page) == pytest.approx((0.04, -0.06, *half_sides_mm), abs=0.008)
    pixels, x_mm, y_mm = card_picture(page)
    is_void = (pixels.min(axis=2) > 253) & (np.hypot(x_mm, y_mm) < RADIUS_MM)
    assert np.corrcoef(x_mm[is_void], y_mm[is_void])[0, 1] > 0.5, "the void must rise to the right"
    ball(page, "D1").click()
    assert page.locator("#card-voids td:first-child").all_inner_texts() == ["34", "32", "30", "28", "26", "24"]
    assert facts(page)["Voids"] == "8" and "These are the largest" in page.inner_text("#ball-card")
    page.keyboard.press("ArrowRight")
    assert (chosen(page), facts(page)["Voids"]) == ("D4", "not measured")


@pytest.mark.slow
def test_balls_on_no_grid_are_reached_and_their_names_stay_text(visit, tmp_path, monkeypatch):
    # The readers refuse such a name today, but the page must not depend on that.
    monkeypatch.setattr(ball_table, "BALL_NAME", re.compile(".+"))
    name, keys = "</SCRIPT><IMG SRC=X>'&AMP;1", from_table(tmp_path, staggered(2, 3))
    keys["balls.table"].write_text(keys["balls.table"].read_text().replace("A3,", f"{name},"))
    result = analyze(part(GLOBAL_ONLY, keys, {"name": MARKUP}))
    page = visit(report_of(result, tmp_path))
    assert page.inner_text("h1") == MARKUP
    assert {joint.ball for joint in result.joints} <= set(page.locator("#life-map text").all_text_contents())
    ball(page, "A1").click()
    page.keyboard.press("ArrowUp")
    assert chosen(page) == "A4"
    page.get_by_role("button", name=name).click()
    assert chosen(page) == name
    page.keyboard.press("ArrowDown")
    assert chosen(page) in ("A1", "A2")
    assert page.locator("img[src=x i]").count() == 0


@pytest.mark.slow
def test_a_part_of_2500_balls_stays_small_and_its_table_short(visit, tmp_path, monkeypatch):
    """Its joints are copies of a small part's, which saves minutes of solving."""
    small = analyze(part(GLOBAL_ONLY, voids({"area_fraction": 0.1, "at": "package"})))
    sizes = {"balls.rows": 50, "balls.columns": 50, "package.size_mm": 41, "board.size_mm": None}
    voided = [{"ball": f"A{column}", "diameter_mm": 0.1, "at": "package"} for column in range(1, 51)]
    large = resolve(part(FULL, sizes, voids(*voided)))
    joints = [
        replace(small.joint("A1" if number < 50 else "D4"), ball=site.name, x_mm=site.x_mm, y_mm=site.y_mm)
        for number, site in enumerate(large.assembly.layout.sites)
    ]
    attachments = attachments_of(small)
    attachments = replace(attachments, details=replace(attachments.details, part=large))
    path = report_of(replace(small, joints=joints, _attachments=attachments), tmp_path)
    assert path.stat().st_size < 1.2e6
    page = visit(path)
    page.click("[data-ball=BK50]")
    assert chosen(page) == "BK50"
    assert page.locator(".joints tbody tr:visible").count() == 40
    page.get_by_text("10 more with voids").click()
    page.get_by_role("button", name="A50").click()
    assert chosen(page) == "A50"


@pytest.mark.parametrize(("rows", "radius_px", "side_px"), [(50, 20, 3000), (1, 400, 481)])
def test_a_large_xray_is_reduced_and_still_lines_up(rows, radius_px, side_px):
    """50 rows meet the limit of 9 megapixels, and one large ball that of 200 pixels across."""
    pitch_px = 3.2 * radius_px
    centers = (3 * radius_px + pitch_px * np.indices((rows, rows)).T.reshape(-1, 2)).astype(int)
    image = np.tile(
        np.linspace(0.5, 0.6, centers.max() + 3 * radius_px, dtype=np.float32), (centers.max() + 3 * radius_px, 1)
    )
    (x, y), half = centers[-1], radius_px // 5
    image[y - half : y + half + 1, x + half : x + 3 * half + 1] = 0
    discs = {str(number): np.array([*center, radius_px]) for number, center in enumerate(centers)}
    picture = xray_picture(Backdrop(image, discs, np.diag([100.0, -100.0])))
    assert picture.size_px == (side_px, side_px)
    greys = np.asarray(Image.open(io.BytesIO(picture.jpeg)), dtype=float)
    a, b, c, d, e, f = map(float, picture.transforms[str(len(discs) - 1)][len("matrix(") : -1].split())
    row, column = np.indices(greys.shape)[:, -450:, -450:] + 0.5
    is_dark = greys[-450:, -450:] < 8
    place = (a * column + c * row + e)[is_dark].mean(), (b * column + d * row + f)[is_dark].mean()
    assert place == pytest.approx((0.4 * RADIUS, 0), abs=0.03 * RADIUS)


def test_a_notebook_shows_the_summary_and_the_map(visit, xrayed, tmp_path):
    result = xrayed[0]
    notebook = f"<!DOCTYPE html><meta charset='utf-8'><p class='defect'>next cell</p>{result._repr_html_() * 2}"
    (tmp_path / "notebook.html").write_text(notebook, encoding="utf-8")
    page = visit(tmp_path / "notebook.html")
    view = page.locator(".fem-joint").last
    assert view.locator("h3").inner_text() == MARKUP
    text = view.inner_text()
    assert all(sentence in text for sentence in ("an open joint at C1", "Joint A1 is", *result.warnings))
    mean_cycles = numbers(re.search(r"The package lasts (\S+)", text)[1])
    assert mean_cycles == pytest.approx([result.package.mean_cycles], rel=0.005)
    assert view.locator("img").evaluate("image => image.naturalWidth") > 0
    assert page.locator("script").count() == 0
    assert page.get_by_text("next cell").evaluate("cell => getComputedStyle(cell).color") == "rgb(0, 0, 0)"
