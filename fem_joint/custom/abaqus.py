"""A reader of the nodes, solid elements and sets of an Abaqus or CalculiX input file, flat or as an assembly.

meshio's reader ends a block at a comment, keeps only the last block of nodes, and can give a set to the wrong elements.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sized
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TypeVar

import meshio
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from ..wording import counted, first_few
from .deck_blocks import PARAMETERS, Block, blocks_of

_CELL_TYPES = {4: "tetra", 10: "tetra10", 8: "hexahedron", 20: "hexahedron20", 6: "wedge", 15: "wedge15", 5: "pyramid"}
# The corners of the faces S1, S2 and so on, by the number of an element's nodes.
_TETRAHEDRON_FACES = ((0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0))
_BRICK_FACES = ((0, 1, 2, 3), (4, 7, 6, 5), (0, 4, 5, 1), (1, 5, 6, 2), (2, 6, 7, 3), (3, 7, 4, 0))
_FACES = {4: _TETRAHEDRON_FACES, 10: _TETRAHEDRON_FACES, 8: _BRICK_FACES, 20: _BRICK_FACES}
# These keywords generate or move the mesh. They are refused, since ignoring them would change the model.
_GENERATING_KEYWORDS = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM"}
# These tie nodes together, and are refused for the same reason.
_TYING_KEYWORDS = {"EQUATION", "MPC"}
# These interactions are ignored, with a warning.
_INTERACTION_KEYWORDS = {"CONTACT", "CONTACTPAIR", "COUPLING", "KINEMATICCOUPLING", "RIGIDBODY", "EMBEDDEDELEMENT"}
# Nodes closer than this fraction of the mesh's size are coincident. Abaqus/CAE writes nine digits.
_COINCIDENT = 1e-6
# The limit on the length of a GENERATE range.
_MAX_GENERATED = 50_000_000
# A range of up to this many numbers is listed in full. Of a longer one, only those that the deck uses are kept.
_LONGEST_LISTED_RANGE = 100_000
# The limit on the total size of all sets, per node and element.
_MEMBERS_PER_LABEL = 100
# A fixed allowance on top of that limit.
_SPARE_MEMBERS = 3_000_000
# The limit on the data rows that repeated instances of parts may copy.
_MAX_COPIED_ROWS = 10_000_000

Label = tuple[str, int]
"""A node's or an element's instance, in capitals, and its number. Outside any instance the name is empty."""
Members = TypeVar("Members", bound=Sized)


def read_abaqus(path: Path) -> tuple[meshio.Mesh, list[str]]:
    """Return the mesh of an input file and its includes, and warnings of what was left out or changed.

    Each instance is translated and rotated into position. A set of non-solid elements becomes the set of their nodes.
    """
    model = _Model(blocks_of(path))
    _check_copies(model.deck)
    blocks = iter(model.deck)
    parts: dict[str, list[Block]] = {}
    for block in blocks:
        if block.keyword == "PART":
            parts[block.options.get("NAME", "").upper()] = list(_until(blocks, "ENDPART"))
        elif block.keyword == "INSTANCE":
            if (part := parts.get(block.options.get("PART", "").upper())) is None:
                raise ValueError("*INSTANCE: its part is not in the file; write one flat mesh, or include the part")
            model.add_instance(block, [*part, *_until(blocks, "ENDINSTANCE")])
        else:
            model.add(block, "")
    if len(parts) > 1 and not model.instances:
        raise ValueError("it has several parts, but no *INSTANCE to place them")
    for name, part in parts.items() if not model.instances else ():
        model.add_instance(Block("INSTANCE", {"NAME": name or "part"}), part)
    return model.mesh(), model.warnings()


def _check_copies(deck: list[Block]) -> None:
    """Refuse instances that multiply a part past the limit, before any is built."""
    rows, uses, blocks = Counter[str](), Counter[str](), iter(deck)
    for block in blocks:
        if block.keyword == "PART":
            rows[block.options.get("NAME", "").upper()] += sum(1 + len(each.rows) for each in _until(blocks, "ENDPART"))
        elif block.keyword == "INSTANCE":
            uses[block.options.get("PART", "").upper()] += 1
    if sum((count - 1) * rows[part] for part, count in uses.items()) > _MAX_COPIED_ROWS:
        raise ValueError(
            f"*INSTANCE: the copies of its parts are past the limit of {_MAX_COPIED_ROWS:,} nodes and elements; model "
            "fewer joints"
        )


def _until(blocks: Iterator[Block], end: str) -> Iterator[Block]:
    for block in blocks:
        if block.keyword == end:
            return
        yield block


@contextmanager
def _errors_under(block: Block) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"*{block.keyword}: {error}") from None


@dataclass
class _Model:
    """The model as read so far. Sets are indexed by (kind, instance, name), in capitals."""

    deck: list[Block]
    nodes: dict[Label, list[float]] = field(default_factory=dict)
    solids: dict[Label, list[Label]] = field(default_factory=dict)
    others: dict[Label, list[Label]] = field(default_factory=dict)
    sets: dict[tuple[str, str, str], list[Label]] = field(default_factory=dict)
    spellings: dict[tuple[str, str, str], str] = field(default_factory=dict)
    instances: dict[str, str] = field(default_factory=dict)
    surfaces: dict[tuple[str, str], Block] = field(default_factory=dict)
    ties: list[tuple[str, Block]] = field(default_factory=list)
    sections: list[tuple[str, Block]] = field(default_factory=list)
    types: Counter[str] = field(default_factory=Counter)
    ignored: dict[str, None] = field(default_factory=dict)
    members_listed: int = 0

    @cached_property
    def _numbers(self) -> list[int]:
        """Every number in the deck that may be a node's or an element's, in rising order."""
        rows = (row for block in self.deck if block.keyword in ("NODE", "ELEMENT") for row in block.rows)
        return sorted({int(digits) for row in rows for item in row if (digits := item.lstrip("+")).isdecimal()})

    def _counted(self, members: Members) -> Members:
        """Count members against the limit before copying them, since a set that lists itself grows exponentially."""
        self.members_listed += len(members)
        if self.members_listed > _SPARE_MEMBERS:
            labels = max(len(self._numbers), len(self.nodes) + len(self.solids) + len(self.others))
            if self.members_listed > _SPARE_MEMBERS + _MEMBERS_PER_LABEL * labels:
                raise ValueError("the sets' members are past the limit for a mesh of this size; list each member once")
        return members

    def add_instance(self, instance: Block, blocks: list[Block]) -> None:
        """Add a part's blocks under the instance's name, then translate and rotate its nodes."""
        name = instance.options.get("NAME", "")
        if not name or name.upper() in self.instances:
            raise ValueError(f"*INSTANCE: each needs a name of its own, which {name!r} is not")
        self.instances[name.upper()], first = name, len(self.nodes)
        for block in blocks:
            self.add(block, name.upper())
        with _errors_under(instance):
            rows = [[*map(_coordinate, row), *[0.0] * 7] for row in instance.rows]
            labels = list(islice(reversed(self.nodes), len(self.nodes) - first))
            points = np.reshape([self.nodes[label] for label in labels], (-1, 3)) + (rows[0][:3] if rows else 0)
            if len(rows) > 1 and rows[1][6] and len(points):
                origin, axis = np.array(rows[1][:3]), np.subtract(rows[1][3:6], rows[1][:3])
                if not axis.any():
                    raise ValueError("its axis of rotation needs two different points")
                turn = Rotation.from_rotvec(np.radians(rows[1][6]) * axis / np.linalg.norm(axis))
                points = origin + turn.apply(points - origin)
            self.nodes.update(zip(labels, points.tolist(), strict=True))

    def add(self, block: Block, instance: str) -> None:
        keyword, options = block.keyword, block.options
        with _errors_under(block):
            if (keyword in _GENERATING_KEYWORDS and block.rows) or keyword in _TYING_KEYWORDS:
                raise ValueError("it is not supported; write one flat mesh of merged nodes, in x, y and z")
            if keyword in ("NODE", "NSET", "ELSET") and (unknown := options.keys() - PARAMETERS[keyword].split()):
                raise ValueError(f"the parameter {min(unknown)} is not supported")
            if keyword == "NODE":
                system = options.get("SYSTEM", "R").upper()
                found = {(instance, int(row[0])): _point(row[1:4], system) for row in block.rows}
                _add(self.nodes, found)
                self._add_to_set("NSET", instance, options.get("NSET"), list(found))
            elif keyword == "ELEMENT":
                self._add_elements(block, instance)
            elif keyword in ("NSET", "ELSET"):
                self._add_to_set(keyword, instance, options.get(keyword), self._members(block, instance))
            elif keyword == "SURFACE":
                self.surfaces[instance, options.get("NAME", "").upper()] = block
            elif keyword in ("TIE", "SOLIDSECTION"):
                (self.ties if keyword == "TIE" else self.sections).append((instance, block))
            elif keyword in _INTERACTION_KEYWORDS:
                self.ignored[f"*{keyword}"] = None

    def _add_elements(self, block: Block, instance: str) -> None:
        kind = block.options.get("TYPE", "").upper()
        if re.match(r"(COH|GK|AC|EC|CIN|DCC)3D|Q3D", kind):
            raise ValueError(f"the type {kind} fills space but is no plain solid; make it C3D8 or C3D10, or remove it")
        if solid := re.match(r"(?:D?C3D|SC|CSS)(\d+)", kind):
            items, width = [item for row in block.rows for item in row if item], int(solid[1]) + 1
            if width - 1 not in _CELL_TYPES or len(items) % width:
                raise ValueError(
                    f"each {kind} needs its number and {width - 1} nodes, and to be a tetrahedron or a hexahedron"
                )
            rows = [items[start : start + width] for start in range(0, len(items), width)]
        else:
            rows = [list(filter(None, row)) for row in _continued(block.rows) if any(row)]
        found = {(instance, int(row[0])): [self._label(item, instance) for item in row[1:]] for row in rows}
        _add(self.solids if solid else self.others, found)
        self.types[kind] += len(found)
        self._add_to_set("ELSET", instance, block.options.get("ELSET"), list(found))

    @staticmethod
    def _label(item: str, instance: str) -> Label:
        """The label of "12", or of "Part-1.12"."""
        owner, _, number = item.rpartition(".")
        return owner.strip('"').upper() or instance, int(number)

    def _add_to_set(self, kind: str, instance: str, name: str | None, members: list[Label]) -> None:
        if name:
            self.spellings.setdefault((kind, instance, name.upper()), name)
            self.sets.setdefault((kind, instance, name.upper()), []).extend(members)

    def _named(self, kind: str, item: str, instance: str) -> list[Label]:
        """The members that an item of a list stands for: a label, or a set of this instance or of another."""
        if item.isdecimal():
            return [(instance, int(item))]
        name = item.upper().replace('"', "")
        owner, _, rest = name.partition(".")
        for key in ((kind, instance, name), (kind, owner, rest), (kind, "", name)):
            if key in self.sets:
                return self._counted(self.sets[key])
        if owner in self.instances and rest.isdecimal():
            return [(owner, int(rest))]
        if len(self.instances) == 1 and (members := self.sets.get((kind, *self.instances, name))):  # type: ignore[arg-type]
            return self._counted(members)
        raise ValueError(f"{item!r} is neither a number nor a set that stands before it")

    def _members(self, block: Block, instance: str) -> list[Label]:
        instance = block.options.get("INSTANCE", instance).upper()
        if instance and instance not in self.instances:
            raise ValueError(f"there is no instance {block.options['INSTANCE']!r}")
        if "GENERATE" in block.options:
            members: list[Label] = []
            for row in block.rows:
                first, last, step, *_ = (*map(int, filter(None, row)), 1, 1)
                if not (step > 0 and 0 <= (last - first) / step <= _MAX_GENERATED):
                    raise ValueError(f"{', '.join(row)!r} is no rising range of up to {_MAX_GENERATED:,} numbers")
                numbers = range(first, last + 1, step)
                is_long = len(numbers) > _LONGEST_LISTED_RANGE and len(numbers) > len(self._numbers)
                tried = self._counted(self._numbers if is_long else numbers)
                members += [(instance, number) for number in tried if number in numbers]
            return members
        items = [item for row in block.rows for item in row if item]
        if block.keyword == "NSET" and "ELSET" in block.options:
            # With no value, the parameter says that the rows list sets of elements.
            names = filter(None, [block.options["ELSET"], *items])
            elements = [label for name in names for label in self._named("ELSET", name, instance)]
            return [node for label in elements for node in self.solids.get(label) or self.others.get(label, [])]
        return [label for item in items for label in self._named(block.keyword, item, instance)]

    def warnings(self) -> list[str]:
        warnings = []
        for kind, count in self.types.items():
            if re.match(r"SC|CSS", kind):
                warnings.append(f"The deck's continuum shells ({count:,} of type {kind}) are solved as plain solids.")
            # Gmsh writes its faces as plane elements, which have no stiffness in space.
            elif not re.match(r"D?C3D|CP[SE]", kind):
                warnings.append(
                    f"The deck has {counted(count, 'element')} of type {kind}, left out: only solids are solved, so "
                    "the model lacks that stiffness."
                )
        if self.ignored:
            warnings.append(f"The deck's {first_few(list(self.ignored))} is left out. Only the given supports act.")
        if any("ORIENTATION" in section.options for _, section in self.sections):
            warnings.append("The deck's orientations are left out. Each material's axes are x, y and z.")
        return warnings

    def mesh(self) -> meshio.Mesh:
        points = np.reshape(list(self.nodes.values()), (-1, 3))
        index = {label: at for at, label in enumerate(self.nodes)}
        by_width: dict[int, list[Label]] = defaultdict(list)
        for label, nodes in self.solids.items():
            if missing := [number for owner, number in nodes if (owner, number) not in index]:
                raise ValueError(f"element {label[1]} has the node {min(missing)}, which is not defined")
            by_width[len(nodes)].append(label)
        if self.ties:
            index = dict(zip(index, self._merged_by_ties(points, index).tolist(), strict=True))
        point_sets, cell_sets = {}, {}
        for (kind, name), members in sorted(self._sets_by_name().items()):
            if kind == "ELSET" and not self.solids.keys().isdisjoint(members):
                is_member = set(members).__contains__
                cell_sets[name] = [np.flatnonzero(list(map(is_member, labels))) for labels in by_width.values()]
            nodes = members if kind == "NSET" else [node for label in members for node in self.others.get(label, ())]
            if indices := [index[node] for node in nodes if node in index]:
                point_sets[name] = indices
        cells = [
            (_CELL_TYPES[width], [[index[node] for node in self.solids[label]] for label in labels])
            for width, labels in by_width.items()
        ]
        return meshio.Mesh(points, cells, point_sets=point_sets, cell_sets=cell_sets)

    def _sets_by_name(self) -> dict[tuple[str, str], list[Label]]:
        """Name each set as the user knows it.

        A part's set NAME covers all its instances, and INSTANCE.NAME covers one. If the assembly has a NAME too, that
        is ``assembly.NAME``. Each material, and each instance if there are several, also gives its name to the set of
        its elements, unless a set already has that name.
        """
        named: dict[tuple[str, str], list[Label]] = defaultdict(list)
        in_parts: dict[tuple[str, str], str] = {}
        for key, members in self.sets.items():
            if key[1]:
                named[key[0], in_parts.setdefault(key[::2], self.spellings[key])] += members
                if len(self.instances) > 1:
                    named[key[0], f"{self.instances[key[1]]}.{self.spellings[key]}"] += members
        for key, members in self.sets.items():
            if not key[1]:
                named[key[0], f"assembly.{self.spellings[key]}" if key[::2] in in_parts else self.spellings[key]] += (
                    members
                )
        implied: dict[tuple[str, str], list[Label]] = defaultdict(list)
        for instance, section in self.sections:
            if material := section.options.get("MATERIAL"):
                key = ("ELSET", instance, section.options.get("ELSET", "").upper())
                implied["ELSET", material] += self._counted(self.sets.get(key, []))
        for label in self.solids if len(self.instances) > 1 else ():
            implied["ELSET", self.instances.get(label[0], "assembly")].append(label)
        return implied | named

    def _merged_by_ties(self, points: np.ndarray, index: dict[Label, int]) -> np.ndarray:
        """Return each node's index after merging tied nodes. One surface's faces must all lie on the other's."""
        used = [index[node] for nodes in self.solids.values() for node in nodes]
        tolerance = _COINCIDENT * np.ptp(points[used], axis=0).max() if used else 0
        pairs = [(0, 0)]
        for instance, tie in self.ties:
            with _errors_under(tie):
                for row in tie.rows:
                    sides = [self._faces(name, instance, index) for name in row[:2] if name]
                    smaller, larger = sorted(sides, key=len) if len(sides) == 2 else ({}, {})
                    merges = _matching_nodes(smaller, larger, points, tolerance)
                    if not merges:
                        raise ValueError(
                            f"the meshes of {' and '.join(filter(None, row))} do not match node for node; merge the "
                            "parts, and mesh them as one"
                        )
                    pairs += merges
        links = sparse.coo_array((np.ones(len(pairs)), np.transpose(pairs)), shape=(len(points),) * 2)
        groups = connected_components(links, directed=False)[1]
        return np.unique(groups, return_index=True)[1][groups]

    def _faces(self, name: str, instance: str, index: dict[Label, int]) -> dict[frozenset[int], list[int]]:
        """The faces of a surface by their corners, each with all the nodes of its element."""
        owner, _, rest = name.upper().replace('"', "").partition(".")
        instance, key = (owner, rest) if (owner, rest) in self.surfaces else (instance, name.upper())
        surface, faces = self.surfaces.get((instance, key)), {}
        if surface is None or surface.options.get("TYPE", "ELEMENT").upper() != "ELEMENT":
            raise ValueError(f"{name!r} is no surface of elements' faces; merge the parts, and mesh them as one")
        for item, side, *_ in (row + [""] for row in surface.rows):  # noqa: RUF005
            for label in self._named("ELSET", item, instance):
                nodes = [index[node] for node in self.solids.get(label, ())]
                corners = {f"S{number}": face for number, face in enumerate(_FACES.get(len(nodes), ()), start=1)}
                if side.upper() not in corners:
                    raise ValueError(f"{name!r} must list faces of tetrahedra or hexahedra, such as S1")
                faces[frozenset(nodes[corner] for corner in corners[side.upper()])] = nodes
        return faces


