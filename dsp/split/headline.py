"""The split from all beats together.

The beats are stacked on their loudest sound, and explained first as one sound and then as two. A
P2 with a shape of its own is timed by that shape. One too faint or too changeable for that is
timed by the power that it leaves once A2 is subtracted. The steps are in `separation`.
"""

import math
from dataclasses import dataclass

import numpy as np
from msgspec import structs
from scipy import special

from dsp.quantiles import median, quantile
from dsp.results.split import CAUSES, Headline, NoSplit, Rule, SplitRefusal
from dsp.signal import Flags, Floats
from dsp.sounds.beats import MIN_BEATS, SoundBeats
from dsp.split import nearby
from dsp.split.separation import acceptance, late_sound, waveforms
from dsp.split.separation.acceptance import Accepted
from dsp.split.separation.amplitude_ratio import blend_ratios
from dsp.split.separation.candidates import Candidate
from dsp.split.separation.envelope import Envelope
from dsp.split.separation.late_sound import LatePair
from dsp.split.separation.readings import Readings, read_every_way
from dsp.split.separation.single import Single, fit_single
from dsp.split.separation.stack import stack
from dsp.split.separation.waveforms import TIME_MS

_NOISIEST_BEAT = 8.0  # times the typical beat's unexplained power
_FUSED_MS = 8.0  # two sounds this close are one to the ear, in whichever order they were fitted
_NOISIEST_SWAP = 1.5  # a beat that has P2 first and fits worse than this took one for the other
_NARROW_SHARE = 0.1  # the quantile of the timed beats that a fused one is given
_DRAWN_P2_MS = 10.0  # the width of the window through which a faint P2 is drawn
_BREATH_BEATS = 5  # in a usual breath, over which the changes of the split cancel
_FEWEST_INDEPENDENT = 3.0  # beats that any stretch is taken to be worth
_MARGIN = 2.15  # standard errors that hold 95 %, since the errors have heavier tails than normal
_ONSET_SHARE = 0.02  # of a sound's energy, at which it is taken to begin
_ONSET_REACH_MS = 3.5  # onsets that differ by more are blurred by noise, or by the other part
_SAME_SOUND_MS = 15.0  # between a fitted sound's centre and its peak in the envelope
_BEFORE_LATE_SOUND_MS = 24.0  # a "P2" that is nearer to the late sound is what was left of it
_SELDOM_P2_MS = 75.0  # after A2: a P2 is seldom this late, and a snap often
_CLEAR_P2 = (0.4, 0.8)  # of A2, which is more than its ringing reaches, and of the late sound

_ADVICE: dict[SplitRefusal, str] = {
    "too_few_beats": f"Fewer than {MIN_BEATS} beats could be measured. "
    "A longer recording is needed.",
    "no_repeating_sound": "No second heart sound repeats from beat to beat. "
    "That takes firm contact, and a still and quiet person.",
    "one_sound": "S2 is one sound here: P2 is too faint, or too close to A2. P2 is best heard "
    "in the second left intercostal space, on deep breaths.",
    "extra_sound": "The sound beside S2 does not behave like P2. It may be a click, an opening "
    "snap or S3. These are fainter in the second left intercostal space.",
    "reversed_split": "P2 seems to come before A2, and the pressure equation does not hold for a "
    "reversed split. Check that the two microphones are not swapped.",
    "split_unclear": "S2 has more than one part, but their timing is unclear. "
    "A longer recording, or one from a finger's width away, may settle it.",
}


@dataclass(frozen=True)
class _Parts:
    """Both sounds' shapes, each centred on zero, and their times in each beat's frame."""

    a2: Floats
    p2: Floats
    a2_ms: Floats
    splits_ms: Floats
    noisiness: Floats


def measure(beats: SoundBeats) -> Headline | NoSplit:
    """Return the A2-P2 split with its interval, or the reason why there is none."""
    readings = read(beats)
    if isinstance(readings, str):
        return _refusal(readings)
    found, anchors_s = _judged(readings), readings.stack.centres_s
    if pair := late_sound.find_late_pair(readings.envelope):
        alone = read(late_sound.without_late_sound(beats, anchors_s, pair))
        if not isinstance(alone, str):
            found = _better(found, _judged(alone), pair, anchors_s)
    return _with_nearby_sounds(found, readings.envelope, anchors_s)


