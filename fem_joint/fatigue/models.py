"""Life models: from a layer's damage per cycle to cycles to failure."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .. import registry
from ..materials import Material
from .measures import Measures

# Far beyond any use, yet finite, so that an unloaded joint's life can be stored and compared.
LONGEST_LIFE_CYCLES = 1e15


@dataclass(frozen=True)
class LifeModel:
    """Gives the ``life`` of what it ``predicts``. ``m`` is 1/p of Moskvitin's damage.

    ``caveat`` says why the model may not suit this solder or this program.
    """

    formula: str
    law: Callable[[Measures], np.ndarray]
    m: float
    predicts: Literal["joint", "package"]
    source: str
    life: Literal["mean", "median", "63.2%"] = "mean"
    caveat: str | None = None

    def cycles(self, measures: Measures) -> np.ndarray:
        with np.errstate(divide="ignore", over="ignore"):
            return np.minimum(self.law(measures), LONGEST_LIFE_CYCLES)


@dataclass(frozen=True)
class Setting:
    """What a model needs beside the damage measures.

    ``crack_paths_mm`` (2,) are the pads' diameters. ``free_shear`` (balls, 1) is F L Δα ΔT / h, the shear of each joint
    if it held nothing back. Either is None where it has no meaning.
    """

    low_c: float
    high_c: float
    dwell_min: float
    crack_paths_mm: np.ndarray | None = None
    free_shear: np.ndarray | None = None


def life_models(solder: Material, setting: Setting) -> dict[str, LifeModel]:
    """The registered models that apply to this solder, by name. One that does not gives None."""
    models = {name: registry.load("life_models", name)(solder, setting) for name in registry.registered("life_models")}
    return {name: model for name, model in models.items() if model is not None}
