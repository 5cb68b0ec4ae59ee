"""Follow a P2 that is too faint or too changeable to show a shape, by the power that it leaves.

Once A2 is subtracted, a beat holds background noise, A2's own variation, which dies away with A2,
and a burst where P2 is. One beat seldom places that burst. So all beats together choose among the
ways in which breathing can move it, and each beat is then read in that light. A beat with no late
burst has its P2 hidden in A2, and counts as narrow.
"""

from dataclasses import dataclass

import numpy as np

from dsp.quantiles import quantile
from dsp.signal import Floats
from dsp.split.separation import waveforms
from dsp.split.separation.single import POWER_BLUR_MS, Single
from dsp.split.separation.waveforms import TIME_MS, TINY, UNTAPERED

_STEP_MS = 2
_SPLITS_MS = np.arange(6, 89, 2.0)
_WIDTH_RANGE_MS = (4.5, 9.0)  # of a burst, which is taken to last as long as A2
_SKIRT_HEIGHT, _SKIRT_WIDTHS = 0.08, (2.0, 3.0)  # relative to the burst: before it, and after
_LOUDNESSES = np.array([0.4, 1.0, 2.5])  # of one beat's burst, in power, relative to the usual
_TURNS = 4
_USUAL_SPLIT_MS, _USUAL_LOG_SPREAD = 30.0, 0.57  # a mean split of 10 to 90 ms, as a 95 % range
_JITTER_MS = 2.0  # of P2, besides the breath
_STRAY_SHARE = 0.03  # of the beats, whose burst is something else
# How far in the breath is, at equal steps of time: in and out, and then a rest.
_BREATH = np.sin(np.pi * np.minimum(np.arange(0.5, 40) / 34, 1)) ** 2


def _courses() -> Floats:
    """Return the share of beats at each split, for each expiratory split and each swing."""
    narrowest_ms, swings_ms = np.meshgrid(np.arange(8, 72, 2.5), np.arange(0, 46, 5.0))
    splits_ms = narrowest_ms.reshape(-1, 1) + swings_ms.reshape(-1, 1) * _BREATH
    shares = np.zeros((len(splits_ms), _SPLITS_MS.size))
    for at_one_time_ms in splits_ms.T:  # all at once would not fit in the processor's cache
        shares += waveforms.bell(at_one_time_ms[:, None] - _SPLITS_MS, _JITTER_MS)
    courses: Floats = shares / shares.sum(axis=1, keepdims=True)
    return courses


_COURSES = _courses()
_MEANS_MS = _COURSES @ _SPLITS_MS
_LOG_PRIOR = -0.5 * (np.log(_MEANS_MS / _USUAL_SPLIT_MS) / _USUAL_LOG_SPREAD) ** 2


@dataclass(frozen=True)
class BurstTrack:
    """The burst that follows the anchor.

    Attributes:
        anchor_ms: Where the anchor's centre lies in the frame.
        splits_ms: How long after it the burst comes in each beat.
        doubt_ms: The standard deviation of their mean.
        beat_doubt_ms: The standard deviation of a typical one.
        evidence: The log-likelihood per beat gained over having no burst.
        motion_evidence: That gained over a power that is spread alike in every beat.
        height: The burst's power over the background's.
        contrast: Its power over that of the anchor's variation at the same time.
        ratio: Its amplitude over the anchor's.
    """

    anchor_ms: float
    splits_ms: Floats
    doubt_ms: float
    beat_doubt_ms: float
    evidence: float
    motion_evidence: float
    height: float
    contrast: float
    ratio: float

    @property
    def split_ms(self) -> float:
        """The mean over the beats."""
        return float(self.splits_ms.mean())


