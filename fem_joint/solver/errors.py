"""The exception for a failed time step."""


class NotConverged(Exception):
    """One time step failed to converge. A shorter one may succeed."""
