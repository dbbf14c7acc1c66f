"""Reads the public surface of the importable fem_joint, in the form that surface.json stores.

Only public names are used. A class that is not exported goes by the path that reaches it, such as
``Result.package``, so that it may be moved or renamed.
"""

import argparse
import contextlib
import csv
import dataclasses
import inspect
import io
import json
import sys
import tempfile
import typing
from importlib import import_module
from importlib.metadata import distribution
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import meshio
from pydantic import BaseModel

from fem_joint.cli import main

MODULES = ("fem_joint", "fem_joint.reliability", "fem_joint.plugins")
REQUIRED, OPTIONAL = "required", "optional"


def fem_joint_prints(command):
    """Standard output of a command that must succeed."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(command.split()) == 0, command
    return printed.getvalue()


def interface():
    """All that can be read without running a command.

    ``names`` are lists that may only grow. ``signatures`` are those of callables, and the positionals of commands.
    ``options`` are the keys of each table and the flags of each command, each with its default or "required".
    """
    surface = {"names": {}, "signatures": {}, "options": {}}
    exported = {}
    for module in map(import_module, MODULES):
        surface["names"][f"{module.__name__}.__all__"] = list(module.__all__)
        exported |= {name: getattr(module, name) for name in module.__all__}
    classes = {value for value in exported.values() if isinstance(value, type)}
    for name, value in exported.items():
        if isinstance(value, type):
            _add_class(surface, name, value, classes)
        elif callable(value):
            surface["signatures"][name] = _signature(value)
    for entry in sorted(distribution("fem-joint").entry_points, key=lambda entry: (entry.group, entry.name)):
        loaded = entry.load()
        surface["names"].setdefault(f"entry points of {entry.group}", []).append(entry.name)
        if entry.group == "fem_joint.creep_laws":
            _add_keys(surface, f"Material.creep({entry.name})", [loaded], classes)
    _add_command(surface, "fem-joint", _parser())
    return surface


def _signature(function):
    """Without annotations. A default that is no plain literal is shown as an ellipsis."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default
        if default is not parameter.empty and not isinstance(default, bool | int | float | str | tuple | None):
            default = ...
        parameters.append(parameter.replace(annotation=parameter.empty, default=default))
    return str(inspect.Signature(parameters)).replace("=Ellipsis", "=...")


def _leaves(annotation):
    """The classes and literal values that an annotation is made of."""
    arguments = typing.get_args(annotation)
    if typing.get_origin(annotation) is typing.Annotated:
        arguments = arguments[:1]
    return [leaf for argument in arguments for leaf in _leaves(argument)] if arguments else [annotation]


def _add_class(surface, path, cls, exported):
    """A class's attributes, methods and nested records, and its constructor if it is exported."""
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    ours = [base for base in cls.__mro__ if base.__module__.startswith("fem_joint")]
    members = {name for base in ours for name in vars(base)} - set(dir(BaseModel))
    is_model = issubclass(cls, BaseModel)
    attributes = []
    for name in dict.fromkeys([*fields, *(cls.model_fields if is_model else ()), *sorted(members)]):
        if name.startswith("_"):
            continue
        if name not in fields and inspect.isroutine(getattr(cls, name, None)):
            surface["signatures"][f"{path}.{name}"] = _signature(getattr(cls, name))
        else:
            attributes.append(name)
        if name in fields:
            for leaf in _leaves(_field_type(cls, name)):
                if dataclasses.is_dataclass(leaf) and leaf not in exported:
                    _add_class(surface, f"{path}.{name}", leaf, exported)
    if attributes:
        surface["names"][f"attributes of {path}"] = attributes
    if bases := [base.__name__ for base in cls.__mro__[:-1] if base.__module__ == "builtins"]:
        surface["names"][f"bases of {path}"] = bases
    if is_model:
        _add_keys(surface, path, [cls], exported)
    elif cls in exported and not issubclass(cls, BaseException) and not _needs_private_argument(cls):
        surface["signatures"][path] = _signature(cls)


def _needs_private_argument(cls):
    """Only the package can build such a class, so its constructor is not public."""
    parameters = inspect.signature(cls).parameters.values()
    return any(parameter.name.startswith("_") and parameter.default is parameter.empty for parameter in parameters)


def _field_type(cls, name):
    """Resolved singly, since a private field's type may be imported for type checkers only."""
    holder = SimpleNamespace(__annotations__={name: cls.__dataclass_fields__[name].type})
    return typing.get_type_hints(holder, vars(sys.modules[cls.__module__]))[name]


