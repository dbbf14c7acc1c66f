"""The small case that the examples in the public docstrings use."""

from ..geometry import Case


def example_case() -> Case:
    """Return a ceramic part of 3 × 3 balls that solves in seconds, with a flat void on the package pad of A1.

    Its mesh and time steps are coarse, so it is for trying the interface.

    Examples
    --------
    >>> import fem_joint
    >>> case = fem_joint.example_case()
    >>> case.balls.rows, case.balls.alloy, case.voids[0].ball
    (3, 'sac', 'A1')
    """
    return Case(
        name="Nine balls, one voided",
        board={"thickness_mm": 1.0, "size_mm": 4},
        package={"size_mm": 3, "substrate": {"material": "alumina", "thickness_mm": 0.6}},
        balls={
            "alloy": "sac",
            "rows": 3,
            "columns": 3,
            "pitch_mm": 1.0,
            "diameter_mm": 0.46,
            "package_pad": {"diameter_mm": 0.4, "type": "smd"},
            "board_pad": {"diameter_mm": 0.4, "type": "nsmd"},
        },
        cycle={"standard": "TC3"},
        voids=[{"ball": "A1", "semi_axes_mm": [0.14, 0.14, 0.04], "center_mm": [0, 0, 0.285]}],
        analysis={"mesh": "coarse", "step_tolerance": 0.05, "settle_tolerance": 0.1},
    )
