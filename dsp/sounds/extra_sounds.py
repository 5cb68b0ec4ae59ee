"""Brief sounds other than S1 and S2: peaks of the beats' median envelope, named by time and pitch.

Only what most beats have at the same time survives the median. Pitch counts from that of S1 and S2
in the same recording, which cancels the instrument's frequency response.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from dsp import filters
from dsp.interval import Interval
from dsp.quantiles import lower_quantile
from dsp.results.whole_beat import ExtraSound, ExtraSoundKind
from dsp.signal import Floats, Ints
from dsp.sounds.beats import SOUND_RATE_HZ
from dsp.sounds.conditioning import Sound

_MIN_BEATS, _MOST_BEATS = 3, 40
_STEP_MS = 4
_BANDS_HZ = ((15, 110), (70, 320))  # where each band's response ends
_LOW, _HIGH = range(2)
_SMOOTHING = (np.hanning(9), np.hanning(5))  # so that a sound's own ripple makes no valley
_REACH = 320 // _STEP_MS  # on each side of S1 and of S2
_PEAK_REACH = 48 // _STEP_MS  # from the middle of a sound to its loudest point
_MOST_SHIFT = 24 // _STEP_MS
_VALLEY_REACH = (64 // _STEP_MS, 32 // _STEP_MS)  # in each band; anything longer is a murmur
_BACKGROUND_REACH = 100 // _STEP_MS
_OVER_VALLEYS_DB, _OVER_BACKGROUND_DB = 4.0, 7.5
_CHANCE_DB = 9.0  # over the root of the number of beats, is added to both: noise has peaks too
_LOW_PITCH_DB = -3.0  # S3 and S4 are duller than S1 and S2 by this much at least
_AROUND_A2_MS = (-60, 120)  # what lies this close to A2 is for the split to name
_AFTER_P2_MS = 35
_SAME_SOUND_MS = 45


class _Rule(NamedTuple):
    kind: ExtraSoundKind
    band: int
    sound: int  # 0 for S1, and 1 for S2
    window_ms: Interval  # from that sound's loudest point
    clear_ms: float  # at least this far from the other sound
    faintest_db: float  # under the louder of S1 and S2, in its own band


_RULES = (  # the first that names a sound stands
    _Rule("s3", _LOW, 1, (110, 220), 110, -14),
    _Rule("opening_snap", _HIGH, 1, (70, 135), 110, -17),
    _Rule("s4", _LOW, 0, (-160, -65), 220, -14),
    _Rule(
        "ejection_click", _HIGH, 0, (60, 110), 90, -8
    ),  # a healthy S1 often has a faint late part
    _Rule("mid_systolic_click", _HIGH, 0, (110, 290), 75, -16),
)


@dataclass(frozen=True)
class _Aligned:
    """S1 or S2, with the beats lined up on its loudest point."""

    median: Floats  # a row for each band, from `_REACH` before that point to as long after it
    peaks_s: Floats  # that point in each beat

    @property
    def size(self) -> Floats:
        """The sound's own size in each band."""
        return np.asarray(self.median[:, _REACH - _MOST_SHIFT : _REACH + _MOST_SHIFT].max(axis=1))


