"""Training examples for the murmur network: a recording as another room and instrument give it.

Hearts with no murmur are also given drawn ones, since the children have almost no diastolic or late
murmurs, and drawn extra sounds, which are not murmurs.
"""

from dataclasses import dataclass

import numpy as np

from bench.training import state_examples
from dsp.network import Singles
from dsp.quantiles import nan_quantile
from dsp.signal import Floats, Signal
from dsp.sounds import murmur, states
from dsp.sounds.beats import SOUND_RATE_HZ
from dsp.sounds.conditioning import Sound, condition
from dsp.sounds.murmur import BANDS, STEPS
from dsp.sounds.spectrogram import HOP_S, LINES, band_power
from tests.support.synthetic import drawn_murmurs, drawn_sounds
from tests.support.synthetic.drawn_sounds import between

UNKNOWN = -1.0  # a label that training leaves out

_PLACES = (np.arange(2 * STEPS) + 0.5) / STEPS  # of the steps, as in `drawn_murmurs`
# For each of CirCor's timings: the shares of systole that surely hold it, and those that may.
_EXTENTS = {
    "early-systolic": ((0.2, 0.5), (0.1, 0.65)),
    "mid-systolic": ((0.3, 0.65), (0.15, 0.8)),
    "late-systolic": ((0.6, 0.85), (0.4, 1.0)),
    "holosystolic": ((0.2, 0.8), (0.05, 1.0)),
}
_AUDIBLE_DB = 4.0  # that a drawn murmur must add in its best band
_MOST_BEATS = 16


@dataclass(frozen=True)
class Heart:
    """A spectrogram, each beat's S1, S2 and next S1, and CirCor's timing of its murmur, if any."""

    power: Singles
    marks_s: Floats
    timing: str = ""


@dataclass(frozen=True)
class Example:
    """The features, whether systole and diastole have a murmur, and whether each step is in it."""

    features: Singles
    present: Floats
    extent: Floats


def from_sound(sound: Sound, marks_s: Floats, timing: str = "") -> Heart | None:
    """Return a recording's whole beats, if it has four."""
    whole = marks_s[(np.diff(marks_s) > 0).all(axis=1) & (marks_s[:, 2] < sound.duration_s)]
    power = sound.spectrogram
    return Heart(power, whole, timing) if len(whole) >= 4 else None


def drawn_hearts(rng: np.random.Generator, count: int) -> list[Heart]:
    """Return hearts with no murmur and little noise, as teaching clips are."""
    found = []
    while len(found) < count:
        samples, spans = drawn_sounds.heart(rng, clean=True)
        s1_s, s2_s = (spans[state::4, :2].mean(axis=1) for state in (states.S1, states.S2))
        marks_s = np.column_stack([s1_s[:-1], s2_s[:-1], s1_s[1:]])
        heart = from_sound(condition(Signal(samples, SOUND_RATE_HZ)), marks_s[1:])
        if heart and np.median(np.diff(s1_s)) > 0.37:
            found.append(heart)
    return found


def example(rng: np.random.Generator, heart: Heart, others: list[Singles]) -> Example | None:
    """Return one example, or nothing if the changes left its murmur inaudible."""
    power, marks_s = _some_beats(rng, heart)
    present, extent = _labels(heart.timing)
    at_s = HOP_S * np.arange(len(power))
    peak = np.median(power.sum(axis=1)[_frames_near(marks_s[:, :2], len(power))].max(axis=(1, 2)))
    if rng.random() < 0.2:  # a noise filter, or a quieter room
        power = np.maximum(
            power - 2 * np.quantile(power, 0.4, axis=0), between(rng, 0.01, 0.3) * power
        )
    if rng.random() < 0.3:
        extra = drawn_murmurs.extra_sound(rng, at_s, marks_s[:, 0], marks_s[:, 1])
        power = power + peak * between(rng, 0.02, 1) * extra
    drawn = np.zeros_like(power)
    if rng.random() < (0.05 if heart.timing else 0.35):
        drawn = peak * _drawn_murmurs(rng, at_s, marks_s, present, extent)
    before_db = _rise_db(murmur.profiles_of(band_power(power + drawn), marks_s), extent)
    power = _recorded_elsewhere(rng, power + drawn, others) if rng.random() < 0.8 else power + drawn
    profiles = murmur.profiles_of(band_power(power), _misplaced(rng, marks_s))
    needed_db = _AUDIBLE_DB if drawn.any() else np.minimum(0.7 * before_db, _AUDIBLE_DB)
    if (_rise_db(profiles, extent) < needed_db)[present == 1].any():
        return None
    profiles[:, BANDS] *= between(rng, 0.9, 1.45 if heart.timing else 1.2)
    if not present.any() and rng.random() < 0.05:  # S1 and S2 taken for each other
        profiles = np.roll(profiles, STEPS, axis=2)
    return Example(murmur.features(profiles), present, extent)


