"""The lung's power in each cycle, without the noise (Palti [0093]).

Departure from the source, which sums every cell: noise would then stop the power from ever
falling under 10 %. Each cycle's noise is read from the cells that the lung leaves empty at rest,
velocity by velocity, so the pump's own noise, or hum, is taken out as it comes and goes.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from dsp.doppler.cycles import Averager, Cycles
from dsp.doppler.results import FEATURE_NUMBERS
from dsp.doppler.sonogram import Sonogram
from dsp.jit import fast_kernel
from dsp.signal import Flags, Floats, Ints

HEADROOM = 1.3  # a Müller manoeuvre raises the velocities ([0062])
MARGIN_ROWS, MARGIN_COLUMNS = 3, 2
FEWEST_EMPTY_SHARE = 0.2  # a row with fewer empty cells takes the noise of a faster one
CELLS_PER_SAMPLE = 7.5  # overlapped, padded Hann windows make this many cells move together


@dataclass(frozen=True)
class Powers:
    """One entry for each cycle; NaN for a cycle that is not usable."""

    total: Floats
    error: Floats  # one standard error of `total`, from the noise
    noise: Floats
    features: Floats  # by cycle, feature and side


def measure(averager: Averager, cycles: Cycles, rows: Floats, bounds: dict[int, slice]) -> Powers:
    """Measure every usable cycle inside the resting envelope, with room to spare."""
    count = averager.spectrometer.speeds_cm_s.size
    widened = ndimage.maximum_filter1d(rows, 2 * MARGIN_COLUMNS + 1, axis=0, mode="wrap")
    tops = np.where(widened > 0, HEADROOM * widened + MARGIN_ROWS, 0)
    inside = np.arange(count) < np.minimum(tops, 0.9 * count)[..., None]
    filled, empty = inside.sum(axis=0), (~inside).sum(axis=0)
    source = _noise_rows(empty >= FEWEST_EMPTY_SHARE * len(rows))
    lent = np.array([np.bincount(source[side], filled[side], count) for side in (0, 1)])
    spread = CELLS_PER_SAMPLE * (filled + lent**2 / np.maximum(empty, 1))

    total, error, noise = np.full((3, cycles.usable.size), np.nan)
    features = np.full((cycles.usable.size, len(FEATURE_NUMBERS), 2), np.nan)
    floor, columns = np.empty(filled.shape), np.empty(rows.shape)
    for cycle in np.flatnonzero(cycles.usable).tolist():
        _subtract_noise(averager.sonogram(cycle), inside, source, floor, columns)
        total[cycle], noise[cycle] = columns.sum(), (floor * filled).sum()
        error[cycle] = np.sqrt((spread * floor**2).sum())
        for number, span in bounds.items():
            features[cycle, number - 1] = columns[span].sum(axis=0)
    scale = averager.spectrometer.step_cm_s / len(rows)
    return Powers(total * scale, error * scale, noise * scale, features * scale)


def _noise_rows(has_room: Flags) -> Ints:
    """Return, for each side and row, the first row from there on that has enough empty cells."""
    count = has_room.shape[1]
    candidates = np.where(has_room, np.arange(count), count - 1)
    return np.ascontiguousarray(np.minimum.accumulate(candidates[:, ::-1], axis=1)[:, ::-1])


@fast_kernel
def _subtract_noise(
    sonogram: Sonogram, inside: Flags, source: Ints, floor: Floats, columns: Floats
) -> None:
    """Fill `floor` with each row's noise, and `columns` with each column's power above it."""
    for side in range(2):
        for row in range(sonogram.shape[2]):
            total, count, lender = 0.0, 0, source[side, row]
            for column in range(sonogram.shape[0]):
                if not inside[column, side, lender]:
                    total += sonogram[column, side, lender]
                    count += 1
            floor[side, row] = total / max(count, 1)
        for column in range(sonogram.shape[0]):
            total = 0.0
            for row in range(sonogram.shape[2]):
                if inside[column, side, row]:
                    total += sonogram[column, side, row] - floor[side, row]
            columns[column, side] = total
