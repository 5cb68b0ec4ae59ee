"""The whole averaged beat, as data for a picture."""

from collections.abc import Iterator, Sequence

import numpy as np

from dsp.quantiles import lower_quantile
from dsp.results.murmur import Murmur
from dsp.results.whole_beat import EXTRA_SOUND_NAMES, BeatLabel, ExtraSound, WholeBeat
from dsp.signal import Floats, Ints
from dsp.sounds.beats import SOUND_RATE_HZ
from dsp.sounds.conditioning import Sound
from dsp.sounds.windows import running_energy

_MIN_BEATS, _MOST_BEATS = 2, 25
_BEFORE_MS, _AFTER_MS = 180, 90  # before S1, which holds an S4, and after the next S1
_ENVELOPE_STEP_MS, _WAVEFORM_STEP_MS = 2, 1
_RMS_REACH = round(0.006 * SOUND_RATE_HZ)  # on each side
_SOUND_REACH_MS, _EXTRA_REACH_MS = 70, 20  # from the middle of a sound to its ends, at most
_EDGE = 0.25  # of a sound's height
_HIDDEN, _HIDDEN_REACH_MS = 0.7, 20  # beside a murmur of this share of its height, it has no edges
# Beats differ in length. Only the middle of systole and of diastole is stretched to make them fit.
_STRETCHED = np.array([0.35, 0.65, 1.55, 1.75])  # 0 is S1, 1 is S2 and 2 is the next S1


def draw_whole_beat(
    sound: Sound,
    s1_s: Floats,
    s2_s: Floats,
    next_s1_s: Floats,
    a2_s: Floats,
    murmur: Murmur | None,
    extra_sounds: Sequence[ExtraSound],
) -> WholeBeat | None:
    """Return the picture, or nothing without two whole beats. Any time may be NaN."""
    marks_s = np.column_stack([s1_s, s2_s, next_s1_s])
    whole = (np.diff(marks_s) > 0).all(axis=1) & (next_s1_s < sound.duration_s)
    whole &= ~sound.is_absent(s1_s, next_s1_s)
    if whole.sum() < _MIN_BEATS:
        return None
    marks_s = marks_s[whole]
    usual_ms = 1000 * np.median(marks_s - marks_s[:, :1], axis=0)
    unlike = np.abs(np.log(1000 * np.diff(marks_s) / np.diff(usual_ms))).sum(axis=1)
    chosen = np.argsort(unlike)[:_MOST_BEATS]

    at_ms = np.arange(-_BEFORE_MS, usual_ms[2] + _AFTER_MS, _ENVELOPE_STEP_MS)
    at = _samples(at_ms, usual_ms, marks_s[chosen])
    sums = running_energy(sound.emphasised)
    energy = sums.take(at + _RMS_REACH, mode="clip") - sums.take(at - _RMS_REACH, mode="clip")
    envelopes = np.sqrt(energy / _RMS_REACH)  # a sine's height
    envelope = lower_quantile(envelopes, 0.5)
    errors = np.abs(envelopes - envelope).mean(axis=1)
    typical = chosen[(errors * (1 + 2 * unlike[chosen])).argmin()]
    fine_ms = np.arange(at_ms[0], at_ms[-1] + _WAVEFORM_STEP_MS, _WAVEFORM_STEP_MS)
    waveform = sound.emphasised.take(
        _samples(fine_ms, usual_ms, marks_s[[typical]])[0], mode="clip"
    )
    scale = max(np.abs(waveform).max(), envelope.max()) or 1.0

    a2_after_s2_s = (a2_s - s2_s)[np.isfinite(a2_s - s2_s)]
    a2_ms = float(usual_ms[1] + 1000 * np.median(a2_after_s2_s)) if a2_after_s2_s.size else None
    labels = _labels(at_ms, envelope, usual_ms, a2_ms, murmur, extra_sounds)
    return WholeBeat(
        start_ms=-_BEFORE_MS,
        envelope_step_ms=_ENVELOPE_STEP_MS,
        envelope=(envelope / scale).round(3).tolist(),
        waveform_step_ms=_WAVEFORM_STEP_MS,
        waveform=(waveform / scale).round(3).tolist(),
        beats=chosen.size,
        s2_ms=round(float(usual_ms[1]), 1),
        a2_ms=None if a2_ms is None else round(a2_ms, 1),
        labels=labels,
    )


