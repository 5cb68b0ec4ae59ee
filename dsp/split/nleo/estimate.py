"""The split from a minute of beats, by histograms ([0030]-[0034]).

The patent counts A2 and P2 from the start of S2; here they count from its steadier middle.
"""

import math
from collections.abc import Iterable
from itertools import repeat

import numpy as np

from dsp.quantiles import median
from dsp.results.analysis import Durations, NleoResult
from dsp.results.figures import Histogram, Histograms
from dsp.signal import Floats
from dsp.sounds.beats import SoundBeats
from dsp.split.method import MethodInput, MethodOutput
from dsp.split.nleo import bands, rules
from dsp.split.peaks import central_peak, share_near

_MIN_PAIRS = 4
_MIN_PAIRED_SHARE = 0.4  # of all beats, near the peak: fewer would be the work of noise
_AGREEMENT = 0.01  # of the mean cycle
_BIN_MS = 2.0


def run(given: MethodInput) -> MethodOutput:
    """Return the result, with its histograms to draw."""
    return MethodOutput(*measure(given.beats, given.onsets_s, given.options.nleo_peak_share))


def measure(
    beats: SoundBeats, onsets_s: Floats, peak_share: float
) -> tuple[NleoResult, Histograms | None]:
    """Return the split and its histograms. Systole begins at `onsets_s`, the Q waves if known."""
    sounds = [sound for sound in (beats.pulmonary, beats.apex) if sound is not None]
    microphones = [bands.candidates(sound, beats, peak_share) for sound in sounds]
    passed = np.mean([candidates.passed for candidates in microphones], axis=(0, 2))
    consistency = dict(zip(bands.BANDS_HZ, (100 * passed).round(1).tolist(), strict=True))
    a2_ms, si_ms = _parts_by_beat(microphones).T
    paired = np.flatnonzero(np.isfinite(si_ms))
    if paired.size >= _MIN_PAIRS:
        threshold_ms = bayes_threshold(a2_ms[paired], si_ms[paired])
        paired = paired[(a2_ms[paired] <= threshold_ms) & ((a2_ms + si_ms)[paired] >= threshold_ms)]
    if paired.size < _MIN_PAIRS:
        message = f"Only {paired.size} of {si_ms.size} beats have two peaks of energy."
        return NleoResult(
            message=message, microphones=len(sounds), consistency_percent=consistency
        ), None
    a2_ms, si_ms = a2_ms[paired], si_ms[paired]
    a2, p2, si = (_histogram(values_ms) for values_ms in (a2_ms, a2_ms + si_ms, si_ms))
    cycle_ms = 1000 * float(beats.rr_s.mean())
    final_ms = reconcile(a2_ms, si_ms, (a2.peak_ms, p2.peak_ms, si.peak_ms), cycle_ms)
    steady = share_near(si_ms, final_ms) * paired.size >= _MIN_PAIRED_SHARE * beats.s2_s.size
    left_ms = median(1000 * (beats.s2_s - onsets_s)[paired] + a2_ms)
    right_ms = left_ms + final_ms
    spans_ms = (left_ms, cycle_ms - left_ms, right_ms, cycle_ms - right_ms)
    result = NleoResult(
        si_ms=round(final_ms, 1) if steady else None,
        message=None if steady else "The second peak of energy keeps no steady place.",
        microphones=len(sounds),
        beats=paired.size,
        histogram_si_ms=si.peak_ms,
        difference_si_ms=round(p2.peak_ms - a2.peak_ms, 1),
        consistency_percent=consistency,
        durations=Durations(*(round(span_ms, 1) for span_ms in spans_ms)) if steady else None,
    )
    return result, Histograms(a2, p2, si, round(threshold_ms, 1))


def bayes_threshold(a2_ms: Floats, si_ms: Floats) -> float:
    """Return the time that leaves the fewest A2 after it and P2 before it.

    Where either has several peaks, the usual split keeps it between the main A2 and its P2.
    """
    trials_ms = central_peak(a2_ms) + central_peak(si_ms) * np.linspace(0, 1, 41)
    wrong = (a2_ms[:, None] > trials_ms).sum(axis=0) + ((a2_ms + si_ms)[:, None] < trials_ms).sum(
        axis=0
    )
    best = np.flatnonzero(wrong == wrong.min())
    return float(trials_ms[best[best.size // 2]])


def reconcile(
    a2_ms: Floats, si_ms: Floats, peaks_ms: tuple[float, float, float], cycle_ms: float
) -> float:
    """Return the mean of SI and P2 - A2 where they agree, and else the more consistent one."""
    a2, p2, si = peaks_ms
    if abs(si - (p2 - a2)) < _AGREEMENT * cycle_ms:
        return (si + p2 - a2) / 2
    parts = min(share_near(a2_ms, a2), share_near(a2_ms + si_ms, p2))
    return si if share_near(si_ms, si) >= parts else p2 - a2


def _parts_by_beat(microphones: list[bands.Candidates]) -> Floats:
    """Return a row of A2's time and the split for each beat; NaN where it has no two parts."""
    by_microphone = [_peaks(one) for one in microphones] + [repeat([])] * (2 - len(microphones))
    by_band = list(map(rules.join_microphones, *by_microphone))
    count = len(by_band) // len(bands.BANDS_HZ)
    parts = (rules.join_bands(*by_band[beat::count]) for beat in range(count))
    return np.array([found or (math.nan, math.nan) for found in parts])


def _peaks(found: bands.Candidates) -> Iterable[list[rules.Peak]]:
    """Return the peaks of each beat in the first band, then those in the second, and so on."""
    peaks = list(map(rules.Peak, found.times_ms.ravel().tolist(), found.energies.ravel().tolist()))
    counts = np.isfinite(found.times_ms).sum(axis=2).ravel().tolist()
    return [peaks[2 * at : 2 * at + count] for at, count in enumerate(counts)]


def _histogram(values_ms: Floats) -> Histogram:
    bins = np.floor(values_ms / _BIN_MS).astype(int)
    counts = np.bincount(bins - bins.min()).tolist()
    return Histogram(
        float(_BIN_MS * bins.min()), _BIN_MS, counts, round(central_peak(values_ms), 1)
    )
