"""The split by dechirping (Xu, Durand and Pibarot, Heart 2002;88:76)."""

import numpy as np
from scipy import signal

from dsp.split import headline
from dsp.split.beats import SoundBeats
from dsp.split.findings import Dechirp, NoSplit


def measure(beats: SoundBeats) -> Dechirp:
    """Return the delays between the two parts of the averaged S2."""
    found = headline.measure(beats)
    if isinstance(found, NoSplit):
        return Dechirp(message=found.message)
    a2, p2 = np.array(found.shapes.a2), np.array(found.shapes.p2)
    lag = int(signal.correlate(p2, a2)[a2.size - 1 :].argmax())
    return Dechirp(found.si_ms, lag * found.shapes.step_ms, found.p2_a2_ratio, shapes=found.shapes)
