"""Resampling between any two rates, whole or fractional, without delay."""

import math
from functools import lru_cache

import numpy as np

from dsp.jit import fast_kernel
from dsp.signal import Floats

_LOBES = 8  # of the sinc, on each side
_KAISER_BETA = 7.0  # about 70 dB against aliases
_TIMING_HZ = 2e6  # output instants are placed to half a microsecond


def resample(samples: Floats, from_hz: float, to_hz: float) -> Floats:
    """Return the samples at another rate. The first sample keeps its time."""
    if from_hz == to_hz:
        return samples
    bank = _filter_bank(from_hz, to_hz)
    padded = np.pad(samples, bank.shape[1] // 2, mode="edge")
    resampled = np.empty(math.ceil(samples.size * to_hz / from_hz - 1e-9))
    _apply(padded, bank, from_hz / to_hz, resampled)
    return resampled


@lru_cache(maxsize=4)
def _filter_bank(from_hz: float, to_hz: float) -> Floats:
    """Return one windowed sinc for each fraction of an input sample, 0 and 1 included."""
    stretch = max(1.0, from_hz / to_hz)
    reach = math.ceil(_LOBES * stretch)
    fractions = np.linspace(0, 1, math.ceil(_TIMING_HZ / from_hz) + 1)
    offsets = np.arange(-reach, reach + 1) - fractions[:, None]
    window = np.i0(_KAISER_BETA * np.sqrt(np.clip(1 - (offsets / reach) ** 2, 0, 1)))
    bank: Floats = np.sinc(offsets / stretch) * window
    bank /= bank.sum(axis=1, keepdims=True)
    return bank


@fast_kernel
def _apply(padded: Floats, bank: Floats, step: float, resampled: Floats) -> None:
    phases, taps = bank.shape
    for index in range(resampled.size):
        position = index * step
        first = min(int(position), padded.size - taps)
        weights = bank[int((position - first) * (phases - 1) + 0.5)]
        near = padded[first : first + taps]
        total = 0.0
        for tap in range(taps):
            total += weights[tap] * near[tap]
        resampled[index] = total
