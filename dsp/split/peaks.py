"""The central peak of a set of times, among which some are wild."""

import numpy as np

from dsp.jit import fast_kernel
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


@fast_kernel
def _mode(values_ms: Floats) -> float:
    densest_ms = highest = 0.0
    for value_ms in values_ms:
        density = _bell(values_ms, value_ms, _BANDWIDTH_MS)[0]
        if density > highest:
            densest_ms, highest = value_ms, density
    # Breathing spreads the split into two horns; a wide last step lands between them.
    for _ in range(3):
        weight, moment = _bell(values_ms, densest_ms, 1.5 * _BANDWIDTH_MS)
        densest_ms = moment / weight
    return densest_ms


@fast_kernel
def _bell(values_ms: Floats, centre_ms: float, width_ms: float) -> tuple[float, float]:
    """Return the values' total weight under a Gaussian, and their weighted sum."""
    weight = moment = 0.0
    for value_ms in values_ms:
        own = np.exp(-0.5 * ((value_ms - centre_ms) / width_ms) ** 2)
        weight, moment = weight + own, moment + own * value_ms
    return weight, moment
