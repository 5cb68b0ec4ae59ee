"""What every split method is given: clean sound, and where its good second sounds lie."""

from dataclasses import dataclass

import numpy as np

from dsp.jit import kernel
from dsp.signal import Floats, Ints

SOUND_RATE_HZ = 2000.0
MIN_BEATS = 6  # good beats, without which no split is measured


@dataclass(frozen=True)
class SoundBeats:
    """The beats that are fit to measure.

    The sounds are at `SOUND_RATE_HZ`, free of hum, drift and NaN, and otherwise unfiltered.
    `s2_s` is only near the middle of each S2 (within about 30 ms): methods align for themselves.
    `r_s` is None where no ECG could be used, and `rr_s` is the length of each beat's cycle.
    """

    pulmonary: Floats
    apex: Floats | None
    s1_s: Floats
    s2_s: Floats
    rr_s: Floats
    r_s: Floats | None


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
