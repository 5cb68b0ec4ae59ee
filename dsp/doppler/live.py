"""The sonogram as it arrives, with the same filter and spectra as the analysis."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from dsp.doppler.options import Unit
from dsp.doppler.quadrature import SAME_CHANNEL, Mismatch, dead_channel, wall_filter
from dsp.doppler.results import Contact, Direction
from dsp.doppler.sonogram import ALIASING_SHARE, SIGNAL_BAND_HZ, Sonogram, Spectrometer
from dsp.signal import Floats

COLUMNS_PER_S = 100
SHOWN_HZ = 1100.0  # 42 cm/s at 2 MHz
RANGE_DB = 40.0
JUDGED_S = 2.0
AUDIBLE_DB, GOOD_DB = 0.0, 6.0
ONE_SIDED = 0.9
NOISE_QUANTILE = 0.25


@dataclass(frozen=True)
class _Heard:
    """What is kept of one block's columns."""

    products: Floats  # the means of II, QQ and IQ
    spectrum: Floats  # the mean, by side and speed
    noise: float
    columns: int


class LiveSonogram:
    """Gives one column for each sample number that is a multiple of its hop."""

    def __init__(self, rate_hz: float, unit: Unit) -> None:
        self._rate_hz = rate_hz
        self._reverse = unit.reverse_flow
        self._hop = round(rate_hz / COLUMNS_PER_S)
        self._spectrometer = spectrometer = Spectrometer(rate_hz, unit)
        self._shown = int(np.count_nonzero(spectrometer.shifts_hz <= SHOWN_HZ))
        self.top_cm_s = float(spectrometer.speeds_cm_s[self._shown - 1])
        self.rows = spectrometer.stacked(np.zeros((1, 2, self._shown), np.float32)).size
        self._sections = wall_filter(rate_hz)
        self._state = np.zeros((len(self._sections), 2, 2))
        self._last_raw = np.zeros((2, 1))
        self._kept = np.zeros((2, spectrometer.size))
        self._count = 0
        self._heard: deque[_Heard] = deque()

    def feed(self, i: Floats, q: Floats) -> NDArray[np.uint8]:
        """Return the new columns, from away to towards: 0 is the noise, and 255 is 40 dB more."""
        raw = np.array([i, q])
        filtered = self._filter(raw)
        both = np.hstack([self._kept, filtered])
        ends = np.arange(-self._count % self._hop, i.size, self._hop)
        self._kept, self._count = both[:, i.size :], self._count + i.size
        if not ends.size or not np.isfinite(raw).any():
            return np.zeros((ends.size, self.rows), np.uint8)
        i, q = filtered
        products = np.array([i @ i, q @ q, i @ q]) / i.size
        joined = self._mismatch(products).join(both[0], both[1], reverse=self._reverse)
        sonogram = self._spectrometer.at(joined, (ends + self._kept.shape[1] / 2) / self._rate_hz)
        self._remember(products, sonogram)
        level_db = 10 * np.log10(np.maximum(sonogram[..., : self._shown] / self._noise(), 1))
        levels = np.minimum(level_db * (255 / RANGE_DB), 255).astype(np.float32)
        return self._spectrometer.stacked(levels).astype(np.uint8)

    def contact(self) -> Contact:
        """Judge the last two seconds."""
        if self._columns_heard() < JUDGED_S * COLUMNS_PER_S / 2:
            return Contact(state="waiting")
        if name := dead_channel(np.array([heard.products[:2] for heard in self._heard]).T):
            return Contact(state="dead_i" if name == "I" else "dead_q")
        shifts_hz = self._spectrometer.shifts_hz
        excess = np.mean([heard.spectrum for heard in self._heard], axis=0) / self._noise() - 1
        sides = np.maximum(excess[:, shifts_hz < SIGNAL_BAND_HZ].mean(axis=1), 1e-3)
        snr_db = round(float(10 * np.log10(sides.mean())), 1)
        if snr_db < AUDIBLE_DB:
            return Contact(state="silent")
        aliased = (
            excess[:, shifts_hz > ALIASING_SHARE * shifts_hz[-1]].mean() > 1 + sides.mean() / 100
        )
        return Contact(
            state="aliased" if aliased else "good" if snr_db >= GOOD_DB else "weak",
            snr_db=snr_db,
            direction=_direction(sides),
        )

    def _filter(self, raw: Floats) -> Floats:
        """Remove the wall. A lost sample repeats the one before it, so the filter does not ring."""
        padded = np.hstack([self._last_raw, raw])
        latest = np.maximum.accumulate(np.isfinite(padded) * np.arange(padded.shape[1]), axis=1)
        held = np.take_along_axis(padded, latest, axis=1)
        self._last_raw = held[:, -1:]
        filtered, self._state = signal.sosfilt(self._sections, held[:, 1:], zi=self._state)
        return np.asarray(filtered)

    def _mismatch(self, products: Floats) -> Mismatch:
        ii, qq, iq = sum((heard.products for heard in self._heard), products)
        if ii <= 0 or qq <= 0:
            return Mismatch(1, 0)
        mismatch = Mismatch.of(ii, qq, iq)
        plausible = 0.5 < mismatch.gain < 2 and abs(mismatch.skew) < SAME_CHANNEL
        return mismatch if plausible else Mismatch(1, 0)

    def _remember(self, products: Floats, sonogram: Sonogram) -> None:
        # The median of noise cells is ln 2 of their mean.
        noise = float(np.median(sonogram)) / np.log(2)
        self._heard.append(_Heard(products, sonogram.mean(axis=0), noise, len(sonogram)))
        while self._columns_heard() - self._heard[0].columns >= JUDGED_S * COLUMNS_PER_S:
            self._heard.popleft()

    def _columns_heard(self) -> int:
        return sum(heard.columns for heard in self._heard)

    def _noise(self) -> float:
        """Return the noise of the quieter blocks, between the features."""
        noises = sorted(heard.noise for heard in self._heard)
        return max(noises[int(NOISE_QUANTILE * len(noises))], 1e-30)


def _direction(sides: Floats) -> Direction | None:
    towards = sides[0] / sides.sum()
    return "towards" if towards > ONE_SIDED else "away" if towards < 1 - ONE_SIDED else None
