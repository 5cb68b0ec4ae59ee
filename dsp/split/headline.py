"""The split from all beats together."""

import numpy as np
from scipy import signal

from dsp.split.beats import SOUND_RATE_HZ, SoundBeats, windows
from dsp.split.findings import Headline, NoSplit, Shapes

MIN_BEATS = 6
_BAND = signal.butter(2, (50, 400), "bandpass", fs=SOUND_RATE_HZ, output="sos")


def measure(beats: SoundBeats) -> Headline | NoSplit:
    """Return the delay between the two highest peaks of the aligned beats' mean envelope."""
    if beats.s2_s.size < MIN_BEATS:
        return NoSplit("too_few_beats", f"{beats.s2_s.size} good beats; {MIN_BEATS} are needed.")
    sound = signal.sosfiltfilt(_BAND, beats.pulmonary)
    near = np.abs(signal.hilbert(windows(sound, beats.s2_s, 0.06, 0.06)))
    loudest_s = beats.s2_s - 0.06 + near.argmax(axis=1) / SOUND_RATE_HZ
    rows = windows(sound, loudest_s, 0.1, 0.1)
    envelope = np.abs(signal.hilbert(rows)).mean(axis=0)
    peaks, found = signal.find_peaks(envelope, prominence=0.08 * envelope.max(), distance=20)
    if peaks.size < 2:
        return NoSplit("one_sound", "S2 is one sound here. Move the microphone to find P2.")
    a2, p2 = np.sort(peaks[np.argsort(found["prominences"])[-2:]])
    a2_s, p2_s = (loudest_s - 0.1 + at / SOUND_RATE_HZ for at in (a2, p2))
    step_ms = 1000 / SOUND_RATE_HZ
    si_ms = float((p2 - a2) * step_ms)
    s2 = rows.mean(axis=0) / np.abs(rows.mean(axis=0)).max()
    early = np.arange(s2.size) < (a2 + p2) / 2
    parts = (tuple(part.tolist()) for part in (s2, s2 * early, s2 * ~early))
    return Headline(
        si_ms,
        (si_ms - 5, si_ms + 5),
        float(envelope[p2] / envelope[a2]),
        tuple(a2_s.tolist()),
        tuple(p2_s.tolist()),
        Shapes(float(-a2 * step_ms), step_ms, *parts),
    )
