"""Damage in a sound, whatever file or converter it came from.

Its samples may be lost, flat or overloaded. It may be out of step with its ECG, or be an ECG.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from dsp import filters
from dsp.jit import kernel
from dsp.quantiles import median
from dsp.runs import runs
from dsp.signal import Flags, Floats, Ints, Signal

MAX_BRIDGE_S = 0.001  # 1 ms of split is about 1 mmHg
MIN_FLAT_S = 1.0  # longer than the silence between two sounds, even in a noise-free recording

_MIN_FILL_S, _MIN_FILL_SAMPLES = 0.002, 6
_BESIDE_FILL_S = 0.15  # on each side, which shows how often and by how little the samples change
_LOG_CHANCE = -40.0  # of so many repeats in a row, if each were as likely as those beside them
_EDGE_S = 0.05  # at each end of a recording, where silence is padding
_AT_RAIL = 0.05  # of the range
_ABRUPT_STEPS = 4  # of that smallest step; a quiet sound leaves a level by one or two
_COARSE = 0.03  # of the samples there repeat in a coarse sound, whose steps resampling blurs
_ABRUPT_MEAN = 0.25  # of the mean step there, in such a sound
_ABRUPT_SHARE = 1e-4  # of the range; a made sound fades to nothing by less
_GATED_SHARE = 0.25  # of the time
_GATED_POWER = 0.2  # beside the silences, as a share of the sound's mean power
_WRAP_JUMP = 0.5  # of the range, from one sample to the next
_WRAP_ERROR = 0.05  # of the range, by which the mended step may miss its neighbours' curve
_OFF_CUBIC = np.array([1, -4, 6, -4, 1]) / 6  # the middle of five, less the cubic through the rest
_LONGEST_WRAP_S = 0.1
_CLIP_BLOCK_S = 1.0
_CLIP_TOLERANCE = 0.005  # of a block's range: converter noise keeps a clipped top from being flat
_MIN_CLIP_S = 0.002

# From the R wave to the middle of S1, in most hearts and in any heart.
_USUAL_S1_S, _POSSIBLE_S1_S = (0.015, 0.13), (-0.06, 0.19)
_LATE_S2_S = 0.03  # after the time that the heart rate predicts
_IN_STEP_SHARE = 0.3  # of the beats

_SPECTRUM_S, _SPECTRUM_HZ = (1.0, 9.0), 500  # past a recorder's start
_QRS_BAND_HZ, _SOUND_BAND_HZ = (5, 30), (30, 200)
_ECG_BAND_HZ = (8, 45)
# Few heart sounds are as low as an ECG, and those few are rumbles that fill the beat.
_ECG_PITCH = 0.17
_ECG_KURTOSIS = 7.0  # noise has 3


def filled_gaps(samples: Floats, rate_hz: float) -> Ints:
    """Return the runs that a recorder or a wireless link filled with zeros or the last value.

    Such a run is constant, and begins or ends with a jump. A quiet or coarsely sampled sound is
    often constant too, but comes and goes by its smallest step. A clipped one lies at its extreme.
    """
    least = max(round(_MIN_FILL_S * rate_hz), _MIN_FILL_SAMPLES)
    found = _constant_runs(samples, least)
    edge = _EDGE_S * rate_hz
    is_short = found[:, 1] - found[:, 0] < MIN_FLAT_S * rate_hz
    found = found[is_short & (found[:, 0] > edge) & (found[:, 1] < samples.size - edge)]
    if found.size == 0 or _is_gated(samples, found):
        return found[:0]
    low, high = np.fmin.reduce(samples), np.fmax.reduce(samples)
    levels = samples[found[:, 0]]
    found = found[np.minimum(levels - low, high - levels) > _AT_RAIL * (high - low)]
    reach, least_jump = round(_BESIDE_FILL_S * rate_hz), _ABRUPT_SHARE * (high - low)
    filled: Ints = found[_are_fills(samples, found, reach, least_jump)]
    return filled


def _is_gated(samples: Floats, silences: Ints) -> bool:
    """Tell the silences of a noise gate or a teaching clip from lost packets.

    They take much of the time, and border only on what is quiet. A loss cuts into anything.
    """
    share = np.diff(silences).sum() / samples.size
    if share < _GATED_SHARE:
        return False
    jumps = samples[silences - np.array([1, 0])] - samples[silences[:, :1]]
    return bool(np.nansum(jumps**2) / jumps.size < _GATED_POWER * np.nanvar(samples) / (1 - share))


@kernel
def _constant_runs(samples: Floats, least: int) -> Ints:
    found, count, start = np.empty((samples.size // least + 1, 2), np.int64), 0, 0
    for index in range(1, samples.size + 1):
        if index == samples.size or samples[index] != samples[start]:
            if index - start >= least:
                found[count, 0], found[count, 1] = start, index
                count += 1
            start = index
    return found[:count]


@kernel
def _are_fills(samples: Floats, found: Ints, reach: int, least_jump: float) -> Flags:
    flags, smallest = np.zeros(len(found), np.bool_), np.inf
    for index in range(1, samples.size):
        change = abs(samples[index] - samples[index - 1])
        smallest = min(smallest, change if change > 0 else np.inf)
    least_jump = max(least_jump, _ABRUPT_STEPS * smallest)
    for number, (start, end) in enumerate(found):
        level, step, repeats, above, below = samples[start], np.inf, 1, False, False
        jump = max(abs(samples[start - 1] - level), abs(samples[end] - level))
        first, last = max(start - reach, 1), min(end + reach, samples.size)
        if jump <= least_jump:  # this spares a coarse sound's many runs the search
            continue
        travel = 0.0
        for index in range(first, last):
            change = abs(samples[index] - samples[index - 1])
            step = min(step, change if change > 0 else np.inf)
            travel += change if change > 0 else 0.0
            repeats += change == 0 and not start < index < end
            above, below = above or samples[index] > level, below or samples[index] < level
        beside = last - first - (end - start) + 2
        is_unlikely = (end - start) * np.log(repeats / beside) < _LOG_CHANCE
        blur = _ABRUPT_MEAN * travel / beside if repeats > _COARSE * beside else 0.0
        is_abrupt = jump > max(_ABRUPT_STEPS * step, blur)
        flags[number] = above and below and is_unlikely and is_abrupt
    return flags


def clip_wrapped(samples: Floats, rate_hz: float) -> Flags:
    """Clip the samples that ran past full scale and wrapped round, in place, and flag them.

    A wrap is a jump across most of the range that leaves a smooth curve when the range is added
    back. A knock on the microphone jumps as far, and leaves none.
    """
    flags = np.zeros(samples.size, np.bool_)
    low, high = samples.min(), samples.max()
    if (jumps := _jumps(samples, _WRAP_JUMP * (high - low))).size < 2:
        return flags
    steps = np.diff(samples)
    turns = -np.sign(steps[jumps])
    steps[jumps] += turns * (high - low)
    near = steps.take(jumps[:, None] + np.arange(-2, 3), mode="clip")
    is_smooth = np.abs(near @ _OFF_CUBIC) < _WRAP_ERROR * (high - low)
    is_smooth &= near.any(axis=1)  # from one clipped level to the other is no wrap
    if is_smooth.sum() < max(2, jumps.size / 2):
        return flags
    level, since = 0.0, 0
    for jump, turn in zip(jumps.tolist(), turns.tolist(), strict=True):
        if level and jump - since < _LONGEST_WRAP_S * rate_hz:
            samples[since : jump + 1] = high if level > 0 else low
            flags[since : jump + 1] = True
            level += turn
        else:
            level = turn
        flags[jump], since = True, jump + 1
    return flags


@kernel
def _jumps(samples: Floats, least: float) -> Ints:
    found = [n for n in range(samples.size - 1) if abs(samples[n + 1] - samples[n]) > least]
    return np.array(found, np.int64)


def flat_runs(samples: Floats, rate_hz: float) -> Ints:
    """Return the runs in which the value never changes. One of lost samples alone is a gap."""
    found = runs(~(np.abs(np.diff(samples)) > 0))
    found = found[found[:, 1] - found[:, 0] >= MIN_FLAT_S * rate_hz - 1]
    found[:, 1] += 1
    known = [np.isfinite(samples[start:end]).sum() for start, end in found]
    flat: Ints = found[np.array(known) >= MIN_FLAT_S * rate_hz / 2]
    return flat


def long_gaps(missing: Flags, rate_hz: float) -> Ints:
    """Return the runs of lost samples that are too long to bridge."""
    found = runs(missing)
    # The margin keeps a converter whose clock runs a little slow from losing its last sample.
    long: Ints = found[found[:, 1] - found[:, 0] > 1.05 * MAX_BRIDGE_S * rate_hz]
    return long


def fill(samples: Floats, missing: Flags, rate_hz: float) -> None:
    """Fill short gaps with a cubic, and long ones with a line, so that no filter meets a step."""
    holes, known = np.flatnonzero(missing), np.flatnonzero(~missing)
    if known.size < 4:
        samples[:] = 0
        return
    samples[holes] = np.interp(holes, known, samples[known])
    after = np.searchsorted(known, holes).clip(2, known.size - 2)
    nodes = known[after[:, None] + np.arange(-2, 2)]
    distances = nodes - holes[:, None]
    short = np.abs(distances).max(axis=1) <= MAX_BRIDGE_S * rate_hz + 3
    nodes, distances = nodes[short], distances[short]
    cubic = np.zeros(len(nodes))
    for own in range(4):
        others = np.delete(distances, own, axis=1)
        lagrange = (others / (others - distances[:, [own]])).prod(axis=1)
        cubic += lagrange * samples[nodes[:, own]]
    samples[holes[short]] = cubic


def clipped(samples: Floats, rate_hz: float) -> Flags:
    """Flag the samples that lie on a near-flat top or bottom, at whatever level."""
    flags = np.zeros(samples.size, np.bool_)
    block, least = round(_CLIP_BLOCK_S * rate_hz), max(4, round(_MIN_CLIP_S * rate_hz))
    _flag_pile_ups(samples, block, least, flags)
    return flags


@kernel
def _flag_pile_ups(samples: Floats, block: int, least: int, flags: Flags) -> None:
    """Flag each block's extremes where samples pile up at them.

    A round peak has as many samples within one tolerance of its top as in the next three.
    """
    for start in range(0, samples.size, block):
        part = samples[start : start + block]
        low, high, step = part[0], part[0], np.inf
        for index in range(1, part.size):
            low, high = min(low, part[index]), max(high, part[index])
            change = abs(part[index] - part[index - 1])
            step = min(step, change if change > 0 else np.inf)
        tolerance = _CLIP_TOLERANCE * (high - low)
        if step > tolerance:  # so coarsely quantised that every top is flat
            continue
        for extreme in (low, high):
            at_top = near_top = 0
            for index in range(part.size):
                at_top += abs(part[index] - extreme) <= tolerance
                near_top += abs(part[index] - extreme) <= 4 * tolerance
            if at_top >= least and at_top > 3 * (near_top - at_top + 1):
                for index in range(part.size):
                    flags[start + index] |= abs(part[index] - extreme) <= tolerance


def r_to_s2_s(cycle_s: float) -> float:
    """Return the usual time from the R wave to the middle of S2.

    This is Weissler's Q-S2 time: R follows Q by about as much as S2's middle follows its start.
    """
    return min(max(0.546 - 0.0021 * 60 / cycle_s, 0.2), 0.46)


def has_usual_delays(r_s: Floats, s1_s: Floats, s2_s: Floats) -> bool:
    """Tell whether each beat's sounds follow its R wave as they do in most hearts.

    If the sound lags by about one diastole, S2 is found in the place of S1 and the next S1 in the
    place of S2. The first is then too early, or the second too late.
    """
    both = np.isfinite(s1_s + s2_s)
    if not both.any():
        return False
    expected_s2_s = r_to_s2_s(median(np.diff(r_s)))
    first_s, second_s = (median((at_s - r_s)[both]) for at_s in (s1_s, s2_s))
    return bool(_USUAL_S1_S[0] < first_s < _USUAL_S1_S[1] and second_s < expected_s2_s + _LATE_S2_S)


def is_out_of_step(r_s: Floats, s1_s: Floats) -> bool:
    """Tell whether the first sounds, found without the ECG, mostly miss the R waves."""
    s1_s = s1_s[np.isfinite(s1_s)]
    earliest, latest = (np.searchsorted(s1_s, r_s + delay_s) for delay_s in _POSSIBLE_S1_S)
    return bool((latest > earliest).sum() < _IN_STEP_SHARE * min(r_s.size, s1_s.size))


def pitch(signal: Signal) -> float:
    """Return the share of the power from 5 to 200 Hz that lies above the band of a QRS complex."""
    return _pitch(*_spectrum(signal))


def resembles_ecg(signal: Signal) -> bool:
    """Tell whether a signal is as low and as spiky as an ECG. Finding its beats will confirm it."""
    spectrum, frequencies_hz = _spectrum(signal)
    if _pitch(spectrum, frequencies_hz) > _ECG_PITCH:
        return False
    in_band = (frequencies_hz > _ECG_BAND_HZ[0]) & (frequencies_hz < _ECG_BAND_HZ[1])
    power = fft.irfft(spectrum * in_band) ** 2
    return bool(np.mean(power**2) > _ECG_KURTOSIS * np.mean(power) ** 2)


def _spectrum(signal: Signal) -> tuple[NDArray[np.complex128], Floats]:
    """Return the spectrum of the first seconds, without mains hum, and its frequencies."""
    start_s = _SPECTRUM_S[0] * (signal.duration_s > _SPECTRUM_S[1])
    samples = signal.between(start_s, _SPECTRUM_S[1]).samples
    samples = np.where(np.isfinite(samples), samples, 0.0)
    step = max(1, int(signal.rate_hz // _SPECTRUM_HZ))
    samples = samples[: samples.size // step * step] / (np.abs(samples).max() or 1.0)
    samples = samples.reshape(-1, step) @ np.ones(step)
    size = fft.next_fast_len(samples.size, real=True)
    spectrum = fft.rfft((samples - samples.mean()) * filters.tukey(samples.size, 0.1), size)
    frequencies_hz = fft.rfftfreq(size, step / signal.rate_hz)
    spectrum[np.abs(np.abs(frequencies_hz - 55) - 5) < 1] = 0
    return spectrum, frequencies_hz


def _pitch(spectrum: NDArray[np.complex128], frequencies_hz: Floats) -> float:
    edges = frequencies_hz.searchsorted([_QRS_BAND_HZ, _SOUND_BAND_HZ])
    low, high = (np.vdot(spectrum[start:end], spectrum[start:end]).real for start, end in edges)
    return float(high / (low + high + 1e-300))
