"""Explain every beat as two sounds that keep their shapes while one moves against the other.

    beat = gain × anchor + partner's gain × partner, delayed + noise

The anchor is the sound on which the beats are aligned, which may be A2 or P2. The fit alternates
between shapes and delays, as Renna et al. (2024) do. It departs from them in being
expectation-maximisation: each beat keeps a probability for every delay, the noise may differ by
beat and by time, and a prior keeps each shape to one peak. So a faint partner is not fitted to
noise, and the fit comes with its evidence.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from dsp.jit import fast_kernel
from dsp.network import Singles
from dsp.quantiles import quantile
from dsp.signal import Floats
from dsp.split.separation import delays, waveforms
from dsp.split.separation.delays import DELAYS_MS, LENGTH, REACH, SPAN, Chances
from dsp.split.separation.single import Noise, Single, lateness_ms, regress, shape_cost
from dsp.split.separation.waveforms import SIZE, TIME_MS, TINY

_LEAD = 28  # of the samples that the partner can fill, those before its peak
_ON_A_SAMPLE = np.arange(0, DELAYS_MS.size, 2)  # the delays that are whole
_PULSES = waveforms.delayed(np.eye(SPAN)[SPAN // 2], DELAYS_MS)
_ONES = np.ones((1, SIZE))
_PHASES_MS = np.array([0.0, 0.5])
_LEAST_DELAY_SPREAD_MS = 0.3
_GAIN_SPREADS = (0.06, 0.35)
_TURNS = 7
_SETTLED = 0.02  # a turn that adds less than this share of the evidence is the last
_SAME_FIT_MS = 1.0


class InitialGuess(NamedTuple):
    """Two rough shapes, and how much later the anchor comes in each beat than as one sound."""

    anchor: Floats
    partner: Floats
    moves_ms: Floats | float = 0.0


@dataclass(frozen=True)
class Guess:
    """Two shapes, and how much the partner's delay and gain vary from beat to beat.

    The partner stays within `own`. `rows` are the beats, moved earlier by `late_ms` so that the
    anchor lies at the same time in all.
    """

    anchor: Floats
    partner: Floats
    own: slice
    noise: Noise
    rows: Floats
    late_ms: Floats
    delay_spread_ms: float = 5.0
    gain_spread: float = _GAIN_SPREADS[1]
    shape_cost: float = 0.0


@dataclass(frozen=True)
class PairFit:
    """A guess, and what it implies for each beat.

    Attributes:
        guess: What was assumed.
        by_delay: What each beat says of each delay of the partner.
        amounts: Each beat's expected amounts of the anchor and of its slope.
        squares: The expected squared residuals.
        evidence: The log-evidence per beat gained over one sound.
    """

    guess: Guess
    by_delay: Chances
    amounts: Floats
    squares: Floats
    evidence: float

    @property
    def delays_ms(self) -> Floats:
        """The partner's expected delay in each beat, from where its shape lies."""
        return self.by_delay.chances @ DELAYS_MS

    @cached_property
    def partner_times_ms(self) -> Floats:
        """The partner's centre of energy in each beat's frame."""
        energy = self.guess.partner**2 + TINY
        times_ms: Floats = energy @ TIME_MS / energy.sum() + self.guess.late_ms + self.delays_ms
        return times_ms

    @property
    def doubts_ms(self) -> Floats:
        """The standard deviation of each of those delays."""
        variances: Floats = self.by_delay.chances @ DELAYS_MS**2 - self.delays_ms**2
        return np.sqrt(np.clip(variances, 0, None))


def fit_pair(single: Single, start: InitialGuess, known: Sequence[PairFit]) -> PairFit | None:
    """Improve delays and shapes until the evidence settles. None if that leads to a known fit."""
    anchor, partner, moves_ms = start
    rows, late_ms = waveforms.delayed(single.rows, -moves_ms), single.late_ms + moves_ms
    pair = _expect(single, Guess(anchor, partner, _own(partner), single.noise, rows, late_ms))
    for turn in range(_TURNS):
        before, pair = pair.evidence, _expect(single, _maximise(single, pair))
        if any(_is_retracing(pair, other) for other in known):
            return None
        if turn >= 2 and pair.evidence - before < _SETTLED * max(abs(before), 5):
            break
    return pair


