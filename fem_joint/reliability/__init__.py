"""Life distributions. No finite elements."""

from .dn import DN, mixed_cv
from .series import Series, joint_cv_for

__all__ = ["DN", "Series", "joint_cv_for", "mixed_cv"]
