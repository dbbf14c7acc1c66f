"""From a history to damage measures, and from those to cycles to failure."""

from .fitting import fit_coffin_manson
from .measures import Measures
from .models import LifeModel, life_models
from .moskvitin import damage

__all__ = ["LifeModel", "Measures", "damage", "fit_coffin_manson", "life_models"]
