"""Which program wrote a table of voids, and so what its columns mean."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ...schema import suggest
from ...tables import Column, key_of, unit_named

AXES = ("x", "y", "z")
SEMI_AXES = tuple(f"semi_axis_{axis}" for axis in AXES)
ROTATIONS = tuple(f"rotation_{axis}" for axis in AXES)
EIGENVALUES = tuple(f"eigenvalue_{number}" for number in "123")
EIGENVECTORS = tuple(f"eigenvector_{number}_{axis}" for number in "12" for axis in AXES)
# In order of precedence, for a row that gives several.
SIZES = ("volume", "diameter", "radius", "area")

Spellings = Mapping[str, str]
"""For each role, the keys of the columns that can play it, the best first. One that ends in ? needs a unit."""


def _places(*patterns: str) -> dict[str, str]:
    return {axis: " ".join(pattern.format(axis) for pattern in patterns) for axis in AXES}


_BALL = {
    "ball": "ball ballname ballid ballno ballnumber ballnr ballindex balllabel joint jointname jointid jointno pin "
    "pinname pinno pinnumber pinid pad bump bumpid bumpno"
}
LINES = {
    "row": "row ballrow rowno rownumber rowindex rowid rowletter",
    "column": "column col ballcolumn ballcol columnno colno columnnumber columnindex colindex columnid",
}
VOID_SHARES = (
    "totalvoidarea totalvoid totalvoids totalvoiding totalvoidratio voidtotal voidsum voidarea voidsarea voidratio "
    "voidarearatio voidrate voidfraction voidareafraction voidpercent voidpercentage voidcontent voiding voidingratio "
    "void? voids?"
)
"""The keys of a column that gives the area of voids, as a size or as a share of the ball."""
PLACES = _BALL | _places(
    *("{}", "center{}", "centre{}", "centroid{}", "position{}", "pos{}", "location{}", "loc{}"),
    *("{}center", "{}centre", "{}position", "{}pos", "{}location", "{}loc", "{}coordinate"),
    *("d{}", "offset{}", "{}offset"),
)
_PLAIN = PLACES | {
    **LINES,
    "at": "at",
    # A title with "void" takes precedence, since a plain one beside it is the ball's size.
    "volume": "voidvolume volume vol",
    "diameter": "voiddiameter voiddia equivalentdiameter equivalentsphericaldiameter eqdiameter diameter dia",
    "radius": "voidradius radius",
    "area": f"{VOID_SHARES} area total?",
    "largest": "largestvoid largestvoidarea largest maxvoid maxvoidarea maximumvoid biggestvoid largestsinglevoid "
    "largestvoidratio maxvoidratio",
    "count": "voidcount count numberofvoids noofvoids numvoids nvoids voids",
    "ball_diameter": "balldiameter",
    "status": "status ipcverdict verdict result",
    "flags": "flags flag",
    "stl": "stl",
    **{role: key_of(role) for role in (*SEMI_AXES, *ROTATIONS)},
}


@dataclass(frozen=True)
class Exporter:
    """A program that writes tables of voids: how to recognise its header, and what its columns mean.

    With ``image_axes``, places count from a picture's corner, y down. With ``voxel_places`` they are indices.
    """

    name: str
    wrote: Callable[[set[str], list[Column]], bool]
    spellings: Spellings
    image_axes: bool = False
    voxel_places: bool = False


def _is_imagej(keys: set[str], columns: list[Column]) -> bool:
    is_bare = not any(column.unit for column in columns if column.key in AXES)
    return {"area", "x", "y"} <= keys and is_bare and ({"major", "minor"} <= keys or not columns[0].title)


EXPORTERS = (
    # Its aspect ratio is above 1 in some versions and below in others, so the shape is not used.
    Exporter(
        "Dragonfly",
        lambda keys, _: "centerofmassx" in keys,
        _BALL | _places("centerofmass{}") | {"volume": "volume", "diameter": "equivalentsphericaldiameter"},
    ),
    Exporter(
        "Avizo",
        lambda keys, _: "barycenterx" in keys,
        _BALL
        | _places("barycenter{}")
        | {"volume": "volume3d volume", "diameter": "eqdiameter"}
        | {role: key_of(role).replace("value", "val").replace("vector", "vec") for role in EIGENVALUES + EIGENVECTORS},
    ),
    Exporter(
        "Fiji 3D Objects Counter",
        lambda keys, _: "nbofobj" in keys or {"volume", "xm", "ym", "zm"} <= keys or "bdepth" in keys,
        _places("{}", "{}m") | {"volume": "volume", "voxels": "nbofobj"},
        image_axes=True,
        voxel_places=True,
    ),
    Exporter(
        "MorphoLibJ",
        lambda _, columns: any(re.fullmatch(r"(centroid|elli(psoid)?\.center)\.x", c.title, re.I) for c in columns),
        _places("centroid{}", "ellicenter{}", "ellipsoidcenter{}")
        | {"volume": "volume", "area": "area"}
        | {role: f"elliradius{n} ellipsoidradius{n} ellir{n}" for n, role in enumerate(SEMI_AXES, start=1)}
        | {role: f"elli{n} ellipsoid{n}" for n, role in zip(("roll", "elev", "azim"), ROTATIONS, strict=True)},
        image_axes=True,
    ),
    Exporter(
        "scikit-image",
        lambda keys, _: "centroid2" in keys,
        {"z": "centroid0", "y": "centroid1", "x": "centroid2", "volume": "area"},
        image_axes=True,
    ),
    Exporter(
        "scikit-image",
        lambda keys, _: "centroid1" in keys,
        {"y": "centroid0", "x": "centroid1", "area": "area"},
        image_axes=True,
    ),
    Exporter("ImageJ Analyze Particles", _is_imagej, {"x": "x", "y": "y", "area": "area"}, image_axes=True),
    # Its diameter is that of the circumscribed sphere, and so overstates a void's size.
    Exporter(
        "VGSTUDIO",
        lambda _, columns: any(re.match(r"(center|pos\.?) x ?\[", column.title, re.I) for column in columns),
        _BALL | _places("center{}", "pos{}") | {"volume": "volume"},
    ),
    Exporter("plain", lambda keys, _: True, _PLAIN),
)
VOID_ROLES = tuple(_PLAIN)


def exporter_of(columns: list[Column]) -> Exporter:
    keys = {column.key for column in columns}
    return next(exporter for exporter in EXPORTERS if exporter.wrote(keys, columns))


def check_map(mapping: Mapping[str, str], roles: tuple[str, ...]) -> None:
    """Refuse a key of the user's ``columns`` that is not one of these roles."""
    for role in mapping:
        if role not in roles:
            raise ValueError(f"columns.{role} is not something that this table can give. {suggest(role, roles)}")


