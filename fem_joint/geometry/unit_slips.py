"""Warnings for a case's dimensions and material constants that are likely to be in the wrong unit."""

import re

from ..case import CaseKeys
from ..case.unit_slips import dimension_slips
from ..materials import resolve_material
from ..materials.library import library_base
from ..materials.unit_slips import material_slips
from .materials_in_use import material_names

# The kind of material that each key of a case takes. Glues and coatings range from gels to solders.
_KINDS = {
    r"balls\.alloy": "solder",
    r"balls\.\w+\.material|package\.lid\.material|board\.frame\.material": "metal",
    r"package\.dies\[\d+\]\.material": "die",
    r"board\.material|package\.substrate\.material": "carrier",
    r".*mask_material|(package\.mold|package\.dielectric|underfill)\.material": "resin",
}


def unit_slips(case: CaseKeys) -> list[str]:
    """Return a warning for each value outside its usual range. The library's own constants are trusted."""
    warnings = dimension_slips(case.model_dump(warnings=False))
    kinds: dict[str, str] = {}
    for key, name in material_names(case).items():
        if kinds.get(name, "any") == "any":
            kinds[name] = next((kind for keys, kind in _KINDS.items() if re.fullmatch(keys, key)), "any")
    for name, kind in kinds.items():
        if name in case.materials:
            slips = material_slips(resolve_material(name, case.materials), kind, library_base(name, case.materials))
            warnings += [f"materials.{name}.{slip}" for slip in slips]
    return warnings
