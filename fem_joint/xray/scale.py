"""Checks that a picture or a scan is at the case's scale."""

import numpy as np

from ..geometry import Assembly, VoidSpec

SMALLEST_BALL_PX = 12


def check_pixel_size(seen_mm: float, given_mm: float) -> None:
    if abs(seen_mm / given_mm - 1) > 0.04:
        raise ValueError(
            f"its balls stand {given_mm / seen_mm:.3g} times as far apart as the case's; check xray.voxel_um "
            "and balls.pitch_mm"
        )


def width_warnings(radii_mm: dict[str, float], specs: list[VoidSpec], assembly: Assembly) -> list[str]:
    """Warn of, or refuse, balls whose width in the X-ray differs from the case's.

    Voids swell a ball, so the case is compared with the void-free ones if there are any.
    """
    voided = {spec.ball for spec in specs}
    seen_mm = 2 * np.median([radius for name, radius in radii_mm.items() if name not in voided] or [*radii_mm.values()])
    model_mm = 2 * assembly.void_free_joint.widest_radius_mm
    statement = f"balls are {seen_mm:.3g} mm wide in the X-ray and {model_mm:.3g} mm in the case"
    remedy = "check balls.diameter_mm, balls.standoff_mm and the scale"
    if not 0.65 < seen_mm / model_mm < 1.5:
        raise ValueError(f"the {statement}; {remedy}")
    return [f"The {statement}; {remedy}."] if not 0.88 < seen_mm / model_mm < 1.15 else []
