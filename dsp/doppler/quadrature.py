"""From the unit's I and Q to one complex signal, without wall clutter or mismatch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from dsp import filters
from dsp.doppler.options import Unit
from dsp.doppler.results import UnmeasurableError
from dsp.jit import kernel
from dsp.signal import Flags, Floats, Signal
from dsp.streaming import zero_phase

Complexes = NDArray[np.complex64]

WALL_HZ = 70.0  # 2.7 cm/s at 2 MHz: over the chest wall's motion and mains hum, under feature 4
LOWEST_RATE_HZ = 1000.0
WORKING_RATE_HZ = 4000.0
STEP_S = 0.008
BRIDGED_S = 0.001
LARGEST_SAMPLE = 1e12  # beyond this, a power would overflow single precision
TONE_RESOLUTION_HZ, TONE_SEGMENTS = 0.5, 40
TONE_RATIO = 10.0  # over the spectrum around it
MOST_TONES = 12
NOTCH_WIDTH_HZ = 4.0
SWING_STEPS = 7
DEAD_RATIO = 4.0  # between the swings in the two channels' power
SAME_CHANNEL = 0.9  # the correlation of I and Q, which is the sine of their phase error


@dataclass(frozen=True)
class Mismatch:
    """How Q departs from being I's equal, a quarter of a cycle later."""

    gain: float
    skew: float  # the sine of the phase error

    @classmethod
    def of(cls, ii: float, qq: float, iq: float) -> "Mismatch":
        """Estimate it from sums of products: echoes give equal and uncorrelated I and Q."""
        return cls(float(np.sqrt(qq / ii)), float(iq / np.sqrt(ii * qq)))

    def join(self, i: Floats, q: Floats, *, reverse: bool) -> Complexes:
        """Return I + jQ with Q corrected. Uncorrected, each side leaks into the other."""
        scale = (-1 if reverse else 1) / math.sqrt(1 - self.skew**2)
        return _joined(i, q, scale / self.gain, -scale * self.skew)


@kernel
def _joined(i: Floats, q: Floats, of_q: float, of_i: float) -> Complexes:
    joined = np.empty(i.size, np.complex64)
    for n in range(i.size):
        joined[n] = complex(i[n], of_q * q[n] + of_i * i[n])
    return joined


@dataclass(frozen=True)
class Echo:
    """The cleaned signal, and what is known of each step of about 8 ms."""

    samples: Complexes
    rate_hz: float
    step_s: float
    mismatch: Mismatch
    power: Floats  # after the wall filter
    swings: Floats  # the same for I and for Q, smoothed: two rows
    wall: Floats  # the power that the filter took out
    lost: Flags
    clipped: Flags

    def steps(self, start_s: float, end_s: float) -> slice:
        """Return the steps that cover a stretch."""
        first = max(0, round(start_s / self.step_s))
        return slice(first, max(first + 1, round(end_s / self.step_s)))


def wall_filter(rate_hz: float) -> Floats:
    """Return the high-pass filter that removes the chest wall's echo, as sections."""
    return filters.butterworth(8, WALL_HZ, rate_hz, "highpass")


def dead_channel(power: Floats) -> str | None:
    """Name the channel whose power does not swing with the other's. Noise gives few swings.

    `power` has a row for I and one for Q, each a series of means over about 50 ms.
    """
    ordered, skipped = np.sort(power), round(0.05 * (power.shape[1] - 1))
    i_swing, q_swing = ordered[:, -1 - skipped] - ordered[:, skipped]
    return (
        "Q" if i_swing > DEAD_RATIO * q_swing else "I" if q_swing > DEAD_RATIO * i_swing else None
    )