def shapes_in(single: Single, pair: PairFit, rows: Floats) -> tuple[Floats, Floats]:
    """Return the two shapes in another microphone's rows, given the delays found in the first."""
    rows = waveforms.delayed(rows, -pair.guess.late_ms)
    return _shapes(pair, rows, pair.guess.noise, single.independence)[:2]


def _is_retracing(pair: PairFit, known: PairFit) -> bool:
    if pair.evidence >= known.evidence:
        return False
    apart_ms = quantile(np.abs(pair.partner_times_ms - known.partner_times_ms), 0.7)
    return bool(apart_ms < _SAME_FIT_MS)


def _expect(single: Single, guess: Guess) -> PairFit:
    """Weigh every delay of the partner in every beat, with both gains integrated out."""
    noise, first = guess.noise, guess.own.start - REACH
    basis, projector, amounts, residuals = regress(guess.rows, guess.anchor, noise)

    precision, trusts = 1 / noise.by_time, single.independence / noise.by_beat
    phases = waveforms.delayed(guess.partner[guess.own], _PHASES_MS).astype(np.float32)
    rows = np.concatenate([projector * noise.by_time, basis, residuals])
    products = delays.match(delays.in_span(rows, first, precision), phases)
    mimicry, shared = products[:4].astype(np.float64).reshape(2, 2, -1)
    energies = delays.match(delays.in_span(_ONES, first, precision), phases * phases)[0]
    energies = energies - shared[0] * mimicry[0] - shared[1] * mimicry[1]
    spreads = guess.delay_spread_ms, guess.gain_spread**-2
    found = Chances(*delays.weigh(products[4:], energies, mimicry, amounts, trusts, *spreads))
    cost = noise.cost(residuals) + guess.shape_cost - single.cost

    partners, squares = delays.spread(found.moments, phases)
    _square_without(residuals, found.claimed, basis, first, partners, squares)
    evidence = (found.evidence - single.independence * cost) / len(amounts)
    return PairFit(guess, found, amounts - found.claimed, residuals, evidence)


@fast_kernel
def _square_without(
    rows: Floats, claimed: Floats, basis: Floats, first: int, partners: Singles, squares: Singles
) -> None:
    """Turn the anchor's residuals into their expected squares once the partner is taken out.

    The partner lies from `first` on, and the anchor gives back what it had claimed of it.
    """
    start, end = max(-first, 0), min(SPAN, SIZE - first)
    for beat in range(len(rows)):
        row, of_anchor, of_slope = rows[beat], claimed[beat, 0], claimed[beat, 1]
        under, partner, square = row[first + start :], partners[beat, start:], squares[beat, start:]
        for n in range(end - start):
            under[n] -= partner[n]
        for n in range(row.size):
            row[n] = (row[n] + of_anchor * basis[0, n] + of_slope * basis[1, n]) ** 2
        for n in range(end - start):
            under[n] += max(square[n] - partner[n] ** 2, 0.0)


def _reach(own: slice) -> tuple[slice, int]:
    """Return the samples that a partner can reach, and where in them its earliest copy begins."""
    start = own.start - REACH
    return slice(max(start, 0), min(start + SPAN, SIZE)), min(start, 0)


def _maximise(single: Single, pair: PairFit) -> Guess:
    """Re-estimate the noise, both shapes, and the spread of the partner's delay and gain."""
    old = pair.guess
    noise = Noise.of(pair.squares, old.noise.by_beat)
    rows = _without_slope(old.rows, pair.amounts, waveforms.slope(old.anchor))
    anchor, partner, cost = _shapes(pair, rows, noise, single.independence)

    say = 1 / noise.by_beat
    say /= say.sum()
    by_delay = say @ pair.by_delay.chances
    delay_ms = by_delay @ DELAYS_MS
    gain, gain_square, _ = pair.by_delay.totals(say).sum(axis=1).tolist()
    gain_spread = math.sqrt(max(gain_square / (gain + TINY) ** 2 - 1, 0))
    partner = waveforms.delayed(partner * (gain + TINY), delay_ms)
    late_ms = old.late_ms + lateness_ms(pair.amounts)
    return Guess(
        anchor * (say @ pair.amounts[:, 0]),
        partner,
        _own(partner),
        noise,
        waveforms.delayed(single.rows, single.late_ms - late_ms),
        late_ms,
        max(math.sqrt(by_delay @ (DELAYS_MS - delay_ms) ** 2), _LEAST_DELAY_SPREAD_MS),
        min(max(gain_spread, _GAIN_SPREADS[0]), _GAIN_SPREADS[1]),
        cost,
    )


