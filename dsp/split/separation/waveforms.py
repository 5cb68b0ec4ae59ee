"""Arithmetic on frames: stretches of sound with one sample a millisecond, so an index is a time."""

from functools import cache

import numpy as np
from scipy import fft

from dsp.jit import fast_kernel
from dsp.network import Singles
from dsp.results.split import Shapes
from dsp.signal import Floats

RATE_HZ = 1000.0
SIZE = 256
TIME_MS = np.arange(SIZE, dtype=np.float64) - SIZE // 2
UNTAPERED = slice(15, -15)  # a frame fades in and out beyond these samples
TINY = 1e-12  # keeps silence from dividing by zero; frames are scaled to about 1

_PHASES = 64  # a delay is rounded to this fraction of a sample
_OFFSETS = np.arange(-11, 13) - np.arange(_PHASES)[:, None] / _PHASES
_INTERPOLATORS = np.sinc(_OFFSETS) * np.cos(np.pi * _OFFSETS / 25) ** 2
_HILBERT = np.tile(np.fft.irfft(-1j * np.fft.rfft(np.eye(SIZE)[0])), 2)
_STEPS = np.arange(-15, 16)
_DIFFERENTIATOR = -np.cos(np.pi * _STEPS) / np.where(_STEPS, _STEPS, np.inf) * np.hanning(33)[1:-1]


def delayed(frames: Floats, delays_ms: Floats | float) -> Floats:
    """Return frames moved later by any fraction of a sample.

    One frame with many delays gives a row for each delay.
    """
    rows = frames.ravel().reshape(-1, frames.shape[-1])
    if isinstance(delays_ms, np.ndarray):
        return _delay(rows, delays_ms.ravel(), _INTERPOLATORS)
    return _delay(rows, np.array([delays_ms], np.float64), _INTERPOLATORS).reshape(frames.shape)


def lagged(frames: Floats, lags_ms: Floats, gains: Floats) -> Singles:
    """Return each frame in turn at each lag, times that lag's gain. Lags are whole half samples."""
    return _lag(frames, lags_ms, gains, _INTERPOLATORS)


def slope(frames: Floats) -> Floats:
    """Return the derivative, per millisecond."""
    return _filtered(frames, _DIFFERENTIATOR)


def smooth(frames: Floats, width_ms: float) -> Floats:
    """Return frames blurred by a Gaussian with that standard deviation."""
    return _filtered(frames, _blur(width_ms))


def power(frames: Floats) -> Floats:
    """Return the power from moment to moment, without the ripple of the carrier."""
    return _mean_square(frames.ravel(), quadrature(frames).ravel()).reshape(frames.shape)


def quadrature(frames: Floats) -> Floats:
    """Return the Hilbert transform: every frequency delayed by a quarter of its cycle."""
    if frames.shape == (SIZE,):  # for one frame, two transforms cost more in calls than in sums
        return _circular(frames, _HILBERT)
    return np.asarray(fft.irfft(-1j * fft.rfft(frames.astype(np.float32))), np.float64)


def bell(offsets_ms: Floats, width_ms: Floats | float) -> Floats:
    """Return a Gaussian of height 1."""
    return np.exp(-0.5 * np.minimum((offsets_ms / width_ms) ** 2, 100))


def centre_ms(frame: Floats, reach_ms: float = 20.0) -> float:
    """Return the centre of energy of the loudest sound in a frame, leaving out its far ringing."""
    energy = power(frame) + TINY
    return _centroid(energy, int(smooth(energy, 4).argmax()), reach_ms) - SIZE // 2


def lead_ms(frame: Floats, centre_ms: float, share: float = 0.05) -> float:
    """Return how long before its centre a sound begins, with this share of its energy."""
    apart = ((TIME_MS - centre_ms) / 28) ** 2
    energy = power(frame) * np.exp(-np.minimum(apart * apart * apart, 50)) + TINY
    return centre_ms - float(np.interp(share, np.cumsum(energy) / energy.sum(), TIME_MS))


def pitch_hz(frame: Floats) -> float:
    """Return the mean frequency, weighted by energy."""
    energy = np.abs(np.fft.rfft(frame)) ** 2 + TINY
    return float(energy @ np.fft.rfftfreq(frame.size, 1 / RATE_HZ) / energy.sum())


