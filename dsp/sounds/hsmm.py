"""S1 and S2 from sound alone, by a hidden semi-Markov model (Schmidt 2010, Springer 2016).

Unlike theirs, it tries several heart rates and keeps the likeliest, learns the durations and the
sounds from its own first answer, and gives durations heavy tails, so that an irregular beat is
followed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from dsp import filters
from dsp.jit import kernel
from dsp.quantiles import median
from dsp.signal import Floats, Ints
from dsp.sounds.adaptation import Adapter
from dsp.sounds.states import DIASTOLE, FRAME_S, S1, S2, SYSTOLE, Evidence

CYCLE_RANGE_S = (0.22, 2.1)  # a little beyond 240 and 30 beats a minute

_SYSTOLE_RANGE_S = (0.12, 0.52)  # from the middle of S1 to the middle of S2
_S1_S, _S2_S, _SOUND_SD_S = 0.122, 0.094, 0.022  # Schmidt et al.
_LONGEST = {S1: 10, SYSTOLE: 26, S2: 9, DIASTOLE: 100}  # frames
_RATES_TRIED = 3
_FRAME_WEIGHT = 0.3  # neighbouring frames hear the same sound, so they are not independent
_ROUNDS = 2  # of learning from its own answer
_OWN_WEIGHT = 2.0  # of what is so learned, beside the network's evidence
_CUT_SHORT = -3.0  # the log odds of any length, for a state that the recording cuts off
_TAIL = 6.0  # degrees of freedom of Student's t


@dataclass(frozen=True)
class Segmentation:
    """The middle of each S1 and of the S2 that follows it; NaN where the recording cuts one off."""

    s1_s: Floats
    s2_s: Floats
    score: float  # the log likelihood ratio of the whole path


def segment(evidence: Evidence) -> Segmentation:
    """Return the likeliest run of heart cycles through the frames."""
    sums = _running_sums(evidence.states)
    tried = [_decode(sums, *rhythm, 0.1) for rhythm in _rhythms(evidence.states)]
    best, adapter = max(tried, key=lambda found: found.score), Adapter(evidence.features)
    for _ in range(_ROUNDS):
        whole = ~np.isnan(best.s1_s + best.s2_s)
        if whole.sum() < 4:
            break
        low_s, cycle_s, high_s = np.percentile(np.diff(best.s1_s[whole]), (16, 50, 84))
        systole_s = median((best.s2_s - best.s1_s)[whole])
        own = adapter.evidence(best.s1_s, best.s2_s) * evidence.recorded[:, None]
        sums = _running_sums(evidence.states + _OWN_WEIGHT * own)
        best = _decode(sums, cycle_s, systole_s, np.clip((high_s - low_s) / 2 / cycle_s, 0.05, 0.3))
    return best


def _running_sums(evidence: Floats) -> Floats:
    sums = np.zeros((4, len(evidence) + 1))
    np.cumsum(_FRAME_WEIGHT * evidence.T, axis=1, out=sums[:, 1:])
    return sums


def _rhythms(evidence: Floats) -> list[tuple[float, float]]:
    """Return likely pairs of cycle and systole, from how the two sounds repeat."""
    likeness = np.exp(evidence[:, [S1, S2]].T)
    shortest, longest = (round(limit_s / FRAME_S) for limit_s in CYCLE_RANGE_S)
    size = fft.next_fast_len(len(evidence) + 2 * longest, real=True)
    first, second = fft.rfft(likeness - likeness.mean(axis=1, keepdims=True), size)
    repeats = fft.irfft(np.abs(first) ** 2 + np.abs(second) ** 2, size)[shortest:longest]
    follows = fft.irfft(first.conj() * second, size)
    peaks = filters.peaks(repeats, distance=8)
    peaks = peaks[np.argsort(-repeats[peaks])[:_RATES_TRIED]] if peaks.size else np.array([25])
    low, high = (round(limit_s / FRAME_S) for limit_s in _SYSTOLE_RANGE_S)
    return [
        (
            cycle * FRAME_S,
            (low + follows[low : min(high, int(0.62 * cycle)) + 1].argmax()) * FRAME_S,
        )
        for cycle in shortest + peaks
    ]


def _decode(sums: Floats, cycle_s: float, systole_s: float, irregularity: float) -> Segmentation:
    """Return the best path for one rhythm. `irregularity` is the cycle's relative spread."""
    shrink = min(1.0, systole_s / 0.3)  # a fast heart's sounds are brief
    sounds_s = shrink * (_S1_S + _S2_S) / 2
    durations = {
        S1: (shrink * _S1_S, _SOUND_SD_S),
        SYSTOLE: (systole_s - sounds_s, 0.022),
        S2: (shrink * _S2_S, _SOUND_SD_S),
        DIASTOLE: (cycle_s - systole_s - sounds_s, irregularity * cycle_s),
    }
    lengths_s = FRAME_S * np.arange(_LONGEST[DIASTOLE] + 1)
    odds = np.empty((4, lengths_s.size))
    for state, (mean_s, sd_s) in durations.items():
        density = (1 + ((lengths_s - mean_s) / sd_s) ** 2 / _TAIL) ** (-(_TAIL + 1) / 2)
        odds[state] = np.log(density / density[1:].sum())
    longest = np.array([_LONGEST[state] for state in range(4)])
    longest[DIASTOLE] = min(longest[DIASTOLE], round(2 * cycle_s / FRAME_S))
    best = np.full(sums.shape, -np.inf)
    _viterbi(sums, odds, longest, best)
    return _trace_back(sums, odds, longest, best)


