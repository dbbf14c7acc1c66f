"""The keys of a case file, each section checked by itself. `fem_joint.geometry` checks that they fit together."""

from .keys import CaseKeys

__all__ = ["CaseKeys"]
