"""Training examples for the state network: a recording with another rate, room and instrument.

The changes are made to the spectrogram, which is many times quicker than making them to the sound.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from dsp import channels
from dsp.network import Singles
from dsp.signal import Signal
from dsp.sounds import states
from dsp.sounds.beats import SOUND_RATE_HZ
from dsp.sounds.conditioning import condition, emphasise
from dsp.sounds.spectrogram import HOP_S, LINE_HZ, LINES, spectrogram
from dsp.sounds.states import DIASTOLE, NO_HEART, S1, S2, SYSTOLE
from tests.support.recordings.labelled_sounds import UNMARKED, Labelled
from tests.support.synthetic import drawn_sounds
from tests.support.synthetic.drawn_sounds import between

FRAMES = 320  # in an example

_OCTAVES = np.log2(np.maximum(np.arange(LINES), 1))


@dataclass(frozen=True)
class Source:
    """A spectrogram at half the network's frame, and the state of each row."""

    power: Singles
    labels: np.ndarray


def from_recording(recording: Labelled) -> Source | None:
    """Return the whole cycles between the first and last marks, so that they can be looped."""
    power = condition(recording.signals[channels.PCG]).spectrogram
    labels = recording.states_at(HOP_S * np.arange(len(power)))
    starts = np.flatnonzero(np.diff(labels == S1, prepend=True) & (labels == S1))
    if starts.size < 4:
        return None
    return Source(power[starts[0] : starts[-1]], labels[starts[0] : starts[-1]])


def drawn_hearts(rng: np.random.Generator, count: int) -> list[Source]:
    """Return hearts with the rates, pauses and wide splits that the recordings lack."""
    drawn = (drawn_sounds.heart(rng) for _ in range(count))
    hearts = (
        Labelled("", "", {channels.PCG: Signal(x, SOUND_RATE_HZ)}, marks) for x, marks in drawn
    )
    return [source for source in map(from_recording, hearts) if source]


def other_sounds(rng: np.random.Generator, count: int) -> list[Source]:
    """Return speech, music and noise."""
    kinds = (drawn_sounds.speech, drawn_sounds.music, drawn_sounds.noise, drawn_sounds.noise)
    powers = (spectrogram(emphasise(kinds[n % 4](rng))) for n in range(count))
    return [Source(power, np.full(len(power), NO_HEART)) for power in powers]


def example(
    rng: np.random.Generator, source: Source, others: list[Source]
) -> tuple[Singles, np.ndarray]:
    """Return the features and labels of `FRAMES` frames, with some of `others` mixed in."""
    rows = _retimed(rng, source.labels)
    power, labels = source.power[rows], source.labels[rows]
    is_heart = labels[0] != NO_HEART
    if is_heart:
        power = _rebalanced(rng, power, labels)
    power = coloured(rng, power, 0.8)
    for _ in range(rng.choice(3, p=(0.4, 0.4, 0.2))):
        other = others[rng.integers(len(others))]
        added = coloured(rng, other.power[_retimed(rng, other.labels)], 0.8)
        power = power + added * (between(rng, 0.003, 0.8) * power.sum() / (added.sum() + 1e-30))
    power = through_instrument(rng, power)
    recorded = np.ones(FRAMES, bool)
    if rng.random() < 0.08:
        recorded[rng.integers(FRAMES) :][: rng.integers(2, 100)] = False
    features = states.features((power / (power.max() + 1e-30)).astype(np.float32), recorded)
    return features, np.where(recorded, labels, UNMARKED)


def _retimed(rng: np.random.Generator, labels: np.ndarray) -> np.ndarray:
    """Return the row for each frame, at another heart rate and perhaps an irregular one."""
    stretch = np.full(labels.size, between(rng, 0.85, 1.18))
    beat = np.cumsum(np.diff(labels == S1, prepend=False) & (labels == S1))
    if beat[-1] and rng.random() < 0.6:
        s1_s, systole_s, s2_s, diastole_s = (
            HOP_S * max(np.count_nonzero(labels == state), 1) / beat[-1] for state in range(4)
        )
        own_bpm = 60 / (s1_s + systole_s + s2_s + diastole_s)
        pace = between(rng, 0.65, 2.5) if rng.random() < 0.7 else 1
        rate_bpm = min(max(own_bpm * pace, 32), rng.uniform(190, 235))
        gap_s = drawn_sounds.systole_s(rng, rate_bpm)
        room = 0.72 * min(gap_s, 60 / rate_bpm - gap_s) / ((s1_s + s2_s) / 2)
        brief = min(between(rng, 0.8, 1.7), room)
        sounds_s = brief * (s1_s + s2_s) / 2
        stretch[:] = brief
        stretch[labels == SYSTOLE] = (gap_s - sounds_s) / systole_s
        stretch[labels == DIASTOLE] = (60 / rate_bpm - gap_s - sounds_s) / diastole_s
    if beat[-1] and rng.random() < 0.2:
        stretch *= np.where(labels == DIASTOLE, np.exp(rng.normal(0, 0.45, beat[-1] + 1))[beat], 1)
    ends = np.cumsum(stretch)
    return np.searchsorted(ends, (rng.uniform(0, ends[-1]) + 2 * np.arange(FRAMES)) % ends[-1])


