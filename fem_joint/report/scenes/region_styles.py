"""How the 3-D pictures draw each region of a mesh.

`run_scenes` receives these as plain data, since importing the geometry would double its process's start-up time.
"""

from ...geometry.blocks import BOARD_ROLES, COVER_ROLES, PAD_REGIONS, SOLDER_REGIONS, Role

_SOLDER_COLOR, _PAD_COLOR = "#dfe2e6", "#c7823f"
# A role that is missing here is drawn in a neutral colour.
_ROLE_COLORS: dict[Role, str] = {
    "board": "#5d8a66",
    "substrate": "#a9b98a",
    "mold": "#70747c",
    "die attach": "#d9cba3",
    "die": "#4a6fa5",
    "mask": "#2f6b4f",
    "tape": "#d9a441",
    "glue": "#d9cba3",
    "frame": "#b8bec6",
    "bump layer": "#8c6d9c",
    "lid": "#b9805a",
    "lid adhesive": "#d9cba3",
    "thermal interface": "#e6e0d0",
    "dielectric": "#d9a441",
    "underfill": "#3b3f52",
    "coating": "#9fd0d8",
}


def region_styles() -> dict[str, dict]:
    """The ``colors`` by region name, and the ``groups`` of regions that are drawn alike.

    A region in no group is drawn as part of the package.
    """
    colors = dict.fromkeys(SOLDER_REGIONS, _SOLDER_COLOR) | dict.fromkeys(PAD_REGIONS, _PAD_COLOR) | _ROLE_COLORS
    groups = {"solder": SOLDER_REGIONS, "pads": PAD_REGIONS, "board": BOARD_ROLES, "pad covers": COVER_ROLES}
    return {"colors": colors, "groups": groups}
