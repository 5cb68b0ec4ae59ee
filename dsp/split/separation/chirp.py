"""Rebuild one falling chirp from an analytic signal, by dechirping it."""

import numpy as np
from numpy.typing import NDArray

from dsp.jit import fast_kernel
from dsp.signal import Floats, Ints
from dsp.split.separation import waveforms
from dsp.split.separation.waveforms import TINY

Analytic = NDArray[np.complex128]

_EDGE = 0.12  # a sound ends where its envelope falls to this share of its peak,
_DIP = 0.7  # or where it turns up again after falling to this share
_AMPLITUDE_BLUR_MS = 4.0  # a low-pass at about 33 Hz
_LEAD_MS = 3.0  # how long before its audible start a sweep begins


def envelopes(sounds: Analytic) -> Floats:
    """Return amplitudes, smoothed enough to merge the ripples of one sound."""
    return np.sqrt(waveforms.smooth(sounds.real**2 + sounds.imag**2, 3))


def rebuild(sounds: Analytic, levels: Floats, near: Ints) -> Analytic:
    """Return, for each row, the chirp that peaks near the given sample of its `envelopes`."""
    dechirped, carriers = _dechirp(sounds, levels, near)
    real, imaginary = waveforms.smooth(dechirped, _AMPLITUDE_BLUR_MS)
    amplitudes = np.empty_like(carriers)
    amplitudes.real, amplitudes.imag = real, imaginary
    amplitudes *= carriers
    return amplitudes


@fast_kernel
def _dechirp(sounds: Analytic, levels: Floats, near: Ints) -> tuple[Floats, Analytic]:
    """Return each row's chirp without its carrier, in real and imaginary parts, and the carrier.

    The carrier's phase is the integral of the chirp's frequency.
    """
    dechirped, carriers = np.zeros((2, *sounds.shape)), np.zeros(sounds.shape, np.complex128)
    for row in range(len(sounds)):
        peak = _climb(levels[row], near[row])
        start, end = _foot(levels[row], peak, -1), _foot(levels[row], peak, 1)
        steady, sweep = _ridge(sounds[row, start : end + 1])
        phase = 0.0
        for n in range(max(start - 8, 0), min(end + 9, sounds.shape[1])):
            phase += steady + sweep / np.sqrt(max(n - start, 0) + _LEAD_MS)
            carriers[row, n] = complex(np.cos(phase), np.sin(phase))
            if start <= n <= end:
                slow = sounds[row, n] * carriers[row, n].conjugate()
                dechirped[0, row, n], dechirped[1, row, n] = slow.real, slow.imag
    return dechirped, carriers


@fast_kernel
def _climb(level: Floats, at: int) -> int:
    while at > 0 and level[at - 1] > level[at]:
        at -= 1
    while at < level.size - 1 and level[at + 1] > level[at]:
        at += 1
    return at


@fast_kernel
def _foot(level: Floats, peak: int, step: int) -> int:
    at = peak
    while 0 < at < level.size - 1 and level[at] > _EDGE * level[peak]:
        if level[at] < _DIP * level[peak] and level[at + step] > level[at]:
            break
        at += step
    return at


@fast_kernel
def _ridge(sound: Analytic) -> tuple[float, float]:
    """Fit `steady + sweep / √t`, in radians a sample, to the ridge; the sweep may only fall.

    The turn of phase between two samples is the Wigner-Ville distribution's mean frequency at
    that moment, and their product is its energy there.
    """
    weight, x, y, xx, xy = TINY, 0.0, 0.0, 0.0, 0.0
    for n in range(1, sound.size):
        turn = sound[n] * sound[n - 1].conjugate()
        energy, frequency = abs(turn), np.arctan2(turn.imag, turn.real)
        fall = 1 / np.sqrt(n + _LEAD_MS)
        weight += energy
        x, y = x + energy * fall, y + energy * frequency
        xx, xy = xx + energy * fall * fall, xy + energy * fall * frequency
    sweep = max(xy - x * y / weight, 0.0) / (xx - x * x / weight + TINY)
    return (y - sweep * x) / weight, sweep
