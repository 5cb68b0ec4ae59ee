"""Quantiles of small arrays. NumPy's own spend ten times as long on their options as on sorting."""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from dsp.signal import Floats

_Values = NDArray[np.floating]
_Float = TypeVar("_Float", bound=np.floating)


def median(values: _Values) -> float:
    """Return the median of all the values. Like NumPy's, it is NaN if any is, or there are none."""
    ordered = values.flatten()
    ordered.sort()
    if not ordered.size or math.isnan(ordered[-1]):
        return math.nan
    return float(ordered[(ordered.size - 1) // 2] + ordered[ordered.size // 2]) / 2


def quantile(values: Floats, share: float) -> Floats:
    """Return a quantile along the first axis, of values that are all known."""
    ordered = values.copy()
    ordered.sort(axis=0)
    below, part = divmod(share * (len(values) - 1), 1)
    low = ordered[int(below)]
    between: Floats = low + part * (ordered[int(below) + 1] - low) if part else low
    return between


def lower_quantile(values: NDArray[_Float], share: float) -> NDArray[_Float]:
    """Return the value at or below a quantile along the first axis, with no interpolation."""
    found: NDArray[_Float] = np.sort(values, axis=0)[int(share * (len(values) - 1))]
    return found


def nan_quantile(values: _Values, share: float) -> Floats:
    """Return a quantile along the first axis, of those values that are not NaN."""
    ordered: Floats = np.sort(values, axis=0).reshape(len(values), -1).astype(np.float64)
    ranks = share * np.maximum(np.isfinite(ordered).sum(axis=0) - 1, 0)
    columns = np.arange(ranks.size)
    below, above = (ordered[rank.astype(np.int64), columns] for rank in (ranks, np.ceil(ranks)))
    return np.reshape(below + (above - below) * (ranks % 1), values.shape[1:])
