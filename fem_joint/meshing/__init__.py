"""The meshes of the global, local and crack models. This is the only package that uses gmsh."""

from .global_model.mesher import GlobalMesh, mesh_global_model
from .local_model.domain import SubmodelDomain
from .local_model.mesher import LocalMesh, mesh_local_model
from .mesh import Mesh, MeshError, Region
from .settings import SETTINGS, MeshSettings

__all__ = [
    "SETTINGS",
    "GlobalMesh",
    "LocalMesh",
    "Mesh",
    "MeshError",
    "MeshSettings",
    "Region",
    "SubmodelDomain",
    "mesh_global_model",
    "mesh_local_model",
]
