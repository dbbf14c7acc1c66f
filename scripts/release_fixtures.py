"""Write a release's surface.json and written/, in its folder under tests/release/.

They are a record of that release, so run this only to record more of it, and with the release first on the path:

    git archive --prefix=out/07b0cc1/source/ 07b0cc1 | tar -x
    .venv/bin/pip install --no-deps --no-build-isolation --target out/07b0cc1/site out/07b0cc1/source
    PYTHONPATH=$PWD/out/07b0cc1/site .venv/bin/python scripts/release_fixtures.py 07b0cc1
"""

import argparse
import contextlib
import json
import os
import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import fem_joint

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))
from release import surface  # noqa: E402
from release.releases import BOARD, RELEASES, RUN, SWEEP, Release, workspace  # noqa: E402


def stop_halfway(done: int, points: int) -> None:
    if 2 * done >= points:
        raise KeyboardInterrupt


def write_fixtures(release: Release, written: Path) -> None:
    """From a copy of the inputs in the working directory."""
    for command in release.stored.values():
        if command == BOARD:
            correct_a_draft()
        surface.fem_joint_prints(command)
    with contextlib.suppress(KeyboardInterrupt):
        fem_joint.sweep("study.toml", "study-results", workers=1, threads=1, progress=stop_halfway)
    written.mkdir()
    for name in (*release.stored, "study-results"):
        if Path(name).is_dir():
            shutil.copytree(name, written / name, ignore=shutil.ignore_patterns(".lock", *release.left_out))
        else:
            shutil.copy(name, written)


def correct_a_draft() -> None:
    """Draft the board, and correct U2 as a user would. U1 stays as it was drafted."""
    surface.fem_joint_prints(f"{BOARD} --dry-run")
    draft = Path("layout-results/parts/U2/case.toml")
    drafted = draft.read_bytes()
    corrected = drafted.replace(b"\nthickness_mm = 0.7 ", b"\nthickness_mm = 0.6 ")
    assert corrected != drafted
    draft.write_bytes(corrected)


def snapshot(release: Release) -> dict:
    """Materials, standards and packages are listed from the release's internals, and tested by public means."""
    surface.fem_joint_prints(RUN)
    printed = json.loads(surface.fem_joint_prints(SWEEP))
    library = import_module("fem_joint.materials").library()
    sections = surface.interface() | {
        "solders": [name for name, material in library.items() if material.creep],
        "materials": [name for name, material in library.items() if not material.creep],
        "standards": list(import_module("fem_joint.case.cycle").STANDARD_RANGES_C),
        "json": {command: surface.command_keys(command) for command in release.quick_commands},
        "run": surface.run_keys(Path("results")),
        "sweep": surface.sweep_keys(Path("study-results"), printed),
    }
    if release.writing_commands:
        sections["outputs"] = {command: surface.output_keys(command) for command in release.writing_commands}
    if "draft-of-package" in release.stored:
        catalogue = import_module("fem_joint.drafts.catalogue").catalogue()
        sections["packages"] = [name for package in catalogue for name in (package.name, *package.also)]
    return sections


def as_text(sections: dict) -> str:
    """JSON with a line for each entry of a section."""
    blocks = []
    for name, section in sections.items():
        text = json.dumps(section)
        if isinstance(section, dict):
            lines = [f"  {json.dumps(key)}: {json.dumps(entry)}" for key, entry in section.items()]
            text = "{\n" + ",\n".join(lines) + "\n }"
        blocks.append(f' "{name}": {text}')
    return "{\n" + ",\n".join(blocks) + "\n}\n"


def check_no_local_path(record: Path, scratch: Path) -> None:
    folders = (scratch, ROOT, Path(fem_joint.__file__).parent, Path(sys.prefix))
    for name, path in surface.files_in(record).items():
        if any(folder.as_posix().encode() in path.read_bytes() for folder in folders):
            sys.exit(f"{name} holds a path of this machine, so nothing is recorded")


def main() -> None:
    releases = {release.name: release for release in RELEASES}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("release", choices=releases)
    release = releases[parser.parse_args().release]
    if (digest := import_module("fem_joint.version").source_version()) != release.digest:
        sys.exit(
            f"{Path(fem_joint.__file__).parent} has the digest {digest}, and is not release {release}; "
            "put that first on PYTHONPATH"
        )
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder).resolve()
        os.environ["FEM_JOINT_CACHE"] = str(scratch / "cache")
        (record := scratch / "record").mkdir()
        with contextlib.chdir(workspace(scratch / "fixtures")):
            write_fixtures(release, record / release.written.name)
        with contextlib.chdir(workspace(scratch / "snapshot")):
            (record / release.snapshot.name).write_text(as_text(snapshot(release)), encoding="utf-8")
        check_no_local_path(record, scratch)
        shutil.rmtree(release.written, ignore_errors=True)
        shutil.copytree(record, release.snapshot.parent, dirs_exist_ok=True)


if __name__ == "__main__":
    main()
