"""The uncertainty of a figure that is pooled over people."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from dsp.interval import Interval


def percent_interval(counts: ArrayLike, totals: ArrayLike, people: Sequence[str]) -> Interval:
    """Return the 95 % interval of all counts over all totals, in %, from resampling people."""
    _, who = np.unique(people, return_inverse=True)
    own, whole = (np.bincount(who, np.asarray(values, float)) for values in (counts, totals))
    drawn = np.random.default_rng(0).integers(whole.size, size=(2000, whole.size))
    low, high = np.percentile(100 * own[drawn].sum(axis=1) / whole[drawn].sum(axis=1), (2.5, 97.5))
    return float(low), float(high)
