"""Murmurs: each beat is measured as a small picture, and a network judges what the beats share.

A beat's profile holds its level in each band at fixed shares of systole and of diastole, so beats
of any length line up. Crying, breathing and rubbing come at any time in the cycle, and quantiles
over the beats leave them out. `bench.training.train_murmurs --write` makes the coefficients.
"""

import math
from functools import cache
from importlib import resources

import numpy as np

from dsp.interval import Interval
from dsp.jit import kernel
from dsp.network import Network, Singles, decode, probability
from dsp.quantiles import median, nan_quantile
from dsp.results.murmur import PRESENT_FROM_SCORE, Murmur, MurmurTiming, SystolicShape
from dsp.results.signs import AgeGroup
from dsp.signal import Floats
from dsp.sounds.conditioning import Sound
from dsp.sounds.spectrogram import BANDS_HZ, HOP_S, band_power

STEPS = 16  # from the middle of S1 to that of S2, and as many again to the next S1
BANDS = len(BANDS_HZ)
MIN_BEATS = 2
FEATURES = (
    *(
        f"{measure}_{low}_{high}_hz"
        for measure in ("over_quiet", "over_own_beat", "under_peak")
        for low, high in BANDS_HZ
    ),
    *("since_sound", "until_sound", "in_systole"),
)
# Each step's outputs: evidence of a murmur in each half of the cycle, and that the step is in it.
SYSTOLIC, DIASTOLIC, EXTENT = range(3)
FOLDS = 5  # each network was trained without a fifth of the people, and their outputs are averaged
EVIDENCE_STEPS = 4  # systole, or diastole, is judged by this many of its most suspect steps
COEFFICIENTS_FILE = "murmur_networks.json"

# Added to the log odds. The networks' thresholds are set on children, whose systole is seldom as
# silent as a healthy adult's, so adults can have a lower one with no more false alarms.
_HEAD_START: dict[AgeGroup, float] = {"children": 0.0, "adults": 1.0}
_MOST_BEATS = 200  # more would cost time, and tell no more
_SILENCE = 1e-9  # of the mean power
_INAUDIBLE_DB = -45.0  # under the beat's peak, so that a studio's silence sounds like a quiet room
_QUIET_STEPS = slice(2, 9)  # in order of level
_LONG_S = 0.2  # after this long, nothing is left of a heart sound
_SOUND_STEPS = [-1, 0, 1, STEPS - 1, STEPS, STEPS + 1]  # S1 and S2
_AUDIBLE_BANDS = slice(2, BANDS)  # from 75 Hz
_LOUD_DB = -8.5  # midway between the medians of CirCor's grades 1 and 2 and of its grade 3
_STARTS_LATE, _ENDS_EARLY = 0.45, 0.72  # shares of systole
_PARTS = (
    (0.19, 0.25),
    (0.38, 0.62),
    (0.75, 0.81),
)  # early, mid and late systole, clear of S1 and S2
_DIAMOND_DB = 3.0  # from the middle of a murmur that swells and fades to its ends
_BEFORE_S2_S = 0.05  # before the middle of S2, and so just before A2


def measure_profiles(sound: Sound, s1_s: Floats, s2_s: Floats, next_s1_s: Floats) -> Singles:
    """Return a profile for each beat, with NaN for the steps that were not recorded.

    A profile has a row of levels in dB for each band, and last the length of each step in seconds.
    """
    power = band_power(sound.spectrogram)
    at_s = HOP_S * np.arange(len(power))
    power[sound.is_absent(at_s - 2 * HOP_S, at_s + 2 * HOP_S)] = np.nan
    return profiles_of(power, np.column_stack([s1_s, s2_s, next_s1_s]))


def profiles_of(power: Singles, marks_s: Floats) -> Singles:
    """Return the profiles, from each frame's power by band and each beat's S1, S2 and next S1."""
    edges_s = marks_s[:, :2, None] + np.diff(marks_s)[:, :, None] * np.linspace(0, 1, STEPS + 1)
    starts_s = edges_s[..., :-1].reshape(-1, 2 * STEPS)
    ends_s = edges_s[..., 1:].reshape(-1, 2 * STEPS)
    # A frame is centred on its time, so the first begins half a hop before zero.
    means = _mean_power(power, starts_s / HOP_S + 0.5, ends_s / HOP_S + 0.5)
    lengths_s = np.where(np.isnan(means[:, 0]), np.nan, ends_s - starts_s)
    levels = means / (np.nansum(power) / len(power) + 1e-30)
    levels_db = 10 * np.log10(np.maximum(levels, _SILENCE))
    return np.concatenate([levels_db, lengths_s[:, None]], axis=1, dtype=np.float32)


@kernel
def _mean_power(power: Singles, starts: Floats, ends: Floats) -> Floats:
    """Return the mean by beat, band and step. A step may begin and end inside a frame."""
    means = np.zeros((len(starts), BANDS, 2 * STEPS))
    for beat, step in np.ndindex(starts.shape):
        start, end = float(starts[beat, step]), float(ends[beat, step])
        if not 0 <= start < end <= len(power):
            means[beat, :, step] = np.nan
            continue
        for frame in range(int(start), math.ceil(end)):
            share = (min(frame + 1, end) - max(frame, start)) / (end - start)
            for band in range(BANDS):
                means[beat, band, step] += share * power[frame, band]
    return means