def candidates(columns: list[Column], spellings: Spellings, mapping: Mapping[str, str]) -> dict[str, list[Column]]:
    """Return the columns that may play each role. The user's ``mapping`` of roles to titles comes first."""
    found = {}
    for role, title in mapping.items():
        exact = [column for column in columns if column.title.casefold() == " ".join(title.split()).casefold()]
        found[role] = exact or [column for column in columns if column.key and column.key == key_of(title)]
    taken = {column for matches in found.values() for column in matches}
    # A size column that the user maps takes precedence over any that is recognised.
    skipped = {*mapping, *(SIZES if set(mapping) & set(SIZES) else ())}
    for role, keys in spellings.items():
        for key in keys.split() if role not in skipped else ():
            matches = [c for c in columns if c.key == key.rstrip("?") and c not in taken and (c.unit or key[-1] != "?")]
            if matches:
                found[role] = [column for column in matches if _rank(column) == min(map(_rank, matches))]
                taken.update(matches)
                break
    return found


def one_column_per_role(found: dict[str, list[Column]]) -> dict[str, Column]:
    """Return each role's only candidate. Raises ValueError where there are two."""
    for role, matches in found.items():
        if len(matches) > 1:
            numbers = " and ".join(str(column.index + 1) for column in matches)
            raise ValueError(f"columns {numbers}, {matches[0].title!r}, could both be the {role}; rename one of them")
    return {role: matches[0] for role, matches in found.items()}


def _rank(column: Column) -> int:
    """Rank columns of one name: a length first, then a bare number, then pixels or a share."""
    unit = unit_named(column.unit)
    return 1 if unit is None else 0 if unit.kind == "length" else 2
