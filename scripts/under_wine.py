"""Install fem_joint in Windows' Python under Wine, and compare it with this system's. `make test-windows` runs it.

    python scripts/under_wine.py                       # the wheels, a case, a sweep and the tests
    python scripts/under_wine.py -m pytest tests/cli   # Windows' Python with these arguments

It needs Debian's wine, wine64 and binutils-mingw-w64-x86-64, and micromamba. Wine says nothing of Windows' permissions
or drivers.
"""

import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from platformdirs import user_cache_path

ROOT = Path(__file__).resolve().parents[1]
# Outside the checkout, since Wine links to the root folder, and setuptools would search all of that for packages.
FOLDER = user_cache_path("fem-joint-wine")
PYTHON, WHEELS = FOLDER / "venv/Scripts/python.exe", FOLDER / "wheels"
PLATFORMS = ("win_amd64", "macosx_14_0_arm64")
LIFE_TOLERANCE = 0.01
# The readers of users' files, and the child processes and folders, which differ most between systems.
TESTS = [f"tests/{name}" for name in ("case", "tables", "layouts", "xray", "lab", "custom", "drafts", "runtime")]
STUDY = 'case = "case.toml"\n[factors]\n"cycle.ramp_min" = [10, 20]\n"analysis.mesh" = ["coarse"]\n'
# Wine 8's own C runtime lacks functions that NumPy needs. The rest keeps dialogs from opening.
WINE = {
    "WINEPREFIX": str(FOLDER / "prefix"),
    "WINEDEBUG": "-all",
    "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree=;mshtml=;winedbg.exe=d",
}


def run(*command, cwd=ROOT, **variables):
    print("+", *command, flush=True)
    # Windows' pip must not take this system's settings, whose paths it cannot read.
    is_wine = command[0] in ("wine", "wineboot")
    inherited = {name: value for name, value in os.environ.items() if not (is_wine and name.startswith("PIP_"))}
    # Python under Wine cannot start on a standard stream that is a file.
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=cwd, env=inherited | WINE | variables, **streams) as process:
        process.stdin.close()
        while text := process.stdout.read1():
            os.write(1, text)
    if process.returncode:
        sys.exit(f"That command ended with code {process.returncode}.")


def set_up_wine():
    if missing := [name for name in ("wine", "x86_64-w64-mingw32-ld", "micromamba") if not shutil.which(name)]:
        sys.exit(f"{', '.join(missing)} must be installed first; see the top of {Path(__file__).name}.")
    if PYTHON.exists():
        return
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    run("wineboot", "--init")
    run("wine", "winecfg", "-v", "win10")
    base, system = FOLDER / "python", FOLDER / "prefix/drive_c/windows/system32"
    run("micromamba", "create", "-qy", "-p", base, "--platform", "win-64", "-c", "conda-forge", "python=3.12", "ucrt")
    # Wine 8 cannot serve this module, which Python does without.
    (base / "DLLs/_wmi.pyd").unlink()
    # pydantic takes random bytes from a library that Wine 8 lacks. This one passes the call on to an older one.
    if not (library := system / "bcryptprimitives.dll").exists():
        (exports := FOLDER / "exports.def").write_text("EXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
        run("x86_64-w64-mingw32-as", "-o", FOLDER / "empty.o", os.devnull)
        run("x86_64-w64-mingw32-ld", "--shared", "--entry=0", "-o", library, FOLDER / "empty.o", exports)
    run("wine", base / "python.exe", "-m", "venv", FOLDER / "venv")
    # Wine 8 aborts in this function, which the tests reach through shutil. That has a way without it.
    (FOLDER / "venv/Lib/site-packages/wine.pth").write_text("import _winapi; vars(_winapi).pop('CopyFile2', None)\n")


def download_wheels(platform, wheel, folder, *more):
    """Resolve the dependencies to wheels alone, at the versions of requirements.txt."""
    flags = ["--quiet", "--platform", platform, "--python-version", "3.12", "--only-binary=:all:", "--dest", folder]
    run(sys.executable, "-m", "pip", "download", *flags, "-c", "requirements.txt", f"{wheel}[dicom]", *more)


def install(scratch):
    """Build our wheel, and have Windows' own pip install it and the test tools, with no compiler and no network."""
    run(sys.executable, "-m", "build", "--quiet", "--no-isolation", "--outdir", scratch)
    (wheel,), tools = scratch.glob("*.whl"), ["pytest", "pytest-xdist", "mpmath", "setuptools", "colorama"]
    download_wheels(PLATFORMS[0], wheel, WHEELS, *tools)
    pip = ["wine", PYTHON, "-m", "pip", "install", "--quiet", "--no-index", "--find-links", WHEELS]
    run(*pip, "--only-binary=:all:", "-c", "requirements.txt", f"{wheel}[dicom]", *tools)
    run(*pip, "--force-reinstall", "--no-deps", wheel)
    return wheel


def compare_lives(scratch):
    """Run the case of `init` and a study of two points on both systems, in a folder whose name has a space."""
    lives = []
    for name, fem_joint in (
        ("here", [sys.executable, "-m", "fem_joint"]),
        ("wine", ["wine", PYTHON.with_name("fem-joint.exe")]),
    ):
        part = scratch / name / "my part"
        part.mkdir(parents=True)
        run(*fem_joint, "init", ".", cwd=part)
        run(*fem_joint, "run", "case.toml", "--out", "results", "--no-cache", cwd=part)
        (part / "study.toml").write_text(STUDY)
        run(*fem_joint, "sweep", "study.toml", "--no-cache", cwd=part)
        summary = json.loads((part / "results/summary.json").read_bytes())
        with (part / "study-results/results.csv").open(encoding="utf-8-sig") as table:
            lives.append(
                [summary["package"]["mean_cycles"], *(float(row["mean_cycles"]) for row in csv.DictReader(table))]
            )
        if "pictures are missing" in (part / "results/report.html").read_text(encoding="utf-8"):
            sys.exit(f"The report in {part} lacks pictures.")
    for name, here, under_wine in zip(("init", "point 1", "point 2"), *lives, strict=True):
        print(f"{name}: {here:.2f} cycles here, and {under_wine:.2f} under Wine ({under_wine / here - 1:+.3%})")
        if abs(under_wine / here - 1) > LIFE_TOLERANCE:
            sys.exit(f"That is more than {LIFE_TOLERANCE:.0%} apart.")


def main():
    set_up_wine()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        wheel = install(scratch)
        if sys.argv[1:]:
            run("wine", PYTHON, *sys.argv[1:])
            return
        download_wheels(PLATFORMS[1], wheel, scratch / "macos")
        compare_lives(scratch)
    flags = ["--quiet", "--numprocesses=2", "--dist=loadfile", "-m", "not slow", "-p", "no:cacheprovider"]
    run("wine", PYTHON.with_name("pytest.exe"), *flags, *TESTS, OMP_NUM_THREADS="1")


if __name__ == "__main__":
    main()
