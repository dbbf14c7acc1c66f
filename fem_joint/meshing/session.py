"""A gmsh session. It resets the signals of its process, so the library opens one only in a job for `isolated`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .mesh import MeshError

_DEBIAN_PACKAGES = (
    "libglu1-mesa libgl1 libx11-6 libxext6 libxrender1 libxcursor1 libxfixes3 libxft2 libxinerama1 libfontconfig1 "
    "libgomp1"
)


@contextmanager
def gmsh_session(kernel: str) -> Iterator[tuple[Any, Any]]:
    """Yield a pygmsh geometry of this kernel ("geo" or "occ"), and the gmsh module."""
    try:
        import gmsh
        import pygmsh

        # pygmsh's context manager would read the user's gmsh options, which change the mesh.
        gmsh.initialize([], readConfigFiles=False, interruptible=False)
    except (OSError, ImportError, AttributeError) as error:
        # gmsh's module loads even where its library is missing, and then has none of its functions.
        remedy = "Install it again: python -m pip install --force-reinstall gmsh"
        if sys.platform == "linux" and isinstance(error, OSError):
            remedy = f"On Debian or Ubuntu: sudo apt-get install {_DEBIAN_PACKAGES}"
        raise MeshError(f"gmsh cannot be loaded ({error}). {remedy}") from None
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("General.NumThreads", 1)
        yield getattr(pygmsh, kernel).Geometry(), gmsh
    finally:
        gmsh.finalize()
