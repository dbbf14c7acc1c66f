"""From a mesh, its materials and its loads to a history of stress and creep. Knows nothing of BGAs."""

from .body import Body
from .elements import interpolation
from .newton import SolveError
from .stepping import Leg, Loads, State, Stepper, shares_of

__all__ = ["Body", "Leg", "Loads", "SolveError", "State", "Stepper", "interpolation", "shares_of"]