def read(beats: SoundBeats) -> Readings | Rule:
    """Return every reading of the beats, or the rule by which they hold no S2 to read."""
    if beats.s2_s.size < MIN_BEATS:
        return "fewest_beats"
    stacked = stack(beats)
    single = fit_single(stacked.rows)
    starts_s = beats.s1_s if beats.r_s is None else beats.r_s
    if not acceptance.repeats(single, stacked.centres_s - starts_s):
        return "s2_unlike"
    return read_every_way(beats, stacked, single)


def _better(
    whole: Headline | NoSplit, alone: Headline | NoSplit, pair: LatePair, anchors_s: Floats
) -> Headline | NoSplit:
    """Choose between the reading of the whole beat, and that without its late sound."""
    if isinstance(alone, Headline) and alone.si_ms > pair.gap_ms - _BEFORE_LATE_SOUND_MS:
        return whole
    if isinstance(whole, NoSplit):
        has_clear_p2 = isinstance(alone, Headline) and alone.p2_a2_ratio > _CLEAR_P2[0]
        is_click = pair.late.level > pair.early.level and not has_clear_p2
        return whole if is_click or not alone.a2_s else alone
    a2_ms = _mean_ms(whole.a2_s, anchors_s)
    if abs(a2_ms - pair.late.time_ms) < _SAME_SOUND_MS:  # so the early sound was taken for a click
        return whole if pair.late.level > pair.early.level or not alone.a2_s else alone
    if isinstance(alone, NoSplit) or _mean_ms(alone.a2_s, anchors_s) < a2_ms - _SAME_SOUND_MS:
        return whole
    if abs(a2_ms + whole.si_ms - pair.late.time_ms) > _SAME_SOUND_MS:
        return alone
    # Both have a P2. Of three sounds the middle one is P2, unless it is slight beside the last.
    is_usual_snap = pair.gap_ms > _SELDOM_P2_MS and whole.p2_a2_ratio < 1
    is_clear = alone.p2_a2_ratio > max(_CLEAR_P2[0], _CLEAR_P2[1] * whole.p2_a2_ratio)
    return alone if is_usual_snap or is_clear else whole


def _with_nearby_sounds(
    found: Headline | NoSplit, envelope: Envelope, anchors_s: Floats
) -> Headline | NoSplit:
    """Add the plain sounds that were not measured as A2 or P2."""
    if not found.a2_s:
        return found
    a2_ms = _mean_ms(found.a2_s, anchors_s)
    p2_ms = found.si_ms if isinstance(found, Headline) else None
    sounds = nearby.describe(envelope, a2_ms, p2_ms)
    return structs.replace(found, nearby_sounds=sounds, snap_ms=nearby.snap_ms(sounds))


def _mean_ms(times_s: tuple[float | None, ...], anchors_s: Floats) -> float:
    """Return how long after the anchors some marks come."""
    delays_s = np.array(times_s, np.float64) - anchors_s
    return 1000 * median(delays_s[np.isfinite(delays_s)])


def _judged(found: Readings) -> Headline | NoSplit:
    """Judge the readings of one stack, and time its beats by the one that is believed."""
    judged = acceptance.judge(found)
    decided = acceptance.decide(found.fits, judged, len(found.single.rows))
    accepted = acceptance.heed_plain_sounds(found, decided)
    if isinstance(accepted, str):
        return _one_sound(accepted, found)
    parts = _by_shape(accepted.fit) if accepted.fit else _by_power(found)
    read_ms = accepted.fit.split_ms if accepted.fit else found.track.split_ms
    is_swapped = (parts.splits_ms < -_FUSED_MS) & (parts.noisiness > _NOISIEST_SWAP)
    timed = (parts.noisiness < _NOISIEST_BEAT) & ~is_swapped & ~found.single.is_covered
    if timed.sum() < MIN_BEATS:
        return _refusal("fewest_beats")
    splits_ms = (parts.splits_ms + accepted.split_ms - read_ms).clip(0)
    # Two shapes can fit a fused beat badly. Dropping it would widen the mean, so it is kept.
    fused = ~timed & (np.abs(parts.splits_ms) < _FUSED_MS) & _is_quiet(found.single)
    splits_ms[fused] = quantile(splits_ms[timed], _NARROW_SHARE)
    kept = timed | fused
    si_ms = float(splits_ms[kept].mean())
    shared_ms, chance_ms = _shared_margins_ms(accepted), sampling_margin_ms(splits_ms[kept])
    below_ms, above_ms = (math.hypot(margin_ms, chance_ms) for margin_ms in shared_ms)
    ratio = blend_ratios(found, judged, accepted)
    p2 = waveforms.delayed(parts.p2, si_ms)
    apex_share = accepted.fit.apex_share if accepted.fit else None
    return Headline(
        si_ms,
        (max(si_ms - below_ms, 0.0), si_ms + above_ms),
        ratio.ratio,
        _times_s(found.stack.centres_s, parts.a2_ms, kept),
        _times_s(found.stack.centres_s, parts.a2_ms + splits_ms, kept),
        waveforms.drawn(parts.a2 + p2, parts.a2, p2),
        is_faint=accepted.fit is None,
        apex_p2_a2_ratio=None if apex_share is None else apex_share * ratio.ratio,
        log_ratio_error=ratio.log_error,
        shared_margins_ms=shared_ms,
        beat_error_ms=accepted.fit.doubt_ms if accepted.fit else found.track.beat_doubt_ms,
        is_like_snap=accepted.fit is not None and acceptance.is_like_snap(accepted.fit),
    )


