"""Breathing, from the way it sways the heart rate and the height of the QRS complex."""

import numpy as np

from dsp.quantiles import median
from dsp.signal import Flags, Floats, Signal

_RATE_HZ = 4.0
_BAND_HZ = (0.08, 0.6)
_FEWEST_BEATS = 8
_PAUSE = 1.5  # of the usual interval; breathing does not slow the heart so much
_PEAK_WIDTH_HZ = 0.08
_AGREEMENT = 0.3  # correlation with the heart rate that settles which way a height swings


def derive_breathing(
    r_s: Floats, heights: Floats, normal: Flags, duration_s: float
) -> Signal | None:
    """Return breathing at unit variance, rising on breathing in, or None with too few beats.

    The heart speeds up on breathing in, which gives the direction. Where it does not follow the
    breath, the complex is taken to shrink as the lungs fill. Each source counts by how much of its
    power lies at one frequency.
    """
    if np.count_nonzero(normal) <= _FEWEST_BEATS:
        return None
    rr_s = np.diff(r_s)
    paired = normal[1:] & normal[:-1] & (rr_s < _PAUSE * median(rr_s))
    if np.count_nonzero(paired) < _FEWEST_BEATS:
        return None
    times_s = np.arange(int(duration_s * _RATE_HZ) + 1) / _RATE_HZ
    rate = np.interp(times_s, r_s[:-1][paired], 1 / rr_s[paired])
    sources = np.array([rate, *(-np.interp(times_s, r_s[normal], h[normal]) for h in heights)])
    sources -= sources.mean(axis=1, keepdims=True)

    padded = 1 << (2 * times_s.size).bit_length()
    hz = np.fft.rfftfreq(padded, 1 / _RATE_HZ)
    spectra = np.fft.rfft(sources, padded) * ((hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1]))
    sources = np.fft.irfft(spectra)[:, : times_s.size]
    sources /= sources.std(axis=1, keepdims=True) + 1e-300

    power, width = np.cumsum(np.abs(spectra) ** 2, axis=1), max(round(_PEAK_WIDTH_HZ / hz[1]), 1)
    purity = (power[:, width:] - power[:, :-width]).max(axis=1) / (power[:, -1] + 1e-300)
    side = np.where(sources @ sources[0] / times_s.size < -_AGREEMENT, -1, 1)
    breathing = (side * purity**4) @ sources
    spread = breathing.std()
    return Signal(breathing / spread, _RATE_HZ) if spread > 0 else None
