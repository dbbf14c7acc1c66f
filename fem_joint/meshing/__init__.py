"""From a case to meshes. The only package that knows gmsh."""

from .board_model import BoardMesh, mesh_board
from .joint_model import JointMesh, mesh_joint
from .mesh import SOLDER_REGIONS, Mesh, MeshError, Region, layer_name
from .settings import SETTINGS, MeshSettings
from .window import Window

__all__ = [
    "SETTINGS",
    "SOLDER_REGIONS",
    "BoardMesh",
    "JointMesh",
    "Mesh",
    "MeshError",
    "MeshSettings",
    "Region",
    "Window",
    "layer_name",
    "mesh_board",
    "mesh_joint",
]
