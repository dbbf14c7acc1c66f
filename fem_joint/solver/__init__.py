"""From a mesh, its materials and its loads to a history of stress and creep. Knows nothing of BGAs."""

from .body import Body
from .elements import interpolation
from .errors import SolveError
from .reduced import Condensed, OutOfRoom, condense
from .stepping import Leg, Loads, State, Stepper, shares_of

__all__ = [
    "Body",
    "Condensed",
    "Leg",
    "Loads",
    "OutOfRoom",
    "SolveError",
    "State",
    "Stepper",
    "condense",
    "interpolation",
    "shares_of",
]