def span_at(time_ms: float, size: int) -> slice:
    """Return the `size` samples of a frame that lie nearest to a time."""
    start = min(max(round(time_ms) + (SIZE - size) // 2, 0), SIZE - size)
    return slice(start, start + size)


def drawn(s2: Floats, a2: Floats, p2: Floats) -> Shapes:
    """Return S2 and its parts, whose A2 is centred on zero, as they are shown."""
    # Without a P2, what was taken for A2 may have another sound on either side.
    span, scale = span_at(30, 160) if p2.size else UNTAPERED, np.abs(s2).max() + TINY
    whole, first, second = (tuple((shape[span] / scale).tolist()) for shape in (s2, a2, p2))
    return Shapes(float(TIME_MS[span.start]), 1000 / RATE_HZ, whole, first, second)


@cache
def _blur(width_ms: float) -> Floats:
    reach = round(3.5 * width_ms)
    taps = bell(np.arange(-reach, reach + 1.0), width_ms)
    blur: Floats = taps / taps.sum()
    return blur


def _filtered(frames: Floats, taps: Floats) -> Floats:
    return _filter(frames.ravel(), frames.shape[-1], taps).reshape(frames.shape)


@fast_kernel
def _mean_square(one: Floats, other: Floats) -> Floats:
    out = np.empty(one.size)
    for n in range(one.size):
        out[n] = (one[n] * one[n] + other[n] * other[n]) / 2
    return out


@fast_kernel
def _circular(frame: Floats, taps_twice: Floats) -> Floats:
    out = np.zeros(frame.size)
    for k in range(frame.size):
        weight, taps = frame[k], taps_twice[frame.size - k :]
        for n in range(frame.size):
            out[n] += weight * taps[n]
    return out


@fast_kernel
def _filter(rows: Floats, size: int, taps: Floats) -> Floats:
    out, padded = np.empty(rows.size), np.empty(size + taps.size)
    for start in range(0, rows.size, size):
        _shift(rows[start : start + size], -(taps.size // 2), padded)
        _correlate(padded, taps, out[start : start + size])
    return out


@fast_kernel
def _delay(rows: Floats, delays: Floats, interpolators: Floats) -> Floats:
    phases, length = interpolators.shape
    out = np.empty((max(len(rows), delays.size), rows.shape[1]))
    padded = np.empty(rows.shape[1] + length)
    for row in range(len(out)):
        whole, phase = divmod(round(-delays[row % delays.size] * phases), phases)
        source = rows[row % len(rows)]
        if phase == 0:
            _shift(source, whole, out[row])
        else:
            _shift(source, whole + 1 - length // 2, padded)
            _correlate(padded, interpolators[phase], out[row])
    return out


@fast_kernel
def _lag(frames: Floats, lags: Floats, gains: Floats, interpolators: Floats) -> Singles:
    size = frames.shape[1]
    out = np.zeros((len(frames) * lags.size, size), np.float32)
    for frame in range(len(frames)):
        phases = _delay(frames[frame : frame + 1], np.array([0.0, 0.5]), interpolators)
        phases *= np.abs(phases) > TINY  # or their products would be denormal, which is slow
        for lag in range(lags.size):
            whole, phase = divmod(round(2 * lags[lag]), 2)
            row, source = out[frame * lags.size + lag], phases[phase]
            for n in range(max(whole, 0), min(size, size + whole)):
                row[np.uint64(n)] = gains[lag] * source[np.uint64(n - whole)]
    return out


@fast_kernel
def _shift(source: Floats, ahead: int, out: Floats) -> None:
    """Write `source[n + ahead]`, or zero, to each `out[n]`. Unsigned indices let it vectorise."""
    for n in range(out.size):
        out[n] = 0.0
    for n in range(max(-ahead, 0), min(out.size, source.size - ahead)):
        out[np.uint64(n)] = source[np.uint64(n + ahead)]


@fast_kernel
def _correlate(padded: Floats, taps: Floats, out: Floats) -> None:
    """Write the sum of `taps[k] * padded[n + k]` to each `out[n]`, eight taps to a pass."""
    for n in range(out.size):
        out[n] = 0.0
    whole = taps.size - taps.size % 8
    for first in range(0, whole, 8):
        a, b, c, d = taps[first], taps[first + 1], taps[first + 2], taps[first + 3]
        e, f, g, h = taps[first + 4], taps[first + 5], taps[first + 6], taps[first + 7]
        x = padded[first:]
        for n in range(out.size):
            early = a * x[n] + b * x[n + 1] + c * x[n + 2] + d * x[n + 3]
            out[n] += early + e * x[n + 4] + f * x[n + 5] + g * x[n + 6] + h * x[n + 7]
    for tap in range(whole, taps.size):
        weight, x = taps[tap], padded[tap:]
        for n in range(out.size):
            out[n] += weight * x[n]


@fast_kernel
def _centroid(energy: Floats, start: int, reach: float) -> float:
    centre = float(start)
    for _ in range(4):
        total = moment = 0.0
        for n in range(max(int(centre - 2 * reach), 0), min(int(centre + 2 * reach), energy.size)):
            near = energy[n] * np.exp(-(((n - centre) / reach) ** 4))
            total += near
            moment += near * n
        centre = moment / total
    return centre
