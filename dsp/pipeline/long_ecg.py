"""The ECG of a recording of any length, in bounded memory.

A long one is analysed in pieces that overlap, and each beat and rhythm is taken from the piece
that it lies in. The pieces depend only on the length and the rate, so a stored session and its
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

PIECE_S = 1860.0  # a half-hour record stays whole
PIECE_SAMPLES = 8_000_000  # of one lead, which shortens the pieces of a fast one
MARGIN_S = 150.0  # longer than any rhythm takes to be named
_USABLE_SHARE = 0.4  # of the pieces with a signal
_NOT_BY_BEAT = ("pacing_s",)
_SAME_BEAT_S = 0.1  # two pieces can place a beat on either side of their edge


class _Piece(NamedTuple):
    ecg: EcgAnalysis
    offset_s: float  # of its first sample, in the margin
    start_s: float
    end_s: float


def analyse_long_ecg(
    leads: Sequence[Signal], thresholds: RhythmThresholds | None = None
) -> EcgAnalysis:
    """Do what `analyse_ecg` does, without ever holding more than a piece of the leads."""
    from dsp.ecg.analysis import analyse_ecg  # on first use, since a stethoscope's file has no ECG

    duration_s = max(lead.duration_s for lead in leads)
    piece_s = min(PIECE_S, max(PIECE_SAMPLES / max(lead.rate_hz for lead in leads), 2 * MARGIN_S))
    count = math.ceil(duration_s / piece_s)
    if count <= 1:
        return analyse_ecg([Signal(lead.samples, lead.rate_hz) for lead in leads], thresholds)
    edges_s = [*(float(round(number * duration_s / count)) for number in range(count)), duration_s]
    pieces = []
    for start_s, end_s in pairwise(edges_s):
        rate_hz = leads[0].rate_hz
        offset_s = round(max(0.0, start_s - MARGIN_S) * rate_hz) / rate_hz
        ecg = analyse_ecg([lead.between(offset_s, end_s + MARGIN_S) for lead in leads], thresholds)
        pieces.append(_Piece(ecg, offset_s, start_s, end_s))
    return _joined(pieces)


def _joined(pieces: Sequence[_Piece]) -> EcgAnalysis:
    usable = [piece.ecg for piece in pieces if piece.ecg.usable]
    faulty = [piece.ecg for piece in pieces if piece.ecg.unusable]
    noisy = [ecg for ecg in faulty if ecg.unusable and ecg.unusable.reason != "ecg_flat"]
    if usable and len(usable) >= _USABLE_SHARE * (len(usable) + len(noisy)):
        typical = sorted(usable, key=lambda ecg: ecg.qrs_ms or 0.0)[len(usable) // 2]
        heart_rate_bpm = float(np.mean([ecg.heart_rate_bpm or 0.0 for ecg in usable]))
    else:
        typical, heart_rate_bpm = (noisy or faulty)[0], None
    return dataclasses.replace(
        typical,
        **_beats(pieces),
        heart_rate_bpm=heart_rate_bpm,
        rhythm=_rhythm(pieces),
        breathing=_breathing(pieces),
    )


def _beats(pieces: Sequence[_Piece]) -> dict[str, Any]:
    """Join the arrays, most of which have one entry to a beat. Times are those named in seconds."""
    names = [name for name, value in vars(pieces[0].ecg).items() if isinstance(value, np.ndarray)]
    parts: dict[str, list[Any]] = {name: [] for name in names}
    after_s = -math.inf
    for ecg, offset_s, start_s, end_s in pieces:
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


def _rhythm(pieces: Sequence[_Piece]) -> tuple[RhythmSpan, ...]:
    spans: list[RhythmSpan] = []
    latest: dict[str, int] = {}
    for ecg, offset_s, start_s, end_s in pieces:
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


def _breathing(pieces: Sequence[_Piece]) -> Signal | None:
    found = [(piece, piece.ecg.breathing) for piece in pieces if piece.ecg.breathing]
    if not found:
        return None
    rate_hz = found[0][1].rate_hz
    samples = np.zeros(int(pieces[-1].end_s * rate_hz) + 1)
    for (_, offset_s, start_s, end_s), breathing in found:
        own = breathing.between(start_s - offset_s, end_s - offset_s).samples
        first = round(start_s * rate_hz)
        samples[first : first + own.size] = own[: samples.size - first]
    return Signal(samples, rate_hz)
