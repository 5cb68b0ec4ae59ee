"""Drawn murmurs and extra sounds, to add to a spectrogram or to a sound.

A place in the cycle is 0 at the middle of S1, 1 at that of S2, 2 at the next S1.
"""

import numpy as np

from dsp.results.whole_beat import ExtraSoundKind
from dsp.signal import Floats
from dsp.sounds.beats import SOUND_RATE_HZ
from dsp.sounds.conditioning import emphasise
from dsp.sounds.spectrogram import LINE_HZ, LINES
from dsp.sounds.windows import windows
from tests.support.synthetic.drawn_sounds import band_noise, between

_OCTAVES = np.log2(LINE_HZ * np.maximum(np.arange(LINES), 0.5))


def places(at_s: Floats, marks_s: Floats) -> Floats:
    """Return each time's place in the cycle, from a row of S1, S2 and the next S1 for each beat."""
    s1_s, s2_s, next_s = marks_s[(np.searchsorted(marks_s[:, 0], at_s) - 1).clip(0)].T
    return np.where(at_s < s2_s, (at_s - s1_s) / (s2_s - s1_s), 1 + (at_s - s2_s) / (next_s - s2_s))


def outline_and_pitch(rng: np.random.Generator, place: Floats, half: int) -> tuple[Floats, float]:
    """Draw the size at each place, and the pitch, of a murmur in systole (0) or diastole (1)."""
    if half == 0:
        return _systolic_outline(rng, place), between(rng, 80, 350)
    if rng.random() < 0.5:
        return _diastolic_outline(rng, place, rumble=True), between(rng, 55, 150)
    return _diastolic_outline(rng, place, rumble=False), between(rng, 110, 400)


def as_sound(
    rng: np.random.Generator, sound: Floats, marks_s: Floats, half: int, level_db: float
) -> Floats:
    """Return a murmur to add to a sound. Its level counts from the louder of S1 and S2."""
    place = places(np.arange(sound.size) / SOUND_RATE_HZ, marks_s)
    outline, pitch_hz = outline_and_pitch(rng, place, half)
    noise = band_noise(rng, pitch_hz / 1.6, pitch_hz * 1.6, sound.size)
    return (
        outline * noise * _loudest(sound, marks_s) * 10 ** (level_db / 20) / emphasise(noise).std()
    )


def brief_sound(
    rng: np.random.Generator, sound: Floats, marks_s: Floats, kind: ExtraSoundKind, level_db: float
) -> Floats:
    """Return an extra sound in every beat, to add to a sound. Its level is as in `as_sound`."""
    draw, (s1_s, s2_s, _) = rng.uniform, marks_s.T
    times_s, pitch_hz = {
        "s3": (s2_s + draw(0.12, 0.18), draw(30, 55)),
        "s4": (s1_s - draw(0.09, 0.13), draw(30, 55)),
        "ejection_click": (s1_s + draw(0.06, 0.09), draw(120, 250)),
        "mid_systolic_click": (s1_s + draw(0.5, 0.65) * (s2_s - s1_s), draw(120, 250)),
        "opening_snap": (s2_s + draw(0.075, 0.105), draw(100, 220)),
    }[kind]
    cycles = pitch_hz * np.arange(-0.06, 0.06, 1 / SOUND_RATE_HZ)
    wave = np.sin(2 * np.pi * cycles) * np.exp(-0.5 * (cycles / 0.7) ** 2)
    size = _loudest(sound, marks_s) * 10 ** (level_db / 20) * 2**0.5 / np.abs(emphasise(wave)).max()
    at = np.round((times_s + rng.normal(0, 0.003, times_s.size)) * SOUND_RATE_HZ).astype(int)
    knocks = np.zeros(sound.size)
    knocks[at[(at > 0) & (at < sound.size)]] = size
    return np.convolve(knocks, wave, "same")


def _loudest(sound: Floats, marks_s: Floats) -> float:
    """Return the rms of the louder of S1 and S2 over 60 ms, through the analysis's high-pass."""
    emphasised = emphasise(sound)
    powers = np.array([windows(emphasised, at_s, 0.03, 0.03) ** 2 for at_s in marks_s.T[:2]])
    return float(np.median(powers.mean(axis=2), axis=1).max() ** 0.5)


