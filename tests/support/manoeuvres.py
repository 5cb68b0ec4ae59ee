"""A Valsalva response whose intervals and splits are written down, and airway pressures."""

import numpy as np

from dsp.results.analysis import Analysis, Beat
from dsp.signal import Signal

RATE_HZ = 50
TIMES_S = np.arange(60 * RATE_HZ) / RATE_HZ


def valsalva_rr_s(at_s):
    """0.6 s late in a strain from 15 to 30 s, and 1.2 s soon after it."""
    return np.interp(at_s, (17, 26, 31, 34, 39, 48), (0.9, 0.6, 0.6, 1.2, 1.2, 0.9))


def valsalva_split_ms(at_s):
    return np.interp(at_s, (15, 17, 30, 30.4, 37, 37.1), (30, 18, 18, 45, 45, 30))


def heart(rr_s=valsalva_rr_s, split_ms=valsalva_split_ms, duration_s=60):
    beats, at_s = [], 0.3
    while at_s < duration_s:
        beats.append(Beat(r_s=at_s, si_ms=float(split_ms(at_s))))
        at_s += float(rr_s(at_s))
    return Analysis(duration_s=duration_s, status="ok", beats=tuple(beats), timing="ecg")


def airway(*holds):
    mmhg = np.random.default_rng(0).normal(0, 0.02, TIMES_S.size)
    for start_s, end_s, level_mmhg in holds:
        mmhg[round(start_s * RATE_HZ) : round(end_s * RATE_HZ)] += level_mmhg
    return {"PAW": Signal(mmhg, RATE_HZ)}


STRAIN = airway((15, 30, 40))

TOLERANCES = {
    "valsalva_ratio": 0.05,
    "ei_ratio": 0.02,
    "heart_rate_swing_bpm": 1.0,
    "split_inspiration_ms": 3.0,
    "split_expiration_ms": 3.0,
    "split_strain_change_ms": 3.0,
    "split_release_change_ms": 3.0,
    "split_recovery_s": 3.0,
}
