"""The levels of fidelity at which the effect of a ball's voids on its life is computed."""

from enum import IntEnum
from typing import cast

from ..results.records import RatioSource


class Fidelity(IntEnum):
    """The method that gives a voided ball's life ratio, from the cheapest to the most accurate."""

    AREA_RULE = 0
    """No crack is grown. Life falls with the area that the voids take out of the crack's path."""
    ROUGH_ESTIMATE = 1
    """The crack model on its coarsest mesh, for parts with many voided balls."""
    QUICK_ESTIMATE = 2
    """The crack model on a coarse mesh."""
    CRACK_MODEL = 3
    """The crack model on the case's mesh."""

    @property
    def source(self) -> RatioSource:
        """Its name in results, such as "quick estimate"."""
        return cast(RatioSource, self.name.lower().replace("_", " "))
