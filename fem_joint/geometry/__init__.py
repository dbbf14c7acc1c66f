"""A case's keys resolved into solids: the ball layout, the component, the board, and each joint with its voids."""

from .assembly import Assembly
from .blocks import Block
from .case import Case, load_case
from .component import Component
from .grid import Grid, Site
from .joints.crack_path import LAYER_MM, SIDES, CrackPath, Side
from .joints.joint import Joint
from .joints.shapes import Barrel, Ellipsoid, FreeForm, GivenShape, Shape
from .joints.voiding import VoidSpec
from .layout import Layout

__all__ = [
    "LAYER_MM",
    "SIDES",
    "Assembly",
    "Barrel",
    "Block",
    "Case",
    "Component",
    "CrackPath",
    "Ellipsoid",
    "FreeForm",
    "GivenShape",
    "Grid",
    "Joint",
    "Layout",
    "Shape",
    "Side",
    "Site",
    "VoidSpec",
    "load_case",
]
