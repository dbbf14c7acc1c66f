"""How a solve, or one step of it, can fail."""


class SolveError(RuntimeError):
    """The analysis failed, and gives no life. The message says where, and what to try."""


class NotConverged(Exception):
    """One step failed; a shorter one may do."""
