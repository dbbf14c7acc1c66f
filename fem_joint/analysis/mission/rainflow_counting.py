"""A temperature history cut into cycles by rainflow counting, each with the ramp and the dwells that it had."""

from collections import defaultdict

import numpy as np
import rainflow

from ...case.cycle import Profile
from ...runtime.parallel import until_cancelled

# A cycle dwells while it is within this share of its range from a peak.
_DWELL_BAND = 0.1
_SHORTEST_RAMP_MIN, _LONGEST_MIN = 0.01, 1e6


def count_cycles(seconds: np.ndarray, t_c: np.ndarray, least_swing_k: float) -> dict[Profile, float]:
    """Count how often each cycle comes in one period of a history that repeats, and so ends as it starts.

    ``seconds`` and ``t_c`` are (readings,). Swings under ``least_swing_k`` are dropped. Straight ramps between level
    dwells come back exactly as they were given.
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
        # The cycle turns at its end, and the history is near its start's temperature both before and after that.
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
