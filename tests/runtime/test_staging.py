"""A folder's files are replaced together, wherever a run is stopped."""

import json
import stat
import sys
import tempfile
from itertools import count
from pathlib import Path

import pytest
from processes import contents, needs_posix, start

from fem_joint.runtime import staging as staging_module
from fem_joint.runtime.scratch import Scratch, temporary_folder
from fem_joint.runtime.staging import FileInUse, clear_unfinished, staging, write_files

OLD = {"fields/a": b"old", "fields/stale": b"old", "summary": b"old"}
NEW = {"fields/a": b"new", "fields/b": b"new", "summary": b"new"}
# Three old files leave, and three new ones arrive.
MOVES = range(6)


@pytest.fixture
def folder(tmp_path):
    write_files(tmp_path, OLD)
    return tmp_path


def before_each_move(monkeypatch, action):
    rename, numbers = Path.replace, count()
    monkeypatch.setattr(Path, "replace", lambda *paths: (action(next(numbers), *paths), rename(*paths)))


def test_new_files_replace_the_old_and_leave_the_users(folder):
    (folder / "notes").write_bytes(b"mine")
    write_files(folder, NEW, ["fields/stale"])
    assert contents(folder) == NEW | {"notes": b"mine"}
    assert not list(folder.glob(".*"))


@pytest.mark.parametrize("move", MOVES)
def test_ctrl_c_at_any_move_leaves_the_earlier_files(folder, move, monkeypatch):
    def interrupt(number, *_):
        if number == move:
            raise KeyboardInterrupt

    before_each_move(monkeypatch, interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_files(folder, NEW, ["fields/stale"])
    assert contents(folder) == OLD
    assert not list(folder.glob(".*"))


@pytest.mark.parametrize("move", MOVES)
def test_a_kill_at_any_move_leaves_no_mix_with_a_summary_and_the_next_run_undoes_it(folder, move):
    source = f"""
import itertools, os, pathlib
from fem_joint.runtime.staging import write_files
rename, numbers = pathlib.Path.replace, itertools.count()
pathlib.Path.replace = lambda *paths: os._exit(9) if next(numbers) == {move} else rename(*paths)
write_files(pathlib.Path({str(folder)!r}), {NEW!r}, ["fields/stale"])
"""
    with start(sys.executable, "-c", source) as killed:
        assert killed.wait() == 9
    assert contents(folder) == OLD or "summary" not in contents(folder)
    clear_unfinished(folder)
    assert contents(folder) == OLD
    assert not list(folder.glob(".*"))


def test_the_stage_of_a_living_run_is_left_alone_and_an_earlier_releases_is_cleared(folder):
    with staging(folder) as stage:
        stage.write("summary", b"living")
        (folder / ".unfinished-x1y2z3/fields").mkdir(parents=True)
        write_files(folder, NEW)
        stage.put_in_place(["summary"])
    assert (folder / "summary").read_bytes() == b"living"
    assert not list(folder.glob(".*"))


def test_a_list_of_moves_cannot_lead_out_of_the_folder(tmp_path):
    (tmp_path / "mine").write_text("mine")
    (tmp_path / "out/.unfinished-0").mkdir(parents=True)
    moves = [[".unfinished-0/taken", "../mine"], [".unfinished-0/taken", str(tmp_path / "mine")]]
    (tmp_path / "out/.unfinished-0/moves.json").write_text(json.dumps(moves))
    clear_unfinished(tmp_path / "out")
    assert contents(tmp_path) == {"mine": b"mine"}


@pytest.mark.parametrize("files", [NEW, {"fields/a": b"new"}], ids=["several", "one"])
def test_a_file_in_use_is_named_and_nothing_changes(folder, files, monkeypatch):
    def refuse(number, *paths):
        if folder / "fields/a" in paths:
            raise PermissionError(13, "Access is denied", str(paths[0]))

    monkeypatch.setattr(staging_module, "_PAUSES_S", (0,))
    if sys.platform != "win32":
        before_each_move(monkeypatch, refuse)
    with (folder / "fields/a").open(), pytest.raises(FileInUse, match="close it") as refusal:
        write_files(folder, files)
    assert Path(refusal.value.filename) == folder / "fields/a"
    assert contents(folder) == OLD


def test_a_file_that_is_held_for_a_moment_is_waited_for(folder, monkeypatch):
    def refuse_once(number, *_):
        if number == 1:
            raise PermissionError

    before_each_move(monkeypatch, refuse_once)
    write_files(folder, NEW, ["fields/stale"])
    assert contents(folder) == NEW


@needs_posix
def test_a_stage_is_as_open_as_any_new_folder_and_a_temporary_one_is_private(tmp_path):
    """Python gives a folder of mode 0o700 an owner-only ACL on Windows, which its files keep when they are moved."""
    (tmp_path / "plain").mkdir()
    with staging(tmp_path) as stage, temporary_folder() as private:
        assert stage.path.stat().st_mode == stage.path.parent.stat().st_mode == (tmp_path / "plain").stat().st_mode
        assert stat.S_IMODE(private.stat().st_mode) == 0o700


def test_a_temporary_folder_that_a_kill_left_is_cleared_by_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (tmp_path / "fem-joint-main").mkdir()
    with temporary_folder() as living:
        Scratch.temporary().release()
        with temporary_folder() as latest:
            assert set(tmp_path.iterdir()) == {tmp_path / "fem-joint-main", living, latest}
