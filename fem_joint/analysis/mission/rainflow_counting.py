"""A temperature history cut into cycles by rainflow counting, each with the ramp and the dwells that it had."""

from collections import defaultdict

import numpy as np
import rainflow

from ...case.cycle import Profile
from ...runtime.parallel import until_cancelled

# A cycle dwells while it is within this share of its range from a peak.
_DWELL_BAND = 0.1
# The lower limit on a ramp, so that a step in temperature still takes some time.
_SHORTEST_RAMP_MIN = 0.01
# The upper limit on a ramp or a dwell.
_LONGEST_MIN = 1e6


def count_cycles(seconds: np.ndarray, t_c: np.ndarray, least_swing_k: float) -> dict[Profile, float]:
    """Count the cycles in one period of a repeating history, which must end at its starting temperature.

    ``seconds`` and ``t_c`` are (readings,). Swings under ``least_swing_k`` are dropped. The ramp and dwell times of a
    trapezoidal cycle are recovered exactly.
    """
    # Starting at the highest point closes every cycle. A period on each side keeps the dwells at the ends uncut.
    period_s, top, count = seconds[-1] - seconds[0], int(t_c.argmax()), len(t_c) - 1
    minutes = np.concatenate([seconds[:-1] + turn * period_s for turn in range(4)]) / 60
    t_c, first = np.tile(t_c[:-1], 4), count + top
    cycles: dict[Profile, float] = defaultdict(float)
    for swing_k, _, share, start, end in until_cancelled(
        rainflow.extract_cycles(t_c[first : first + count + 1].tolist())
    ):
        if swing_k < least_swing_k:
            continue
        start, end = first + start, first + end
        # ``end`` is the reversal. The excursion lasts from leaving the dwell band of ``start`` until returning to it.
        excursion_min = _minutes_near_peak(minutes, t_c, end, t_c[start] + _DWELL_BAND * (t_c[end] - t_c[start]))
        near_start_min, near_end_min = (
            _minutes_near_peak(minutes, t_c, peak, t_c[peak] + _DWELL_BAND * (t_c[other] - t_c[peak]))
            for peak, other in ((start, end), (end, start))
        )
        ramp_min = max(excursion_min - near_end_min, 0) / 2 / (1 - 2 * _DWELL_BAND)
        dwells = [near_peak_min - 2 * _DWELL_BAND * ramp_min for near_peak_min in (near_start_min, near_end_min)]
        (low_c, cold_min), (high_c, hot_min) = sorted(zip(t_c[[start, end]].tolist(), dwells, strict=True))
        ramp_min = max(_rounded_minutes(ramp_min), _SHORTEST_RAMP_MIN)
        cycles[Profile(low_c, high_c, ramp_min, _rounded_minutes(cold_min), _rounded_minutes(hot_min), high_c)] += share
    return dict(cycles)


def _minutes_near_peak(minutes: np.ndarray, t_c: np.ndarray, peak: int, edge_c: float) -> float:
    """Return for how long around index ``peak`` the temperature stays nearer to the peak than ``edge_c`` is."""
    ends = []
    for direction in (-1, 1):
        times_min, search_length = minutes[peak::direction], 16
        # Most cycles are short, so the search starts near the peak.
        while True:
            toward_edge = (t_c[peak::direction][:search_length] - t_c[peak]) / (edge_c - t_c[peak])
            is_out = (toward_edge > 1) | (toward_edge < -1)
            if is_out.any() or search_length > len(times_min):
                break
            search_length *= 8
        first_out = int(is_out.argmax())
        share = (np.sign(toward_edge[first_out]) - toward_edge[first_out - 1]) / (
            toward_edge[first_out] - toward_edge[first_out - 1]
        )
        ends.append(float(times_min[first_out - 1] + share * (times_min[first_out] - times_min[first_out - 1])))
    return ends[1] - ends[0]


def _rounded_minutes(minutes: float) -> float:
    """Round a duration to four digits, so that cycles that are nearly the same count as one."""
    return float(f"{min(max(round(minutes, 3), 0), _LONGEST_MIN):.4g}")
