"""One microphone's candidates for A2 and P2, by band and beat ([0024], [0030], [0036]-[0039]).

Departures from the patent:
- "Within 0.05 of the highest peak" is read as above 5 % of it: above 95 %, no P2 is ever kept.
- The filters shift no phase, and the operator's delay of 2.5 samples is taken out.
- The operator's output is smoothed, and a peak needs a dip beside it, or ripple would be P2.
- Of the beat from Q to Q without S1, only the 220 ms around S2 are searched.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft, ndimage

from dsp.jit import kernel
from dsp.network import Singles
from dsp.signal import Flags, Floats
from dsp.sounds.beats import SOUND_RATE_HZ, SoundBeats
from dsp.sounds.windows import running_energy, windows

BANDS_HZ = {"low": (30.0, 50.0), "medium": (50.0, 150.0), "high": (120.0, 200.0)}
MIN_SNR = 1.5
MIN_SPLIT_MS, MAX_SPLIT_MS = 10.0, 100.0

_REACH_S = 0.16
_SEARCH_MS = 110.0
_S1_HALF_MS = 60.0
_NOISE_MS = 50.0
_SMOOTHING_MS = (4.0, 3.0, 2.5)  # standard deviations, by band
_DIP = 0.6  # between two peaks the energy falls under this share of the lower one
_STEP_MS = 1000 / SOUND_RATE_HZ


@dataclass(frozen=True)
class Candidates:
    """Up to two peaks, earlier first, indexed by band, beat and peak; NaN where there is none."""

    times_ms: Floats  # from the middle of S2
    energies: Floats  # as a share of the band's highest peak in that beat
    passed: Flags  # the noise gate, by band and beat


def operator(x: Floats) -> Floats:
    """Return x[n-2] x[n-3] - x[n-1] x[n-4]. Sample k of the result belongs to time k + 1.5."""
    energy: Floats = x[..., 2:-1] * x[..., 1:-2] - x[..., 3:] * x[..., :-3]
    return energy


def candidates(sound: Floats, beats: SoundBeats, peak_share: float) -> Candidates:
    """Return the peaks of frequency-weighted energy around each S2."""
    rows = _bands(windows(sound, beats.s2_s, _REACH_S, _REACH_S))
    times_ms = _STEP_MS * np.arange(rows.shape[-1]) - 1000 * _REACH_S
    near = slice(*np.searchsorted(times_ms, (-_SEARCH_MS - 10, _SEARCH_MS + 10)))
    energy, energy_ms = operator(rows[..., near]), times_ms[near][:-3] + 1.5 * _STEP_MS
    # Pairs are summed, as steps of 1 ms are enough for what is smoothed over several.
    energy, energy_ms = energy[..., :-1:2] + energy[..., 1::2], energy_ms[:-1:2] + _STEP_MS / 2
    s1_ms = 1000 * (beats.s1_s - beats.s2_s)[:, None]
    searched = (np.abs(energy_ms) < _SEARCH_MS) & (energy_ms > s1_ms + _S1_HALF_MS)
    searched &= energy_ms < s1_ms + 1000 * beats.rr_s[:, None] - _S1_HALF_MS
    passed = _snr(rows) >= MIN_SNR
    peaks = np.full((*passed.shape, 2, 2), np.nan)
    for band, smoothing_ms in enumerate(_SMOOTHING_MS):
        smooth = ndimage.gaussian_filter1d(
            energy[band], smoothing_ms / (2 * _STEP_MS), truncate=2.5
        )
        _two_peaks(np.where(searched, smooth, np.nan), energy_ms, peak_share, peaks[band])
    peaks[~passed] = np.nan
    return Candidates(peaks[..., 0], peaks[..., 1], passed)


def _bands(rows: Floats) -> Floats:
    """Filter as a second-order Butterworth band-pass run both ways would."""
    size = rows.shape[-1]
    taper, gains = _band_filters(size)
    return np.asarray(fft.irfft(fft.rfft(rows.astype(np.float32) * taper) * gains, size))


@cache
def _band_filters(size: int) -> tuple[Singles, Singles]:
    hz = fft.rfftfreq(size, 1 / SOUND_RATE_HZ) + 1e-9
    low, high = np.array(list(BANDS_HZ.values())).T[:, :, None, None]
    gains = 1 / (1 + ((hz**2 - low * high) / (hz * (high - low))) ** 4)
    taper = np.sin(np.pi * np.minimum(0.5, 5 * (0.5 - np.abs(np.linspace(-0.5, 0.5, size))))) ** 2
    return taper.astype(np.float32), (gains * (gains > 1e-9)).astype(np.float32)


def _snr(rows: Floats) -> Floats:
    """Return S2's mean power over that of the 50 ms on each side, by band and beat."""
    sums = running_energy(rows)
    side, middle = round(_NOISE_MS / _STEP_MS), rows.shape[-1] // 2
    reach = round(0.7 * _SEARCH_MS / _STEP_MS)
    # S2 starts and ends where the bands together have 5 % and 95 % of their energy near it.
    near = sums[..., middle - reach - 1 : middle + reach].sum(axis=0)
    near = near[:, 1:] - near[:, :1]
    start, end = (
        middle - reach + (near < share * near[:, -1:]).sum(axis=1) for share in (0.05, 0.95)
    )
    beat = np.arange(rows.shape[1])
    before, first, last, after = (
        sums[:, beat, at] for at in (start - side, start, end, end + side)
    )
    noise = (first - before + after - last) / (2 * side)
    return np.asarray((last - first) / np.maximum(end - start, 1) / (noise + 1e-30))


@kernel
def _two_peaks(energy: Floats, times_ms: Floats, peak_share: float, peaks: Floats) -> None:
    """Write each row's highest peak, and the highest other that is 10 to 100 ms from it."""
    for beat in range(energy.shape[0]):
        row, first, top = energy[beat], -1, 0.0
        for at in range(1, row.size - 1):
            if row[at] > top and row[at - 1] < row[at] >= row[at + 1]:
                first, top = at, row[at]
        if first < 0:
            continue
        second, height = -1, peak_share * top
        for step, stop in ((-1, 0), (1, row.size - 1)):
            dip = top
            for at in range(first + step, stop, step):
                dip = min(dip, row[at])
                is_peak = row[at - 1] < row[at] >= row[at + 1] and dip < _DIP * row[at]
                gap_ms = abs(times_ms[at] - times_ms[first])
                if is_peak and row[at] > height and MIN_SPLIT_MS <= gap_ms <= MAX_SPLIT_MS:
                    second, height = at, row[at]
        place = 1 if 0 <= second < first else 0
        peaks[beat, place, 0], peaks[beat, place, 1] = times_ms[first], 1.0
        if second >= 0:
            peaks[beat, 1 - place, 0], peaks[beat, 1 - place, 1] = times_ms[second], height / top
