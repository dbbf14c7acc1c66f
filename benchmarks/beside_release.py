"""Whole runs in turns with those of the first release, which is taken from git's history."""

import compileall
import io
import subprocess
import tarfile

from processes import ROOT, command_of, in_turns, measure, row, table

RELEASE = "ea4462b"


def release(folder, options):
    """Both solve the release's own case files, with their kernels compiled."""
    old = folder / RELEASE
    if not old.exists():
        with tarfile.open(
            fileobj=io.BytesIO(subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT))
        ) as archive:
            archive.extractall(old, filter="data")
        compileall.compile_dir(old / "fem_joint", quiet=1)

    def released(*arguments):
        return ["env", f"PYTHONPATH={old}", *command_of(*arguments)]

    init = old / "fem_joint/cli/case.toml"
    measure(released("run", init, "--out", folder / "before"), folder)
    table("Case", "Now", f"At {RELEASE}", "Times as fast")
    for name, case, least_ratio in (
        ("The `init` case", init, 2),
        ("`cases/mission/cabinet.toml`", old / "cases/mission/cabinet.toml", 2),
        (options.radiograph.name, options.radiograph.resolve(), 3),
    ):
        commands = [command_of("run", case, "--out", folder / "now"), released("run", case, "--out", folder / "before")]
        now, before = in_turns(commands, folder, turns_s=(1.5, 1.5 * least_ratio))
        row(name, now, before, f"{before.seconds / now.seconds:.1f}")
        yield before.seconds >= least_ratio * now.seconds and now.gb < 3
