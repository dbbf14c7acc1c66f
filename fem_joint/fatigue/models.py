"""Life models: from a layer's damage per cycle to cycles to failure."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..materials import Material, library
from .measures import Measures

# Far beyond any use, yet finite, so that an unloaded joint's life can be stored and compared.
LONGEST_LIFE_CYCLES = 1e15


@dataclass(frozen=True)
class LifeModel:
    """N = (constant/measure)^(1/m), the mean life of what it ``predicts``."""

    formula: str
    measure: Callable[[Measures], np.ndarray]
    constant: float
    m: float
    predicts: Literal["joint", "package"]

    def cycles(self, measures: Measures) -> np.ndarray:
        least = self.constant / LONGEST_LIFE_CYCLES**self.m
        return (self.constant / np.maximum(self.measure(measures), least)) ** (1 / self.m)


def life_models(solder: Material, high_c: float) -> dict[str, LifeModel]:
    """The models that apply to this solder, by name."""
    curve = solder.fatigue
    assert curve is not None

    def coffin_manson(symbol: str, measure: Callable[[Measures], np.ndarray], c: float) -> LifeModel:
        return LifeModel(f"N^{curve.m:.4g} {symbol} = {c:.4g}", measure, c, curve.m, curve.predicts)

    models = {
        "coffin-manson": coffin_manson("Δε", lambda layer: layer.strain_range, curve.c),
        "coffin-manson-shear": coffin_manson(
            "(2/√3) Δε_shear", lambda layer: 2 / math.sqrt(3) * layer.shear_range, curve.c
        ),
    }
    if curve.tested_at_c is not None:
        softening = solder.modulus_mpa(high_c) / solder.modulus_mpa(curve.tested_at_c)
        models["coffin-manson-scaled"] = coffin_manson("Δε", lambda layer: layer.strain_range, curve.c * softening)
    # Syed 2004, with the author's corrected constants. They belong to the creep law that he used.
    if solder.creep == library()["sac"].creep:
        models["syed-strain"] = LifeModel(
            "N = 1/(0.0513 ε)", lambda layer: layer.creep_strain, 1 / 0.0513, 1, "package"
        )
        models["syed-energy"] = LifeModel(
            "N = 1/(0.0019 w)", lambda layer: layer.creep_energy_mpa, 1 / 0.0019, 1, "package"
        )
    return models