def _shared_margins_ms(accepted: Accepted) -> tuple[float, float]:
    """Return how far, at 95 %, the true split may lie below and above that of every beat.

    Two sounds of different shapes have no one delay. So the interval is stretched from the delay
    between their centres towards that between their onsets.
    """
    onset_ms = 0.0
    if fit := accepted.fit:
        first_ms, second_ms = (
            waveforms.lead_ms(part.shape, part.centre_ms, _ONSET_SHARE)
            for part in (fit.first, fit.second)
        )
        onset_ms = min(max(first_ms - second_ms, -_ONSET_REACH_MS), _ONSET_REACH_MS)
    margin_ms = _MARGIN * accepted.error_ms
    return margin_ms + max(-onset_ms, 0.0), margin_ms + max(onset_ms, 0.0)


def sampling_margin_ms(splits_ms: Floats) -> float:
    """Return how far, at 95 %, the mean of these beats may lie from that of many more.

    The beats of one slow breath resemble their neighbours and count as fewer, and Student's t
    allows for there being few.
    """
    changes = splits_ms - splits_ms.mean()
    runs = np.convolve(changes, np.ones(_BREATH_BEATS))  # Bartlett's estimator
    inflation = float(runs @ runs / _BREATH_BEATS / (changes @ changes + waveforms.TINY))
    count = max(changes.size / max(inflation, 1.0), _FEWEST_INDEPENDENT)
    return float(special.stdtrit(count - 1, 0.975) * splits_ms.std(ddof=1) / math.sqrt(count))


def _by_shape(fit: Candidate) -> _Parts:
    a2, p2 = (waveforms.delayed(part.shape, -part.centre_ms) for part in (fit.first, fit.second))
    return _Parts(a2, p2, fit.first.times_ms, fit.splits_ms, fit.noisiness)


def _by_power(found: Readings) -> _Parts:
    """P2 has no common shape here, so it is drawn as the beat of median loudness holds it."""
    single, track = found.single, found.track
    p2s = waveforms.delayed(single.residuals, -track.anchor_ms - track.splits_ms)
    p2s *= waveforms.bell(TIME_MS, _DRAWN_P2_MS)
    typical = np.argsort((p2s**2).sum(axis=1))[len(p2s) // 2]
    shapes = np.array([waveforms.delayed(single.shape, -track.anchor_ms), p2s[typical]])
    a2, p2 = found.stack.in_timing_band(shapes)
    a2_ms = track.anchor_ms + single.late_ms
    return _Parts(a2, p2, a2_ms, track.splits_ms, single.noise.by_beat)


def _one_sound(rule: Rule, found: Readings) -> NoSplit:
    single, envelope = found.single, found.envelope
    shape = found.stack.in_timing_band(single.shape)
    centre_ms = waveforms.centre_ms(shape)
    centred = waveforms.delayed(shape, -centre_ms)
    return structs.replace(
        _refusal(rule),
        a2_s=_times_s(found.stack.centres_s, centre_ms + single.late_ms, _is_quiet(single)),
        shapes=waveforms.drawn(centred, centred, np.empty(0)),
        length_ms=envelope.length_ms(),
        noise_before=envelope.flank(-1),
        noise_after=envelope.flank(1),
    )


def _is_quiet(single: Single) -> Flags:
    return (single.noise.by_beat < _NOISIEST_BEAT) & ~single.is_covered


def _refusal(rule: Rule) -> NoSplit:
    return NoSplit(CAUSES[rule], _ADVICE[CAUSES[rule]], rule=rule)


def _times_s(centres_s: Floats, times_ms: Floats, kept: Flags) -> tuple[float | None, ...]:
    times_s = (centres_s + times_ms / 1000).tolist()
    return tuple(time_s if keep else None for time_s, keep in zip(times_s, kept, strict=True))
