"""The report's 3-D pictures, made in a child process because VTK can crash where it finds no OpenGL."""

import subprocess
import sys
from pathlib import Path

_TIME_LIMIT_S = 300


def render_pictures(folder: Path, scratch: Path) -> tuple[dict[str, bytes], str | None]:
    """PNGs by name from the results in a folder, and why any is missing."""
    command = [sys.executable, "-m", "fem_joint.report.scenes", str(folder.resolve()), str(scratch.resolve())]
    trouble = None
    try:
        # Run beside this package, so that the child imports the same one.
        child = subprocess.run(
            command, cwd=Path(__file__).parents[2], capture_output=True, timeout=_TIME_LIMIT_S, check=False
        )
        if child.returncode:
            trouble = (
                f"the renderer stopped with code {child.returncode}. It needs OpenGL; with no screen, "
                "on Debian or Ubuntu: sudo apt-get install libosmesa6"
            )
    except (OSError, subprocess.TimeoutExpired) as error:
        trouble = f"the renderer did not finish ({type(error).__name__})"
    return {path.stem: path.read_bytes() for path in scratch.glob("*.png")}, trouble
