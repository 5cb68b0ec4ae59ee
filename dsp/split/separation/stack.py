"""Cut out every S2, filter it, and lay the beats one above the other."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from dsp import filters
from dsp.network import Singles
from dsp.quantiles import quantile
from dsp.signal import Floats
from dsp.sounds.beats import SOUND_RATE_HZ, SoundBeats
from dsp.sounds.windows import windows
from dsp.split.separation import waveforms
from dsp.split.separation.waveforms import SIZE, TIME_MS, TINY

CUT_SIZE = SIZE + 128  # room to slide a frame 64 ms each way
CUT_HZ = np.fft.rfftfreq(CUT_SIZE, 1 / waveforms.RATE_HZ).clip(0.1)
_CUT_TAPER = filters.tukey(round(CUT_SIZE * SOUND_RATE_HZ / waveforms.RATE_HZ), 0.2)
_FRAME_TAPER = filters.tukey(SIZE, 0.1)
_BOTTOM_HZ, _TOP_HZ = 35.0, 400.0
_TIMING_FROM_HZ = 45.0  # below this the chest rings on long after the valve has closed
_TIMING_BAND = 1 / (1 + (_TIMING_FROM_HZ / CUT_HZ) ** 4) / (1 + (CUT_HZ / _TOP_HZ) ** 4)
_WHITENING = 0.6  # 1 would make the noise white
_LEAST_NOISE = 0.01  # of S2's own spectrum: no two beats are more alike than this
_QUIET_PHASES = np.array([0.2, 0.3, 0.4, 0.5, 0.85])  # of the cycle, counted from S2
_EDGES = np.sqrt((1 + (_BOTTOM_HZ / CUT_HZ) ** 4) * (1 + (CUT_HZ / _TOP_HZ) ** 16))
_WINDOW = np.hanning(128)  # the window through which spectra are taken
_SPECTRUM_HZ = np.fft.rfftfreq(_WINDOW.size, 1 / SOUND_RATE_HZ)
_BAND = (_SPECTRUM_HZ > 25) & (_SPECTRUM_HZ < 425)
# Takes a log spectrum in that band to the parabola in log frequency that fits it, over `CUT_HZ`.
_PARABOLA = np.vander(np.log(CUT_HZ.clip(25, 425)), 3) @ np.linalg.pinv(
    np.vander(np.log(_SPECTRUM_HZ[_BAND]), 3)
)
_LATE_SYSTOLE_S = (-0.125, -0.06)  # from S2; a murmur is heard at both times, and a sound at one
_MURMUR_SHARE = 0.3  # of a murmur's power that counts as noise, since it fades towards S2
_MURMUR_PEAKS = 1.5  # times its median, which few peaks of a murmur exceed
_SYSTOLE = TIME_MS < -60
_MIDDLE = slice((CUT_SIZE - SIZE) // 2, (CUT_SIZE + SIZE) // 2)
_NEAR_THE_MARK = np.exp(-((TIME_MS / 100) ** 4))
_ENVELOPE_LAGS_MS = np.arange(-100, 100.1, 2)
_WAVEFORM_LAGS_MS = np.arange(-18, 18.1, 0.5)
_SEEDS = 5


@dataclass(frozen=True)
class Stack:
    """One frame a beat, with its loudest sound at time zero, which lies at `centres_s`.

    `gain` is the filter that the rows have passed, over the frequencies of a cut.
    """

    rows: Floats
    centres_s: Floats
    gain: Floats

    def of(self, sound: Floats) -> Floats:
        """Return the same frames of another microphone."""
        return cut_frames(sound, self.centres_s, self.gain)

    def in_timing_band(self, frames: Floats) -> Floats:
        """Return frames as one fixed band hears them, so that noise has no say in their timing."""
        change = _TIMING_BAND / np.maximum(self.gain, 1e-3)
        return np.fft.irfft(np.fft.rfft(frames, CUT_SIZE) * change)[..., :SIZE]

    def timing_cuts(self, sound: Floats) -> Floats:
        """Return each beat in that band, over `CUT_SIZE` ms around its anchor."""
        cuts, marks_ms = _cut(sound, self.centres_s, _TIMING_BAND)
        return waveforms.delayed(cuts, -marks_ms)


def stack(beats: SoundBeats) -> Stack:
    """Align the beats by their envelopes, and then by the waveform of their loudest sound."""
    gain = _whitening(beats)
    cuts, marks_ms = _cut(beats.pulmonary, beats.s2_s, gain)

    envelopes = np.sqrt(waveforms.smooth(waveforms.power(cuts[:, _MIDDLE]), 3))
    backgrounds = quantile(envelopes.T, 0.5)[:, None]
    envelopes = (envelopes - np.maximum(backgrounds, _murmur(envelopes))).clip(0) * _NEAR_THE_MARK
    lags_ms, envelope = align(envelopes, np.ones(SIZE), _ENVELOPE_LAGS_MS)
    lags_ms += TIME_MS[(waveforms.smooth(envelope, 3) * (np.abs(TIME_MS) < 70)).argmax()]

    core = waveforms.span_at(0, 96)
    rows = _frames(cuts, lags_ms)
    lags_ms += align(rows[:, core], waveforms.bell(TIME_MS[core], 14))[0]
    return Stack(_frames(cuts, lags_ms), beats.s2_s + (lags_ms - marks_ms) / 1000, gain)


def cut_frames(sound: Floats, centres_s: Floats, gain: Floats) -> Floats:
    """Return a frame around each time, filtered without phase shift by a gain over `CUT_HZ`."""
    return _frames(*_cut(sound, centres_s, gain))


def align(
    rows: Floats, focus: Floats, lags_ms: Floats = _WAVEFORM_LAGS_MS
) -> tuple[Floats, Floats]:
    """Return how late each row's sound comes, and the mean row once that is undone.

    Only what lies under `focus` is matched. The row that best matches the others is the first
    template, as the mean of unaligned rows can cancel to nothing. Every row has an equal say.
    """
    loudness = np.sqrt(rows**2 @ focus) + TINY
    units = rows / loudness[:, None]
    singles = units.T.astype(np.float32)  # a match is only compared, so half the digits will do
    nearness = waveforms.bell(lags_ms, 1.1 * lags_ms[-1])

    def matches(*templates: Floats) -> Singles:
        """Return a column for each row, and a row for each lag of each template."""
        return waveforms.lagged(np.array(templates) * focus, lags_ms, nearness) @ singles

    seeds = (units[seed * (len(rows) - 1) // (_SEEDS - 1)] for seed in range(_SEEDS))
    tried = matches(*seeds).reshape(_SEEDS, lags_ms.size, -1)
    match = tried[tried.max(axis=1).sum(axis=1).argmax()]
    for _ in range(2):
        late_ms = lags_ms[match.argmax(axis=0)]
        template = waveforms.delayed(units, quantile(late_ms, 0.5) - late_ms).mean(axis=0)
        match = matches(template)
    return lags_ms[match.argmax(axis=0)], template * quantile(loudness, 0.5)


def _murmur(envelopes: Floats) -> Floats:
    """Return how much of each envelope may be a systolic murmur, on which no beat must align."""
    typical = quantile(envelopes, 0.5)
    level = quantile(typical[_SYSTOLE], 0.5)
    return np.asarray(_MURMUR_PEAKS * level * np.interp(TIME_MS, (-40, 0), (1, 0)))


def _whitening(beats: SoundBeats) -> Floats:
    """Return a smooth filter that partly whitens the noise between the sounds.

    A chest's noise and A2's ringing are both strongest at low frequencies. Whitening only in part
    shortens the sounds without raising the hiss above them.
    """
    some = slice(None, None, 1 + beats.s2_s.size // 24)
    s2_s, rr_s = beats.s2_s[some], beats.rr_s[some]
    quiet_s = (s2_s[:, None] + rr_s[:, None] * _QUIET_PHASES).ravel()
    near_s = (s2_s[:, None] + np.array([0, *_LATE_SYSTOLE_S])).ravel()
    spectra = _spectra(beats.pulmonary, np.concatenate([quiet_s, near_s]))
    noise = quantile(spectra[: quiet_s.size], 0.5)
    near = quantile(spectra[quiet_s.size :].reshape(s2_s.size, 3, -1), 0.5)
    level = np.maximum(noise, _MURMUR_SHARE * near[1:].min(axis=0)) + _LEAST_NOISE * near[0]
    gain = np.exp(-0.5 * _WHITENING * _PARABOLA @ np.log(level[_BAND] / (level.max() or 1) + TINY))
    whitening: Floats = gain / gain.max() / _EDGES
    return whitening


def _spectra(sound: Floats, centres_s: Floats) -> Floats:
    half_s = _WINDOW.size / SOUND_RATE_HZ / 2
    segments = windows(sound, centres_s, half_s, half_s)
    return np.abs(np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * _WINDOW)) ** 2


def _cut(sound: Floats, centres_s: Floats, gain: Floats) -> tuple[Floats, Floats]:
    """Return each beat, filtered, and how far its centre lies past the cut's middle."""
    half_s = CUT_SIZE / waveforms.RATE_HZ / 2
    cuts = windows(sound, centres_s, half_s, half_s)
    cuts -= cuts.mean(axis=1, keepdims=True)
    spectra = fft.rfft(np.multiply(cuts, _CUT_TAPER, dtype=np.float32))[:, : gain.size]
    cuts = fft.irfft(spectra * gain.astype(np.float32)).astype(np.float64)
    marks_ms = 1000 * (centres_s - np.round(centres_s * SOUND_RATE_HZ) / SOUND_RATE_HZ)
    return cuts / (cuts.std() or 1), marks_ms


def _frames(cuts: Floats, centres_ms: Floats) -> Floats:
    frames: Floats = waveforms.delayed(cuts, -centres_ms)[:, _MIDDLE] * _FRAME_TAPER
    return frames
