"""A heart sound's power by time and pitch, from which its states and its murmurs are read."""

import numpy as np

from dsp.network import Singles
from dsp.signal import Floats
from dsp.sounds.beats import SOUND_RATE_HZ

HOP_S = 0.01
LINE_HZ = 25  # between the lines of a frame's spectrum
BANDS_HZ = ((25, 25), (50, 50), (75, 100), (125, 175), (200, 275), (300, 425), (450, 700))
LINES = BANDS_HZ[-1][1] // LINE_HZ + 1

_WINDOW = np.hanning(round(SOUND_RATE_HZ / LINE_HZ) + 2)[1:-1].astype(np.float32)  # 40 ms
# For frames this short, a matrix product is several times as fast as an FFT.
_ANGLES = 2 * np.pi * np.outer(np.arange(_WINDOW.size), np.arange(LINES)) / _WINDOW.size
_TRANSFORM = _WINDOW[:, None] * np.hstack([np.cos(_ANGLES), np.sin(_ANGLES)], dtype=np.float32)
_BLOCK = 256  # frames that stay in the cache together
_IN_BAND = np.array(
    [[low <= line * LINE_HZ <= high for low, high in BANDS_HZ] for line in range(LINES)], np.float32
)


def spectrogram(samples: Floats) -> Singles:
    """Return the power of the first `LINES` lines, a row for each multiple of `HOP_S`."""
    padded = np.zeros(samples.size + _WINDOW.size, np.float32)
    padded[_WINDOW.size // 2 : -_WINDOW.size // 2] = samples
    frames = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW.size)
    frames = frames[:: round(HOP_S * SOUND_RATE_HZ)]
    power = np.empty((len(frames), LINES), np.float32)
    for start in range(0, len(frames), _BLOCK):
        parts = np.ascontiguousarray(frames[start : start + _BLOCK]) @ _TRANSFORM
        parts *= parts
        np.add(parts[:, :LINES], parts[:, LINES:], out=power[start : start + _BLOCK])
    return power


def band_power(power: Singles) -> Singles:
    """Sum a spectrogram's lines into `BANDS_HZ`."""
    return power @ _IN_BAND
