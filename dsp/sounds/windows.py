"""Stretches of a sound: cut out as rows, or measured by their energy."""

import numpy as np

from dsp.jit import kernel
from dsp.signal import Floats, Ints
from dsp.sounds.beats import SOUND_RATE_HZ


def windows(sound: Floats, centres_s: Floats, before_s: float, after_s: float) -> Floats:
    """Return one row of sound around each centre, with zeros beyond the recording's ends."""
    before, after = round(before_s * SOUND_RATE_HZ), round(after_s * SOUND_RATE_HZ)
    starts = np.round(centres_s * SOUND_RATE_HZ).astype(np.int64) - before
    return _cut_out(np.ascontiguousarray(sound), starts, before + after)


@kernel
def _cut_out(sound: Floats, starts: Ints, size: int) -> Floats:
    rows = np.zeros((starts.size, size))
    for row, start in enumerate(starts):
        for n in range(max(-start, 0), min(size, sound.size - start)):
            rows[row, np.uint64(n)] = sound[np.uint64(start + n)]
    return rows


def running_energy(samples: Floats) -> Floats:
    """Return `np.cumsum(samples**2, axis=-1)`, so that a stretch's energy is one subtraction."""
    return _running_energy(samples.ravel(), samples.shape[-1]).reshape(samples.shape)


@kernel
def _running_energy(rows: Floats, size: int) -> Floats:
    sums = np.empty(rows.size)
    for start in range(0, rows.size, size):
        total, row, out = 0.0, rows[start : start + size], sums[start : start + size]
        for n in range(size):
            total += row[n] * row[n]
            out[n] = total
    return sums