def _add_keys(surface, path, models, exported):
    """The keys of a table that takes any of these forms, and of the tables in it."""
    keys = surface["options"].setdefault(path, {})
    for name, field in (item for model in models for item in model.model_fields.items()):
        default = REQUIRED if field.is_required() else field.get_default(call_default_factory=True)
        keys[name] = OPTIONAL if isinstance(default, BaseModel) else json.loads(json.dumps(default, default=str))
        leaves = _leaves(field.annotation)
        if choices := [leaf for leaf in leaves if isinstance(leaf, str | int)]:
            surface["names"][f"choices of {path}.{name}"] = choices
        tables = [leaf for leaf in leaves if isinstance(leaf, type) and issubclass(leaf, BaseModel)]
        if tables := [table for table in tables if table not in exported]:
            _add_keys(surface, f"{path}.{name}", tables, exported)


def _parser(*arguments):
    """The parser that `main` builds for these arguments, caught as it starts to parse."""
    with (
        mock.patch.object(argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit) as parse,
        contextlib.suppress(SystemExit),
    ):
        main(list(arguments))
    return parse.call_args.args[0]


def _add_command(surface, command, parser):
    """A flag is named with the values that it takes, as in "--cv-range X X"."""
    positionals, flags = [], {}
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for name, subparser in action.choices.items():
                if command == "fem-joint":
                    # A command's flags are declared only when it is named.
                    subparser = _parser(name)._actions[-1].choices[name]
                _add_command(surface, f"{command} {name}", subparser)
            continue
        names = [flag for flag in action.option_strings if flag not in ("-h", "--help")]
        if not action.option_strings:
            names = [(action.metavar or action.dest).upper()]
            positionals.append(names[0] if action.required else f"{names[0]}=None")
        for name in names:
            if action.choices:
                surface["names"][f"choices of {command} {name}"] = list(action.choices)
            if action.option_strings:
                count = 1 if action.nargs is None else action.nargs
                values = " X" * count if isinstance(count, int) else f" X{count}"
                default = OPTIONAL if count == 0 or action.default is None else action.default
                flags[name + values] = REQUIRED if action.required else json.loads(json.dumps(default, default=str))
    surface["signatures"][command] = f"({', '.join(positionals)})"
    surface["options"][command] = flags


def json_keys(path, value, found=None):
    """The keys of each object in a JSON value, by its path. A stored case has its own tests, and is passed over."""
    found = {} if found is None else found
    if isinstance(value, list):
        for item in value:
            json_keys(f"{path}[]", item, found)
    elif isinstance(value, dict) and value:
        found[path] = list(dict.fromkeys([*found.get(path, ()), *value]))
        for key in value:
            if key != "case":
                json_keys(f"{path}.{key}", value[key], found)
    return found


def read_rows(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def read_summary(folder):
    return read_json(folder / "summary.json")


def command_keys(command):
    return json_keys("json", json.loads(fem_joint_prints(f"{command} --json")))


def files_in(folder):
    """The files under a folder, by their paths from it."""
    return {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*")) if path.is_file()}


def field_names(name, path):
    mesh = meshio.read(path)
    return {f"{name} points": list(mesh.point_data), f"{name} cells": list(mesh.cell_data)}


def output_keys(command):
    """The keys that a command prints, and the names, keys, columns and fields of the files that it writes."""
    # An empty folder, so that no old file can stand in for one that is no longer written.
    with tempfile.TemporaryDirectory(dir=".") as scratch:
        out = Path(Path(scratch).name)
        found = command_keys(f"{command} --out {out}")
        files = {name: path for name, path in files_in(out).items() if not path.name.startswith(".")}
        found["files"] = list(files)
        for name, path in files.items():
            if path.suffix == ".json":
                json_keys(name, read_json(path), found)
            elif path.suffix == ".csv":
                found[name] = list(read_rows(path)[0])
            elif path.suffix == ".vtu":
                found |= field_names(name, path)
    return found


def run_keys(folder):
    """The keys, columns and field names in the folder that `RUN` wrote."""
    found = json_keys("summary", read_summary(folder))
    found["joints.csv"] = list(read_rows(folder / "joints.csv")[0])
    for name in ("global.vtu", "joint-B2.vtu"):
        found |= field_names(name, folder / "fields" / name)
    return found


def sweep_keys(folder, printed):
    """The columns that `SWEEP` wrote and the keys that it printed."""
    return {"results.csv": list(read_rows(folder / "results.csv")[0]), **json_keys("json", printed)}