def clean(i: Signal, q: Signal, unit: Unit) -> Echo:
    """Filter and join the two channels, or refuse them."""
    if i.rate_hz != q.rate_hz or i.rate_hz < LOWEST_RATE_HZ:
        raise UnmeasurableError(
            "doppler_rate",
            f"I and Q need one sample rate of at least {LOWEST_RATE_HZ:g} Hz; "
            f"these have {i.rate_hz:g} and {q.rate_hz:g} Hz.",
        )
    thinning = max(1, int(i.rate_hz / max(WORKING_RATE_HZ, unit.pulse_rate_hz)))
    rate_hz = i.rate_hz / thinning
    step = round(STEP_S * rate_hz)
    size = min(i.samples.size, q.samples.size) // (step * thinning) * (step * thinning)
    kept, walls, lost, clipped = zip(
        *(_filtered(raw.samples[:size], raw.rate_hz, thinning, step) for raw in (i, q)), strict=True
    )
    if tones_hz := _tones_hz(kept, rate_hz):
        notches = np.vstack([filters.notch(hz, hz / NOTCH_WIDTH_HZ, rate_hz) for hz in tones_hz])
        kept = tuple(zero_phase(notches, channel, 6 * len(notches) + 3) for channel in kept)
    power = np.array([_step_power(channel, step) for channel in kept])
    swings = ndimage.uniform_filter1d(power, SWING_STEPS, axis=1)
    _refuse_dead(swings)
    mismatch = _mismatch(kept[0], kept[1], power, step)
    return Echo(
        samples=mismatch.join(kept[0], kept[1], reverse=unit.reverse_flow),
        rate_hz=rate_hz,
        step_s=step / rate_hz,
        mismatch=mismatch,
        power=power.sum(axis=0),
        swings=swings,
        wall=walls[0] + walls[1],
        lost=lost[0] | lost[1],
        clipped=clipped[0] | clipped[1],
    )


def _filtered(
    raw: Floats, rate_hz: float, thinning: int, step: int
) -> tuple[Floats, Floats, Flags, Flags]:
    """Return one channel without the wall, and each step's wall power, loss and clipping."""
    missing = ~(np.abs(raw) < LARGEST_SAMPLE)
    lost = missing.reshape(-1, step * thinning).sum(axis=1) > BRIDGED_S * rate_hz
    if missing.all():
        raw = np.zeros_like(raw)
    elif missing.any():
        raw = raw.copy()
        raw[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), raw[~missing])
    margin = 2e-4 * np.ptp(raw)
    at_rail = (raw > raw.max() - margin) | (raw < raw.min() + margin)
    clipped = at_rail.reshape(lost.size, -1).mean(axis=1) > 0.2
    if thinning > 1:
        from scipy.signal import resample_poly  # only for files: the engine is spared its 40 MB

        raw = resample_poly(raw, 1, thinning, window=("kaiser", 9.0), padtype="line")
    rate_hz /= thinning
    kept = zero_phase(wall_filter(rate_hz), raw, round(0.2 * rate_hz))
    return kept, _step_power(raw - kept, step), lost, clipped


def _tones_hz(channels: Sequence[Floats], rate_hz: float) -> list[float]:
    """Return the strongest steady tones, such as the harmonics of mains hum."""
    size = round(rate_hz / TONE_RESOLUTION_HZ)
    spectrum = np.zeros(size // 2 + 1)
    for channel in channels:
        segments = channel[: channel.size // size * size].reshape(-1, size)
        segments = segments[:: len(segments) // TONE_SEGMENTS + 1] * np.hanning(size)
        spectrum += (np.abs(fft.rfft(segments)) ** 2).sum(axis=0)
    around = np.maximum(ndimage.median_filter(spectrum, 61), np.median(spectrum))
    peaks = filters.peaks(spectrum, distance=8, least=TONE_RATIO * around)
    strongest = peaks[np.argsort(-spectrum[peaks])][:MOST_TONES]
    near = strongest[:, None] + np.array([-1, 0, 1])
    centres = (near * spectrum[near]).sum(axis=1) / spectrum[near].sum(axis=1)
    return list(centres * rate_hz / size)


def _step_power(samples: Floats, step: int) -> Floats:
    rows = samples.reshape(-1, step)
    return np.asarray(np.einsum("ij,ij->i", rows, rows) / step)


def _refuse_dead(power: Floats) -> None:
    if name := dead_channel(power):
        message = f"The {name} channel is dead. Check its cable and the unit's {name} output."
        raise UnmeasurableError(f"dead_{name.lower()}", message)
    if not power.any():
        message = "I and Q are both flat. Check that the Doppler unit is on and connected."
        raise UnmeasurableError("doppler_flat", message)


def _mismatch(i: Floats, q: Floats, power: Floats, step: int) -> Mismatch:
    """Estimate the mismatch without the loudest steps, where a knock on the probe would rule."""
    total = power.sum(axis=0)
    calm = total <= np.quantile(total, 0.98)
    products = np.einsum("ij,ij->i", i.reshape(-1, step), q.reshape(-1, step)) / step
    ii, qq = power[:, calm].sum(axis=1) + np.finfo(np.float32).tiny
    mismatch = Mismatch.of(ii, qq, products[calm].sum())
    if abs(mismatch.skew) > SAME_CHANNEL:
        message = "I and Q carry the same signal. Connect the unit's two quadrature outputs."
        raise UnmeasurableError("no_quadrature", message)
    return mismatch