def follow(single: Single) -> BurstTrack:
    """Alternate between the burst's time in each beat and the levels of all that is heard."""
    anchor_ms = single.centre_ms
    span = waveforms.span_at(anchor_ms + 36, 144)
    seen = slice(span.start, min(span.stop, waveforms.SIZE + UNTAPERED.stop), _STEP_MS)
    ms = TIME_MS[seen] - anchor_ms
    powers = _powers(single)[:, seen]
    steady, width_ms = _steady_parts(single, anchor_ms, seen)
    bursts = _burst(ms - _SPLITS_MS[:, None], width_ms) * _LOUDNESSES[:, None, None]
    bursts = bursts.reshape(-1, ms.size)
    looks = _STEP_MS * single.independence / 2  # independent values of power in each sample

    profile = powers.mean(axis=0)
    levels = _steady_levels(profile, steady)
    plain = _log_likelihood(profile, levels @ steady)
    levels = _steady_levels(np.where(ms < 6, profile, np.minimum(profile, levels @ steady)), steady)
    height = 3 * float((profile - levels @ steady)[ms > 8].max(initial=0.1 * levels[0]))
    for _ in range(_TURNS):
        variances = levels @ steady + height * bursts
        precisions = 1 / variances
        scores = -looks * (powers @ precisions.T + np.log(variances).sum(axis=1))
        chances, by_course, total = _weigh(scores)
        # The multiplicative step that raises the likelihood of a sum of variances.
        wanted = chances.T @ powers * precisions * precisions
        given = chances.sum(axis=0)[:, None] * precisions
        levels = levels * (steady @ wanted.sum(axis=0)) / (steady @ given.sum(axis=0) + TINY) + TINY
        height *= float(np.vdot(bursts, wanted) / (np.vdot(bursts, given) + TINY))

    by_split = chances.reshape(len(powers), _LOUDNESSES.size, -1).sum(axis=1)
    splits_ms = by_split @ _SPLITS_MS
    doubts_ms = np.sqrt((by_split @ _SPLITS_MS**2 - splits_ms**2).clip(0))
    loudness = height * float(chances.mean(axis=0) @ np.repeat(_LOUDNESSES, _SPLITS_MS.size))
    energy = loudness * width_ms * np.sqrt(2 * np.pi)
    varies = np.interp(splits_ms.mean(), ms, levels[1:] @ steady[1:])
    return BurstTrack(
        anchor_ms,
        splits_ms,
        doubt_ms=float(np.sqrt(by_course @ (_MEANS_MS - by_course @ _MEANS_MS) ** 2)),
        beat_doubt_ms=float(quantile(doubts_ms, 0.5)),
        evidence=total / len(powers) - looks * plain,
        motion_evidence=total / len(powers) - looks * _log_likelihood(profile, profile),
        height=loudness / float(levels[0]),
        contrast=loudness / float(varies + TINY),
        ratio=float(np.sqrt(energy / (single.shape @ single.shape + TINY))),
    )


def _burst(ms: Floats, width_ms: float) -> Floats:
    """Return a burst's power. Without the skirt, its own ringing would draw it late."""
    skirt_ms = width_ms * np.where(ms < 0, *_SKIRT_WIDTHS)
    return waveforms.bell(ms, width_ms) + _SKIRT_HEIGHT * waveforms.bell(ms, skirt_ms)


def _powers(single: Single) -> Floats:
    """Return the power that the anchor leaves, with noisy beats scaled down to the others."""
    powers = single.powers
    backgrounds = quantile(powers[:, UNTAPERED][:, ::4].T, 0.5)
    scaled: Floats = powers / (backgrounds / quantile(backgrounds, 0.5)).clip(1)[:, None]
    return scaled


def _steady_parts(single: Single, anchor_ms: float, seen: slice) -> tuple[Floats, float]:
    """Return the course of the background and of the anchor's variation, and the anchor's width.

    The anchor varies where it rings, and most where it is highest in pitch, as its slope shows.
    """
    both = waveforms.smooth(np.array([single.slope_power, single.shape_power]), POWER_BLUR_MS)
    both = (both + TINY) / (both + TINY).max(axis=1, keepdims=True)
    near = both[1] * (np.abs(TIME_MS - anchor_ms) < 2 * _WIDTH_RANGE_MS[1]) + TINY
    width_ms = np.sqrt(near @ (TIME_MS - anchor_ms) ** 2 / near.sum()).clip(*_WIDTH_RANGE_MS)
    return np.vstack([np.ones(waveforms.SIZE), both])[:, seen], float(width_ms)


def _steady_levels(profile: Floats, steady: Floats) -> Floats:
    levels = np.array([quantile(profile, 0.25), *(2 * [profile.max() / 3])])
    for _ in range(6):
        variance = levels @ steady
        levels = levels * (steady @ (profile / variance**2)) / (steady @ (1 / variance) + TINY)
    return levels


def _log_likelihood(profile: Floats, variance: Floats) -> float:
    return -float(np.sum(profile / variance + np.log(variance)))


def _weigh(scores: Floats) -> tuple[Floats, Floats, float]:
    """Return the chance of each burst in each beat, that of each course, and the log-evidence."""
    best = scores.max(axis=1, keepdims=True)
    likely = np.exp(np.maximum(scores - best, -30)).reshape(len(scores), _LOUDNESSES.size, -1)
    by_split = likely.mean(axis=1)
    stray = _STRAY_SHARE * by_split.mean(axis=1, keepdims=True)
    by_beat = (by_split + stray) @ _COURSES.T  # each course's shares add up to 1
    logs = np.log(by_beat.astype(np.float32)).sum(axis=0, dtype=np.float64) + _LOG_PRIOR
    by_course = np.exp(logs - logs.max())
    total = best.sum() + logs.max() + np.log(by_course.mean())
    by_course /= by_course.sum()
    usual = by_course @ _COURSES
    chances = likely * usual
    chances /= chances.sum(axis=(1, 2), keepdims=True) + stray[..., None] * _LOUDNESSES.size
    # A stray burst says nothing of P2, which is then where the other beats have it.
    rest = 1 - chances.sum(axis=(1, 2), keepdims=True)
    chances += rest * (usual / _LOUDNESSES.size)
    return chances.reshape(scores.shape), by_course, float(total)
