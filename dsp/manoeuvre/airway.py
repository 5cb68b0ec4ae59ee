"""What the pressure at the mouth shows: holds, each breath, and breaths that were held."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from dsp.interval import Interval
from dsp.results.manoeuvre import Lungs
from dsp.runs import runs
from dsp.signal import Flags, Floats, Signal

STEP_S = 0.1
HOLD_MMHG = 4.0  # breathing through the mouthpiece stays well under it
HOLD_S = (3.0, 60.0)  # shorter is a cough or a ventilator's breath, and longer a steady CPAP
DIP_S = 0.5  # a hold survives a dip this short
SMOOTHING_S = 0.25
MIN_FLOW_MMHG = 0.05  # a mouthpiece that nobody breathes through shows less
FLOWING = 0.3  # of the usual peak: air moves when the pressure is beyond this
MIN_FLOW_S = 0.4
PAUSE_S = (6.0, 60.0)  # with no air moving, between breaths


class BreathCycle(NamedTuple):
    """One breath: in from `start_s` to `full_s`, and then out."""

    start_s: float
    full_s: float
    end_s: float


@dataclass(frozen=True)
class MouthPressure:
    """The mean of each `STEP_S`. NaN where every sample was lost."""

    mmhg: Floats

    def between(self, span_s: Interval) -> Floats:
        """Return the known values in a span."""
        part = self.mmhg[max(round(span_s[0] / STEP_S), 0) : round(span_s[1] / STEP_S)]
        return np.asarray(part[np.isfinite(part)])

    def holds(self) -> list[Interval]:
        """Return the stretches of raised or lowered pressure."""
        raised = np.abs(self.mmhg) > HOLD_MMHG
        for start_s, end_s in _spans(~raised):
            if end_s - start_s <= DIP_S and start_s > 0:
                raised[round(start_s / STEP_S) : round(end_s / STEP_S)] = True
        whole_s = self.mmhg.size * STEP_S
        longest_s = min(HOLD_S[1], whole_s - STEP_S / 2)
        return [span for span in _spans(raised) if HOLD_S[0] <= span[1] - span[0] <= longest_s]

    def plateau(self, span_s: Interval) -> Interval | None:
        """Return when the pressure of a hold first and last stood above half of its level."""
        first = max(round(span_s[0] / STEP_S), 0)
        # People let go a moment after they are told to.
        part = self.mmhg[first : round((span_s[1] + 1) / STEP_S)]
        known = self.between(span_s)
        if not known.size or (level_mmhg := np.percentile(known, 75)) < HOLD_MMHG:
            return None
        (above,) = np.nonzero(part > level_mmhg / 2)
        return (first + int(above[0])) * STEP_S, (first + int(above[-1]) + 1) * STEP_S

    def breaths(self) -> list[BreathCycle]:
        """Return the whole breaths that have no pause in them."""
        turns = [
            (lungs, (flow_s[0] + before_s[1]) / 2, flow_s[0] - before_s[1])
            for (before, before_s), (lungs, flow_s) in pairwise(self._flows())
            if lungs != before or flow_s[0] - before_s[1] >= PAUSE_S[0]
        ]
        return [
            BreathCycle(start[1], full[1], end[1])
            for start, full, end in zip(turns, turns[1:], turns[2:], strict=False)
            if start[0] == "in" and max(start[2], full[2], end[2]) < PAUSE_S[0]
        ]

    def pauses(self) -> list[tuple[Lungs, Interval]]:
        """Return each stretch with no air moving, and which way it had moved last."""
        found = []
        for (lungs, (_, start_s)), (_, (end_s, _)) in pairwise(self._flows()):
            known_mmhg = self.between((start_s, end_s))
            whole = known_mmhg.size >= round((end_s - start_s) / STEP_S) - 1
            in_range = PAUSE_S[0] <= end_s - start_s <= PAUSE_S[1]
            if in_range and whole and np.abs(known_mmhg).max() < HOLD_MMHG:
                found.append((lungs, (start_s, end_s)))
        return found

    def _flows(self) -> list[tuple[Lungs, Interval]]:
        """Return when air moved, and which way. Pressure at the mouth falls as it goes in."""
        free = np.abs(self.mmhg) < HOLD_MMHG
        if (held := np.abs(self.mmhg) >= HOLD_MMHG).any():
            free &= ~ndimage.binary_dilation(held, iterations=10)
        if not free.any():
            return []
        # The median stands for the sensor's zero. The mean would not: valves favour one way.
        flow = np.where(free, self.mmhg - np.median(self.mmhg[free]), 0.0)
        flow = ndimage.gaussian_filter1d(flow, SMOOTHING_S / STEP_S)
        peak_mmhg = np.percentile(np.abs(flow[free]), 90)
        if peak_mmhg < MIN_FLOW_MMHG:
            return []
        sides: dict[Lungs, Floats] = {"in": -flow, "out": flow}
        flows = [
            (lungs, span)
            for lungs, towards in sides.items()
            for span in _spans(towards > FLOWING * peak_mmhg)
            if span[1] - span[0] >= MIN_FLOW_S
        ]
        return sorted(flows, key=lambda each: each[1])


def mouth_pressure(airway_mmhg: Signal | None) -> MouthPressure:
    """Bring a channel of any rate to steps of `STEP_S`."""
    if airway_mmhg is None or airway_mmhg.duration_s < STEP_S:
        return MouthPressure(np.empty(0))
    starts = np.arange(int(airway_mmhg.duration_s / STEP_S)) * (airway_mmhg.rate_hz * STEP_S)
    means = []
    for samples, own_starts in airway_mmhg.sections(starts.astype(np.int64)):
        known = np.abs(samples) < 1e6
        sums = np.add.reduceat(np.where(known, samples, 0.0), own_starts)
        counts = np.add.reduceat(known, own_starts, dtype=np.int64)
        means.append(np.where(counts > 0, sums / np.maximum(counts, 1), np.nan))
    return MouthPressure(np.concatenate(means))


def _spans(flags: Flags) -> list[Interval]:
    return [(start * STEP_S, end * STEP_S) for start, end in runs(flags).tolist()]