def conclude_murmur(profiles: Singles, ages: AgeGroup = "adults") -> Murmur | None:
    """Say whether these beats have a murmur, or nothing if too few of them were heard."""
    beats = int(np.isfinite(profiles[:, BANDS]).sum(axis=0).min())
    if beats < MIN_BEATS:
        return None
    profiles = profiles[:: 1 + len(profiles) // _MOST_BEATS]
    rows = features(profiles)
    outputs = np.array([one.scores(rows) for one in shipped_networks()], np.float64).mean(axis=0)
    scores = probability(log_odds(outputs) + _HEAD_START[ages]).round(4)
    heard = scores >= PRESENT_FROM_SCORE
    if not heard.any():
        return Murmur(present=False, score=float(scores.max()), beats=beats)
    systolic, diastolic = (
        _span(extent) if is_heard else None
        for extent, is_heard in zip(outputs[EXTENT].reshape(2, STEPS), heard, strict=True)
    )
    usual = nan_quantile(profiles, 0.5)
    levels_db, systole_s = _total_db(usual[_AUDIBLE_BANDS]), usual[BANDS, :STEPS].sum()
    murmur_db = max(
        median(_within(half, span))
        for half, span in zip(levels_db.reshape(2, STEPS), (systolic, diastolic), strict=True)
        if span
    )
    level_db = murmur_db - float(levels_db[_SOUND_STEPS].max())
    timing: MurmurTiming = "diastolic"
    if systolic:
        timing = "systolic_and_diastolic" if diastolic else "systolic"
    return Murmur(
        present=True,
        score=float(scores.max()),
        beats=beats,
        timing=timing,
        shape=_shape(systolic, levels_db[:STEPS]) if systolic else None,
        loudness="loud" if level_db >= _LOUD_DB else "soft",
        level_db=round(level_db, 1),
        over_quiet_db=round(murmur_db - _quiet_db(levels_db).item(), 1),
        runs_into_s2=bool(systolic and (1 - systolic[1]) * systole_s <= _BEFORE_S2_S),
        systolic_span=systolic,
        diastolic_span=diastolic,
    )


@cache
def shipped_networks() -> tuple[Network, ...]:
    """Return the coefficients that come with the package."""
    text = resources.files("dsp.sounds").joinpath(COEFFICIENTS_FILE).read_bytes()
    return tuple(decode(text, {f"fold_{fold}": FEATURES for fold in range(FOLDS)}).values())


def features(profiles: Singles) -> Singles:
    """Return the `FEATURES` of each step.

    Most count from the same band's quiet, which cancels the instrument's frequency response.
    """
    usual = nan_quantile(profiles, 0.5)
    peak_db = _total_db(usual[:BANDS]).max()
    levels_db = 10 * np.log10(
        10 ** ((profiles[:, :BANDS] - peak_db) / 10) + 10 ** (_INAUDIBLE_DB / 10)
    )
    lower_db = nan_quantile(levels_db, 0.25)
    over_own_db = nan_quantile(levels_db - _quiet_db(levels_db), 0.5)
    over_db = np.vstack([lower_db - _quiet_db(lower_db), over_own_db - _quiet_db(over_own_db)])
    lengths_s = usual[BANDS].reshape(2, STEPS)
    since_s = lengths_s.cumsum(axis=1) - lengths_s / 2
    until_s = lengths_s.sum(axis=1, keepdims=True) - since_s
    rows = (
        np.arcsinh(over_db / 3),
        1 - 2 * lower_db / _INAUDIBLE_DB,
        np.minimum(np.reshape([since_s, until_s], (2, -1)) / _LONG_S, 1) * 2 - 1,
        np.repeat([1, -1], STEPS),
    )
    return np.nan_to_num(np.vstack(rows, dtype=np.float32).T)


def log_odds(outputs: Floats) -> Floats:
    """Return the log odds of a murmur in systole and in diastole, from a network's outputs."""
    halves = np.array([outputs[SYSTOLIC, :STEPS], outputs[DIASTOLIC, STEPS:]])
    return np.asarray(np.sort(halves)[:, -EVIDENCE_STEPS:].mean(axis=1))


def _quiet_db(levels_db: Floats) -> Floats:
    return np.asarray(np.sort(levels_db)[..., _QUIET_STEPS].mean(axis=-1, keepdims=True))


def _total_db(levels_db: Floats) -> Floats:
    return np.asarray(10 * np.log10((10 ** (levels_db / 10)).sum(axis=0)))


def _span(extent: Floats) -> Interval:
    """Return the run of steps whose log odds have the greatest sum, as shares of all steps."""
    sums = np.append(0, np.cumsum(extent - min(0, extent.max() - 1)))
    end = int((sums - np.minimum.accumulate(sums)).argmax())
    return int(sums[:end].argmin()) / STEPS, end / STEPS


def _within(levels_db: Floats, span: Interval) -> Floats:
    return levels_db[round(span[0] * STEPS) : round(span[1] * STEPS)]


def _shape(span: Interval, levels_db: Floats) -> SystolicShape:
    if span[0] >= _STARTS_LATE:
        return "late_systolic"
    early_db, middle_db, late_db = (_within(levels_db, part).mean() for part in _PARTS)
    if middle_db - (early_db + late_db) / 2 >= _DIAMOND_DB:
        return "mid_systolic"
    return "early_systolic" if span[1] <= _ENDS_EARLY else "holosystolic"
