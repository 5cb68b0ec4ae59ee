"""The sonogram as it arrives, with the same filter and spectra as the analysis."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.doppler.options import Unit
from dsp.doppler.quadrature import SAME_CHANNEL, Mismatch, dead_channel, wall_filter
from dsp.doppler.results import Contact, Direction
from dsp.doppler.sonogram import ALIASING_SHARE, SIGNAL_BAND_HZ, Sonogram, Spectrometer
from dsp.jit import kernel
from dsp.signal import Floats
from dsp.streaming import SectionFilter

COLUMNS_PER_S = 100
SHOWN_HZ = 1100.0  # 42 cm/s at 2 MHz
RANGE_DB = 40.0
JUDGED_S = 2.0
AUDIBLE_DB, GOOD_DB = 0.0, 6.0
ONE_SIDED = 0.9
NOISE_QUANTILE = 0.25


class _BlockSummary(NamedTuple):
    """What is kept of one block's columns."""

    ii: float  # the mean products of I and Q
    qq: float
    iq: float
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
        self._filters = [SectionFilter(wall_filter(rate_hz)) for _ in "IQ"]
        self._kept = np.zeros((2, spectrometer.size))
        self._count = self._recent_columns = 0
        self._noise = 1.0
        self._recent: deque[_BlockSummary] = deque()

    def feed(self, i: Floats, q: Floats) -> NDArray[np.uint8]:
        """Return the new columns, from away to towards: 0 is the noise, and 255 is 40 dB more."""
        both = np.empty((2, self._kept.shape[1] + i.size))
        filtered_i, filtered_q = self._filters[0].feed(i), self._filters[1].feed(q)
        present, ii, qq, iq = _append(self._kept, filtered_i, filtered_q, both)
        ends = np.arange(-self._count % self._hop, i.size, self._hop)
        self._count += i.size
        columns = np.zeros((ends.size, self.rows), np.uint8)
        if ends.size and present:
            joined = self._mismatch(ii, qq, iq).join(both[0], both[1], reverse=self._reverse)
            times_s = (ends + self._kept.shape[1] / 2) / self._rate_hz
            sonogram = self._spectrometer.at(joined, times_s)
            self._remember(_BlockSummary(ii, qq, iq, *_summarise(sonogram), ends.size))
            _draw(sonogram, self._shown, self._noise, columns)
        return columns

    def contact(self) -> Contact:
        """Judge the last two seconds."""
        if self._recent_columns < JUDGED_S * COLUMNS_PER_S / 2:
            return Contact(state="waiting")
        if name := dead_channel(np.array([(block.ii, block.qq) for block in self._recent]).T):
            return Contact(state="dead_i" if name == "I" else "dead_q")
        shifts_hz = self._spectrometer.shifts_hz
        excess = np.mean([block.spectrum for block in self._recent], axis=0) / self._noise - 1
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

    def _mismatch(self, ii: float, qq: float, iq: float) -> Mismatch:
        for block in self._recent:
            ii, qq, iq = ii + block.ii, qq + block.qq, iq + block.iq
        if ii <= 0 or qq <= 0:
            return Mismatch(1, 0)
        mismatch = Mismatch.of(ii, qq, iq)
        plausible = 0.5 < mismatch.gain < 2 and abs(mismatch.skew) < SAME_CHANNEL
        return mismatch if plausible else Mismatch(1, 0)

    def _remember(self, block: _BlockSummary) -> None:
        self._recent.append(block)
        self._recent_columns += block.columns
        while self._recent_columns - self._recent[0].columns >= JUDGED_S * COLUMNS_PER_S:
            self._recent_columns -= self._recent.popleft().columns
        # That of the quieter blocks, between the features.
        noises = sorted([each.noise for each in self._recent])
        self._noise = max(noises[int(NOISE_QUANTILE * len(noises))], 1e-30)


def warm_up() -> None:
    """Compile or load the kernels, so that the first block does not wait."""
    LiveSonogram(4000.0, Unit()).feed(np.ones(200), np.ones(200))


@kernel
def _append(kept: Floats, i: Floats, q: Floats, both: Floats) -> tuple[int, float, float, float]:
    """Put a block after the kept samples in `both`, with zero where lost, and keep the end.

    Return how many samples were not lost, and the means of II, QQ and IQ.
    """
    size, present = kept.shape[1], 0
    ii = qq = iq = 0.0
    for at in range(i.size):
        lost = np.isnan(i[at]) or np.isnan(q[at])
        real, imaginary = (0.0, 0.0) if lost else (i[at], q[at])
        both[0, size + at], both[1, size + at] = real, imaginary
        present += not lost
        ii, qq, iq = ii + real**2, qq + imaginary**2, iq + real * imaginary
    for row in range(2):
        for at in range(size):
            both[row, at] = kept[row, at]
        for at in range(size):
            kept[row, at] = both[row, i.size + at]
    return present, ii / i.size, qq / i.size, iq / i.size


def _summarise(sonogram: Sonogram) -> tuple[Floats, float]:
    """Return the mean spectrum, and the noise. The median of noise cells is ln 2 of their mean."""
    cells = sonogram.flatten()
    cells.partition(cells.size // 2)
    return np.add.reduce(sonogram) / len(sonogram), float(cells[cells.size // 2]) / math.log(2)


@kernel
def _draw(sonogram: Sonogram, shown: int, noise: float, columns: NDArray[np.uint8]) -> None:
    """Fill in the levels of the slowest `shown` speeds, leaving the wall's rows between them."""
    for column in range(len(columns)):
        for speed in range(shown):
            for side, row in enumerate((columns.shape[1] - shown + speed, shown - 1 - speed)):
                level_db = 10 * math.log10(max(sonogram[column, side, speed] / noise, 1.0))
                columns[column, row] = int(min(level_db * (255 / RANGE_DB), 255.0))


def _direction(sides: Floats) -> Direction | None:
    towards = sides[0] / sides.sum()
    return "towards" if towards > ONE_SIDED else "away" if towards < 1 - ONE_SIDED else None
