"""Two Gaussians with full covariance, fitted to a picture by expectation-maximisation."""

import math

import numpy as np

from dsp.jit import fast_kernel
from dsp.signal import Flags, Floats

# A Gaussian is a row of these, in the units of the picture's cells.
SHARE, TIME, FREQUENCY, TIME_VARIANCE, COVARIANCE, FREQUENCY_VARIANCE = range(6)

_MIN_SEPARATION = 2.8  # one Gaussian cut in half gives 2.65
_MAX_ROUNDS = 12
_SETTLED = 0.02  # cells
_CELL_VARIANCE = 1 / 12  # keeps a Gaussian from collapsing on one cell


def fit_two(pictures: Floats, cuts: Floats) -> Floats:
    """Return two Gaussians for each picture, the earlier first. Each cell weighs as its energy.

    A picture is indexed by frequency and time. The fit starts from its two sides of the cut.
    """
    fitted = np.zeros((len(pictures), 2, 6))
    _fit(pictures, cuts, np.empty((4, pictures[0].size)), fitted)
    order = fitted[:, :, TIME].argsort(axis=1)
    return np.take_along_axis(fitted, order[:, :, None], axis=1)


def are_apart(fitted: Floats) -> Flags:
    """Test for two sounds against one, by Ashman's D: the gap in time over the spread in time.

    Two Gaussians always fit better than one, as no sound is Gaussian, so likelihood cannot tell.
    """
    gap = fitted[:, 1, TIME] - fitted[:, 0, TIME]
    return np.asarray(gap > _MIN_SEPARATION * np.sqrt(fitted[:, :, TIME_VARIANCE].mean(axis=1)))


@fast_kernel
def _fit(pictures: Floats, cuts: Floats, scratch: Floats, fitted: Floats) -> None:
    times, frequencies, energies, early = scratch[0], scratch[1], scratch[2], scratch[3]
    for beat in range(pictures.shape[0]):
        count, total = 0, 1e-30
        for frequency in range(pictures.shape[1]):
            for time in range(pictures.shape[2]):
                energy = pictures[beat, frequency, time]
                if energy > 0:
                    times[count], frequencies[count], energies[count] = time, frequency, energy
                    early[count] = 1.0 if time < cuts[beat] else 0.0
                    count, total = count + 1, total + energy
        first, second = fitted[beat, 0], fitted[beat, 1]
        for _ in range(_MAX_ROUNDS):
            before = second[TIME] - first[TIME]
            _maximise(scratch, count, total, 0.0, first)
            _maximise(scratch, count, total, 1.0, second)
            if abs(second[TIME] - first[TIME] - before) < _SETTLED:
                break
            _expect(scratch, count, first, second)


@fast_kernel
def _maximise(cells: Floats, count: int, total: float, late: float, gaussian: Floats) -> None:
    """Set one Gaussian to the moments of its share of the cells."""
    weight, t, f, tt, tf, ff = 1e-30, 0.0, 0.0, 0.0, 0.0, 0.0
    for cell in range(count):
        time, frequency = cells[0, cell], cells[1, cell]
        own = cells[2, cell] * abs(late - cells[3, cell])
        weight += own
        t += own * time
        f += own * frequency
        tt += own * time * time
        tf += own * time * frequency
        ff += own * frequency * frequency
    t, f = t / weight, f / weight
    gaussian[SHARE], gaussian[TIME], gaussian[FREQUENCY] = weight / total, t, f
    gaussian[TIME_VARIANCE] = tt / weight - t * t + _CELL_VARIANCE
    gaussian[COVARIANCE] = tf / weight - t * f
    gaussian[FREQUENCY_VARIANCE] = ff / weight - f * f + _CELL_VARIANCE


@fast_kernel
def _expect(cells: Floats, count: int, first: Floats, second: Floats) -> None:
    """Set the share of each cell that belongs to the first Gaussian."""
    for cell in range(count):
        cells[3, cell] = 0.0
    for sign, gaussian in ((-1.0, first), (1.0, second)):
        tt, tf, ff = gaussian[TIME_VARIANCE], gaussian[COVARIANCE], gaussian[FREQUENCY_VARIANCE]
        determinant = tt * ff - tf * tf
        height = math.log(gaussian[SHARE] / math.sqrt(determinant))
        mean_t, mean_f = gaussian[TIME], gaussian[FREQUENCY]
        for cell in range(count):
            t, f = cells[0, cell] - mean_t, cells[1, cell] - mean_f
            distance = (ff * t * t - 2 * tf * t * f + tt * f * f) / determinant
            cells[3, cell] += sign * (height - 0.5 * distance)
    for cell in range(count):
        cells[3, cell] = 1 / (1 + math.exp(min(cells[3, cell], 40.0)))
