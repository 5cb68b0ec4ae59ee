"""The split through the breath. No direction is assumed: the beats must show it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import ndimage

from dsp.quantiles import median, quantile
from dsp.results.analysis import Pattern
from dsp.signal import Floats, Signal

_GRID_HZ = 8.0
_FAST_S, _SLOW_S = 0.25, 3.0  # Gaussian widths that leave about 4 to 40 breaths a minute
_MIN_SWING_MMHG = 0.1  # a mouthpiece that nobody breathes through shows less
_FILLING_S = 0.5  # mouth pressure follows the flow, and the lungs are fullest a little later
_PHASE_EDGE = 0.25  # beats nearer the middle of the breath belong to neither side
_MIN_BEATS = 4  # on each side
_MIN_CHANGE_MS = 3.0
_MIN_REVERSAL_MS = 8.0  # about the least by which a healthy split widens
_WILD_MS = 30.0


@dataclass(frozen=True)
class Breath:
    """The breath at each beat: about -1 at full expiration, and 1 at full inspiration."""

    source: Literal["airway", "ecg"]
    levels: Floats


class Swing(NamedTuple):
    """The split on each side of the breath."""

    inspiration_ms: float
    expiration_ms: float
    pattern: Pattern | None


def breath_at(
    times_s: Floats, airway_mmhg: Signal | None, from_ecg: Signal | None
) -> Breath | None:
    """Read the breath from airway pressure, which falls on breathing in, or else from the ECG."""
    if airway_mmhg is not None:
        levels = -_breaths(airway_mmhg, times_s - _FILLING_S)
        if median(np.abs(levels)) > _MIN_SWING_MMHG / 2:
            return Breath("airway", _normalised(levels))
    if from_ecg is not None:
        levels = _breaths(from_ecg, times_s)
        if median(np.abs(levels)) > 0:
            return Breath("ecg", _normalised(levels))
    return None


def swing(splits_ms: Floats, breath: Floats) -> Swing | None:
    """Compare inspiration with expiration. NaN in either array leaves that beat out."""
    known = np.isfinite(splits_ms)
    if known.any():
        known &= np.abs(splits_ms - median(splits_ms[known])) < _WILD_MS
    inward, outward = (splits_ms[known & (side * breath > _PHASE_EDGE)] for side in (1, -1))
    if min(inward.size, outward.size) < _MIN_BEATS:
        return None
    change_ms = inward.mean() - outward.mean()
    error_ms = np.sqrt(inward.var(ddof=1) / inward.size + outward.var(ddof=1) / outward.size)
    pattern: Pattern | None = None
    if abs(change_ms) >= max(_MIN_CHANGE_MS, 3 * error_ms):
        pattern = "physiological" if change_ms > 0 else "reversed"
    elif splits_ms[known].std() < _MIN_CHANGE_MS * 2 / 3:
        # A poor breath signal also hides a change, so "fixed" needs the beats themselves steady.
        pattern = "fixed"
    return Swing(round(float(inward.mean()), 1), round(float(outward.mean()), 1), pattern)


def with_doubtful_direction(found: Swing) -> Swing:
    """Return the swing for a breath that was read from the ECG, which only infers its direction.

    A small narrowing is then more often an inverted breath than a reversed split.
    """
    narrows_ms = found.expiration_ms - found.inspiration_ms
    is_unsure = found.pattern == "reversed" and narrows_ms < _MIN_REVERSAL_MS
    return found._replace(pattern=None) if is_unsure else found


def _breaths(signal: Signal, times_s: Floats) -> Floats:
    """Return the part of a signal that moves at the pace of breathing, at the given times."""
    start_s = max(0.0, times_s[0] - 2 * _SLOW_S)
    part = signal.between(start_s, times_s[-1] + 2 * _SLOW_S)
    known = np.flatnonzero(np.abs(part.samples) < 1e6)
    if known.size == 0:
        return np.zeros(times_s.size)
    cells = (known * (_GRID_HZ / part.rate_hz)).round().astype(np.int64)
    totals = np.array([np.bincount(cells, part.samples[known]), np.bincount(cells)])
    blurred = (ndimage.gaussian_filter1d(totals, at_s * _GRID_HZ) for at_s in (_FAST_S, _SLOW_S))
    fast, slow = (sums / (counts + 1e-12) for sums, counts in blurred)
    at = (times_s - start_s) * _GRID_HZ
    return np.asarray(np.interp(at, np.arange(fast.size), fast - slow, 0, 0))


def _normalised(levels: Floats) -> Floats:
    return np.asarray((levels / quantile(np.abs(levels), 0.9)).clip(-1, 1))
