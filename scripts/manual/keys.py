"""The reference of keys, as Markdown tables made from the classes that hold them.

A key's type, default and limits come from its annotation, and its meaning from the docstring under it.
"""

import ast
import dataclasses
import inspect
import json
import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from fem_joint import BoardResult, Case, Result, Study, registry
from fem_joint.plugins import CreepLaw, Material
from fem_joint.reliability import BoardDuty

# For each file: the class of its keys, their path in the file, and the page that lists them.
FILES = {
    "case": (Case, "", "case-file.md"),
    "materials": (Material, "materials.NAME", "materials.md"),
    "study": (Study, "", "study-file.md"),
    "board": (BoardDuty, "", "board-file.md"),
    "results": (Result, "", "results.md"),
    "board_results": (BoardResult, "", "layout-files.md"),
}
_PAGES = {cls: page for cls, _, page in FILES.values()}
_SCALARS = {bool: "true or false", int: "integer", float: "number", str: "text", Path: "path", Any: "value"}
_BOUNDS = {"gt": "> {:g}", "ge": "≥ {:g}", "lt": "< {:g}", "le": "≤ {:g}"}
_BOUNDS |= {"min_length": "{} or more entries", "max_length": "up to {} entries"}


@dataclass
class Key:
    """One row of the reference. All its parts are Markdown."""

    name: str
    kind: str
    default: str
    limits: str
    meaning: str


@dataclass
class Table:
    """The keys of one class, and the headings under which a file can hold them."""

    anchor: str
    headings: list[str]
    summary: str
    keys: list[Key] = field(default_factory=list)


# These keys are read before the file is validated, so no class has them.
_EARLY_KEYS = {
    Case: Key("materials_from", "path, or list of path", "", "", "Files whose `[materials]` the case takes in."),
    Material: Key(
        "base",
        "text",
        "",
        "",
        "The material to start from. The default is the library's material of this name, if there is one. "
        "The base supplies every key that you leave out, required ones too.",
    ),
}


class KeyReference:
    """All tables of keys that one kind of file can hold, found by following the types of its keys."""

    def __init__(self, file: str) -> None:
        root, path, _ = FILES[file]
        self._is_toml = issubclass(root, BaseModel)
        self.tables: dict[type, Table] = {}
        self._add_table(root, path, self._heading(path))

    def markdown(self) -> str:
        """A section for each table. A result's keys have no default and no limits."""
        lines = []
        for table in self.tables.values():
            lines += [f"### {', '.join(table.headings)} {{#{table.anchor}}}", "", table.summary, ""]
            rows = [("Key", "Type", "Default", "Limits", "Meaning"), ("---",) * 5]
            rows += [(f"`{key.name}`", key.kind, key.default, key.limits, key.meaning) for key in table.keys]
            lines += [markdown_row(row if self._is_toml else (row[0], row[1], row[4])) for row in rows]
            lines.append("")
        return "\n".join(lines)

    def _heading(self, path: str) -> str:
        """A path such as ``package.dies[]`` as the file spells it."""
        if not path:
            return "Top level"
        if not self._is_toml:
            return f"`{path}`"
        dotted = path.replace("[]", "")
        return f"`[[{dotted}]]`" if path.endswith("[]") else f"`[{dotted}]`"

    def _add_table(self, cls: type, path: str, heading: str) -> Table:
        """List a class's keys once, however many paths lead to it."""
        if table := self.tables.get(cls):
            if heading not in table.headings:
                table.headings.append(heading)
            return table
        anchor = "keys-" + re.sub(r"\W+", "-", heading.lower()).strip("-")
        table = self.tables[cls] = Table(anchor, [heading], _summary(cls) if path else "")
        meanings = _attribute_docstrings(cls)
        for name, annotation, default in _fields(cls):
            kind = self._kind(annotation, f"{path}.{name}".lstrip("."))
            table.keys.append(Key(name, kind, default, _limits(annotation), meanings.get(name, "")))
        if cls in _EARLY_KEYS:
            table.keys.insert(0, _EARLY_KEYS[cls])
        return table

    def _kind(self, annotation: Any, path: str, inline: bool = False) -> str:
        """A type in the words of TOML or JSON. A table that is only one of a key's forms is written ``inline``."""
        origin, parts = get_origin(annotation), get_args(annotation)
        if path == "materials":
            return f"[tables by name]({_PAGES[Material]}#keys)"
        if origin is Annotated:
            return self._kind(parts[0], path, inline)
        if origin in (Union, UnionType):
            forms = [part for part in parts if part is not NoneType or not self._is_toml]
            return " or ".join(self._kind(form, path, self._is_toml and len(forms) > 1) for form in forms)
        if origin is Literal:
            return " or ".join(f"`{json.dumps(part)}`" for part in parts)
        if origin is tuple and ... not in parts:
            return f"{len(parts)} {self._kind(parts[0], path)}s"
        if origin in (list, tuple):
            return f"list of {self._kind(parts[0], path + '[]')}"
        if origin is dict:
            return f"table of {self._kind(parts[1], path + '.NAME')}"
        if annotation is NoneType:
            return "`null`"
        if annotation in _SCALARS:
            return _SCALARS[annotation]
        return self._link_to_table(annotation, path, inline)

    def _link_to_table(self, cls: type, path: str, inline: bool) -> str:
        if cls in _PAGES:
            return f"[table]({_PAGES[cls]}#keys)"
        if cls is CreepLaw:
            laws = {name: registry.load("creep_laws", name) for name in registry.registered("creep_laws")}
            tables = {name: self._add_table(law, path, f'`creep = {{ law = "{name}" }}`') for name, law in laws.items()}
            return " or ".join(f"[{name}](#{table.anchor})" for name, table in tables.items())
        heading = f"`{{ {', '.join(name for name, _, _ in _fields(cls))} }}`" if inline else self._heading(path)
        label = cls.__name__.lower() if inline else "table"
        return f"[{label}](#{self._add_table(cls, path, heading).anchor})"


