"""The implicit update of Anand's law at one quadrature point."""

import math

from ..elements.kernels import compiled


@compiled
def _updated_resistance(old_resistance: float, saturation: float, h0_p: float, a: float) -> tuple[float, float, float]:
    """Solve s = s_old ± h0 p |1 - s/s*|^a for the deformation resistance s, with s* the saturation value.

    Returns s and its derivatives with respect to ln(h0 p) and ln(s*), all in MPa.
    """
    start_gap = 1 - old_resistance / saturation
    sign, gap, scale = math.copysign(1.0, start_gap), abs(start_gap), h0_p / saturation
    # gap + scale gap^a = |start_gap| is convex, so Newton from an upper bound cannot overshoot.
    gap = min(gap, (gap / scale) ** (1 / a))
    slope = 1.0
    for _ in range(60 if gap > 0 else 0):
        slope = 1 + a * scale * gap ** (a - 1)
        change = (gap + scale * gap**a - abs(start_gap)) / slope
        gap -= change
        if abs(change) <= 1e-12 * gap:
            break
    resistance = saturation * (1 - sign * gap)
    return resistance, (resistance - old_resistance) / slope, resistance * (1 - 1 / slope)


@compiled
def anand_return(
    q_trial: float,
    three_g: float,
    unit_strain: float,
    old_resistance: float,
    xi: float,
    m: float,
    s_hat: float,
    n: float,
    h0: float,
    a: float,
) -> tuple[float, float, float]:
    """Return the von Mises stress q in MPa, dq/dq_trial and the deformation resistance s at the end of a step.

    The unknown is the step's inelastic strain p = z × unit_strain, with unit_strain = Δt A exp(-Q/RT)::

        q = s/ξ asinh(z^m)        q + 3 G p = q_trial        s = s_old ± h0 p |1 - s/s*|^a        s* = ŝ z^n
    """
    if q_trial <= 1e-12 or unit_strain <= 0:
        return q_trial, 1.0, old_resistance
    # Newton on ln p, within a bracket, since a softening material need not be convex.
    high = math.log(q_trial / three_g)
    low = high - 600
    ln_p_at_trial = math.log(unit_strain) + math.log(math.sinh(min(xi * q_trial / old_resistance, 300.0))) / m
    ln_p, q, dq_dln_p, resistance = max(min(high, ln_p_at_trial), low), q_trial, 1.0, old_resistance
    for _ in range(200):
        p, ln_z = math.exp(ln_p), ln_p - math.log(unit_strain)
        resistance, ds_dln_p, ds_dln_saturation = _updated_resistance(
            old_resistance, s_hat * math.exp(n * ln_z), h0 * p, a
        )
        power = math.exp(m * ln_z)
        q = resistance / xi * math.asinh(power)
        dq_dln_p = q / resistance * (ds_dln_p + n * ds_dln_saturation) + resistance / xi * m * power / math.hypot(
            1, power
        )
        residual = q + three_g * p - q_trial
        if abs(residual) <= 1e-12 * q_trial:
            break
        low, high = (low, ln_p) if residual > 0 else (ln_p, high)
        ln_p -= residual / (dq_dln_p + three_g * p)
        if not low < ln_p < high:
            ln_p = (low + high) / 2
    # A negative tangent could not be factorised, so a softening material gets a small positive one.
    return q, max(dq_dln_p / max(dq_dln_p + three_g * math.exp(ln_p), 1e-300), 1e-6), resistance
