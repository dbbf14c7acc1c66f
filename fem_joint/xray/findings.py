"""What an inspection file says about a part."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ..geometry import VoidSpec

Flag = Literal["bridge", "open", "hidden", "uncertain"]
FAILED: tuple[Flag, ...] = ("bridge", "open")
"""The flags of a joint that is bad whatever its voids."""
UNREAD: tuple[Flag, ...] = ("hidden", "uncertain")
"""The flags of a ball whose voids could not be measured well enough for a verdict."""


class VoidArea(NamedTuple):
    """A void's area uncertainty (one standard deviation) and half-depth area, both as shares of its area."""

    uncertainty: float
    half_depth: float


class RefusedPicture(ValueError):
    """A picture that does not show the case's array. ``discs_px`` lists arrays (n, 3) of the discs found in it."""

    def __init__(self, reason: str, image: np.ndarray, discs_px: list[np.ndarray]) -> None:
        super().__init__(reason)
        self.image, self.discs_px = image, discs_px

    @classmethod
    def behind(cls, error: BaseException | None) -> "RefusedPicture | None":
        """The refusal that led to this error, if one did."""
        return error if error is None or isinstance(error, cls) else cls.behind(error.__context__)


@dataclass(frozen=True)
class Backdrop:
    """The X-ray as seen from above, with solder dark.

    ``discs_px`` has each ball's column, row and radius in it, and ``px_per_mm`` (2, 2) maps x and y to pixels.
    """

    image: np.ndarray
    discs_px: dict[str, np.ndarray]
    px_per_mm: np.ndarray


@dataclass(frozen=True)
class Findings:
    """The voids that a reader found in an inspection file.

    ``account`` describes how the file was read. ``inspected`` are the balls that it covers, voided or not.
    ``flags`` and ``uncertainties`` are keyed by ball; an uncertainty is the standard deviation of the void area
    fraction. ``void_areas`` are keyed by the labels of the ``specs``.
    """

    account: str
    specs: list[VoidSpec]
    inspected: list[str]
    warnings: list[str] = field(default_factory=list)
    seen_radii_mm: dict[str, float] = field(default_factory=dict)
    backdrop: Backdrop | None = None
    flags: dict[str, list[Flag]] = field(default_factory=dict)
    bridges: list[tuple[str, str]] = field(default_factory=list)
    void_areas: dict[str, VoidArea] = field(default_factory=dict)
    uncertainties: dict[str, float] = field(default_factory=dict)
