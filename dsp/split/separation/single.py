"""Explain every beat as one sound of fixed shape, and keep what that leaves over."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from dsp.jit import fast_kernel
from dsp.quantiles import quantile
from dsp.signal import Flags, Floats
from dsp.split.separation import waveforms
from dsp.split.separation.waveforms import SIZE, TINY, UNTAPERED

POWER_BLUR_MS = 3.0  # takes the ripple out of one beat's power

_CORE = waveforms.span_at(0, 80)
_AROUND = waveforms.span_at(0, 160)
_BLUR_MS = 4.0
_LEAST_NOISE = 2e-4  # of the power of S2, which few recordings of a chest go below
_KNOCK = 6.0  # times the usual power
_COVERING = 2.0  # times S2's energy, which a P2 that strays far cannot reach
_KNOCK_REACH = 45  # samples over which the usual power is taken, so that a late P2 is no knock


@dataclass(frozen=True)
class Noise:
    """What a fit leaves over. Its variance is `by_beat[beat] * by_time[sample]`."""

    by_time: Floats
    by_beat: Floats
    floor: float

    @classmethod
    def of(cls, squares: Floats, by_beat: Floats) -> "Noise":
        """Estimate it from squared residuals, given an earlier estimate of each beat's share."""
        by_time = waveforms.smooth((1 / by_beat) @ squares / len(squares), _BLUR_MS) + TINY
        floor = float(quantile(by_time[UNTAPERED], 0.25))
        by_time = np.maximum(by_time, floor)
        return cls(by_time, _relative(squares[:, _AROUND] @ (1 / by_time[_AROUND])), floor)

    def cost(self, residuals: Floats) -> float:
        """Return the negative log-likelihood of residuals, were the samples independent."""
        return _cost(residuals, self.by_beat, self.by_time)

    def excess(self, span: slice) -> float:
        """Return the energy above the floor in a span."""
        return float((self.by_time[span] - self.floor).sum()) + TINY


@dataclass(frozen=True)
class Single:
    """The one-sound fit. `rows` have been moved earlier by `late_ms` and cleared of knocks.

    `independence` is the share of the samples that count as independent. In a beat that
    `is_covered`, clearing the knock has left only the common shape, so it cannot be timed.
    """

    rows: Floats
    late_ms: Floats
    shape: Floats
    gains: Floats
    residuals: Floats
    noise: Noise
    independence: float
    is_covered: Flags

    @property
    def coherence(self) -> float:
        """The share of the loudest sound's energy that repeats from beat to beat."""
        core = waveforms.span_at(0, 40)
        repeating = float(self.shape[core] @ self.shape[core])
        return repeating / (repeating + float(self.noise.by_time[core].sum()))

    @cached_property
    def centre_ms(self) -> float:
        """Where the shape's centre of energy lies in the frame."""
        return waveforms.centre_ms(self.shape)

    @cached_property
    def shape_power(self) -> Floats:
        """The shape's power, from moment to moment."""
        return waveforms.power(self.shape)

    @cached_property
    def slope_power(self) -> Floats:
        """The power of the shape's slope, which is highest where the sound is highest in pitch."""
        return waveforms.power(waveforms.slope(self.shape))

    @cached_property
    def powers(self) -> Floats:
        """The power of each beat's residual, from moment to moment."""
        return waveforms.smooth(waveforms.power(self.residuals), POWER_BLUR_MS) + TINY

    @cached_property
    def cost(self) -> float:
        """The negative log-evidence of this fit: that of its residuals and of its free shape."""
        weight = self.independence * (self.gains**2 @ (1 / self.noise.by_beat)) / self.noise.by_time
        return self.noise.cost(self.residuals) + shape_cost(weight, self.shape)


def fit_single(rows: Floats) -> Single:
    """Return the one-sound fit. Beats that are all but identical are first given a faint hiss.

    Every fit weighs its evidence against what differs between the beats. In a looped or a
    synthesised clip nothing does, and rounding errors would count as sounds.
    """
    single = _fitted(rows)
    least = _LEAST_NOISE * float(np.mean(single.shape[_CORE] ** 2))
    if single.noise.floor >= least:
        return single
    hiss = np.random.default_rng(0).normal(0, np.sqrt(least - single.noise.floor), rows.shape)
    return _fitted(rows + np.sign(single.shape[_CORE] @ single.shape[_CORE] ** 2) * hiss)