@fast_kernel
def _without_slope(rows: Floats, amounts: Floats, slope: Floats) -> Floats:
    out = np.empty(rows.shape)
    for beat in range(len(rows)):
        for n in range(slope.size):
            out[beat, n] = rows[beat, n] - amounts[beat, 1] * slope[n]
    return out


def _shapes(
    pair: PairFit, rows: Floats, noise: Noise, independence: float
) -> tuple[Floats, Floats, float]:
    """Solve for both shapes at once, and return them with the cost of the partner's freedom.

    The anchor's block of the normal equations is diagonal, so it is eliminated first. Solving for
    one shape at a time would crawl where the sounds overlap and barely move.
    """
    guess, found, own = pair.guess, pair.by_delay, pair.guess.own
    precision, say, (span, start) = independence / noise.by_time, 1 / noise.by_beat, _reach(own)
    anchor_sum = precision * ((say * pair.amounts[:, 0]) @ rows)
    anchor_weight = precision * (say @ found.anchor_squares)
    anchor_weight += _prior_precision(guess.anchor, 1e-3)

    weighted = delays.in_span(rows, own.start - REACH, precision)
    phases = delays.gather(found.moments[0], weighted, say)
    partner_sum = waveforms.delayed(phases, -_PHASES_MS).sum(axis=0)
    reached = np.zeros(SPAN)
    reached[-start : span.stop - span.start - start] = precision[span]
    _, gain_squares, gain_products = found.totals(say)
    by_sample: Floats = np.add.reduceat(gain_squares, _ON_A_SAMPLE)
    partner_weight = np.correlate(reached, by_sample)
    together = gain_products @ _PULSES
    roots = np.sqrt(anchor_weight[span])
    overlap = _overlap(together, precision[span] / roots, start)

    system = overlap.T @ overlap  # both sides are negated, which saves a pass over this one
    system.ravel()[:: LENGTH + 1] -= partner_weight + _prior_precision(guess.partner[own], 1e-4)
    partner, sums = np.zeros(SIZE), anchor_sum[span] / roots @ overlap - partner_sum
    partner[own] = lapack.dgesv(system.T, sums, overwrite_a=True)[2]
    anchor_sum[span] -= overlap @ partner[own] * roots
    anchor = anchor_sum / anchor_weight
    cost = shape_cost(anchor_weight, anchor) + shape_cost(partner_weight, partner[own])
    return anchor, partner, cost


@fast_kernel
def _overlap(together: Floats, weights: Floats, start: int) -> Floats:
    """Return how much each sample of the anchor, a row, shares with each of the partner."""
    overlap, backwards = np.empty((weights.size, LENGTH)), np.empty(SPAN + 2 * LENGTH)
    for n in range(backwards.size):
        backwards[n] = together[min(max(SPAN + LENGTH - n, 0), SPAN - 1)]
    for row in range(weights.size):
        lags = backwards[SPAN // 2 + LENGTH + REACH + start - row :]
        for n in range(LENGTH):
            overlap[row, n] = weights[row] * lags[n]
    return overlap


def _own(partner: Floats) -> slice:
    """Return the samples that a partner fills."""
    peak_ms = TIME_MS[waveforms.smooth(partner**2, 4).argmax()]
    return waveforms.span_at(peak_ms - _LEAD + LENGTH // 2, LENGTH)


def _prior_precision(shape: Floats, floor: float) -> Floats:
    """Return a shape's prior precision: one over its power, made to fall away from one peak."""
    return 1 / _one_peak(waveforms.smooth(shape * shape, 4), floor)


@fast_kernel
def _one_peak(power: Floats, floor: float) -> Floats:
    peak = power.argmax()
    for n in range(peak + 1, power.size):
        power[n] = min(power[n], power[n - 1])
    for n in range(peak - 1, -1, -1):
        power[n] = min(power[n], power[n + 1])
    least = floor * power[peak] + TINY
    for n in range(power.size):
        power[n] += least
    return power
