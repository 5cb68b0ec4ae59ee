"""Look for a second sound from several starting points, and describe what each search finds."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsp.quantiles import quantile
from dsp.signal import Floats
from dsp.split.separation import waveforms
from dsp.split.separation.pair import InitialGuess, PairFit, fit_pair, shapes_in
from dsp.split.separation.single import Noise, Single
from dsp.split.separation.stack import Stack
from dsp.split.separation.waveforms import TINY


@dataclass(frozen=True)
class Part:
    """One of the two sounds: its shape in the timing band, and its time in each beat's frame."""

    shape: Floats
    centre_ms: float
    times_ms: Floats


@dataclass(frozen=True)
class Candidate:
    """Two sounds in their order of arrival, and the grounds for believing that they are two.

    Attributes:
        first: The earlier sound.
        second: The later sound.
        split_ms: The mean delay between them.
        motion_ms: The standard deviation of that delay over the beats.
        doubt_ms: How uncertain the delay of a typical beat is.
        band_shift_ms: How much the split changes when it is read in another band.
        evidence: The log-likelihood per beat gained over one sound.
        coherence: The share of the energy around the partner that its shape explains.
        strength: The partner's amplitude over the anchor's.
        gain_spread: How much the partner's amplitude varies, as a share of it.
        valley: The lowest amplitude between the two sounds, over that of the quieter.
        apex_share: How much of the second sound reaches the apex, relative to the first.
        noisiness: Each beat's unexplained power, relative to the typical beat's.
    """

    first: Part
    second: Part
    split_ms: float
    motion_ms: float
    doubt_ms: float
    band_shift_ms: float
    evidence: float
    coherence: float
    strength: float
    gain_spread: float
    valley: float
    apex_share: float | None
    noisiness: Floats

    @cached_property
    def ratio(self) -> float:
        """The second sound's amplitude over the first's."""
        return _amplitude_ratio(self.second.shape, self.first.shape)

    @property
    def splits_ms(self) -> Floats:
        """The delay in each beat."""
        return self.second.times_ms - self.first.times_ms


def search(
    stack: Stack, single: Single, starts: Iterable[InitialGuess], apex: Floats | None
) -> list[Candidate]:
    """Fit two sounds from each starting point. `apex` holds the second microphone's frames."""
    fits: list[PairFit] = []
    for start in starts:
        if fit := fit_pair(single, start, fits):
            fits.append(fit)
    return [_describe(stack, single, fit, apex) for fit in fits]


def _describe(stack: Stack, single: Single, fit: PairFit, apex: Floats | None) -> Candidate:
    guess, delays_ms = fit.guess, fit.delays_ms
    noise = Noise.of(fit.squares, guess.noise.by_beat)
    say = 1 / noise.by_beat / (1 / noise.by_beat).sum()
    mean_ms = float(say @ delays_ms)

    shapes = np.array([guess.anchor, guess.partner])
    anchor_ms, partner_ms = (waveforms.centre_ms(shape) for shape in shapes)
    timed = stack.in_timing_band(shapes)
    centres_ms = [waveforms.centre_ms(shape) for shape in timed]
    anchor = Part(timed[0], centres_ms[0], centres_ms[0] + guess.late_ms)
    partner = Part(timed[1], centres_ms[1], centres_ms[1] + guess.late_ms + delays_ms)
    gap_ms = partner.centre_ms - anchor.centre_ms
    order = 1 if gap_ms + mean_ms > 0 else -1

    around = waveforms.span_at(partner_ms, 40)
    energy = float(np.sum(guess.partner[around] ** 2))
    share = None if apex is None else _apex_share(single, fit, apex)
    first, second = (anchor, partner)[::order]
    return Candidate(
        first,
        second,
        split_ms=abs(gap_ms + mean_ms),
        motion_ms=float(np.sqrt(say @ (delays_ms - mean_ms) ** 2)),
        doubt_ms=float(quantile(fit.doubts_ms, 0.5)),
        band_shift_ms=order * (partner_ms - anchor_ms - gap_ms),
        evidence=fit.evidence,
        coherence=energy / (energy + noise.excess(around)),
        strength=_amplitude_ratio(guess.partner, guess.anchor),
        gain_spread=guess.gain_spread,
        valley=_valley(single, anchor_ms, partner_ms),
        apex_share=None if share is None else share**order,
        noisiness=noise.by_beat,
    )


def _valley(single: Single, one_ms: float, other_ms: float) -> float:
    total = single.shape_power + single.noise.by_time - single.noise.floor
    start, end = sorted(waveforms.span_at(ms, 2).start + 1 for ms in (one_ms, other_ms))
    between = waveforms.smooth(total, 3)[start : end + 1] + TINY
    return float(np.sqrt(between.min() / min(between[0], between[-1])))


def _apex_share(single: Single, fit: PairFit, apex: Floats) -> float | None:
    """Return the partner's share at the apex, or None if that microphone hears no steady S2."""
    shapes = shapes_in(single, fit, apex)
    energies = [float(shape @ shape) for shape in shapes]
    if sum(energies) <= 0.1 * quantile((apex[:, waveforms.span_at(0, 160)] ** 2).sum(axis=1), 0.5):
        return None
    return _amplitude_ratio(*shapes[::-1]) / _amplitude_ratio(fit.guess.partner, fit.guess.anchor)


def _amplitude_ratio(one: Floats, other: Floats) -> float:
    return float(np.sqrt((one @ one + TINY) / (other @ other + TINY)))
