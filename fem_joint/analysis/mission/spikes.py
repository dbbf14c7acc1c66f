"""Readings in a temperature log that come from a fault of the sensor."""

import numpy as np

# The smallest change between two readings that counts as a jump.
_JUMP_K = 15
# A jump to a new level must also exceed this multiple of the usual step, the 95th percentile of the changes.
_JUMP_STEPS = 8
# A spike lasts at most this many readings, unless the sensor is stuck at one value.
_SPIKE_READINGS = 3
# A spike must exceed this multiple of the usual step. It is lower than a jump's, since a spike must also come back.
_SPIKE_STEPS = 4


def spikes(t_c: np.ndarray) -> np.ndarray:
    """Return a mask of the readings that jump away from the rest and come back.

    The usual step is taken from the other readings, so that many spikes do not hide each other.
    """
    rises_k = np.diff(t_c)
    starts = np.append(0, np.flatnonzero(abs(rises_k) > _JUMP_K) + 1)
    if len(starts) == 1:
        return np.zeros(len(t_c), dtype=bool)
    lengths, signs = np.diff(starts, append=len(t_c)), np.sign(rises_k[starts[1:] - 1])
    turns_back = np.concatenate([[True], signs[:-1] != signs[1:], [True]])
    is_stuck = np.maximum.reduceat(t_c, starts) == np.minimum.reduceat(t_c, starts)
    is_suspect = np.repeat(turns_back & ((lengths <= _SPIKE_READINGS) | is_stuck), lengths)
    # Between spikes, good readings are suspects too. If nearly all are, those near the median are trusted.
    if is_suspect.mean() > 0.75:
        is_suspect &= abs(t_c - np.quantile(t_c, 0.5, method="lower")) > _JUMP_K
    if len(trusted := np.flatnonzero(~is_suspect)) < 2:
        return np.zeros(len(t_c), dtype=bool)
    usual_k = np.quantile(abs(np.diff(t_c[trusted])) / np.diff(trusted), 0.95)
    is_spike = abs(t_c - np.interp(np.arange(len(t_c)), trusted, t_c[trusted])) > max(_JUMP_K, _SPIKE_STEPS * usual_k)
    # Spikes that fill half of a log are its real cycle, as in a thermal shock chamber.
    return is_spike & (is_spike.mean() < 0.5)


def sudden_jumps(t_c: np.ndarray) -> np.ndarray:
    """Return the index of each reading that follows a jump: to a spike, back from one, or to another level."""
    rises_k, is_spike = abs(np.diff(t_c)), spikes(t_c)
    at_spike = is_spike[1:] | is_spike[:-1]
    usual_k = np.quantile(rises_k[~at_spike], 0.95) if not at_spike.all() else 0
    return np.flatnonzero(rises_k > np.where(at_spike, _JUMP_K, max(_JUMP_K, _JUMP_STEPS * usual_k))) + 1
