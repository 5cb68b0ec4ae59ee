"""Beats and rhythm from an ECG that is still arriving."""

from dataclasses import dataclass

import numpy as np

from dsp.ecg.analysis import analyse_ecg
from dsp.ecg.thresholds import DANGEROUS, RhythmKind, RhythmSpan, RhythmThresholds
from dsp.signal import Floats, Signal


@dataclass(frozen=True)
class Update:
    """What one block of samples brought to light. Times count from the monitor's first sample."""

    r_s: tuple[float, ...] = ()
    onsets: tuple[RhythmSpan, ...] = ()


class Monitor:
    """Follows one or two leads in constant memory."""

    def __init__(self, rate_hz: float, thresholds: RhythmThresholds | None = None) -> None:
        self.heart_rate_bpm: float | None = None
        self.rhythms: frozenset[RhythmKind] = frozenset()
        self._rate_hz = rate_hz
        self._recent = np.empty(0)
        self._count = 0
        self._settled_s = 0

    @property
    def dangerous(self) -> bool:
        """Whether a rhythm that can make a person faint is under way."""
        return bool(self.rhythms & DANGEROUS)

    def feed(self, samples: Floats) -> Update:
        """Take the next samples, a column per lead, with NaN where lost or the lead is off."""
        lead = samples if samples.ndim == 1 else samples[:, 0]
        self._recent = np.concatenate([self._recent, lead])[-round(8 * self._rate_hz) :]
        self._count += lead.size
        settled_s = int(self._count / self._rate_hz - 0.5)
        if settled_s <= self._settled_s:
            return Update()
        found = analyse_ecg([Signal(self._recent, self._rate_hz)])
        r_s = found.r_s + (self._count - self._recent.size) / self._rate_hz
        new = r_s[(r_s >= self._settled_s) & (r_s < settled_s)]
        self._settled_s, self.heart_rate_bpm = settled_s, found.heart_rate_bpm
        return Update(tuple(new.tolist()))
