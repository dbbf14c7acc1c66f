"""The built-in materials, and a user's changes to them."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

from ..schema import suggest
from .material import Material, Source


@cache
def _entries() -> dict[str, Any]:
    """Read the keys of each material in library.toml, with those of its base filled in."""
    entries = tomllib.loads(files(__package__).joinpath("library.toml").read_text(encoding="utf-8"))
    for name, keys in entries.items():
        if base := entries.get(keys.pop("base", None)):
            inherited = [
                {**source, "constants": [key for key in source["constants"] if key not in keys]}
                for source in base["sources"]
            ]
            entries[name] = {
                **base,
                **keys,
                "sources": keys["sources"] + [source for source in inherited if source["constants"]],
            }
    return entries


def library() -> dict[str, Material]:
    """Return the built-in materials by name."""
    return {name: Material(**keys) for name, keys in _entries().items()}


def fatigue_origin(solder: Material) -> Material | None:
    """Return the library's solder whose life constants this one uses, or None if the user gave them."""
    return next((known for known in library().values() if known.fatigue == solder.fatigue), None)


def is_from_library(source: Source) -> bool:
    """Whether this source belongs to the library rather than to a user's constants."""
    return any(source.text == known["text"] for keys in _entries().values() for known in keys["sources"])


def resolve_material(name: str, defined: dict[str, dict[str, Any]], _chain: tuple[str, ...] = ()) -> Material:
    """Build the material of this name from the library and the user's definitions.

    A definition starts from its ``base``, or else from the library's material of the same name, if there is one.
    """
    if name not in defined or _chain[-1:] == (name,):
        if name not in _entries():
            raise ValueError(f"unknown material {name!r}. {suggest(name, {**_entries(), **defined})}")
        return Material(**_entries()[name])
    if name in _chain:
        raise ValueError(f"the bases go round in a circle: {' -> '.join((*_chain, name))}")
    changes = dict(defined[name])
    base_name = changes.pop("base", name if name in _entries() else None)
    base = {} if base_name is None else resolve_material(str(base_name), defined, (*_chain, name)).model_dump()
    material = Material.model_validate(_merged(base, changes))
    inherited = [Source(**source) for source in base.get("sources", [])]
    for source in inherited:
        source.constants = [key for key in source.constants if key not in changes]
    given = material.sources if "sources" in changes else []
    uncited = [
        key
        for key in changes
        if key not in ("sources", "family", "smd_pads", "unclad")
        and not any(key in source.constants for source in given)
    ]
    from_case = Source(constants=uncited, mark="U", text="Given in the case")
    material.sources = [source for source in (*inherited, *given, from_case) if source.constants]
    return material


def library_base(name: str, defined: dict[str, dict[str, Any]]) -> Material | None:
    """Return the library's material that a valid definition starts from, if any."""
    while name in defined and (base := defined[name].get("base", name)) != name:
        name = base
    return Material(**_entries()[name]) if name in _entries() else None


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Return the base material's keys with the user's changes applied."""
    merged = {**base, **changes}
    old, new = base.get("creep"), changes.get("creep")
    # A creep table that names no law adjusts the constants of the base's law.
    if old and isinstance(new, dict) and "law" not in new:
        merged["creep"] = {**old, **new}
    return merged
