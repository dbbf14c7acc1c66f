"""The exceptions that a program can expect of fem_joint."""


class CaseError(ValueError):
    """The case cannot be analysed. The message names the key and says how to correct it.

    Examples
    --------
    >>> import fem_joint
    >>> case = fem_joint.example_case()
    >>> case.balls.pitch_mm = 0.3
    >>> try:
    ...     fem_joint.analyze(case)
    ... except fem_joint.CaseError as error:
    ...     print("bad input:", "pitch" in str(error))
    bad input: True
    """


class SolveError(RuntimeError):
    """The analysis failed, and gives no life. The message says where, and what to try.

    Examples
    --------
    >>> import fem_joint
    >>> def life_or_none(case):
    ...     try:
    ...         return fem_joint.analyze(case).package.mean_cycles
    ...     except fem_joint.SolveError:
    ...         return None
    >>> life_or_none(fem_joint.example_case()) > 0
    True
    """


class Cancelled(BaseException):
    """The run was cancelled. Like KeyboardInterrupt, it is not caught by ``except Exception``.

    Examples
    --------
    >>> import fem_joint
    >>> import threading
    >>> cancel = threading.Event()
    >>> try:
    ...     fem_joint.analyze(fem_joint.example_case(), cancel=cancel, on_event=lambda event: cancel.set())
    ... except fem_joint.Cancelled:
    ...     print("cancelled")
    cancelled
    """