def _fitted(rows: Floats) -> Single:
    """Alternate between the shape and each beat's gain and delay."""
    late_ms, gains = np.zeros(len(rows)), np.ones(len(rows))
    noise = Noise(np.ones(SIZE), _relative((rows[:, _CORE] ** 2).sum(axis=1)) ** 2, 1.0)
    for turn in range(3):
        # A loud beat is more often a knock than a better S2, so it gets no extra say.
        weights = gains / np.maximum(noise.by_beat, _relative(gains) ** 2)
        shape = weights @ rows / (weights @ gains + TINY)
        _, _, amounts, residuals = regress(rows, shape, noise)
        gains = amounts[:, 0]
        if turn == 1:
            knocks = _knocks(residuals)
            rows, residuals = rows - knocks, residuals - knocks
        noise = Noise.of(residuals**2, noise.by_beat)
        if turn < 2:
            step_ms = lateness_ms(amounts)
            rows, late_ms = waveforms.delayed(rows, -step_ms), late_ms + step_ms
    is_covered = (knocks[:, _CORE] ** 2).sum(axis=1) > _COVERING * (shape @ shape)
    independence = _independence(residuals, noise)
    return Single(rows, late_ms, shape, gains, residuals, noise, independence, is_covered)


def regress(rows: Floats, shape: Floats, noise: Noise) -> tuple[Floats, Floats, Floats, Floats]:
    """Fit a shape and its slope, which stands for a small delay, to each row.

    Return those two, their projector, each row's amounts of them, and what is left of each row.
    """
    return _regress(rows, shape, waveforms.slope(shape), noise.by_time)


@fast_kernel
def _regress(
    rows: Floats, shape: Floats, slope: Floats, variance: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    own = shared = sloped = 0.0
    for n in range(shape.size):
        own += shape[n] * shape[n] / variance[n]
        shared += shape[n] * slope[n] / variance[n]
        sloped += slope[n] * slope[n] / variance[n]
    basis, projector = np.empty((2, shape.size)), np.empty((2, shape.size))
    for n in range(shape.size):
        scale = variance[n] * (own * sloped - shared**2 + TINY)
        basis[0, n], basis[1, n] = shape[n], slope[n]
        projector[0, n] = (sloped * shape[n] - shared * slope[n]) / scale
        projector[1, n] = (own * slope[n] - shared * shape[n]) / scale
    amounts, residuals = np.empty((len(rows), 2)), np.empty(rows.shape)
    for beat in range(len(rows)):
        gain = tilt = 0.0
        for n in range(shape.size):
            gain += rows[beat, n] * projector[0, n]
            tilt += rows[beat, n] * projector[1, n]
        for n in range(shape.size):
            residuals[beat, n] = rows[beat, n] - gain * shape[n] - tilt * slope[n]
        amounts[beat, 0], amounts[beat, 1] = gain, tilt
    return basis, projector, amounts, residuals


@fast_kernel
def _cost(residuals: Floats, by_beat: Floats, by_time: Floats) -> float:
    cost, precision = 0.0, np.empty(by_time.size)
    for n in range(by_time.size):
        cost += len(residuals) * np.log(by_time[n])
        precision[n] = 1 / by_time[n]
    for beat in range(len(residuals)):
        squares = 0.0
        for n in range(by_time.size):
            squares += residuals[beat, n] * residuals[beat, n] * precision[n]
        cost += by_time.size * np.log(by_beat[beat]) + squares / by_beat[beat]
    return cost / 2


def shape_cost(weight: Floats, shape: Floats) -> float:
    """Return the log-evidence that it costs to let data of that weight choose a shape."""
    return float(np.log1p(weight * waveforms.smooth(shape**2, _BLUR_MS)).sum()) / 2


def lateness_ms(amounts: Floats) -> Floats:
    """Return the delay that each beat's amounts of shape and slope imply, while it is small."""
    late_ms: Floats = (-amounts[:, 1] / np.maximum(amounts[:, 0], 0.3)).clip(-1, 1)
    return late_ms


def _relative(values: Floats) -> Floats:
    return np.maximum(values / (abs(quantile(values, 0.5)) + TINY), 0.5)


def _knocks(residuals: Floats) -> Floats:
    """Return the part of each beat that is far louder than most beats are at about that time."""
    loudness = waveforms.smooth(residuals**2, 3) + TINY
    usual = ndimage.maximum_filter1d(quantile(loudness, 0.7), _KNOCK_REACH)
    knocks: Floats = residuals * (1 - _KNOCK * usual / loudness).clip(0)
    return knocks


def _independence(residuals: Floats, noise: Noise) -> float:
    spectra = np.abs(np.fft.rfft(residuals / np.sqrt(noise.by_time))) ** 2
    spectrum = waveforms.smooth((1 / noise.by_beat) @ spectra, 2) + TINY
    return float(spectrum.mean() ** 2 / np.mean(spectrum**2))