def _samples(at_ms: Floats, usual_ms: Floats, marks_s: Floats) -> Ints:
    """Return each beat's sample for each time of the picture."""
    corners_ms = np.interp(_STRETCHED, (0, 1, 2), usual_ms)
    anchor = np.interp(at_ms, corners_ms, (0, 1, 1, 2))
    weights = np.maximum(1 - np.abs(anchor - np.arange(3)[:, None]), 0)
    at_s = at_ms / 1000 + (marks_s - usual_ms / 1000) @ weights
    return np.asarray(np.round(at_s * SOUND_RATE_HZ), np.int64)


def _labels(
    at_ms: Floats,
    envelope: Floats,
    usual_ms: Floats,
    a2_ms: float | None,
    murmur: Murmur | None,
    extra_sounds: Sequence[ExtraSound],
) -> tuple[BeatLabel, ...]:
    """Label the extra sounds first, so that S1 and S2 leave room for them, and the murmurs last."""
    s2_peak_ms = _sound_label("S2", usual_ms[1], at_ms, envelope).peak_ms
    s1_peak_ms = _sound_label("S1", 0, at_ms, envelope).peak_ms
    extras, free = [], envelope.copy()
    for one in extra_sounds:
        near_ms = (s2_peak_ms if a2_ms is None else a2_ms) + one.from_a2_ms
        if one.kind == "s4":  # it keeps time with the S1 that follows it
            near_ms = s1_peak_ms + one.from_s1_ms
        extras.append(_extra_label(one, near_ms, at_ms, envelope))
        for cycle_ms in (0, usual_ms[2]):
            free[np.abs(at_ms - cycle_ms - extras[-1].peak_ms) <= _EXTRA_REACH_MS] = 0
    names = ("S1", "S2", "S1")
    sounds = [_sound_label(*one, at_ms, free) for one in zip(names, usual_ms, strict=True)]
    labels = (*sounds, *extras, *_murmur_labels(murmur, usual_ms, sounds, extras))
    return tuple(sorted(labels, key=lambda label: label.peak_ms))


def _sound_label(name: str, middle_ms: float, at_ms: Floats, envelope: Floats) -> BeatLabel:
    """Span what stands above both ends of the sound's window, at one of which may be a murmur."""
    near = np.abs(at_ms - middle_ms) <= _SOUND_REACH_MS
    at_ms, sizes = at_ms[near], envelope[near]
    floor = max(sizes[0], sizes[-1])
    if floor > _HIDDEN * sizes.max():
        times_ms = round(middle_ms) + _HIDDEN_REACH_MS * np.arange(-1, 2)
    else:
        above_ms = at_ms[sizes - floor >= _EDGE * (sizes.max() - floor)]
        times_ms = np.array([above_ms[0], at_ms[sizes.argmax()], above_ms[-1]])
    return BeatLabel("s1" if name == "S1" else "s2", name, *map(float, times_ms))


def _murmur_labels(
    murmur: Murmur | None,
    usual_ms: Floats,
    sounds: Sequence[BeatLabel],
    extras: Sequence[BeatLabel],
) -> Iterator[BeatLabel]:
    spans = (murmur.systolic_span, murmur.diastolic_span) if murmur else (None, None)
    for half, (name, span) in enumerate(zip(("Systolic", "Diastolic"), spans, strict=True)):
        if span:
            ends_ms = np.interp(span, (0, 1), usual_ms[half : half + 2])
            first_ms, last_ms = ends_ms.clip(sounds[half].end_ms, sounds[half + 1].start_ms)
            for extra in extras:  # a snap or a click often opens a murmur
                if extra.start_ms - _EXTRA_REACH_MS <= first_ms < extra.end_ms < last_ms:
                    first_ms = extra.end_ms
            times_ms = np.linspace(first_ms, last_ms, 3)
            yield BeatLabel("murmur", f"{name} murmur", *times_ms.round().tolist())


def _extra_label(sound: ExtraSound, near_ms: float, at_ms: Floats, envelope: Floats) -> BeatLabel:
    near = np.abs(at_ms - near_ms) <= _EXTRA_REACH_MS / 2
    peak_ms = float(at_ms[near][envelope[near].argmax()] if near.any() else near_ms)
    times_ms = peak_ms - _EXTRA_REACH_MS, peak_ms, peak_ms + _EXTRA_REACH_MS
    return BeatLabel("extra_sound", f"{EXTRA_SOUND_NAMES[sound.kind]}?", *times_ms)
