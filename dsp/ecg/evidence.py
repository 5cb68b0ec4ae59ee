"""What speaks for a candidate being a beat: its own shape, then its place among its neighbours.

Every feature is a ratio or a time, so none depends on a lead's unit or polarity. The clearer
lead comes first, and a lone lead stands for both.
"""

import numpy as np

from dsp.ecg.envelope import RATE_HZ, TICK, Envelope
from dsp.jit import fast_kernel
from dsp.signal import Floats, Ints

_PER_LEAD = 11
_CONTEXT = 17
_QRS = 10  # samples on each side of a candidate, 78 ms
_T_WAVE = 50  # samples within which a stronger peak makes this one a P or T wave
_RIVAL = 32  # samples within which two peaks cannot both be beats
_HISTORY = 8 * RATE_HZ
_REMEMBERED = 8  # beats
_AHEAD = RATE_HZ


def shape_features(wave: Floats, envelope: Envelope, at: Ints) -> Floats:
    """Return a row for each candidate: its size and sharpness against the signal around it."""
    ratios = np.empty((at.size, 2 * _PER_LEAD))
    levels = np.stack([envelope.level, envelope.long_level, envelope.floor, envelope.mean], axis=2)
    _fill_shape(wave, envelope.strength, levels, envelope.weight, at, ratios)
    return np.log(np.clip(ratios, 0.01, 100, out=ratios), out=ratios)


def context_features(envelope: Envelope, at: Ints, log_odds: Floats) -> Floats:
    """Return a row for each candidate: its timing and likeness beside the probable beats."""
    rows = np.zeros((at.size, _CONTEXT))
    probable = at[winners(at, log_odds, _RIVAL)]
    _fill_rivals(at, np.clip(log_odds / 4, -2, 2), rows)
    _fill_timing(at, probable, rows[:, 3:])
    _fill_likeness(envelope.band, envelope.weight, at, probable, rows[:, 11:])
    return rows


def winners(at: Ints, log_odds: Floats, apart: int) -> Ints:
    """Return which candidates are more likely than not, and the likeliest within `apart`."""
    wins = log_odds > 0
    for shift in (1, 2):  # no more candidates than these fit within a refractory period
        close = at[shift:] - at[:-shift] <= apart
        later_wins = log_odds[shift:] > log_odds[:-shift]
        wins[:-shift] &= ~(close & later_wins)
        wins[shift:] &= ~(close & ~later_wins)
    return np.flatnonzero(wins)


@fast_kernel
def _highest(row: Floats, start: int, end: int) -> float:
    high = 0.0
    for i in range(np.uint64(max(start, 0)), np.uint64(max(min(end, row.size), 0))):
        high = max(high, row[i])
    return high


