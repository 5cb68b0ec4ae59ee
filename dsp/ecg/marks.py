"""Wave marks and ectopic beats, read from the median beat of each half minute.

The T wave's end is the point of greatest area under a trailing window (Zhang et al., IEEE Trans
Biomed Eng 2006;53:2544), found on the median beat and then refined on each beat.
"""

from dataclasses import dataclass

import numpy as np

from dsp.ecg.beats import Beats
from dsp.ecg.leads import Leads
from dsp.ecg.timebase import RATE_HZ
from dsp.quantiles import median, quantile
from dsp.signal import Flags, Floats

_SECTION_BEATS = 40
_BEFORE, _AFTER = 48, 208  # samples around the R wave
_QRS = slice(_BEFORE - 24, _BEFORE + 32)
_RESTING_SLOPES = (0.08, 0.14)  # of the complex's steepest: before it, and in the ST segment
_DEEP = 0.25  # of the complex's height
_AREA = 32  # samples, 125 ms
_T_PLAY = 8  # samples by which a beat's T wave may end away from where its cycle predicts
_PREMATURE = 0.82  # of the usual interval


@dataclass(frozen=True)
class Marks:
    """One entry per beat, with NaN for a beat unlike the dominant one."""

    q_s: Floats
    qrs_s: Floats
    t_end_s: Floats
    unlike: Flags
    height: Floats  # a row per lead