@kernel
def _viterbi(sums: Floats, odds: Floats, longest: Ints, best: Floats) -> None:
    """Fill in the best score of each state ending at each frame, less that state's running sum."""
    last = sums.shape[1] - 1
    for state in range(4):
        for end in range(1, min(last, longest[state]) + 1):
            best[state, end] = max(odds[state, end], _CUT_SHORT)
    for start in range(1, last):
        for state in range(4):
            before = (state + 3) % 4
            entry = best[before, start] + sums[before, start] - sums[state, start]
            count = min(last - start, longest[state])
            ends, prior = best[state, start + 1 :], odds[state, 1:]
            for length in range(count):
                ends[length] = max(ends[length], entry + prior[length])
            if start + count == last:
                best[state, last] = max(best[state, last], entry + _CUT_SHORT)


@kernel
def _step_back(sums: Floats, odds: Floats, longest: Ints, best: Floats, path: Ints) -> int:
    """Write the state, start and end of each span of the best path, last first; count them."""
    last = end = sums.shape[1] - 1
    state = count = 0
    for other in range(4):
        if best[other, last] + sums[other, last] > best[state, last] + sums[state, last]:
            state = other
    while end > 0:
        before, top, chosen = (state + 3) % 4, -np.inf, end - 1
        for start in range(max(0, end - longest[state]), end):
            prior = odds[state, end - start]
            score = max(prior, _CUT_SHORT) if start == 0 or end == last else prior
            if start > 0:
                score += best[before, start] + sums[before, start] - sums[state, start]
            if score > top:
                top, chosen = score, start
        path[count, 0], path[count, 1], path[count, 2] = state, chosen, end
        count, state, end = count + 1, before, chosen
    return count


def _trace_back(sums: Floats, odds: Floats, longest: Ints, best: Floats) -> Segmentation:
    path = np.empty((sums.shape[1], 3), np.int64)
    state, start, end = path[: _step_back(sums, odds, longest, best, path)][::-1].T
    middles_s = np.where((start > 0) & (end < end[-1]), FRAME_S * (start + end - 1) / 2, np.nan)
    padding = (state[0], -(state[0] + state.size) % 4)
    sounds_s = np.pad(middles_s, padding, constant_values=np.nan).reshape(-1, 4)[:, [S1, S2]]
    s1_s, s2_s = sounds_s[~np.isnan(sounds_s).all(axis=1)].T
    return Segmentation(s1_s, s2_s, float((best + sums)[:, -1].max()))
