"""What every split method is given: clean sound, and where its good second sounds lie."""

from dataclasses import dataclass

from dsp.signal import Floats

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