def _matching_nodes(
    faces: dict[frozenset[int], list[int]],
    others: dict[frozenset[int], list[int]],
    points: np.ndarray,
    tolerance: float,
) -> list[tuple[int, int]]:
    """Return the pairs of coincident nodes, or an empty list unless each of ``faces`` matches one of ``others``."""
    if not faces:
        return []
    nodes, targets = (np.unique(np.concatenate(list(side.values()))) for side in (faces, others))
    distances, nearest = KDTree(points[targets]).query(points[nodes])
    partners = dict(
        zip(nodes[distances <= tolerance].tolist(), targets[nearest][distances <= tolerance].tolist(), strict=True)
    )
    is_matched = all(frozenset(partners.get(corner, -1) for corner in corners) in others for corners in faces)
    return list(partners.items()) if is_matched else []


def _coordinate(text: str) -> float:
    """Parse a coordinate, which may be in Fortran's form 1.5D-3. An empty field is 0."""
    return float(text.upper().replace("D", "E") or 0)


def _point(fields: list[str], system: str) -> list[float]:
    """Return x, y and z from rectangular, cylindrical or spherical coordinates. Those left out are 0."""
    first, second, third = [*map(_coordinate, fields), 0.0, 0.0, 0.0][:3]
    if system.startswith("S"):
        first, third = first * np.cos(np.radians(third)), first * np.sin(np.radians(third))
    elif not system.startswith("C"):
        return [first, second, third]
    return [first * np.cos(np.radians(second)), first * np.sin(np.radians(second)), third]


def _continued(rows: list[list[str]]) -> list[list[str]]:
    """Join each full row of 16 items that ends in a comma to the next."""
    joined: list[list[str]] = []
    for above, row in zip([[], *rows], rows, strict=False):
        if len(above) > 16 and not above[-1]:
            joined[-1] += row
        else:
            joined.append(list(row))
    return joined


def _add(known: dict[Label, list], found: dict[Label, list]) -> None:
    if repeated := known.keys() & found.keys():
        raise ValueError(f"the number {min(repeated)[1]} is used twice; merge the parts into one")
    known.update(found)
