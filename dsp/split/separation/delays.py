"""The partner of the two-sound fit at every delay, and how likely each delay is in each beat.

Delays come in steps of half a sample. The partner at all of them is one matrix, so each sum over
beats and delays is a matrix product, which single precision makes twice as fast.
"""

from typing import NamedTuple

import numpy as np

from dsp.jit import fast_kernel
from dsp.network import Singles
from dsp.signal import Floats

DELAYS_MS = np.arange(-32, 32.1, 0.5)


class Chances(NamedTuple):
    """What each beat, a row, says of each delay of the partner, a column.

    Attributes:
        chances: The probability of the delay.
        shares: The partner's gain, were that the delay, times that probability.
        gain_squares: The same for the expected square of that gain.
        gain_products: The same for the product of that gain and the anchor's.
        anchor_squares: Each beat's expected square of the anchor's gain.
        claimed: How much of each beat's anchor, and of its slope, is really the partner.
        evidence: The log-evidence that all beats together gain from the partner.
    """

    chances: Floats
    shares: Singles
    gain_squares: Singles
    gain_products: Singles
    anchor_squares: Floats
    claimed: Floats
    evidence: float


@fast_kernel
def spread(phases: Floats, start: int, size: int) -> Singles:
    """Return a row of `size` samples for each delay. That of the first begins at `start`.

    `phases` holds the partner as it is, and half a sample later.
    """
    copies = np.zeros((DELAYS_MS.size, size), np.float32)
    for delay in range(DELAYS_MS.size):
        at = start + delay // 2
        for n in range(max(-at, 0), min(phases.shape[1], size - at)):
            copies[delay, np.uint64(at + n)] = phases[delay % 2, np.uint64(n)]
    return copies


@fast_kernel
def gather(rows: Singles, start: int, length: int) -> Floats:
    """Return the sum of what lies under the partner in each delay's row, in its two phases."""
    phases = np.zeros((2, length))
    for delay in range(DELAYS_MS.size):
        at = start + delay // 2
        for n in range(max(-at, 0), min(length, rows.shape[1] - at)):
            phases[delay % 2, np.uint64(n)] += rows[delay, np.uint64(at + n)]
    return phases


@fast_kernel
def weighted(rows: Floats, first: int, by_row: Floats, by_sample: Floats) -> Singles:
    """Return as many samples from `first` on as `by_sample` has, times both weights."""
    out = np.empty((len(rows), by_sample.size), np.float32)
    for row in range(len(rows)):
        part = rows[row, first:]
        for n in range(by_sample.size):
            out[row, n] = part[n] * by_sample[n] * by_row[row]
    return out


@fast_kernel
def weigh(
    matches: Singles,
    energies: Floats,
    mimicry: Floats,
    amounts: Floats,
    trusts: Floats,
    delay_spread_ms: float,
    prior: float,
) -> tuple[Floats, Singles, Singles, Singles, Floats, Floats, float]:
    """Return the fields of `Chances`.

    The partner's gain is integrated out under a normal prior of mean 1 and precision `prior`. Its
    delay has Student's t of four degrees as a prior. `trusts` is the precision of each beat's
    noise, and `mimicry` what the anchor and its slope would claim of the partner at each delay.
    """
    beats, count = matches.shape
    chances, moments = np.empty((beats, count)), np.empty((3, beats, count), np.float32)
    anchor_squares, claimed, evidence = np.empty(beats), np.empty((beats, 2)), 0.0
    usual, gains, doubts, priors = np.empty(count), np.empty(count), np.empty(count), 0.0
    for delay in range(count):
        widened = 1 + (DELAYS_MS[delay] / delay_spread_ms) ** 2 / 4
        usual[delay] = 1 / (widened * widened * np.sqrt(widened))
        priors += usual[delay]
    for beat in range(beats):
        row, best, total = chances[beat], -np.inf, 0.0
        for delay in range(count):
            pull = max(trusts[beat] * matches[beat, delay] + prior, 0.0)
            doubts[delay] = 1 / (trusts[beat] * max(energies[delay], 0.0) + prior)
            gains[delay] = pull * doubts[delay]
            row[delay] = (gains[delay] * pull - prior) / 2
        for delay in range(count):
            best = max(best, row[delay])
        for delay in range(count):
            row[delay] = np.exp(row[delay] - best) if row[delay] - best > -30 else 0.0
        for delay in range(count):
            row[delay] *= np.sqrt(prior * doubts[delay]) * usual[delay]
            total += row[delay]
        evidence += best + np.log(total / priors)
        squares = of_anchor = of_slope = 0.0
        for delay in range(count):
            row[delay] /= total
            share = row[delay] * gains[delay]
            anchor_gain = amounts[beat, 0] - gains[delay] * mimicry[0, delay]
            moments[0, beat, delay] = share
            moments[1, beat, delay] = share * gains[delay] + row[delay] * doubts[delay]
            moments[2, beat, delay] = share * anchor_gain
            squares += row[delay] * anchor_gain * anchor_gain
            of_anchor += share * mimicry[0, delay]
            of_slope += share * mimicry[1, delay]
        anchor_squares[beat], claimed[beat, 0], claimed[beat, 1] = squares, of_anchor, of_slope
    return chances, moments[0], moments[1], moments[2], anchor_squares, claimed, evidence
