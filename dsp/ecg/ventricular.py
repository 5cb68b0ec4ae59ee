"""Signs of ventricular tachycardia, flutter and fibrillation, which need no beats to be found.

These rhythms swing quickly, smoothly and nearly periodically, and never rest on a baseline. Narrow
complexes rest between beats, and noise does not repeat itself.
"""

import numpy as np

from dsp.ecg import leads as ecg_leads
from dsp.ecg.envelope import Envelope
from dsp.ecg.leads import Leads
from dsp.jit import fast_kernel
from dsp.signal import Floats

WINDOW_TICKS = 12

_THINNING = 4
_RATE_HZ = ecg_leads.RATE_HZ // _THINNING
_TICK = ecg_leads.TICK // _THINNING
_LONGEST_LAG = 42  # samples: 91 a minute
_DRIFT = np.hanning(35)[1:-1] / np.hanning(35).sum()
_HIGH_PASS = np.cumsum(np.eye(_DRIFT.size)[_DRIFT.size // 2] - _DRIFT)  # taps for differences
_PER_LEAD = 8


def features(leads: Leads, envelope: Envelope) -> tuple[Floats, Floats]:
    """Return, for the 3 s up to each tick, a row of features and the swings a minute."""
    count, ticks = leads.hiss.shape
    rows, rate_bpm = np.zeros((count, ticks, _PER_LEAD)), np.zeros((count, ticks))
    for lead, wave in enumerate(leads.wave[:, ::_THINNING]):
        change = np.diff(wave, prepend=wave[0])
        swing = np.convolve(change, _HIGH_PASS)[_DRIFT.size // 2 :][: change.size]
        _describe(swing, rows[lead], rate_bpm[lead])
    rows[:, :, 6] = envelope.floor / (envelope.mean + 1e-300)
    rows[:, :, 7] = np.minimum(envelope.mean / (envelope.level + 1e-300), 1)
    each = np.arange(ticks)
    best = envelope.weight.argmax(axis=0)
    other = np.where(envelope.weight[count - 1 - best, each] > 0, count - 1 - best, best)
    return np.hstack([rows[best, each], rows[other, each]]), rate_bpm.max(axis=0)


@fast_kernel
def _describe(swing: Floats, rows: Floats, rate_bpm: Floats) -> None:
    repeats = np.empty(_LONGEST_LAG + 1)
    for tick in range(WINDOW_TICKS - 1, len(rows)):
        x = swing[(tick + 1 - WINDOW_TICKS) * _TICK : (tick + 1) * _TICK]
        size = power = travel = slope_power = bend_power = 1e-300
        for i in range(x.size - 2):
            slope, bend = x[i + 1] - x[i], x[i + 2] - 2 * x[i + 1] + x[i]
            size, power = size + abs(x[i]), power + x[i] ** 2
            travel, slope_power = travel + abs(slope), slope_power + slope**2
            bend_power += bend**2
        for lag in range(repeats.size):
            shared = 0.0
            for i in range(x.size - lag):
                shared += x[i] * x[np.uint64(i + lag)]
            repeats[lag] = shared / power * x.size / (x.size - lag)

        lowest, highest, period = 0.0, 0.0, 0
        for lag in range(1, _LONGEST_LAG):
            lowest = min(lowest, repeats[lag])
            is_peak = lowest < 0 and repeats[lag - 1] < repeats[lag] >= repeats[lag + 1]
            if is_peak and repeats[lag] > highest:
                # A multiple of the period repeats as well as the period does.
                period = lag if repeats[lag] > 1.25 * highest else period
                highest = repeats[lag]
        rate_bpm[tick] = 60 * _RATE_HZ / period if period else 0.0
        rows[tick, 0], rows[tick, 1] = min(highest, 1.0), max(lowest, -1.0)
        rows[tick, 2] = size / np.sqrt(power * x.size)
        rows[tick, 3] = travel / np.sqrt(slope_power * x.size)
        rows[tick, 4] = np.sqrt(slope_power / power)
        rows[tick, 5] = np.sqrt(bend_power / slope_power)
