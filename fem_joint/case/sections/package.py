"""``[package]``, and the resin under and round it: ``[underfill]`` and ``[coating]``."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ...materials import Number, Section
from .values import AnyCase, Length, Size, Thickness


class Substrate(Section):
    """``[package.substrate]``: the sheet that carries the package's pads."""

    material: str = "bt"
    """The substrate's material. A ceramic part has an "alumina" substrate."""
    thickness_mm: Thickness
    """The substrate's thickness, in mm."""


class Mold(Section):
    """``[package.mold]``: the mold compound over the substrate and the dies."""

    material: str = "mold"
    """The mold's material."""
    thickness_mm: Thickness
    """The mold's height above the substrate, in mm."""
    size_mm: Size | None = None
    """The [x, y] size of a partial mold, in mm. The default is the package's ``size_mm``."""


class Die(Section):
    """``[[package.dies]]``: one die, with the die attach under it."""

    material: str = "silicon"
    """The die's material."""
    size_mm: Size
    """The die's [x, y] size, in mm. It must be at least one pitch, and lie within the mold if there is one."""
    thickness_mm: Thickness
    """The die's thickness without its attach, in mm."""
    offset_mm: tuple[Number, Number] = (0.0, 0.0)
    """The [x, y] of the die's centre from the package's centre, in mm."""
    flip_chip: bool = False
    """Whether the die lies face down. Its attach is then a smeared layer of bumps and underfill."""
    attach_material: str = "die-attach"
    """The material of the die attach. For a flip chip the default is "bump-layer"."""
    attach_mm: Annotated[Number, Field(ge=0, le=1)] = 0.025
    """The thickness of the die attach, in mm, or 0 for none. For a flip chip the default is 0.075."""

    @model_validator(mode="before")
    @classmethod
    def _with_flip_chip_defaults(cls, keys: Any) -> Any:
        is_flipped = isinstance(keys, dict) and keys.get("flip_chip") is True
        return {"attach_material": "bump-layer", "attach_mm": 0.075} | keys if is_flipped else keys

    @model_validator(mode="after")
    def _has_bumps_if_flipped(self) -> Self:
        # A copy of a die with flip_chip set afterwards still has the defaults of a face-up die.
        if self.flip_chip and (self.attach_material == "die-attach" or not self.attach_mm):
            raise ValueError('a flip chip stands on bumps: give attach_material = "bump-layer" and attach_mm = 0.075')
        return self


class Lid(Section):
    """``[package.lid]``: a metal lid over the dies, on a foot that is glued round the substrate's edge."""

    material: str = "copper"
    """The material of the lid and its foot."""
    thickness_mm: Thickness
    """The lid's thickness over the die, in mm."""
    size_mm: Size | None = None
    """The lid's [x, y] size, in mm. The default is the package's ``size_mm``."""
    foot_mm: Length | None = None
    """The foot's width, in mm. The default is a tenth of the lid's shorter side, up to 3 mm."""
    adhesive_material: str = "lid-adhesive"
    """The material between the foot and the substrate."""
    adhesive_mm: Annotated[Length, Field(le=1)] = 0.1
    """The adhesive's thickness, in mm."""
    interface_material: str = "thermal-interface"
    """The material between the top die and the lid."""
    interface_mm: Annotated[Length, Field(le=1)] = 0.05
    """The thermal interface's thickness, in mm."""


class Dielectric(Section):
    """``[package.dielectric]``: the polymer between the silicon and the pads of a wafer-level part."""

    material: str = "wafer-polymer"
    """The polymer's material."""
    thickness_mm: Annotated[Length, Field(le=0.2)] = 0.015
    """The thickness of all its layers together, in mm."""


class Package(Section):
    """``[package]``: the component above its balls."""

    size_mm: Size
    """The substrate's [x, y] size, in mm."""
    substrate: Substrate
    """The sheet that carries the package's pads."""
    mold: Mold | None = None
    """The mold compound. Without it the dies are bare."""
    dies: list[Die] = Field(default_factory=list, max_length=16)
    """The dies, from the bottom of the stack up."""
    lid: Lid | None = None
    """A lid over the dies, in place of a mold."""
    dielectric: Dielectric | None = None
    """The polymer of a wafer-level part, whose ``substrate`` is its silicon."""

    @model_validator(mode="after")
    def _has_a_die_under_its_lid(self) -> Self:
        if self.lid and (self.mold or not self.dies):
            raise ValueError("a lid lies on a bare die, so it needs dies and takes no mold")
        return self


class Underfill(Section):
    """``[underfill]``: resin in the gap between the package and the board."""

    material: str = "underfill"
    """The underfill's material."""
    extent: Annotated[Literal["full", "edge", "corner"], AnyCase] = "full"
    """Where it lies: under all of the package, along its four edges, or in an L at each corner."""
    width_mm: Length | None = None
    """How far an edge or corner fill reaches under the package, in mm. By default it encloses the outer balls."""
    length_mm: Length | None = None
    """The length of each leg of a corner fill, in mm. The default is a quarter of the package's shorter side."""

    @model_validator(mode="after")
    def _has_only_the_sizes_of_its_extent(self) -> Self:
        if self.width_mm and self.extent == "full":
            raise ValueError('width_mm is for extent = "edge" or "corner"')
        if self.length_mm and self.extent != "corner":
            raise ValueError('length_mm is for extent = "corner"')
        return self


class Coating(Section):
    """``[coating]``: a conformal coating over the part, which also closes the gap round its edge."""

    material: str = "acrylic"
    """The coating's material. The library has "acrylic", "urethane" and "silicone"."""
    thickness_mm: Annotated[Length, Field(ge=0.005, le=1)] = 0.05
    """The film's thickness, in mm."""
    under: bool = False
    """Whether it has also flowed under the part, and fills the gap round the balls."""
