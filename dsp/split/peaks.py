"""The central peak of a set of times, among which some are wild."""

import numpy as np

from dsp.signal import Floats

NEAR_MS = 5.0

_DROPPED = 0.2
_BANDWIDTH_MS = 4.0


def central_peak(values_ms: Floats) -> float:
    """Find the histogram's peak, drop the 20 % farthest from it, and find it again.

    These are the two passes of US 2012/0071767 [0033]. The histogram is a smooth one, so that
    the answer does not depend on where bins begin.
    """
    distances_ms = np.abs(values_ms - _mode(values_ms))
    kept = distances_ms.argsort(kind="stable")[: round((1 - _DROPPED) * values_ms.size)]
    return _mode(values_ms[kept])


def share_near(values_ms: Floats, peak_ms: float) -> float:
    """Return the share of values that belong to a peak."""
    return float(np.mean(np.abs(values_ms - peak_ms) <= 2 * NEAR_MS))


def _mode(values_ms: Floats) -> float:
    closeness = np.exp(-0.5 * ((values_ms[:, None] - values_ms) / _BANDWIDTH_MS) ** 2)
    densest_ms = values_ms[closeness.sum(axis=1).argmax()]
    # Breathing spreads the split into two horns; a wide last step lands between them.
    for _ in range(3):
        weights = np.exp(-0.5 * ((values_ms - densest_ms) / (1.5 * _BANDWIDTH_MS)) ** 2)
        densest_ms = weights @ values_ms / weights.sum()
    return float(densest_ms)
