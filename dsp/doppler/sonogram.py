"""Power against time and velocity, on both sides of the baseline (Palti [0035])."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from dsp.doppler.options import Unit
from dsp.doppler.quadrature import WALL_HZ, Complexes
from dsp.jit import fast_kernel
from dsp.signal import Floats, Ints

# Power density by time, side (towards, then away) and speed.
Sonogram = NDArray[np.float32]

WINDOW_S = 0.032  # resolves 1.2 cm/s at 2 MHz, and is a fifth of a feature's length
PADDING = 2
SIGNAL_BAND_HZ = 800.0  # 30 cm/s at 2 MHz ([0053])
ALIASING_SHARE = 0.9  # a signal this close to the limit has probably wrapped round


class Spectrometer:
    """Takes spectra at any moments, so that a long recording's sonogram is never held whole."""

    def __init__(self, rate_hz: float, unit: Unit) -> None:
        self.size = round(WINDOW_S * rate_hz)
        self._rate_hz = rate_hz
        self._bins = fft.next_fast_len(PADDING * self.size)
        step_hz = rate_hz / self._bins
        self._first = int(np.ceil(WALL_HZ / step_hz))
        self.shifts_hz: Floats = step_hz * np.arange(
            self._first, int(min(rate_hz, unit.pulse_rate_hz) / 2 / step_hz), dtype=np.float64
        )
        self.speeds_cm_s = self.shifts_hz * unit.cm_s_per_hz
        self.step_cm_s = step_hz * unit.cm_s_per_hz
        window = np.hanning(self.size + 2)[1:-1]
        self._window = window / np.sqrt(window @ window * self._bins * self.step_cm_s)

    def at(self, samples: Complexes, times_s: Floats) -> Sonogram:
        """Return the spectra of the windows that are centred on the given times."""
        starts = np.rint(times_s * self._rate_hz - self.size / 2).astype(np.int64)
        frames = np.zeros((starts.size, self._bins), np.complex64)
        _cut_frames(samples, starts, self._window, frames)
        sonogram = np.empty((starts.size, 2, self.shifts_hz.size), np.float32)
        _split_sides(fft.fft(frames, overwrite_x=True), self._first, sonogram)
        return sonogram

    def speeds_of(self, rows: Floats) -> Floats:
        """Return the speeds of an envelope that is given as a count of rows."""
        return np.where(rows > 0, self.speeds_cm_s[0] + (rows - 1) * self.step_cm_s, 0.0)

    def stacked(self, sonogram: Sonogram) -> Sonogram:
        """Return evenly spaced velocities from away to towards, empty where the wall was."""
        gap = np.zeros((len(sonogram), 2 * self._first - 1), np.float32)
        return np.hstack([sonogram[:, 1, ::-1], gap, sonogram[:, 0]])


@fast_kernel
def _cut_frames(samples: Complexes, starts: Ints, window: Floats, frames: Complexes) -> None:
    for frame in range(starts.size):
        start = starts[frame]
        for at in range(max(0, -start), min(window.size, samples.size - start)):
            frames[frame, at] = samples[start + at] * window[at]


@fast_kernel
def _split_sides(spectra: Complexes, first: int, sonogram: Sonogram) -> None:
    bins = spectra.shape[1]
    for frame in range(sonogram.shape[0]):
        for row in range(sonogram.shape[2]):
            towards, away = spectra[frame, first + row], spectra[frame, bins - first - row]
            sonogram[frame, 0, row] = towards.real**2 + towards.imag**2
            sonogram[frame, 1, row] = away.real**2 + away.imag**2
