"""The median envelope around S2, and the sounds that anyone would see in it.

No model of A2 or P2 is involved. So this is the witness against a fit that overlooks a plain sound.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dsp import filters
from dsp.quantiles import quantile
from dsp.signal import Floats
from dsp.sounds.beats import SoundBeats
from dsp.split.separation import waveforms
from dsp.split.separation.stack import CUT_SIZE, Stack
from dsp.split.separation.waveforms import TINY

FAINTEST = 0.05  # of the loudest sound; anything less is ringing, or what the filters leave

# A plain sound stands this many times higher than what surrounds it. The median of few beats has
# higher peaks by chance.
_FEW_BEATS, _PLAIN_CONTRAST = (6, 24), (3.0, 2.1)
_LOUDEST_P2 = 14.0  # times A2; noise before a sound is more easily taken for a part than after it
_LEAST_MURMUR = 0.1  # of S2
_EARLY_VALLEY = 0.7  # nothing rings before it begins, so a shallower valley shows an earlier sound
_LEAST_SEEN = 1.5  # times the noise
_MIDDLE = CUT_SIZE // 2
_REACH_MS = 125  # either way from the anchor
_S2_MS = 60  # and so far may the louder part of S2 lie from it
_MOST_BEATS = 48
_BLUR_MS = 3.0
_SAME_SOUND_MS = 12  # two peaks that are closer belong to one sound
_BEYOND_MS = (20, 50)  # on a peak's far side, where a murmur would go on and a sound would not
_S1_CLEAR_MS = (70.0, 50.0)  # after the middle of S1, and before that of the next
_FLANK_MS = (40, 90)  # from the anchor: beyond one sound's own onset and ringing
_EDGE_SHARE = 0.25  # of its peak, at which a sound is taken to begin and to end


class PlainSound(NamedTuple):
    """A peak of the envelope: its time from the anchor, and its height beside the loudest."""

    time_ms: float
    level: float


@dataclass(frozen=True)
class Envelope:
    """The median amplitude in the timing band, one value a millisecond. S2's peak is 1.

    Times count from the stack's anchor. No S1 is heard between `first_ms` and `last_ms`.
    """

    levels: Floats
    first_ms: float
    last_ms: float
    beats: int

    @cached_property
    def sounds(self) -> list[PlainSound]:
        """The anchor and every other plain sound, in order of time."""
        least = np.interp(self.beats, _FEW_BEATS, _PLAIN_CONTRAST)
        others_ms = [
            ms
            for ms in (filters.peaks(self.levels, _SAME_SOUND_MS) - _MIDDLE).tolist()
            if self.first_ms <= ms <= self.last_ms
            and abs(ms - self._anchor_ms) > _SAME_SOUND_MS
            and self.levels[_MIDDLE + ms] > FAINTEST
            and self.levels[_MIDDLE + ms] > least * self._around(ms)
        ]
        times_ms = sorted([self._anchor_ms, *others_ms])
        return [PlainSound(float(ms), float(self.levels[_MIDDLE + ms])) for ms in times_ms]

    def is_seen(self, time_ms: float) -> bool:
        """Tell whether anything rises from the noise at about this time, plainly or not."""
        level = self.levels[_MIDDLE + round(time_ms) - _SAME_SOUND_MS // 2 :][:_SAME_SOUND_MS].max()
        quiet = quantile(self.levels[_MIDDLE - _REACH_MS : _MIDDLE + _REACH_MS], 0.25)
        return bool(level > max(FAINTEST, _LEAST_SEEN * quiet))

    def has_murmur_before(self, time_ms: float) -> bool:
        """Tell whether what comes just before this time is far louder than early diastole."""
        before = self.levels[_MIDDLE + round(time_ms) :: -1][slice(*_BEYOND_MS)]
        quiet = quantile(self.levels[_MIDDLE : _MIDDLE + _REACH_MS], 0.25)
        return bool(quantile(before, 0.5) > max(_LEAST_MURMUR, 2 * float(quiet)))

    def valley_ms(self, start_ms: float, end_ms: float) -> float:
        """Return when the level is lowest between two times."""
        return start_ms + int(
            self.levels[_MIDDLE + round(start_ms) : _MIDDLE + round(end_ms)].argmin()
        )

    def flank(self, side: int) -> float:
        """Return the level of the noise or murmur before the anchor (-1), or after it (1)."""
        return float(quantile(self.levels[_MIDDLE::side][slice(*_FLANK_MS)], 0.5))

    def length_ms(self) -> float:
        """Return for how long the anchor is heard."""
        peak = _MIDDLE + self._anchor_ms
        quiet = np.flatnonzero(self.levels < _EDGE_SHARE * self.levels[peak])
        return float(quiet[quiet > peak].min(initial=CUT_SIZE) - quiet[quiet < peak].max(initial=0))

    @cached_property
    def _anchor_ms(self) -> int:
        near = self.levels[_MIDDLE - _SAME_SOUND_MS : _MIDDLE + _SAME_SOUND_MS + 1]
        return int(near.argmax()) - _SAME_SOUND_MS

    def _around(self, ms: int) -> float:
        """Return the higher of the valley towards the anchor, and of what goes on beyond a peak."""
        side = 1 if ms > 0 else -1
        valley = self.levels[_MIDDLE + ms :: -side][: abs(ms) + 1].min()
        beyond = self.levels[_MIDDLE + ms :: side][slice(*_BEYOND_MS)]
        valley *= _EARLY_VALLEY if side < 0 else 1
        return float(max(valley, quantile(beyond, 0.6)))


def both_heard(ratio: float) -> bool:
    """Tell whether two parts with this ratio of P2 to A2 are both loud enough to be seen."""
    return FAINTEST <= ratio <= _LOUDEST_P2


def median_envelope(beats: SoundBeats, stack: Stack, cuts: Floats) -> Envelope:
    """Return the envelope that most of the beats have. `cuts` are the stack's `timing_cuts`."""
    powers = waveforms.power(cuts[:: 1 + (len(cuts) - 1) // _MOST_BEATS])
    powers = waveforms.smooth(powers, _BLUR_MS)
    levels = np.sqrt(quantile(powers, 0.5).clip(0))
    s1_ms = 1000 * float(quantile(beats.s1_s - stack.centres_s, 0.5))
    next_s1_ms = s1_ms + 1000 * float(quantile(beats.rr_s, 0.5))
    first_ms = max(s1_ms + _S1_CLEAR_MS[0], -_REACH_MS)
    last_ms = min(next_s1_ms - _S1_CLEAR_MS[1], _REACH_MS)
    near = slice(_MIDDLE - _S2_MS, _MIDDLE + _S2_MS)
    return Envelope(levels / (levels[near].max() + TINY), first_ms, last_ms, len(powers))