@fast_kernel
def _fill_shape(
    wave: Floats, strength: Floats, levels: Floats, weight: Floats, at: Ints, out: Floats
) -> None:
    last_lead = len(wave) - 1
    for k in range(at.size):
        centre, tick = at[k], at[k] // TICK
        best = last_lead if weight[last_lead, tick] > weight[0, tick] else 0
        for rank in range(2):
            lead = last_lead - best if rank and weight[last_lead - best, tick] > 0 else best
            row, to = strength[lead], rank * _PER_LEAD
            size = _highest(row, centre - 3, centre + 4) + 1e-200
            first, last = max(2 * (centre - _QRS), 1), min(2 * (centre + _QRS), wave.shape[1] - 1)
            top = bottom = wave[lead, first]
            steepest = travel = 1e-200
            for i in range(np.uint64(first), np.uint64(last)):
                step = abs(wave[lead, i] - wave[lead, i - np.uint64(1)])
                top, bottom = max(top, wave[lead, i]), min(bottom, wave[lead, i])
                steepest, travel = max(steepest, step), travel + step
            height = top - bottom + 1e-200
            for level in range(4):
                out[k, to + level] = levels[lead, tick, level] / size
            out[k, to + 4] = _highest(row, centre - _T_WAVE, centre - _QRS - 4) / size
            out[k, to + 5] = _highest(row, centre + _QRS + 4, centre + _T_WAVE) / size
            out[k, to + 6] = max(row[max(centre - _QRS, 0)], row[(last + 1) // 2 - 1]) / size
            out[k, to + 7] = steepest / size
            out[k, to + 8] = height / size
            out[k, to + 9] = travel / height
            out[k, to + 10] = 0.1 + abs(wave[lead, last] - wave[lead, first]) / height


@fast_kernel
def _fill_rivals(at: Ints, score: Floats, out: Floats) -> None:
    """Note each candidate's score, and the best scores just before and just after it."""
    for k in range(at.size):
        out[k, 0], out[k, 1], out[k, 2] = score[k], -2.0, -2.0
        for other in range(max(k - 4, 0), min(k + 5, at.size)):
            if other != k and abs(at[other] - at[k]) <= _T_WAVE:
                side = 1 if other < k else 2
                out[k, side] = max(out[k, side], score[other])


@fast_kernel
def _fill_timing(at: Ints, beats: Ints, out: Floats) -> None:
    """Note how well each candidate fits the recent rhythm, and how well its absence would."""
    following = 0
    for k in range(at.size):
        while following < beats.size and beats[following] < at[k]:
            following += 1
        previous = following - 1
        after = following + (following < beats.size and beats[following] == at[k])
        since = min(at[k] - beats[previous], 2 * RATE_HZ) if previous >= 0 else RATE_HZ
        until = min(beats[after] - at[k], _AHEAD) if after < beats.size else _AHEAD
        oldest = max(previous - _REMEMBERED, 0)
        while oldest < previous and at[k] - beats[oldest] > _HISTORY:
            oldest += 1
        count = previous - oldest
        usual = (beats[previous] - beats[oldest]) / count if count > 0 else 0.8 * RATE_HZ
        scatter = 0.0
        for beat in range(oldest, previous):
            scatter += abs(beats[beat + 1] - beats[beat] - usual) / (usual * count)
        out[k, 0], out[k, 1] = min(since / RATE_HZ, 0.6) * 4, min(until / RATE_HZ, 0.6) * 4
        out[k, 2], out[k, 3] = min(since / usual, 2.0), min(until / usual, 2.0)
        out[k, 4] = min(abs(since / usual - 1), 0.5) * 4
        out[k, 5] = min(abs((since + until) / usual - 1), 1.0) * 2
        out[k, 6] = min(scatter, 0.5) * 4 if count > 1 else 1.0
        out[k, 7] = usual / RATE_HZ


@fast_kernel
def _fill_likeness(band: Floats, weight: Floats, at: Ints, beats: Ints, out: Floats) -> None:
    """Note each candidate's best and mean match with recent beats, and its size beside theirs."""
    last_lead, length, following = len(band) - 1, band.shape[1], 0
    for k in range(at.size):
        while following < beats.size and beats[following] < at[k]:
            following += 1
        tick = at[k] // TICK
        best = last_lead if weight[last_lead, tick] > weight[0, tick] else 0
        for rank in range(2):
            lead = last_lead - best if rank and weight[last_lead - best, tick] > 0 else best
            row, count, closest, total, size = band[lead], 0, 0.0, 0.0, 0.0
            for beat in range(max(following - _REMEMBERED, 0), following):
                if at[k] - beats[beat] > _HISTORY or beats[beat] < _QRS or at[k] + _QRS > length:
                    continue
                shared = own = theirs = 0.0
                for i in range(-_QRS, _QRS):
                    here, there = row[np.uint64(at[k] + i)], row[np.uint64(beats[beat] + i)]
                    shared, own, theirs = shared + here * there, own + here**2, theirs + there**2
                match = 2 * shared / (own + theirs + 1e-300)
                closest, total, count = max(closest, match), total + match, count + 1
                size += own / (own + theirs + 1e-300)
            out[k, 3 * rank] = 2 * closest if count else 1.0
            out[k, 3 * rank + 1] = 2 * total / count if count else 1.0
            out[k, 3 * rank + 2] = 4 * size / count if count else 2.0
