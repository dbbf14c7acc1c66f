"""Files that each pinned release wrote still open, and new results keep its keys.

No computed life or library constant is compared with a release's, since those may be corrected.
"""

import contextlib
import json
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import meshio
import pytest
import tomli_w
from matplotlib.image import imread
from release.compatibility import breaks, lost_names
from release.releases import BOARD, FIRST, RELEASES, RUN, SWEEP, stored_by, storing, workspace
from release.surface import fem_joint_prints, files_in, read_json, read_rows, read_summary, run_keys, sweep_keys

from fem_joint import Case, analyze, load_case, load_result, write_results

pytestmark = pytest.mark.usefixtures("shared_solves")


def each(names, values):
    return pytest.mark.parametrize(names, values, ids=str)


def read_toml(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


def printed_json(command):
    return json.loads(fem_joint_prints(f"{command} --json"))


def values_by_path(value, path=""):
    if not isinstance(value, dict | list) or not value:
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {name: leaf for key, item in items for name, leaf in values_by_path(item, f"{path}/{key}").items()}


def assert_holds(case, keys, folder=Path()):
    """Each of these keys is in the case, with its value.

    One number may have become a pair, a standard's name its long form, and a file's name its path from the folder.
    """
    loaded, given = values_by_path(case.model_dump(mode="json")), values_by_path(keys)
    for path, value in given.items():
        found = [loaded[path]] if path in loaded else [loaded.get(f"{path}/{axis}") for axis in (0, 1)]
        forms = [[value], [value, value]]
        if isinstance(value, str):
            forms += [[f"IPC-9701 {value}"], [str((folder / value).resolve())]]
        assert found in forms, path


@pytest.fixture
def copy(release, tmp_path, monkeypatch):
    """The working directory is a copy of the inputs and of what the release wrote."""
    monkeypatch.chdir(workspace(tmp_path, release))


def run_in_a_copy(release, folder, command):
    with contextlib.chdir(workspace(folder, release)):
        return json.loads(fem_joint_prints(command))


# Cases and drafts


@each(("release", "name"), [(release, name) for release in RELEASES for name in ("case.toml", *release.cases)])
def test_a_case_keeps_its_keys_and_values(release, name, copy):
    assert_holds(load_case(name), read_toml(Path(name)))


@each(("release", "name"), stored_by("init draft"))
def test_a_draft_keeps_its_keys_and_values(release, name, copy):
    path = Path(name, "case.toml")
    assert_holds(load_case(path), read_toml(path), path.parent)


@each(("release", "name"), stored_by("init draft"))
def test_a_drafts_guesses_are_still_guesses(release, name, copy):
    """`board` lists a case's guesses without a solve."""
    draft = Path(name, "case.toml").rename(Path(name, "U1.toml"))
    (part,) = printed_json(f"board layout.xml --cases {name} --out drafts --dry-run")["parts"]
    assert Path(part["case_file"]).samefile(draft)
    assert set(part["guesses"]) == set(read_toml(draft)["guesses"])


# Results of `run` and `crack`


@pytest.fixture(scope="module", params=RELEASES, ids=str)
def rerun(request, tmp_path_factory, shared_solves):
    """Another case, run into a copy of the old result folder, in which the user also keeps notes."""
    release, folder = request.param, tmp_path_factory.mktemp("rerun") / "results"
    folder.mkdir()
    (folder / "notes.txt").write_text("mine")
    printed = run_in_a_copy(release, folder.parent, RUN)
    return SimpleNamespace(release=release, old=release.written / "results", folder=folder, printed=printed)


@each(("release", "name"), stored_by("run") + stored_by("crack"))
def test_the_case_in_an_old_result_loads_again(release, name):
    (path,) = (release.written / name).glob("*.json")
    stored = read_json(path)["case"]
    assert_holds(Case(**stored), stored)


@each(("release", "name"), stored_by("run") + stored_by("crack") + stored_by("board"))
def test_an_old_result_loads_whole(release, name, tmp_path):
    (path,) = (release.written / name).glob("*.json")
    stored, loaded = read_json(path), load_result(release.written / name)
    fields, _ = stored.pop("fields", []), stored.pop("regions", None)
    found = values_by_path(loaded.summary)
    assert {key: value for key, value in values_by_path(stored).items() if found.get(key, ...) != value} == {}
    assert (loaded.fem_joint_version, loaded.source_digest, loaded.run_date) == ("0.1.0", "", "")
    if fields:
        assert loaded.to_pyvista().n_cells == len(meshio.read(path.parent / fields[0]).cells[0])
        write_results(loaded, tmp_path)
        assert (load_result(tmp_path), read_json(tmp_path / path.name)["fields"]) == (loaded, fields)


@each("release", RELEASES)
def test_an_old_result_shows_itself(release, tmp_path):
    loaded = load_result(release.written / "results")
    assert f"<b>{loaded.critical_ball}</b>" in loaded._repr_html_()
    assert "board layer" in loaded.to_pyvista("A1")["region_name"]
    assert len(loaded.to_pandas()) == 4
    with pytest.warns(UserWarning, match="another version"):
        assert "B2" in loaded.to_pyvista("B2")["ball"]


@each(
    ("release", "arguments"),
    [
        *((release, "results --ball A1") for release in RELEASES),
        *((release, view) for release in storing("crack") for view in ("results --crack --ball A1", "crack")),
    ],
)
def test_view_opens_the_old_folder(release, arguments, copy):
    # In a child process, since a renderer can crash.
    command = [sys.executable, "-m", "fem_joint", "view", *arguments.split(), "--screenshot", "view.png"]
    child = subprocess.run(command, capture_output=True, text=True, check=False)
    assert child.returncode == 0, child.stderr
    assert imread("view.png")[..., :3].std() > 0.05


def test_a_new_run_replaces_the_old_folder(rerun):
    files, old_files = files_in(rerun.folder), files_in(rerun.old)
    fields = ["fields/global.vtu", "fields/joint-B2.vtu"]
    assert sorted(name for name in files if name.startswith("fields/")) == fields
    assert sorted(read_summary(rerun.folder)["fields"]) == fields
    for name in ("summary.json", "joints.csv", "report.html", "fields/global.vtu"):
        assert files[name].read_bytes() != (old_files[name].read_bytes() if name in old_files else b""), name
    assert files["notes.txt"].read_text() == "mine"
    assert not list(rerun.folder.glob(".*"))


def test_a_new_run_keeps_the_keys_columns_and_fields(rerun):
    assert breaks(rerun.release.surface()["run"], run_keys(rerun.folder), lost_names) == []
    assert rerun.printed == read_summary(rerun.folder)


def regions_from_below(path):
    """Region numbers, by the height of their middles."""
    mesh = meshio.read(path)
    heights_mm, regions = mesh.points[mesh.cells[0].data, 2], mesh.cell_data["region"][0]
    middles_mm = {int(n): (heights_mm[regions == n].min() + heights_mm[regions == n].max()) / 2 for n in set(regions)}
    return sorted(middles_mm, key=middles_mm.get)


def test_regions_keep_their_numbers(rerun):
    names = read_summary(rerun.old)["regions"]
    assert read_summary(rerun.folder)["regions"][: len(names)] == names
    for old, new in (("global.vtu", "global.vtu"), ("joint-A1.vtu", "joint-B2.vtu")):
        before, after = (
            regions_from_below(rerun.old / "fields" / old),
            regions_from_below(rerun.folder / "fields" / new),
        )
        assert [number for number in after if number in before] == before


@each("release", storing("crack"))
def test_a_new_crack_replaces_the_old_folder(release, copy):
    printed = printed_json("crack cracked.toml --ball B2 --out crack --threads 1")
    assert (printed["ball"], printed) == ("B2", read_json(Path("crack/crack.json")))
    assert list(files_in(Path("crack/fields"))) == ["crack-B2.vtu", "fracture-B2.vtu"]


# Fitted materials


def fitted_case(path):
    keys = read_toml(FIRST.inputs / "global-only.toml")
    keys["balls"]["alloy"] = "my-solder"
    return Case(**keys, materials_from=path)


@each(("release", "name"), stored_by("fit"))
def test_a_fitted_material_keeps_its_constants(release, name, copy):
    assert_holds(fitted_case(name), read_toml(Path(name)))


@each(("release", "name"), stored_by("fit fatigue"))
def test_a_fitted_material_keeps_its_meaning(release, name, copy):
    """N^m × total strain range = c, where N is one joint's mean life."""
    curve = read_toml(Path(name))["materials"]["my-solder"]["fatigue"]
    joints = analyze(fitted_case(name), threads=1, cache=False).joints
    products = [joint.mean_cycles ** curve["m"] * joint.strain_range for joint in joints]
    assert products == pytest.approx([curve["c"]] * 4, rel=1e-6)


# Tables of `inspect`


def assert_finds(printed, rows):
    """The verdicts and void areas of `inspect` are those in the rows of an old balls.csv."""
    inspected = {ball["ball"]: ball for ball in printed["balls"] if ball["ipc_verdict"] != "not inspected"}
    assert {name: ball["ipc_verdict"] for name, ball in inspected.items()} == {
        row["ball"]: row["ipc_verdict"] for row in rows
    }
    for row in rows:
        percent = 100 * inspected[row["ball"]]["void_area_fraction"]
        assert percent == pytest.approx(float(row["void_area_percent"] or 0), abs=0.5), row["ball"]


def inspected_case(name):
    return Path(f"{name.removesuffix('-inspection')}.toml")


@pytest.mark.parametrize("table", ["voids.csv", "balls.csv"])
@each(("release", "name"), stored_by("inspect"))
def test_an_old_inspections_table_reads_back_and_is_kept(release, name, table, copy):
    keys = read_toml(inspected_case(name)) | {"xray": {"table": f"{name}/{table}"}}
    Path("corrected.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
    old = release.written / name
    assert_finds(printed_json(f"inspect corrected.toml --out {name}"), read_rows(old / "balls.csv"))
    assert Path(name, table).read_bytes() == (old / table).read_bytes()


@each(
    ("release", "name"),
    # A picture is measured, and its measure may be improved.
    [(release, name) for release, name in stored_by("inspect") if not name.startswith("radiograph")],
)
def test_a_users_tables_keep_their_meaning(release, name, copy):
    printed, rows = printed_json(f"check {inspected_case(name)}"), read_rows(Path(name, "balls.csv"))
    assert_finds(printed, rows)
    events = {ball["ball"]: ball["acoustic_events"] for ball in printed["balls"]}
    assert [events[row["ball"]] for row in rows] == [int(row["acoustic_events"]) for row in rows]


# Studies and boards


def assert_journal_only_grew(old, new):
    """A journal is keyed by the code's digest, so later code solves the old entries again and adds them."""
    before, after = (path.read_text().strip().splitlines() for path in (old, new))
    assert after[: len(before)] == before


def assert_table_of_other_code_is_kept(old, folder):
    """The first release wrote no code-version.txt."""
    stamp, kept = old / "code-version.txt", folder / "results-previous-version.csv"
    if stamp.exists() and stamp.read_text() == (folder / stamp.name).read_text():
        assert not kept.exists()
    else:
        assert kept.read_bytes() == (old / "results.csv").read_bytes()


@pytest.fixture(scope="module", params=RELEASES, ids=str)
def resumed(request, tmp_path_factory, shared_solves):
    """A copy of the half-finished study, run to its end."""
    release, folder = request.param, tmp_path_factory.mktemp("resumed") / "study-results"
    printed = run_in_a_copy(release, folder.parent, SWEEP)
    return SimpleNamespace(release=release, old=release.written / folder.name, folder=folder, printed=printed)


def test_the_study_resumes_to_a_complete_table(resumed):
    assert len(read_rows(resumed.old / "results.csv")) == 2
    rows = read_rows(resumed.folder / "results.csv")
    assert [(float(row["cycle.high_c"]), row["status"]) for row in rows] == [(t_c, "ok") for t_c in (85, 100, 110, 125)]
    assert all(float(row["mean_cycles"]) > 0 for row in rows)
    assert "hot end" in (resumed.folder / "report.html").read_text(encoding="utf-8")


def test_the_study_loses_nothing_of_its_old_journal_and_table(resumed):
    journal = resumed.folder / "points.jsonl"
    assert_journal_only_grew(resumed.old / journal.name, journal)
    assert len({json.loads(line)["key"] for line in journal.read_text().strip().splitlines()}) >= 4
    assert_table_of_other_code_is_kept(resumed.old, resumed.folder)


def test_the_resumed_study_solves_nothing_twice(resumed):
    journal = (resumed.folder / "points.jsonl").read_bytes()
    with contextlib.chdir(resumed.folder.parent):
        again = json.loads(fem_joint_prints(SWEEP))
    # Only the released keys, since a later one may hold the time of the run.
    released = {key for keys in resumed.release.surface()["sweep"].values() for key in keys}
    first, second = (
        {path: value for path, value in values_by_path(printed).items() if path.rpartition("/")[2] in released}
        for printed in (resumed.printed, again)
    )
    assert first and first == second
    assert (resumed.folder / "points.jsonl").read_bytes() == journal


def test_the_study_keeps_its_columns(resumed):
    assert breaks(resumed.release.surface()["sweep"], sweep_keys(resumed.folder, resumed.printed), lost_names) == []


@pytest.fixture(scope="module", params=storing("layout-results"), ids=str)
def board(request, tmp_path_factory, shared_solves):
    """A copy of the board's folder, solved again. Its U1 is as it was drafted, and its U2 was corrected."""
    release, folder = request.param, tmp_path_factory.mktemp("board") / "layout-results"
    printed = run_in_a_copy(release, folder.parent, f"{BOARD} --json")
    return SimpleNamespace(old=release.written / folder.name, folder=folder, printed=printed)


def test_the_board_resumes_with_its_draft_and_its_corrected_case(board):
    assert board.printed == read_json(board.folder / "board.json")
    assert {part["reference"]: part["is_corrected"] for part in board.printed["parts"]} == {"U1": False, "U2": True}
    assert all(part["mean_cycles"] > 0 for part in board.printed["parts"])
    assert sorted(row["reference"] for row in read_rows(board.folder / "results.csv")) == ["U1", "U2", "U3"]


def test_the_board_loses_nothing_of_its_old_journal_and_table(board):
    assert_journal_only_grew(board.old / "parts.jsonl", board.folder / "parts.jsonl")
    assert_table_of_other_code_is_kept(board.old, board.folder)


@each("release", storing("layout-results"))
def test_an_untouched_draft_is_drafted_anew_and_a_corrected_one_is_kept(release, copy):
    untouched, corrected = (Path("layout-results/parts", name, "case.toml") for name in ("U1", "U2"))
    assert load_case(untouched).balls.alloy == "sac"
    parts = {part["reference"]: part for part in printed_json(f"{BOARD} --alloy snpb --dry-run")["parts"]}
    assert load_case(untouched).balls.alloy == "snpb"
    assert corrected.read_bytes() == (release.written / corrected).read_bytes()
    assert_holds(load_case(corrected), read_toml(corrected))
    assert set(read_toml(corrected)["guesses"]) - set(parts["U2"]["guesses"]) == {"package.mold.thickness_mm"}
