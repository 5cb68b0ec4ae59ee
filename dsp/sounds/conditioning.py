"""From a microphone's raw samples to clean sound at one rate, with its faults listed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import soxr

from dsp import damage, filters
from dsp.jit import kernel
from dsp.network import Singles
from dsp.runs import runs
from dsp.signal import Flags, Floats, Signal
from dsp.sounds import hum
from dsp.sounds.beats import SOUND_RATE_HZ
from dsp.sounds.spectrogram import spectrogram

SoundFault = Literal["gap", "flat", "clipped"]

MIN_RATE_HZ = 500.0  # the parts of S2 reach 250 Hz
MIN_DURATION_S = 1.0

_DRIFT = filters.butterworth(2, 10, SOUND_RATE_HZ, "highpass")
_SETTLING = 400  # samples
# Xu, Durand and Pibarot listen through a first-order high-pass at 100 Hz.
_EMPHASIS = filters.butterworth(1, 100, SOUND_RATE_HZ, "highpass")


@dataclass(frozen=True)
class Sound:
    """One microphone at `SOUND_RATE_HZ`, in no particular unit, with nothing but finite samples."""

    samples: Floats
    emphasised: Floats  # through the 100 Hz high-pass
    faults_s: dict[SoundFault, Floats]  # a row of start and end for each stretch
    mains_hz: int | None

    @property
    def duration_s(self) -> float:
        """The time that the samples cover."""
        return self.samples.size / SOUND_RATE_HZ

    @cached_property
    def spectrogram(self) -> Singles:
        """The power of the emphasised sound, with a row for each `HOP_S`."""
        return spectrogram(self.emphasised)

    @property
    def falls_silent(self) -> bool:
        """Whether any of the sound is flat."""
        return bool(self.faults_s["flat"].size)

    def fault_s(self, fault: SoundFault) -> float:
        """Return how long a fault lasts in all."""
        return float(np.diff(self.faults_s[fault]).sum())

    def suffers(self, fault: SoundFault, start_s: Floats, end_s: Floats) -> Flags:
        """Flag the spans that a fault reaches into."""
        if not self.faults_s[fault].size:
            return np.zeros(start_s.shape, np.bool_)
        starts_s, ends_s = self.faults_s[fault].T
        flags: Flags = np.searchsorted(starts_s, end_s) > np.searchsorted(ends_s, start_s, "right")
        return flags

    def is_absent(self, start_s: Floats, end_s: Floats) -> Flags:
        """Flag the spans in which some of the sound was not recorded."""
        return self.suffers("gap", start_s, end_s) | self.suffers("flat", start_s, end_s)


def condition(raw: Signal) -> Sound:
    """Clean a sound of at least `MIN_DURATION_S`, sampled at `MIN_RATE_HZ` or more."""
    missing = ~np.isfinite(raw.samples)
    samples = np.where(missing, 0.0, raw.samples)
    samples /= max(samples.max(), -samples.min()) or 1.0
    samples[missing] = np.nan
    for start, end in damage.filled_gaps(samples, raw.rate_hz):
        missing[start:end] = True
    gaps, flats = damage.long_gaps(missing, raw.rate_hz), damage.flat_runs(samples, raw.rate_hz)
    for start, end in flats:
        missing[start:end] = True
    if missing.any():
        damage.fill(samples, missing, raw.rate_hz)
    wrapped = damage.clip_wrapped(samples, raw.rate_hz)
    clips = runs(wrapped | damage.clipped(samples, raw.rate_hz))
    samples = resample(samples, raw.rate_hz, SOUND_RATE_HZ)
    samples, tones_hz = hum.remove_tones(_without_drift(samples))
    samples = samples / (np.abs(samples).max() or 1.0)
    return Sound(
        samples,
        emphasise(samples),
        {"gap": gaps / raw.rate_hz, "flat": flats / raw.rate_hz, "clipped": clips / raw.rate_hz},
        hum.mains_hz(tones_hz),
    )


def resample(samples: Floats, from_hz: float, to_hz: float) -> Floats:
    """Return the samples at another rate, whole or fractional. The first keeps its time."""
    if from_hz == to_hz:
        return samples
    # The library takes the signal for zero outside, so an offset would ring at both ends.
    first, last = samples[0], samples[-1]
    resampled: Floats = soxr.resample(
        samples - np.linspace(first, last, samples.size), from_hz, to_hz, "MQ"
    )
    return resampled + np.linspace(first, last, resampled.size)


def emphasise(sound: Floats) -> Floats:
    """Apply the 100 Hz high-pass along the last axis."""
    filtered = np.array(sound, np.float64, order="C")
    for row in filtered.reshape(-1, filtered.shape[-1]):
        _filter(_EMPHASIS[0], row)
    return filtered


def _without_drift(samples: Floats) -> Floats:
    """High-pass both ways. Mirrored ends, unlike SciPy's default, make no step out of loud hum."""
    padded = np.pad(samples, _SETTLING, mode="reflect")
    padded -= padded[:_SETTLING].mean()
    _filter(_DRIFT[0], padded)
    _filter(_DRIFT[0], padded[::-1])
    return padded[_SETTLING:-_SETTLING]


@kernel
def _filter(section: Floats, samples: Floats) -> None:
    """Apply one second-order section in place, several times as fast as SciPy's general loop."""
    b0, b1, b2, _, a1, a2 = section
    x1 = x2 = y1 = y2 = 0.0
    for n in range(samples.size):
        x = samples[n]
        # The last output comes in last, so each step waits only for one product and one sum.
        samples[n] = y = b0 * x + b1 * x1 + b2 * x2 - a2 * y2 - a1 * y1
        x1, x2, y1, y2 = x, x1, y, y1