def _rebalanced(rng: np.random.Generator, power: Singles, labels: np.ndarray) -> Singles:
    """Make one sound louder than the other, split S2, and add rumble and murmurs."""
    quiet = np.partition(power, FRAMES // 3, axis=0)[FRAMES // 3]
    sounds = np.maximum(power - quiet, 0)
    s2 = sounds * _gate(labels == S2)
    power = power + (np.exp(rng.normal(0, 0.8)) - 1) * s2
    if rng.random() < 0.2:
        power = power + between(rng, 0.2, 2) * np.roll(s2, rng.choice((-1, 1, 2, 3)), axis=0)
    if rng.random() < 0.25:  # a long rumble around each sound
        smear = signal.windows.hann(rng.choice((7, 9, 13)))[:, None]
        rumble = signal.convolve2d(sounds, smear / smear.sum(), "same")
        power = power + between(rng, 0.1, 3) * rumble * rng.standard_exponential(power.shape)
    if rng.random() < 0.2:
        during = _gate(labels == (SYSTOLE if rng.random() < 0.8 else DIASTOLE))
        band = np.exp(-0.5 * ((_OCTAVES - rng.uniform(1.5, 3.5)) / rng.uniform(0.5, 1.2)) ** 2)
        murmur = during * band * rng.standard_exponential(power.shape)
        power = power + murmur * (between(rng, 0.05, 2) * sounds.sum() / (murmur.sum() + 1e-30))
    return power


def _gate(flags: np.ndarray) -> np.ndarray:
    return np.convolve(flags, (0.25, 0.5, 0.25), "same")[:, None]


def coloured(rng: np.random.Generator, power: Singles, spread: float) -> Singles:
    """Move the pitch, and tilt and bend the spectrum."""
    lines = np.minimum(np.arange(LINES) * between(rng, 0.7, 1.4), LINES - 1.001)
    below, share = lines.astype(int), lines % 1
    gain = np.interp(
        _OCTAVES, np.arange(6), np.cumsum(rng.normal(rng.normal(0, spread), spread, 6))
    )
    return (power[:, below] * (1 - share) + power[:, below + 1] * share) * np.exp(gain)


def through_instrument(rng: np.random.Generator, power: Singles) -> Singles:
    """Apply what stethoscopes do: ring, compress, overload, cut a band off and hiss."""
    if rng.random() < 0.3:
        power = signal.lfilter([1], [1, -rng.uniform(0.1, 0.65)], power, axis=0)
    if rng.random() < 0.25:
        power = power * (power.sum(axis=1, keepdims=True) + 1e-30) ** rng.uniform(-0.5, 0.4)
    if rng.random() < 0.3:  # overload flattens what is loud, and spreads it upwards as crackle
        total = power.sum(axis=1, keepdims=True)
        over = total / (np.sort(total[:, 0])[int(rng.uniform(0.5, 0.9) * len(total))] + 1e-30)
        crackle = np.exp(rng.normal(0, 0.7, total.shape) - rng.uniform(0, 0.25) * np.arange(LINES))
        power = (power + total * crackle * between(rng, 0.01, 1) * over / (1 + over)) / (1 + over)
    hz = LINE_HZ * np.maximum(np.arange(LINES), 0.5)
    if rng.random() < 0.3:
        power = power / (1 + (hz / between(rng, 110, 500)) ** rng.choice((4, 8, 16)))
    if rng.random() < 0.2:
        power = power / (1 + (between(rng, 30, 130) / hz) ** rng.choice((2, 4, 8)))
    return power + rng.standard_exponential(power.shape) * power.mean() * between(rng, 1e-5, 0.1)
