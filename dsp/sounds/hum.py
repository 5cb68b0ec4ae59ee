"""Mains hum and other steady tones: found without being told, and subtracted.

A notch filter would ring after each heart sound, and ringing looks like P2. So each tone's
amplitude and phase are followed in the quiet between the sounds, and the tone is taken away.
"""

import itertools

import numpy as np
from scipy import fft, ndimage

from dsp.quantiles import median, quantile
from dsp.signal import Floats
from dsp.sounds.beats import SOUND_RATE_HZ

_BLOCK = 64  # samples that share one weight and one amplitude
_SEGMENT = 4096  # about 2 s: lines of half a hertz
_SEARCH_HZ = (40.0, 620.0)
_MAX_TONES = 12
_FOLLOW_BLOCKS = 20.0  # the standard deviation of the window that follows a tone: 0.64 s
_QUIET_SHARE, _MOST_RISE = 0.15, 1.2
_MAINS_HZ = (50, 60)
_MAINS_TOLERANCE = 0.03  # the grid's error and the converter's clock together
_WINDOW = np.hanning(_SEGMENT).astype(np.float32)


def remove_tones(sound: Floats) -> tuple[Floats, Floats]:
    """Return the sound without its steady tones, and their frequencies, strongest first."""
    if sound.size < _SEGMENT:
        return sound, np.empty(0)
    blocks = np.append(sound, np.zeros(-sound.size % _BLOCK)).reshape(-1, _BLOCK)
    tones_hz = _find_tones(blocks)
    if tones_hz.size == 0:
        return sound, tones_hz
    floor = _floor(blocks)
    # Under loud hum nothing is quiet, so the first round only uncovers the quiet for the next.
    for _ in range(3):
        blocks -= _follow(blocks, tones_hz)
    # A looped murmur has lines too. They are not steady, so subtracting them fills the silences.
    if _floor(blocks) > _MOST_RISE * floor:
        return sound, np.empty(0)
    return blocks.ravel()[: sound.size], tones_hz


def mains_hz(tones_hz: Floats) -> int | None:
    """Return the mains frequency that the strongest explicable tone is a low harmonic of."""
    for tone_hz in tones_hz:
        for harmonic, mains in itertools.product((1, 2, 3), _MAINS_HZ):
            if abs(tone_hz / (harmonic * mains) - 1) < _MAINS_TOLERANCE:
                return mains
    return None


def _floor(blocks: Floats) -> float:
    """Return the power of the quiet blocks, with high pitches counting most."""
    steps = np.diff(blocks)
    return float(quantile(np.einsum("ij,ij->i", steps, steps), _QUIET_SHARE))


def _quietness(blocks: Floats) -> Floats:
    """Return a weight for each block: near 1 in the quiet, near 0 in a heart sound or a hole."""
    power = ndimage.uniform_filter1d(np.einsum("ij,ij->i", blocks, blocks), 3)
    recorded = power > 1e-8 * power.max()
    usual = median(power[recorded]) if recorded.any() else 1.0
    weights: Floats = recorded * usual / np.maximum(power, usual)
    return weights


def _find_tones(blocks: Floats) -> Floats:
    """Return the narrow lines in the spectrum of the quiet stretches."""
    # Eased in and out, or the weights' own rhythm would give each tone sidebands.
    weights = ndimage.gaussian_filter1d(ndimage.minimum_filter1d(_quietness(blocks), 3), 1)
    quiet = (blocks * np.sqrt(weights)[:, None]).astype(np.float32).ravel()
    segments = np.lib.stride_tricks.sliding_window_view(quiet, _SEGMENT)[:: _SEGMENT // 2]
    step_hz = SOUND_RATE_HZ / _SEGMENT
    low, high = (round(edge_hz / step_hz) for edge_hz in _SEARCH_HZ)
    spectra = fft.rfft(segments * _WINDOW)[:, : high + 32]
    power = (spectra.real**2 + spectra.imag**2).mean(axis=0)
    level = np.log(power.astype(np.float64) + 1e-7 * float(power.max()) + 1e-300)
    # Noise makes taller false lines when there are few segments to average.
    needed = np.log(4 + 16 / len(segments))
    is_line = level > ndimage.median_filter(level, 33) + needed
    is_line &= level == ndimage.maximum_filter1d(level, 21)
    lines = low + np.flatnonzero(is_line[low:high])
    lines = lines[np.argsort(-level[lines])][:_MAX_TONES]
    before, at, after = level[lines - 1], level[lines], level[lines + 1]
    tones_hz: Floats = step_hz * (
        lines + (after - before) / (4 * at - 2 * (before + after) + 1e-12)
    )
    return tones_hz


def _follow(blocks: Floats, tones_hz: Floats) -> Floats:
    """Return the tones as they stand in each block."""
    radians = 2 * np.pi * tones_hz / SOUND_RATE_HZ
    within = np.exp(-1j * np.arange(_BLOCK)[:, None] * radians)
    between = np.exp(-1j * _BLOCK * np.arange(len(blocks))[:, None] * radians)
    weights = _quietness(blocks)[:, None]
    demodulated = (blocks @ within.view(np.float64)).view(np.complex128) * between * weights
    total, weight = (
        ndimage.gaussian_filter1d(values, _FOLLOW_BLOCKS, axis=0, mode="constant", truncate=3)
        for values in (demodulated.view(np.float64), weights)
    )
    amplitudes = (total / (weight + 1e-12)).view(np.complex128) / between * (2 / _BLOCK)
    tones: Floats = amplitudes.view(np.float64) @ within.view(np.float64).T
    return tones * (weights > 0)
