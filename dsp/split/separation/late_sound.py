"""Take a late sound, such as an opening snap, out of every beat, so that S2 can be read alone.

A snap is sharper than A2 and keeps its shape, so the beats align on it and the fits follow it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dsp import filters
from dsp.results.signs import SNAP_FROM_MS
from dsp.signal import Floats
from dsp.sounds.beats import SOUND_RATE_HZ, SoundBeats
from dsp.sounds.windows import windows
from dsp.split.separation.envelope import Envelope, PlainSound

_LEAST_S2 = 0.5  # of the late sound's height; a softer sound before it is more likely a click
_HALF_S = 0.026  # of the stretch that is replaced
_FADE = np.pi / 2 * filters.tukey(2 * round(_HALF_S * SOUND_RATE_HZ), 0.3)
_QUIET_AFTER_S = np.array([0.06, 0.09, 0.12, 0.2])  # where the noise that replaces it may be taken


class LatePair(NamedTuple):
    """What may be S2, and a plain sound well after it."""

    early: PlainSound
    late: PlainSound

    @property
    def gap_ms(self) -> float:
        """The time between the two."""
        return self.late.time_ms - self.early.time_ms


def find_late_pair(envelope: Envelope) -> LatePair | None:
    """Return the loudest two plain sounds that could be A2 and a snap."""
    pairs = [LatePair(early, late) for early in envelope.sounds for late in envelope.sounds]
    return max(
        (p for p in pairs if p.gap_ms >= SNAP_FROM_MS and p.early.level > _LEAST_S2 * p.late.level),
        key=lambda pair: pair.early.level * pair.late.level,
        default=None,
    )


def without_late_sound(beats: SoundBeats, anchors_s: Floats, pair: LatePair) -> SoundBeats:
    """Return the beats with S2 marked on the early sound, and noise in place of the late one.

    Silence there would make the noise before it look like a faint P2.
    """
    late_s = anchors_s + pair.late.time_ms / 1000
    stretches = (windows(beats.pulmonary, late_s + s, _HALF_S, _HALF_S) for s in _QUIET_AFTER_S)
    quiet_s = late_s + _QUIET_AFTER_S[np.argmin([np.median(np.diff(s) ** 2) for s in stretches])]

    def patched(sound: Floats) -> Floats:
        at = np.round((late_s - _HALF_S) * SOUND_RATE_HZ).astype(np.int64)[:, None]
        at = (at + np.arange(_FADE.size)).clip(0, sound.size - 1)
        noise, out = windows(sound, quiet_s, _HALF_S, _HALF_S), sound.copy()
        out[at] = np.cos(_FADE) * sound[at] + np.sin(_FADE) * noise
        return out

    return replace(
        beats,
        pulmonary=patched(beats.pulmonary),
        apex=None if beats.apex is None else patched(beats.apex),
        s2_s=anchors_s + pair.early.time_ms / 1000,
    )