def mark_waves(leads: Leads, beats: Beats) -> Marks:
    """Return the marks of every beat."""
    count = beats.r_s.size
    q_s, qrs_s, t_end_s = np.full((3, count), np.nan)
    unlike, height = np.zeros(count, bool), np.zeros((len(leads.wave), count))
    sections = np.array_split(np.arange(count), max(round(count / _SECTION_BEATS), 1))
    for section in sections if count >= 3 else []:
        r_s = beats.r_s[section]
        at = np.round(r_s * RATE_HZ).astype(np.int64)
        cycles = leads.wave.take(at[:, None] + np.arange(-_BEFORE, _AFTER), axis=1, mode="clip")
        cycles -= cycles[:, :, : _BEFORE - 16].mean(axis=2, keepdims=True)
        height[:, section] = np.ptp(cycles[:, :, _QRS], axis=2)
        median_beat = np.sort(cycles, axis=1)[:, section.size // 2]
        lead = int(np.bincount(beats.lead[section]).argmax())

        match = _correlation(cycles[lead, :, _QRS], median_beat[lead, _QRS])
        # Noise lowers every beat's match, so the bar follows the typical beat.
        unlike[section] = match < 1 - max(0.15, 3 * (1 - float(quantile(match, 0.6))))
        onset, offset = _qrs_bounds(median_beat[lead])
        q_s[section] = r_s + (onset - _BEFORE) / RATE_HZ
        qrs_s[section] = (offset - onset) / RATE_HZ
        t_end = _t_ends(cycles, median_beat, offset, np.diff(r_s), lead)
        t_end_s[section] = (at + t_end - _BEFORE) / RATE_HZ
    t_end_s[t_end_s > np.append(beats.r_s[1:], leads.wave.shape[1] / RATE_HZ)[:count]] = np.nan
    q_s[unlike | (q_s < 0)] = qrs_s[unlike] = t_end_s[unlike] = np.nan
    return Marks(q_s, qrs_s, t_end_s, unlike, height)


def premature(r_s: Floats) -> Flags:
    """Tell which beats come early, both for the beats around them and for the one before."""
    early = np.zeros(r_s.size, bool)
    if r_s.size > 3:
        rr_s = np.diff(r_s)
        around = rr_s.take(np.arange(rr_s.size)[:, None] + np.arange(-4, 4), mode="clip")
        usual_s = np.median(around, axis=1)
        early[1:] = (rr_s < _PREMATURE * usual_s) & (rr_s < 0.9 * np.append(np.inf, rr_s[:-1]))
    return early


def _correlation(rows: Floats, template: Floats) -> Floats:
    rows, template = rows - rows.mean(axis=1, keepdims=True), template - template.mean()
    sizes = np.linalg.norm(rows, axis=1) * np.linalg.norm(template)
    return np.asarray(rows @ template / (sizes + 1e-300))


def _qrs_bounds(median_beat: Floats) -> tuple[int, int]:
    """Return the last sample at rest before the complex, and the first at rest after it."""
    slope = np.abs(np.gradient(median_beat[: 2 * _BEFORE]))
    shares = np.repeat(_RESTING_SLOPES, _BEFORE)
    bar = np.maximum(shares * slope[_QRS].max(), 2 * np.sort(slope)[slope.size // 4])
    # The turn of a Q or S wave is level for an instant only.
    resting = np.convolve(slope <= bar, np.ones(4), "valid") == 4
    # A slurred S wave, as in a bundle branch block, is level for longer, but far from the baseline.
    near = np.abs(median_beat[: resting.size]) < _DEEP * np.ptp(median_beat[_QRS])
    ended = resting & near if (resting & near)[_BEFORE + 4 :].any() else resting
    before, after = np.flatnonzero(resting[: _BEFORE - 6]), np.flatnonzero(ended[_BEFORE + 4 :])
    onset = before[-1] + 3 if before.size else slope[: _BEFORE - 8].argmin()
    offset = _BEFORE + 4 + (after[0] if after.size else slope[_BEFORE + 4 :].argmin())
    return int(onset), int(offset)


def _t_ends(cycles: Floats, median_beat: Floats, offset: int, rr_s: Floats, lead: int) -> Floats:
    """Return the sample at which each cycle's T wave ends, on the lead where it is clearest."""
    usual_s = median(rr_s)
    pace = min(usual_s, 1.5) ** 0.5
    first = max(offset + 16, _BEFORE + round(0.24 * pace * RATE_HZ))
    last = _BEFORE + round(min(0.56 * pace, usual_s - 0.14 * pace) * RATE_HZ)
    if last <= first + 4:
        return np.full(cycles.shape[1], np.nan)
    area = _trailing_area(median_beat)[:, first:last]
    scatter = np.abs(np.diff(cycles[:, :, first:last:8] - median_beat[:, None, first:last:8]))
    size = np.ptp(area, axis=1)
    # Cycles that are all alike have no scatter, and must not overflow the ratio.
    clarity = size / (scatter.mean(axis=(1, 2)) + 1e-12 * size + 1e-300 if scatter.size else 1)
    lead = int(clarity.argmax()) if clarity.max() > 1.5 * clarity[lead] else lead

    # The T wave is the largest departure from the chord between the ST segment and diastole.
    wave = median_beat[lead, offset + 8 : last]
    bulge = wave - np.linspace(wave[0], wave[-1], wave.size)
    peak = int(np.abs(bulge).argmax())
    side, start = np.sign(bulge[peak]), min(max(offset + 8 + peak - first, 0), last - first - 1)
    end = first + start + int((side * area[lead, start:]).argmax())

    # The QT interval follows the mean of the last few cycles, by Fridericia's cube root.
    recent_s = np.convolve(np.append(np.full(8, usual_s), rr_s), np.full(8, 1 / 8), "valid")
    expected = _BEFORE + (end - _BEFORE) * np.clip(recent_s / usual_s, 0.6, 1.4) ** (1 / 3)
    near = np.round(expected).astype(np.int64)[:, None] + np.arange(-_T_PLAY, _T_PLAY + 1)
    near = np.minimum(near, _BEFORE + _AFTER - 1)
    own = np.take_along_axis(side * _trailing_area(cycles[lead]), near, axis=1)
    return np.asarray((near[np.arange(len(near)), own.argmax(axis=1)] + expected) / 2)


def _trailing_area(rows: Floats) -> Floats:
    """Return the area between each row and its present height, over the window just past."""
    totals = np.cumsum(rows, axis=1)
    area = np.zeros_like(rows)
    area[:, _AREA:] = totals[:, _AREA:] - totals[:, :-_AREA] - _AREA * rows[:, _AREA:]
    return area