def _labels(timing: str) -> tuple[Floats, Floats]:
    extent = np.full(2 * STEPS, UNKNOWN)
    systolic, _, diastolic = timing.partition("+")
    if systolic:
        (first, last), (earliest, latest) = _EXTENTS[systolic]
        extent[(_PLACES < 1) & ((earliest > _PLACES) | (latest < _PLACES))] = 0
        extent[(first < _PLACES) & (last > _PLACES)] = 1
    return np.array([bool(systolic), UNKNOWN if diastolic else 0], float), extent


def _some_beats(rng: np.random.Generator, heart: Heart) -> tuple[Singles, Floats]:
    """Cut out a run of beats. A short run stands for a clip that repeats it."""
    count = min(len(heart.marks_s), _MOST_BEATS if rng.random() < 0.8 else rng.integers(2, 7))
    marks_s = heart.marks_s[rng.integers(len(heart.marks_s) - count + 1) :][:count]
    first = max(0, int(marks_s[0, 0] / HOP_S) - 10)
    return heart.power[first : int(marks_s[-1, 2] / HOP_S) + 10], marks_s - first * HOP_S


def _frames_near(times_s: Floats, frames: int) -> np.ndarray:
    return (np.round(times_s / HOP_S).astype(int)[..., None] + np.arange(-3, 4)).clip(0, frames - 1)


def _drawn_murmurs(
    rng: np.random.Generator, at_s: Floats, marks_s: Floats, present: Floats, extent: Floats
) -> Floats:
    """Return a murmur in systole, diastole or both, and enter it in the labels."""
    beat = (np.searchsorted(marks_s[:, 0], at_s) - 1).clip(0)
    place = np.append(drawn_murmurs.places(at_s, marks_s), _PLACES)
    vigour = np.exp(rng.normal(0, between(rng, 0.05, 0.25), len(marks_s)))[beat]
    power = np.zeros((at_s.size, LINES))
    halves = [(0,), (1,), (0, 1)][1 if present[0] else rng.choice(3, p=(0.5, 0.35, 0.15))]
    for half in halves:
        outline, pitch_hz = drawn_murmurs.outline_and_pitch(rng, place, half)
        size = between(rng, 0.008, 1 if half else 3)
        power += size * drawn_murmurs.murmur(rng, vigour * outline[: at_s.size], pitch_hz)
        steps = slice(half * STEPS, (half + 1) * STEPS)
        present[half], extent[steps] = 1, outline[at_s.size :][steps] > 0.25
    return power


def _recorded_elsewhere(rng: np.random.Generator, power: Singles, others: list[Singles]) -> Singles:
    power = state_examples.coloured(rng, power, 0.7)
    if rng.random() < 0.4:
        other = others[rng.integers(len(others))]
        added = other.take(rng.integers(len(other)) + np.arange(len(power)), axis=0, mode="wrap")
        added = state_examples.coloured(rng, added, 0.7)
        power = power + added * (between(rng, 0.003, 0.5) * power.sum() / (added.sum() + 1e-30))
    return state_examples.through_instrument(rng, power) if rng.random() < 0.7 else power


def _misplaced(rng: np.random.Generator, marks_s: Floats) -> Floats:
    """Move the marks as a segmentation errs: all alike by a little, and a few by much."""
    moves_s = rng.normal(0, 0.01, 2)[[0, 1, 0]] + rng.normal(0, 0.004, marks_s.shape)
    astray = rng.random((len(marks_s), 1)) < 0.15 * (rng.random() < 0.2)
    moved_s = marks_s + moves_s + astray * rng.uniform(-0.2, 0.2, astray.shape)
    return moved_s.clip(0, marks_s.max() + 0.05)


def _rise_db(profiles: Singles, extent: Floats) -> Floats:
    """Return how far the murmur of systole, and of diastole, stands over the quiet of its band."""
    if not (extent == 1).any():
        return np.zeros(2)
    levels_db = nan_quantile(profiles[:, 1:BANDS], 0.4)
    rises_db = (levels_db - np.sort(levels_db)[:, [3]]).reshape(-1, 2, STEPS)
    inside = (extent == 1).reshape(2, STEPS) & (np.abs(_PLACES[:STEPS] - 0.5) < 0.33)
    return np.nan_to_num((rises_db * inside).sum(axis=2) / inside.sum(axis=1).clip(1)).max(axis=0)
