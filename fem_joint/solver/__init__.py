"""A small-strain finite-element solver for thermo-elasticity and creep. It knows nothing of BGAs.

A `Body` is a mesh with its materials. A `Stepper` integrates it in time under `Loads`, one `LoadSegment` after another,
and yields a `State` for each step. Start reading at `reference.py`, which finds the equilibrium in a step with
scikit-fem alone. The tuned solvers in `stepping/` do the same by full Newton or on a reduced basis, with the compiled
`elements/`, the radial return in `creep/` and the factorisation in `linalg/`.

Units are mm, N, MPa, s and °C. Stresses and strains are 6-vectors in Mandel's form (see `materials.tensors`). In the
shape of an array, "points" are quadrature points, and "creeping points" are those in materials with a creep law.
"""

from .body import Body
from .elements.interpolating import interpolation
from .stepping.reduced import BasisLimitExceeded, Condensed, ReducedBasisSolver, condense
from .stepping.stepper import Loads, LoadSegment, State, Stepper, time_fractions

__all__ = [
    "BasisLimitExceeded",
    "Body",
    "Condensed",
    "LoadSegment",
    "Loads",
    "ReducedBasisSolver",
    "State",
    "Stepper",
    "condense",
    "interpolation",
    "time_fractions",
]
