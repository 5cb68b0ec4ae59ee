"""A sampled signal, which always travels with its rate."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Signal:
    """Evenly spaced samples in any unit. NaN marks a sample that was lost."""

    samples: Floats
    rate_hz: float

    def __post_init__(self) -> None:
        if not (math.isfinite(self.rate_hz) and self.rate_hz > 0):
            raise ValueError(f"The sample rate must be a positive number, not {self.rate_hz}.")
        samples = np.ascontiguousarray(self.samples, dtype=np.float64)
        if samples.ndim != 1:
            raise ValueError(f"A signal has one dimension; this array has {samples.ndim}.")
        object.__setattr__(self, "samples", samples)

    @property
    def duration_s(self) -> float:
        """The time that the samples cover."""
        return self.samples.size / self.rate_hz

    def between(self, start_s: float, end_s: float) -> "Signal":
        """Return a view of one stretch. Its times count from the stretch's own start."""
        start, end = (max(0, round(at_s * self.rate_hz)) for at_s in (start_s, end_s))
        return Signal(self.samples[start:end], self.rate_hz)
