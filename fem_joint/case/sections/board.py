"""``[board]``: the printed circuit board, its stack-up and its frame."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...materials import Number, Section
from .values import AnyCase, Count, Length, Size, Thickness, refuse_percentage


class Layer(Section):
    """``[[board.layers]]``: one layer of the board's stack-up."""

    material: str
    """The layer's material."""
    thickness_mm: Thickness
    """The layer's thickness, in mm."""
    coverage: Annotated[Number, Field(gt=0, le=1), BeforeValidator(refuse_percentage)] = 1.0
    """The fraction of the layer's area that its material covers. The rest is the board's ``material``."""


class CopperLayers(Section):
    """``[board.copper]``: equal copper layers, spread evenly through the board with one on each face."""

    layers: Annotated[Count, Field(ge=2, le=100)]
    """The number of copper layers."""
    thickness_mm: Annotated[Length, Field(le=0.5)] = 0.035
    """The thickness of each copper layer, in mm."""
    coverage: Annotated[Number, Field(gt=0, le=1), BeforeValidator(refuse_percentage)] = 1.0
    """The fraction of each layer's area that is copper. The rest is the board's ``material``."""


class Frame(Section):
    """``[board.frame]``: a metal plate glued to all of the board's far side."""

    material: str = "aluminium"
    """The plate's material."""
    thickness_mm: Thickness
    """The plate's thickness, in mm."""
    glue_material: str = "frame-adhesive"
    """The material of the glue between the board and the plate."""
    glue_mm: Annotated[Length, Field(le=2)] = 0.1
    """The glue's thickness, in mm."""


class Board(Section):
    """``[board]``: the printed circuit board under the package."""

    material: str = "fr4"
    """The board's material. With ``copper`` or ``layers``, it is the laminate between and beside the copper.
    Without them, "fr4" gets a typical board's copper."""
    thickness_mm: Thickness
    """The board's total thickness, in mm."""
    size_mm: Size | None = None
    """The [x, y] size of the modelled piece, in mm; its edges are free. By default the board goes on past the package,
    as a large one does. Give a small or a framed board its real size."""
    copper: CopperLayers | None = None
    """Evenly spread copper layers, which are averaged with the laminate into one orthotropic material."""
    layers: Annotated[list[Layer], Field(min_length=1, max_length=200)] | None = None
    """The stack-up layer by layer, in place of ``copper``. It must add up to ``thickness_mm`` within 5%."""
    frame: Frame | None = None
    """A plate glued under the board."""
    other_side: Annotated[Literal["none", "same"], AnyCase] = "none"
    """"same" mounts the same part opposite this one, on the board's other side. The life is that of one of the two."""

    @model_validator(mode="after")
    def _layers_fit_the_thickness(self) -> Self:
        if self.frame and self.other_side == "same":
            raise ValueError('a frame covers the other side, so give frame or other_side = "same", not both')
        if self.copper and self.layers:
            raise ValueError("give copper or layers, not both")
        if self.copper and (copper_mm := self.copper.layers * self.copper.thickness_mm) > 0.9 * self.thickness_mm:
            raise ValueError(f"its {copper_mm:.4g} mm of copper leave no room for laminate in {self.thickness_mm:g} mm")
        total_mm = sum(layer.thickness_mm for layer in self.layers or ())
        if self.layers and abs(total_mm / self.thickness_mm - 1) > 0.05:
            raise ValueError(f"its layers add up to {total_mm:.4g} mm, but its thickness_mm is {self.thickness_mm:g}")
        return self

    def stack_up(self) -> list[Layer]:
        """The layers that ``copper`` or ``layers`` gives, in order. A board of one material has none."""
        if (copper := self.copper) is None:
            return self.layers or []
        between_mm = (self.thickness_mm - copper.layers * copper.thickness_mm) / (copper.layers - 1)
        foil = Layer(material="copper", thickness_mm=copper.thickness_mm, coverage=copper.coverage)
        laminate = Layer.model_construct(material=self.material, thickness_mm=between_mm)
        return [foil] + [laminate, foil] * (copper.layers - 1)
