"""Read the split straight from two plain sounds, by cutting every beat at the valley between them.

The fits tell A2 from P2 by what moves. This needs no movement, and works only where they are apart.
"""

import numpy as np

from dsp.quantiles import quantile
from dsp.signal import Floats
from dsp.split.separation import waveforms
from dsp.split.separation.candidates import Candidate, Part
from dsp.split.separation.envelope import Envelope, both_heard
from dsp.split.separation.single import Single
from dsp.split.separation.stack import align
from dsp.split.separation.waveforms import TIME_MS, TINY

PLAIN_SPLIT_MS = (22.0, 62.0)  # closer sounds may be one, and a further one a click or a snap
RINGS_FOR_MS, RINGS_TO = 32.0, 0.5  # one ringing sound can have a second lobe this late and high

_CUT_MS = 2.0  # how gradually one sound gives way to the other
_PART_MS = 30.0  # how far a sound reaches from its peak
_LEAST_COHERENCE = 0.5  # of a sound's energy repeats; a burst of murmur has less
_BEAT_DOUBT_MS = 1.0


def read_plain_pair(rows: Floats, single: Single, envelope: Envelope) -> Candidate | None:
    """Return S2's two plain sounds as A2 and P2, if it has just two and they are a split apart.

    `rows` are the stacked beats in the timing band.
    """
    sounds = [one for one in envelope.sounds if abs(one.time_ms) <= PLAIN_SPLIT_MS[1]]
    if len(sounds) != 2:
        return None
    (first_ms, first_level), (second_ms, second_level) = sounds
    least_ms = RINGS_FOR_MS if second_level < RINGS_TO * first_level else PLAIN_SPLIT_MS[0]
    if not least_ms <= second_ms - first_ms <= PLAIN_SPLIT_MS[1]:
        return None
    later = (1 + np.tanh((TIME_MS - envelope.valley_ms(first_ms, second_ms)) / _CUT_MS)) / 2
    (first, first_coherence), (second, second_coherence) = (
        _part(rows * side, at_ms) for side, at_ms in ((1 - later, first_ms), (later, second_ms))
    )
    splits_ms = second.times_ms - first.times_ms
    found = Candidate(
        first,
        second,
        split_ms=float(splits_ms.mean()),
        motion_ms=float(splits_ms.std()),
        doubt_ms=_BEAT_DOUBT_MS,
        band_shift_ms=0.0,
        evidence=0.0,
        coherence=min(first_coherence, second_coherence),
        strength=min(first_level / second_level, second_level / first_level),
        gain_spread=0.0,
        valley=0.0,
        apex_share=None,
        noisiness=single.noise.by_beat,
    )
    return found if found.coherence > _LEAST_COHERENCE and both_heard(found.ratio) else None


def _part(rows: Floats, at_ms: float) -> tuple[Part, float]:
    """Return the sound that the rows share near a time, and how much of its energy repeats."""
    rows = rows * np.exp(-np.minimum(((TIME_MS - at_ms) / _PART_MS) ** 6, 50))
    late_ms, shape = align(rows, waveforms.bell(TIME_MS - at_ms, _PART_MS / 2))
    centre_ms = waveforms.centre_ms(shape)
    coherence = shape @ shape / (quantile((rows**2).sum(axis=1), 0.5) + TINY)
    return Part(shape, centre_ms, centre_ms + late_ms), float(coherence)