def find_extra_sounds(
    sound: Sound,
    s1_s: Floats,
    s2_s: Floats,
    next_s1_s: Floats,
    a2_s: Floats,
    p2_s: Floats,
    snap_ms: float | None = None,
    looped: bool = False,
) -> tuple[ExtraSound, ...]:
    """Return the extra sounds in order of time. Any time may be NaN.

    `snap_ms` is the delay from A2 of a snap that the split has found, which is listed once. The
    beats of a `looped` clip count as one, since its noise repeats too.
    """
    whole = np.flatnonzero(np.isfinite(s1_s + s2_s + next_s1_s))
    if whole.size < _MIN_BEATS:
        return ()
    whole = whole[:: 1 + (whole.size - 1) // _MOST_BEATS]
    envelopes = _envelopes(sound)
    # A click or a murmur may be louder than S1, but not at a low pitch.
    first = _align(envelopes, s1_s[whole], envelopes[:, _LOW])
    second = _align(envelopes, s2_s[whole], envelopes[:, _LOW] + envelopes[:, _HIGH])
    systole_ms = _median_ms(second.peaks_s - first.peaks_s)
    diastole_ms = _median_ms((next_s1_s - s1_s)[whole]) - systole_ms
    a2_ms, split_ms = _median_ms(a2_s[whole] - second.peaks_s), _median_ms(p2_s - a2_s)
    a2_after_s1_ms = systole_ms + (0 if np.isnan(a2_ms) else a2_ms)
    chance_db = _CHANCE_DB / (1 if looped else whole.size) ** 0.5
    found: list[ExtraSound] = []

    def add(kind: ExtraSoundKind, from_s1_ms: float, level_db: float) -> None:
        from_a2_ms = round(from_s1_ms - a2_after_s1_ms)
        found.append(
            ExtraSound(
                kind=kind,
                from_a2_ms=from_a2_ms,
                from_s1_ms=round(from_s1_ms),
                level_db=round(float(level_db), 1),
            )
        )

    if snap_ms is not None:
        at = _REACH + round((a2_after_s1_ms + snap_ms - systole_ms) / _STEP_MS)
        size = second.median[:, max(0, at - 2) : at + 3].sum(axis=0).max(initial=1e-9)
        add("opening_snap", a2_after_s1_ms + snap_ms, 20 * np.log10(size / second.size.sum()))
    for rule in _RULES:
        room_ms = systole_ms if rule.sound == 0 and rule.window_ms[0] > 0 else diastole_ms
        if peak := _peak(rule, first, second, room_ms - rule.clear_ms, chance_db):
            at_ms, level_db = peak
            from_s1_ms = at_ms + rule.sound * systole_ms
            from_a2_ms = from_s1_ms - a2_after_s1_ms
            near_a2 = np.isfinite(a2_ms) and _AROUND_A2_MS[0] <= from_a2_ms <= _AROUND_A2_MS[1]
            if not near_a2 or from_a2_ms >= split_ms + _AFTER_P2_MS:
                add(rule.kind, from_s1_ms, level_db)
    return merge_extra_sounds(found)


def merge_extra_sounds(sounds: Iterable[ExtraSound]) -> tuple[ExtraSound, ...]:
    """List each sound once, in order of time. Of two names for one sound, the first stands."""
    merged: list[ExtraSound] = []
    for one in sounds:
        if all(
            abs(one.from_a2_ms - other.from_a2_ms) > _SAME_SOUND_MS and one.kind != other.kind
            for other in merged
        ):
            merged.append(one)
    return tuple(sorted(merged, key=lambda one: one.from_s1_ms))


def _median_ms(delays_s: Floats) -> float:
    known_s = delays_s[np.isfinite(delays_s)]
    return 1000 * float(_median(known_s)) if known_s.size else np.nan


def _median(rows: Floats) -> Floats:
    """Return the lower median over the first axis: a sound must be in more than half the beats."""
    return lower_quantile(rows, 0.5)


def _envelopes(sound: Sound) -> Floats:
    """Return a row every `_STEP_MS`, with a column for each band."""
    every = round(_STEP_MS * SOUND_RATE_HZ / 1000)
    steps = fft.next_fast_len(-(-sound.samples.size // every), real=True)
    spectrum = fft.rfft(sound.emphasised.astype(np.float32), steps * every)
    columns = []
    for band_hz, smoothing in zip(_BANDS_HZ, _SMOOTHING, strict=True):
        low, high = (round(hz * steps * _STEP_MS / 1000) for hz in band_hz)
        taper = filters.tukey(high - low, 0.9).astype(np.float32)
        band = fft.ifft(spectrum[low:high] * taper, steps)
        columns.append(
            np.convolve(band.real**2 + band.imag**2, smoothing / smoothing.sum(), "same")
        )
    return np.sqrt(np.column_stack(columns) + 1e-18)


def _align(envelopes: Floats, times_s: Floats, guide: Floats) -> _Aligned:
    """Slide each beat to match the others, since a mark's few ms of error would blur a click."""

    def around(values: Floats, at: Ints, reach: int) -> Floats:
        return values.take(at[:, None] + np.arange(-reach, reach + 1), axis=0, mode="clip")

    at = np.round(1000 * times_s / _STEP_MS).astype(np.int64)
    template = _median(around(guide, at, _PEAK_REACH))
    near = around(guide, at, _PEAK_REACH + _MOST_SHIFT)
    slid = np.lib.stride_tricks.sliding_window_view(near, template.size, axis=1)
    at += (slid @ (template - template.min())).argmax(axis=1) - _MOST_SHIFT
    at += _median(around(guide, at, _PEAK_REACH)).argmax() - _PEAK_REACH
    return _Aligned(_median(around(envelopes, at, _REACH)).T, at * _STEP_MS / 1000)


def _peak(
    rule: _Rule, first: _Aligned, second: _Aligned, farthest_ms: float, chance_db: float
) -> tuple[float, float] | None:
    """Return the time and the level, compared with S2, of the highest peak that meets a rule."""
    median, s1, s2 = (first, second)[rule.sound].median, first.size, second.size
    row, reach = median[rule.band], _VALLEY_REACH[rule.band]
    at_ms = _STEP_MS * np.arange(-_REACH, _REACH + 1)
    allowed = (at_ms >= rule.window_ms[0]) & (at_ms <= rule.window_ms[1])
    allowed &= np.abs(at_ms) <= farthest_ms
    allowed &= row > max(s1[rule.band], s2[rule.band]) * 10 ** (rule.faintest_db / 20)
    allowed[1:-1] &= (row[1:-1] > row[:-2]) & (row[1:-1] >= row[2:])
    for at in sorted(np.flatnonzero(allowed), key=lambda at: -row[at]):
        before, after = median[:, max(0, at - reach) : at], median[:, at : at + reach + 1]
        valleys = np.maximum(before.min(axis=1), after.min(axis=1))
        near = np.sort(row[max(0, at - _BACKGROUND_REACH) : at + _BACKGROUND_REACH])
        rises_db = 20 * np.log10(row[at] / np.array([valleys[rule.band], near[near.size // 3]]))
        if (rises_db - chance_db < (_OVER_VALLEYS_DB, _OVER_BACKGROUND_DB)).any():
            continue
        low, high = np.maximum(median[:, at] - valleys, 1e-12) / (s1 + s2)
        if rule.band == _HIGH or 20 * np.log10(high / low) <= _LOW_PITCH_DB:
            return float(at_ms[at]), float(20 * np.log10(median[:, at].sum() / s2.sum()))
    return None
