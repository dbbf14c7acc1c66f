"""The exceptions that a program can expect of fem_joint."""


class CaseError(ValueError):
    """The case cannot be analysed. The message names the key and says how to correct it."""


class SolveError(RuntimeError):
    """The analysis failed, and gives no life. The message says where, and what to try."""


class Cancelled(BaseException):
    """The run was cancelled. Like KeyboardInterrupt, it is not caught by ``except Exception``."""