def _systolic_outline(rng: np.random.Generator, place: Floats) -> Floats:
    """Return the size, up to 1, of an ejection, a holosystolic, an early or a late murmur."""
    draw = rng.uniform
    match rng.choice(4, p=(0.4, 0.35, 0.1, 0.15)):
        case 0:
            corners, sizes = (draw(0.05, 0.25), draw(0.35, 0.62), draw(0.75, 1)), (0, 1, 0)
        case 1:
            corners = (0, 0.1, 0.5, draw(0.85, 0.97), draw(0.98, 1.06))
            sizes = (0, draw(0.6, 1), 1, draw(0.5, 1), 0)
        case 2:
            corners, sizes = (0, 0.1, draw(0.3, 0.45), draw(0.6, 0.8)), (0, 1, draw(0.6, 1), 0)
        case _:
            start = draw(0.4, 0.6)
            corners, sizes = (start, start + 0.08, 0.92, 1.02), (0, draw(0.4, 1), 1, 0)
    return np.interp(place, corners, sizes)


def _diastolic_outline(rng: np.random.Generator, place: Floats, rumble: bool) -> Floats:
    """Return the size of a murmur that fades from S2, or of a rumble that may swell before S1."""
    draw = rng.uniform
    if rumble:
        start, atrial = draw(1.15, 1.3), draw(0.6, 1) * (rng.random() < 0.65)
        corners = (start, start + 0.06, draw(1.55, 1.75), 1.9, 2)
        return np.interp(place, corners, (0, 1, draw(0.3, 0.9), atrial, 0))
    corners = (1, draw(1.04, 1.15), draw(1.3, 1.5), draw(1.6, 2))
    return np.interp(place, corners, (0, 1, draw(0.4, 0.8), 0))


def murmur(rng: np.random.Generator, outline: Floats, pitch_hz: float) -> Floats:
    """Return noise around one pitch, whose power is about 1 where the outline is 1."""
    width = between(rng, 0.25, 1.0)  # octaves; the narrowest are musical
    spectrum = np.exp(-0.5 * ((_OCTAVES - np.log2(pitch_hz)) / width) ** 2)
    spectrum += spectrum**0.25 * between(rng, 1e-4, 0.03)
    speckle = rng.standard_exponential((outline.size + 1, LINES + 1))
    speckle = (speckle[1:, 1:] + speckle[:-1, 1:] + speckle[1:, :-1] + speckle[:-1, :-1]) / 4
    return _through_window(outline**2)[:, None] * speckle * (spectrum / spectrum.sum())


def extra_sound(rng: np.random.Generator, at_s: Floats, s1_s: Floats, s2_s: Floats) -> Floats:
    """Return a click, a late P2, a snap, an S3 or an S4 in every beat, with a power of about 1."""
    draw = rng.uniform
    times_s, pitch_hz, width_s = (
        (s1_s + draw(0.04, 0.09), between(rng, 80, 300), 0.009),
        (s1_s + draw(0.4, 0.8) * (s2_s - s1_s), between(rng, 80, 300), 0.009),
        (s2_s + draw(0.03, 0.12), between(rng, 70, 250), draw(0.009, 0.014)),
        (s2_s + draw(0.11, 0.19), between(rng, 30, 80), draw(0.012, 0.022)),
        (s1_s - draw(0.07, 0.14), between(rng, 30, 80), draw(0.012, 0.022)),
    )[rng.integers(5)]
    times_s = times_s + rng.normal(0, between(rng, 0.001, 0.008), times_s.size)
    outline = np.exp(-0.5 * ((at_s[:, None] - times_s) / width_s) ** 2).sum(axis=1)
    spectrum = np.exp(-0.5 * ((_OCTAVES - np.log2(pitch_hz)) / draw(0.4, 0.8)) ** 2)
    return outline[:, None] * (spectrum / spectrum.sum())


def _through_window(power: Floats) -> Floats:
    return np.convolve(power, (0.17, 0.66, 0.17), "same")
