"""The partner of the two-sound fit at every delay, and how likely each delay is in each beat.

Delays come in steps of half a sample, so the partner is kept in two phases: as it is, and half a
sample later. Every sum is over the `SPAN` samples that it can reach, in single precision.
"""

from typing import NamedTuple

import numpy as np

from dsp.jit import fast_kernel
from dsp.network import Singles
from dsp.signal import Floats

LENGTH = 64  # the samples that the partner can fill
REACH = 32  # and how far it can move each way
SPAN = LENGTH + 2 * REACH
DELAYS_MS = np.arange(-REACH, REACH + 0.1, 0.5)

_NEGLIGIBLE = -16.0  # a log of odds against the likeliest delay that single precision would lose


class Chances(NamedTuple):
    """What each beat, a row, says of each delay of the partner, a column.

    Attributes:
        chances: The probability of the delay.
        moments: That probability times each of three things, were that the delay: the partner's
            gain, the expected square of that gain, and its product with the anchor's gain.
        anchor_squares: Each beat's expected square of the anchor's gain.
        claimed: How much of each beat's anchor, and of its slope, is really the partner.
        evidence: The log-evidence that all beats together gain from the partner.
    """

    chances: Floats
    moments: Singles
    anchor_squares: Floats
    claimed: Floats
    evidence: float

    def totals(self, by_beat: Floats) -> Floats:
        """Return each moment at each delay, summed over the beats with these weights."""
        return np.asarray(by_beat.astype(np.float32) @ self.moments, np.float64)


@fast_kernel
def in_span(rows: Floats, first: int, weights: Floats) -> Singles:
    """Return each row's `SPAN` samples from `first` on, weighted, with zeros beyond its ends."""
    out = np.zeros((len(rows), SPAN), np.float32)
    for row in range(len(rows)):
        for n in range(max(-first, 0), min(SPAN, weights.size - first)):
            at = np.uint64(first + n)
            out[row, np.uint64(n)] = rows[row, at] * weights[at]
    return out


@fast_kernel
def match(rows: Singles, phases: Singles) -> Singles:
    """Return the product of each row with the partner at each delay."""
    out = np.empty((len(rows), DELAYS_MS.size), np.float32)
    for row in range(len(rows)):
        for whole in range(2 * REACH + 1):
            on_time = half_late = np.float32(0)
            for n in range(LENGTH):
                on_time += rows[row, np.uint64(whole + n)] * phases[0, n]
                half_late += rows[row, np.uint64(whole + n)] * phases[1, n]
            out[row, min(2 * whole + 1, DELAYS_MS.size - 1)] = half_late
            out[row, 2 * whole] = on_time
    return out


@fast_kernel
def spread(moments: Singles, phases: Singles) -> tuple[Singles, Singles]:
    """Return each beat's expected partner, and its expected square, over all delays."""
    beats = moments.shape[1]
    partners, squares = np.zeros((beats, SPAN), np.float32), np.zeros((beats, SPAN), np.float32)
    for delay in range(DELAYS_MS.size):
        whole, phase = divmod(delay, 2)
        for beat in range(beats):
            gain, gain_square = moments[0, beat, delay], moments[1, beat, delay]
            if gain_square != 0:
                for n in range(LENGTH):
                    value, at = phases[np.uint64(phase), n], np.uint64(whole + n)
                    partners[beat, at] += gain * value
                    squares[beat, at] += gain_square * value * value
    return partners, squares


@fast_kernel
def gather(amounts: Singles, rows: Singles, by_beat: Floats) -> Floats:
    """Return, in its two phases, the sum of what lies under the partner, times its amounts."""
    phases = np.zeros((2, LENGTH))
    for beat in range(len(rows)):
        for delay in range(DELAYS_MS.size):
            amount, (whole, phase) = amounts[beat, delay] * by_beat[beat], divmod(delay, 2)
            if amount != 0:
                for n in range(LENGTH):
                    phases[np.uint64(phase), n] += amount * rows[beat, np.uint64(whole + n)]
    return phases


@fast_kernel
def weigh(
    matches: Singles,
    energies: Floats,
    mimicry: Floats,
    amounts: Floats,
    trusts: Floats,
    delay_spread_ms: float,
    prior: float,
) -> tuple[Floats, Singles, Floats, Floats, float]:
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
        usual[delay] = -2.5 * np.log(widened)
        priors += 1 / (widened * widened * np.sqrt(widened))
    for beat in range(beats):
        row, best, total = chances[beat], -np.inf, 0.0
        for delay in range(count):
            pull = max(trusts[beat] * matches[beat, delay] + prior, 0.0)
            doubts[delay] = 1 / (trusts[beat] * max(energies[delay], 0.0) + prior)
            gains[delay] = pull * doubts[delay]
            row[delay] = (gains[delay] * pull - prior) / 2 + usual[delay]
        for delay in range(count):
            best = max(best, row[delay])
        for delay in range(count):
            row[delay] -= best
            row[delay] = np.exp(row[delay]) if row[delay] > _NEGLIGIBLE else 0.0
        for delay in range(count):
            row[delay] *= np.sqrt(prior * doubts[delay])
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
    return chances, moments, anchor_squares, claimed, evidence
