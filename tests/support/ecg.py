"""ECGs with known beats, from the virtual patient."""

from functools import cache

import numpy as np

from dsp.signal import Signal
from hw.sim.patient import record

RATE_HZ = 1000


@cache
def _take(duration_s, seed, **knobs):
    return record(duration_s, RATE_HZ, seed=seed, **knobs)


def patient_ecg(duration_s=30, seed=0, **knobs):
    """Return a row of samples per lead, which the caller may spoil, and the true beats."""
    take = _take(duration_s, seed, **knobs)
    return np.array([take.signals["ECG"], take.signals["ECG_2"]]), take.beats


def as_leads(rows, rate_hz=RATE_HZ):
    return [Signal(row, rate_hz) for row in np.atleast_2d(rows)]


def r_times(beats):
    return np.array([beat.r_s for beat in beats])


def times_of(rows):
    return np.arange(rows.shape[-1]) / RATE_HZ


def during(start_s, end_s):
    return np.s_[..., round(start_s * RATE_HZ) : round(end_s * RATE_HZ)]


def assert_same_beats(found_s, true_s, within_s=0.005, end_s=29.7):
    """Beats too near either end to be whole are not compared."""
    found_s, true_s = (times[(times > 0.2) & (times < end_s)] for times in (found_s, true_s))
    assert true_s.size > 0
    np.testing.assert_allclose(found_s, true_s, rtol=0, atol=within_s)
