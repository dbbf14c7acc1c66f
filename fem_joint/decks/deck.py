"""The lines of model.inp. Units are mm, N, MPa, seconds and °C."""

import re
from collections.abc import Iterator

import numpy as np

from ..geometry import Assembly, Case
from ..materials import ZERO_C_IN_K
from ..version import Stamp, made_by
from .cards import numbered, row
from .materials import Dialect, material_cards
from .model import Model

_ELEMENTS = {10: "C3D10", 20: "C3D20R"}
# The acceptable stress error per increment, which sets Abaqus's CETOL.
_STRESS_ERROR_MPA = 0.5
# The limit on a step's increments. It is also the output frequency, so only the last increment writes output.
_MAX_INCREMENTS = {"calculix": 1000, "abaqus": 100_000}


def deck(model: Model, case: Case, assembly: Assembly, dialect: Dialect, increments: int) -> Iterator[str]:
    """Yield the lines of the input deck. Each solved time step is a *STEP, in this many equal increments."""
    profile, mesh = model.problem.profile, model.problem.mesh
    yield "*HEADING"
    yield f"fem_joint: {model.problem.name} of {_alphanumeric(case.name, ' ')[:60]}"
    yield f"** Made by {made_by(Stamp())}"
    yield "** Units: mm, N, MPa, s, degrees C"
    yield "*NODE, NSET=EVERY_NODE"
    yield from (f"{number}, {row(*point)}" for number, point in enumerate(mesh.points.round(12).tolist(), start=1))
    # A user's material name may be invalid in a deck, or differ from another only in upper and lower case.
    names = {
        material: f"M{number}_{_alphanumeric(material, '_').upper()[:40]}"
        for number, material in enumerate(assembly.materials, start=1)
    }
    sections = []
    for index, region in enumerate(mesh.regions):
        if len(elements := np.flatnonzero(mesh.region_of == index)):
            name = f"R{index + 1}_{region.name.replace(' ', '_').upper()}"
            sections.append((name, region.material))
            yield f"*ELEMENT, TYPE={_ELEMENTS[mesh.cells.shape[1]]}, ELSET={name}"
            yield from (",\n".join(numbered(np.append(element, mesh.cells[element]))) for element in elements)
    for name, elements in model.layers.items():
        yield from (f"*ELSET, ELSET={_set_name(name)}", *numbered(elements))
    yield from ("*ELSET, ELSET=LAYERS", *numbered(np.concatenate(list(model.layers.values()))))
    for name, nodes in model.reactions.items():
        yield from (f"*NSET, NSET={name}", *numbered(nodes))
    yield from _equations(model)
    if dialect == "abaqus":
        yield f"*PHYSICAL CONSTANTS, ABSOLUTE ZERO={-ZERO_C_IN_K}"
        yield from ("*ORIENTATION, NAME=AXES", "1, 0, 0, 0, 1, 0")
    for material in dict.fromkeys(material for _, material in sections):
        yield from material_cards(
            names[material], assembly.materials[material], profile.extremes_c, profile.stress_free_c, dialect
        )
    orientation = ", ORIENTATION=AXES" if dialect == "abaqus" else ""
    for name, material in sections:
        yield f"*SOLID SECTION, ELSET={name}, MATERIAL={names[material]}{orientation}"
    yield from ("*INITIAL CONDITIONS, TYPE=TEMPERATURE", f"EVERY_NODE, {row(profile.stress_free_c)}")
    yield from _steps(model, dialect, increments, _creep_tolerance(model, assembly, dialect))


def _alphanumeric(text: str, separator: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", separator, text).strip(separator)


def _set_name(name: str) -> str:
    """Return a name that starts with a letter, as a set's must."""
    return name if name[0].isalpha() else f"BALL_{name}"


def _equations(model: Model) -> Iterator[str]:
    """Yield an *EQUATION for each degree of freedom of each tied node."""
    if model.problem.ties is None:
        return
    ties = model.problem.ties
    for node in np.flatnonzero(ties.diagonal() == 0).tolist():
        span = slice(ties.indptr[node], ties.indptr[node + 1])
        terms = [(node, -1.0), *zip(ties.indices[span].tolist(), ties.data[span].tolist(), strict=True)]
        for axis in (1, 2, 3):
            cells = [f"{other + 1}, {axis}, {weight:.12g}" for other, weight in terms]
            yield from ("*EQUATION", str(len(cells)))
            yield from (", ".join(cells[start : start + 4]) for start in range(0, len(cells), 4))


def _creep_tolerance(model: Model, assembly: Assembly, dialect: Dialect) -> str:
    """Return CETOL, the error in creep strain that one increment may make.

    CalculiX integrates implicitly, and a wide tolerance makes it keep our increments. Abaqus starts explicitly, with
    CETOL as its only control of accuracy. Its manual recommends an acceptable stress error divided by the modulus.
    """
    if dialect == "calculix":
        return "1.0"
    stiffest_mpa = max(map(assembly.materials[assembly.alloy].modulus_mpa, model.problem.profile.extremes_c))
    return f"{_STRESS_ERROR_MPA / stiffest_mpa:.2E}"


def _steps(model: Model, dialect: Dialect, increments: int, creep_tolerance: str) -> Iterator[str]:
    """Yield the boundary conditions, and a *VISCO step with its temperature for each solved time step."""
    dofs = [
        f"{node + 1}, {axis + 1}, {axis + 1}"
        for node, axis in np.argwhere(model.problem.untied_prescribed_dofs).tolist()
    ]
    if model.problem.motion is None:
        yield from ("*BOUNDARY", *dofs)
    start_s, last_cycle_s = 0.0, float(model.stabilized.times_s[0])
    for time_s, t_c in model.steps:
        seconds, start_s = time_s - start_s, time_s
        # Without AMPLITUDE=RAMP, a creep step applies its whole load at once.
        yield f"*STEP, INC={_MAX_INCREMENTS[dialect]}, NLGEOM=NO, AMPLITUDE=RAMP"
        yield f"*VISCO, CETOL={creep_tolerance}"
        shortest_s = (1e-5 if dialect == "calculix" else 1e-8) * seconds
        yield row(seconds / increments, seconds, shortest_s, seconds / increments)
        yield from ("*TEMPERATURE", f"EVERY_NODE, {row(t_c)}")
        if model.problem.motion is not None:
            yield "*BOUNDARY"
            yield from (f"{dof}, {u:.8g}" for dof, u in zip(dofs, model.problem.motion(time_s).tolist(), strict=True))
        if time_s > last_cycle_s * (1 - 1e-9):
            yield from _output_requests(model, dialect)
        yield "*END STEP"


def _output_requests(model: Model, dialect: Dialect) -> Iterator[str]:
    """Yield the requests for reactions and creep strain, for the end of a step of the last cycle."""
    at_end = f"FREQUENCY={_MAX_INCREMENTS[dialect]}"
    for name in model.reactions:
        totals = "ONLY" if dialect == "calculix" else "YES"
        yield from (f"*NODE PRINT, NSET={name}, TOTALS={totals}, {at_end}", "RF")
    if dialect == "calculix":
        yield from (f"*EL PRINT, ELSET=LAYERS, {at_end}", "CEEQ")
    else:
        yield from (f"*EL PRINT, ELSET=LAYERS, {at_end}", "CEEQ, IVOL")
        yield from (f"*OUTPUT, FIELD, {at_end}", "*NODE OUTPUT", "U", "*ELEMENT OUTPUT", "S, CEEQ, CENER")
