"""Notice a clip that repeats one or a few beats, as most teaching recordings do."""

import numpy as np
from scipy import fft

from dsp.notes import Note
from dsp.signal import Floats
from dsp.sounds.beats import SOUND_RATE_HZ
from dsp.sounds.windows import running_energy

LOOPED = Note(
    "looped",
    "The same beats repeat exactly, as in a teaching clip, so the effect of breathing on S2 cannot "
    "be judged. Use an unedited recording.",
)

_EXAMINED_S = 16.0  # in the middle, clear of a fade or a spoken title
_LAGS_S = (0.3, 8.0)  # one fast beat, up to a loop that holds a whole breath or two
_SAME = 0.9  # 1,440 real recordings reach 0.71 at most


def is_looped(sound: Floats) -> bool:
    """Tell whether the sound, at `SOUND_RATE_HZ`, matches itself at one delay."""
    return self_likeness(sound) > _SAME


def self_likeness(sound: Floats) -> float:
    """Return the highest correlation between the sound and a delayed copy of it.

    A living heart's beats come milliseconds early or late, which spoils the match.
    """
    spare = max(sound.size - round(_EXAMINED_S * SOUND_RATE_HZ), 0) // 2
    part = sound[spare : sound.size - spare]
    shortest, longest = (round(lag_s * SOUND_RATE_HZ) for lag_s in _LAGS_S)
    longest = min(longest, part.size // 2)
    if longest - shortest < 2:
        return 0.0
    size = fft.next_fast_len(part.size + longest, real=True)
    spectrum = fft.rfft(part.astype(np.float32), size)
    products = fft.irfft(spectrum * spectrum.conj(), size)[shortest : longest + 1]
    energy = running_energy(part)
    early, late = energy[::-1][shortest : longest + 1], energy[-1] - energy[shortest - 1 : longest]
    likeness = products / np.sqrt(early * late + 1e-30)
    best = int(likeness[1:-1].argmax())
    before, top, after = likeness[best : best + 3].tolist()
    bend = 2 * top - before - after  # a loop need not be a whole number of samples long
    return float(
        top + (after - before) ** 2 / (8 * bend) if top >= max(before, after) and bend else top
    )
