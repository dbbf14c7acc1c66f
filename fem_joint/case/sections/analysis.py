"""``[analysis]``: how a case is meshed and solved."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from ...materials import Number, Section
from .values import AnyCase, Count, Label, lowered


class Analysis(Section):
    """``[analysis]``: the settings of the meshes and the solver."""

    local: Literal["auto", "all", "none"] | list[Label] = "auto"
    """Which balls get a local model: "auto" for those that could decide the package's life, "all", "none", or a list
    such as ["A1"]."""
    crack: list[Label] = Field(default_factory=list)
    """The balls whose life ratio comes from the crack model, in place of its quick estimate, such as ["A1"]. The report
    draws their cracks."""
    mesh: Annotated[Literal["coarse", "standard", "fine"], AnyCase] = "standard"
    """How fine the meshes of the global model, the local models and the crack model are."""
    solver: Annotated[Literal["fast", "full", "scikit-fem"], AnyCase] = "fast"
    """"fast" solves on a reduced basis. "full" is Newton's method on all unknowns. "scikit-fem" is the same in
    scikit-fem's forms: the reference for both, and far slower. The crack model is the same with all three."""
    step_tolerance: Annotated[Number, Field(ge=1e-5, le=0.05)] = 0.008
    """The creep error allowed in one time step, as a fraction of the largest strain. It also sets the error allowed in
    a cycle jump of the crack model."""
    settle_tolerance: Annotated[Number, Field(ge=1e-4, le=0.2)] = 0.02
    """Cycling stops when the damage per cycle changes by less than this fraction."""
    max_cycles: Annotated[Count, Field(ge=2, le=50)] = 8
    """Cycling stops after this many cycles, with a warning, if the damage per cycle has not settled."""

    @field_validator("local", mode="before")
    @classmethod
    def _is_a_word_or_a_list(cls, value: Any) -> Any:
        is_list = isinstance(value, list | tuple) and all(isinstance(ball, str) for ball in value)
        if not is_list and lowered(value) not in ("auto", "all", "none"):
            raise ValueError(f'must be "auto", "all", "none" or a list of balls such as ["A1"], but is {value!r}')
        return lowered(value)