def markdown_row(cells: tuple[str, ...]) -> str:
    """One line of a Markdown table."""
    return "| " + " | ".join(" ".join(cell.replace("|", "&#124;").split()) for cell in cells) + " |"


def _fields(cls: type) -> Iterator[tuple[str, Any, str]]:
    """The name, annotation and default of each key of a pydantic model or a dataclass."""
    if issubclass(cls, BaseModel):
        for name, info in cls.model_fields.items():
            yield name, info.rebuild_annotation(), _default(info)
    else:
        annotations = get_type_hints(cls)
        yield from ((key.name, annotations[key.name], "") for key in dataclasses.fields(cls) if key.name[0] != "_")


def _default(info: FieldInfo) -> str:
    if info.is_required():
        return "**required**"
    if info.default_factory or info.default is None:
        return ""
    return f"`{json.dumps(info.default)}`"


def _limits(annotation: Any) -> str:
    """The bounds anywhere in an annotation. Of two bounds of one kind, the outer replaces the inner."""
    bounds = {}

    def collect(part: Any) -> None:
        for inner in part.metadata if isinstance(part, FieldInfo) else get_args(part):
            collect(inner)
        bounds.update({name: getattr(part, name) for name in _BOUNDS if getattr(part, name, None) is not None})

    collect(annotation)
    return ", ".join(
        form.format(bounds[name]).replace(" ", "&nbsp;", 1).replace("e+0", "e").replace("e-0", "e-")
        for name, form in _BOUNDS.items()
        if name in bounds
    )


def _summary(cls: type) -> str:
    """The class's docstring, less the table's name at its start and its examples."""
    description = (ast.get_docstring(_definition(cls)) or "").partition("\n\nExamples\n")[0]
    text = re.sub(r"\A``[^:\n]*``: ", "", description)
    return (text[:1].upper() + text[1:]).replace("::\n", ":\n")


def _attribute_docstrings(cls: type) -> dict[str, str]:
    """The string that follows each annotated attribute, in the class and in its bases."""
    docstrings = {}
    for base in reversed(cls.__mro__):
        if base.__module__.partition(".")[0] not in ("builtins", "pydantic"):
            body = _definition(base).body
            for statement, following in pairwise(body):
                match statement, following:
                    case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                        docstrings[name] = text
    return docstrings


def _definition(cls: type) -> ast.ClassDef:
    return ast.parse(textwrap.dedent(inspect.getsource(cls))).body[0]
