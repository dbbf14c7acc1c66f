"""The models that can be solved: those of one ball, and the weakened global model."""

from dataclasses import dataclass

from ...geometry import Site
from ..crack.fidelity import Fidelity


@dataclass(frozen=True)
class VoidFreeModel:
    """The local model with the voids filled, which gives the life that voids then change.

    ``ball`` is a symmetry representative, and stands for its mirror images too.
    """

    ball: Site


@dataclass(frozen=True)
class AsBuiltModel:
    """The local model with the ball's voids, which sets its crack's strain. Its void-free model is solved with it."""

    ball: Site


@dataclass(frozen=True)
class CrackPair:
    """The ball's crack with and without its voids, at each of ``fidelities`` in turn until one is in its range."""

    ball: Site
    fidelities: tuple[Fidelity, ...]

    @classmethod
    def starting_at(cls, ball: Site, fidelity: Fidelity) -> "CrackPair":
        """Return the usual job: an estimate falls back on the next finer way, and the crack model on its estimate."""
        return cls(ball, (fidelity, Fidelity(fidelity - 1 if fidelity is Fidelity.CRACK_MODEL else fidelity + 1)))


@dataclass(frozen=True)
class WeakenedModel:
    """The global model with every voided ball weakened, which gives the load that they shed to the others."""


Job = VoidFreeModel | AsBuiltModel | CrackPair | WeakenedModel
