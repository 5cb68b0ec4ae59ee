"""The ECG of a recording of any length, in bounded memory.

A long one is analysed in excerpts that overlap, and each beat and rhythm is taken from the excerpt
that it lies in. The excerpts depend only on the length and the rate, so a stored session and its
export give the same result.
"""

import dataclasses
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from dsp.ecg.results import EcgAnalysis
from dsp.results.rhythm import RhythmSpan, RhythmThresholds
from dsp.signal import Signal

EXCERPT_S = 1860.0  # a half-hour record stays whole
EXCERPT_SAMPLES = 8_000_000  # of one lead, which shortens the excerpts of a fast one
MARGIN_S = 150.0  # longer than any rhythm takes to be named
_USABLE_SHARE = 0.4  # of the excerpts with a signal
_NOT_BY_BEAT = ("pacing_s",)
_SAME_BEAT_S = 0.1  # two excerpts can place a beat on either side of their edge


class _Excerpt(NamedTuple):
    ecg: EcgAnalysis
    offset_s: float  # of its first sample, in the margin
    start_s: float
    end_s: float


def analyse_long_ecg(
    leads: Sequence[Signal], thresholds: RhythmThresholds | None = None
) -> EcgAnalysis:
    """Do what `analyse_ecg` does, without ever holding more than an excerpt of the leads."""
    from dsp.ecg.analysis import analyse_ecg  # on first use, since a stethoscope's file has no ECG

    duration_s = max(lead.duration_s for lead in leads)
    excerpt_s = min(
        EXCERPT_S, max(EXCERPT_SAMPLES / max(lead.rate_hz for lead in leads), 2 * MARGIN_S)
    )
    count = math.ceil(duration_s / excerpt_s)
    if count <= 1:
        return analyse_ecg([Signal(lead.samples, lead.rate_hz) for lead in leads], thresholds)
    edges_s = [*(float(round(number * duration_s / count)) for number in range(count)), duration_s]
    excerpts = []
    for start_s, end_s in pairwise(edges_s):
        rate_hz = leads[0].rate_hz
        offset_s = round(max(0.0, start_s - MARGIN_S) * rate_hz) / rate_hz
        ecg = analyse_ecg([lead.between(offset_s, end_s + MARGIN_S) for lead in leads], thresholds)
        excerpts.append(_Excerpt(ecg, offset_s, start_s, end_s))
    return _joined(excerpts)


def _joined(excerpts: Sequence[_Excerpt]) -> EcgAnalysis:
    usable = [excerpt.ecg for excerpt in excerpts if excerpt.ecg.usable]
    faulty = [excerpt.ecg for excerpt in excerpts if excerpt.ecg.unusable]
    noisy = [ecg for ecg in faulty if ecg.unusable and ecg.unusable.reason != "ecg_flat"]
    if usable and len(usable) >= _USABLE_SHARE * (len(usable) + len(noisy)):
        typical = sorted(usable, key=lambda ecg: ecg.qrs_ms or 0.0)[len(usable) // 2]
        heart_rate_bpm = float(np.mean([ecg.heart_rate_bpm or 0.0 for ecg in usable]))
    else:
        typical, heart_rate_bpm = (noisy or faulty)[0], None
    return dataclasses.replace(
        typical,
        **_beats(excerpts),
        heart_rate_bpm=heart_rate_bpm,
        rhythm=_rhythm(excerpts),
        breathing=_breathing(excerpts),
    )


def _beats(excerpts: Sequence[_Excerpt]) -> dict[str, Any]:
    """Join the arrays, most of which have one entry to a beat. Times are those named in seconds."""
    names = [name for name, value in vars(excerpts[0].ecg).items() if isinstance(value, np.ndarray)]
    parts: dict[str, list[Any]] = {name: [] for name in names}
    after_s = -math.inf
    for ecg, offset_s, start_s, end_s in excerpts:
        r_s = ecg.r_s + offset_s
        own = (r_s >= max(start_s - _SAME_BEAT_S, after_s)) & (r_s < end_s)
        after_s = r_s[own].max(initial=after_s) + _SAME_BEAT_S
        for name in names:
            values = getattr(ecg, name)
            if name in _NOT_BY_BEAT:
                values = values[(values + offset_s >= start_s) & (values + offset_s < end_s)]
            else:
                values = values[own]
            parts[name].append(values + offset_s if name.endswith("_s") else values)
    return {name: np.concatenate(values) for name, values in parts.items()}


def _rhythm(excerpts: Sequence[_Excerpt]) -> tuple[RhythmSpan, ...]:
    spans: list[RhythmSpan] = []
    latest: dict[str, int] = {}
    for ecg, offset_s, start_s, end_s in excerpts:
        for span in ecg.rhythm:
            from_s, to_s = max(span.start_s + offset_s, start_s), min(span.end_s + offset_s, end_s)
            if from_s >= to_s:
                continue
            if span.kind in latest and spans[latest[span.kind]].end_s == from_s:  # at the edge
                spans[latest[span.kind]] = replace(spans[latest[span.kind]], end_s=to_s)
            else:
                latest[span.kind] = len(spans)
                spans.append(replace(span, start_s=from_s, end_s=to_s))
    return tuple(spans)


def _breathing(excerpts: Sequence[_Excerpt]) -> Signal | None:
    found = [(excerpt, excerpt.ecg.breathing) for excerpt in excerpts if excerpt.ecg.breathing]
    if not found:
        return None
    rate_hz = found[0][1].rate_hz
    samples = np.zeros(int(excerpts[-1].end_s * rate_hz) + 1)
    for (_, offset_s, start_s, end_s), breathing in found:
        own = breathing.between(start_s - offset_s, end_s - offset_s).samples
        first = round(start_s * rate_hz)
        samples[first : first + own.size] = own[: samples.size - first]
    return Signal(samples, rate_hz)
