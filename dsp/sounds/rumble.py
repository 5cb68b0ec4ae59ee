"""Put S1 and S2 right where a diastolic rumble was taken for a systolic murmur.

The start of a loud rumble can pass for S1, and S1 then passes for S2. The true S2 is left over in
what seems to be diastole. It comes later than an S3 does, and unlike an S4 it is not much lower in
pitch than the murmur.
"""

import numpy as np

from dsp.quantiles import median
from dsp.signal import Floats
from dsp.sounds.beats import SOUND_RATE_HZ
from dsp.sounds.conditioning import Sound
from dsp.sounds.windows import windows

_STEP_S = 0.02
_BEFORE_S, _AFTER_S = 0.56, 0.48  # around the mark of S2: the longest systole, and a little more
_SYSTOLE_S = (0.23, 0.44)  # from S1 to S2, at the rates at which diastole has room for a rumble
_S1_ENDS_S = 0.1
_CLEAR = 3.0  # times the quiet that follows the true S1, for both the rumble and the true S2
_DISTINCT = 2.5  # times what lies beside it, for a sound of its own
_DULLEST = 0.7  # of the murmur's pitch
_FADES_IN_STEPS = 2
_MIN_BEATS = 2


def mended_marks(sound: Sound, s1_s: Floats, s2_s: Floats) -> tuple[Floats, Floats] | None:
    """Return the times near which S1 and S2 really lie, or nothing if the marks are right."""
    whole = np.isfinite(s1_s + s2_s)
    if whole.sum() < _MIN_BEATS:
        return None
    systole_s = median((s2_s - s1_s)[whole])
    diastole_s = median(np.diff(s2_s[whole])) - systole_s
    rows = windows(sound.emphasised, s2_s[whole], _BEFORE_S, _AFTER_S)
    steps = rows.reshape(len(rows), -1, round(_STEP_S * SOUND_RATE_HZ))
    sizes = _median_rms(steps)
    at_s = _STEP_S * (np.arange(sizes.size) + 0.5) - _BEFORE_S
    in_murmur = np.abs(at_s + systole_s / 2) < systole_s / 4
    at_s1 = np.abs(at_s + systole_s) < 2 * _STEP_S
    late = np.flatnonzero((at_s > _SYSTOLE_S[0]) & (at_s < min(_SYSTOLE_S[1], diastole_s - 0.04)))
    if not (late.size and in_murmur.any() and at_s1.any()):
        return None
    murmur = median(sizes[in_murmur])
    quiet = median(sizes[(at_s > _S1_ENDS_S) & (at_s < _SYSTOLE_S[0])])
    if murmur < _CLEAR * quiet or sizes[at_s1].max() > _DISTINCT * murmur:
        return None
    pitches = _median_rms(np.diff(steps)) / (sizes + 1e-30)
    is_brief = sizes[late] > _DISTINCT * sizes[late + _FADES_IN_STEPS]
    is_loud = sizes[late] > max(_CLEAR * quiet, murmur / _DISTINCT)
    found = late[is_brief & is_loud & (pitches[late] > _DULLEST * median(pitches[in_murmur]))]
    return (s2_s, s2_s + at_s[found[0]]) if found.size else None


def _median_rms(steps: Floats) -> Floats:
    powers = np.einsum("ijk,ijk->ij", steps, steps)
    return np.asarray(np.sqrt(np.sort(powers, axis=0)[len(steps) // 2]))
