"""From a part to its deck: the checks, the solve and the files."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import get_args

from ..errors import CaseError
from ..geometry import Assembly, Case, Site
from ..runtime.context import RunContext
from ..runtime.parallel import until_cancelled
from ..runtime.staging import staging
from ..version import Stamp
from ..xray import InspectedPart
from .deck import deck
from .materials import Dialect, fit_norton, has_law
from .model import own_results, solved_model

DECK, REFERENCE_RESULTS = "model.inp", "fem-joint.json"


@dataclass(frozen=True)
class ExportedDeck:
    """The files that `export` wrote, and the model in them.

    Examples
    --------
    >>> import fem_joint
    >>> exported = fem_joint.export(fem_joint.example_case(), "deck", norton=True)
    >>> exported.model, exported.reference_results.name
    ('global model', 'fem-joint.json')
    """

    deck: Path
    """The input deck, model.inp."""
    reference_results: Path
    """fem-joint.json, with fem_joint's reactions and creep strains for the same model, to compare with."""
    model: str
    """The model's name, such as "global model" or "local model of A1"."""
    nodes: int
    """The number of nodes in its mesh."""
    steps: int
    """The number of steps in the deck."""
    warnings: list[str]
    """Sentences to read before you run it."""


@dataclass(frozen=True)
class DeckRequest:
    """The checked arguments of `export`. ``assembly`` has the creep law that the deck will have."""

    case: Case
    assembly: Assembly
    ball: Site | None
    dialect: Dialect
    increments: int
    warnings: list[str]

    @classmethod
    def of(cls, part: InspectedPart, model: str, dialect: Dialect, norton: bool, increments: int) -> "DeckRequest":
        """Raises CaseError for a bad argument, or for a case that no deck can hold."""
        case, assembly, warnings = part.case, part.assembly, part.warnings
        try:
            ball = None if model.strip().lower() == "global" else assembly.layout.find(model)
        except ValueError as error:
            raise CaseError(f"model must be global or a ball, but {error}") from None
        if dialect not in get_args(Dialect):
            raise CaseError(f'dialect must be "calculix" or "abaqus", not {dialect!r}')
        if case.cycle.power:
            raise CaseError("cycle.power: a deck holds one temperature at a time; export the cycle without its power")
        if not isinstance(increments, int) or not 1 <= increments <= 100:
            raise CaseError("increments must be from 1 to 100")
        solder, profile = assembly.materials[assembly.alloy], case.cycle.profile()
        assert solder.creep is not None
        if solder.creep.law != "norton" and (norton or not has_law(dialect, solder.creep)):
            (law, misfit), name = fit_norton(solder.creep, *profile.extremes_c), solder.creep.law.title()
            fitted = (
                f'creep = {{ law = "norton", a = {law.a}, n = {law.n}, c4 = {law.c4} }}, whose steady stresses are '
                f"within {misfit:.0%} of the {name} law's from {profile.low_c:g} to {profile.high_c:g} °C"
            )
            if not norton:
                limit = (
                    "CalculiX has only Norton creep" if dialect == "calculix" else "Abaqus has no such form of that law"
                )
                raise CaseError(
                    f"{assembly.alloy} creeps by the {name} law, and {limit}. Add norton=True to export it with a "
                    f"fitted Norton law: {fitted}"
                )
            warnings.insert(
                0, f"The deck and {REFERENCE_RESULTS} use a fitted Norton law, not the case's own: {fitted}."
            )
            materials = assembly.materials | {assembly.alloy: solder.model_copy(update={"creep": law})}
            assembly = replace(assembly, materials=materials)
        return cls(case, assembly, ball, dialect, increments, warnings)

    def write(self, folder: Path, run: RunContext) -> ExportedDeck:
        """Solve the model, and write its deck with our results beside it."""
        solved = solved_model(self.case, self.assembly, self.ball, run)
        lines = deck(solved, self.case, self.assembly, self.dialect, self.increments)
        with staging(folder) as stage:
            with (stage.path / DECK).open("w", encoding="ascii", newline="\n") as file:
                file.writelines(f"{line}\n" for line in until_cancelled(lines))
            stage.write(REFERENCE_RESULTS, json.dumps(own_results(solved) | asdict(Stamp()), indent=1).encode() + b"\n")
            stage.put_in_place([DECK, REFERENCE_RESULTS])
        name, nodes = solved.problem.name, len(solved.problem.mesh.points)
        return ExportedDeck(folder / DECK, folder / REFERENCE_RESULTS, name, nodes, len(solved.steps), self.warnings)
