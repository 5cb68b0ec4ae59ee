"""Missing and extra features, beat by beat, and what they suggest (Palti [0072]-[0074]).

Every beat is expected to bring the features of the typical one. What is left when those are
taken away is the atria's work: before an R wave it is that beat's feature 5, and anywhere else
it is an atrial beat that was not conducted. That last needs two witnesses: a burst beyond what the
recording's other cycles show, and the pause that follows such a beat in the ECG.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from dsp import filters
from dsp.doppler.cycles import COLUMN_S, IRREGULAR, DopplerCycles
from dsp.doppler.quadrature import Echo
from dsp.doppler.results import Event, EventKind
from dsp.signal import Flags, Floats, Ints

MISSING = 0.3  # of a feature's usual power
ATRIAL = 0.5  # of feature 5's usual power
SPECKLE = 0.2  # how much a feature's power varies from beat to beat
EARLY = 0.85  # of the neighbouring cycles' length
FUSED_S = 0.1  # a feature 3 that ends this close to the R wave may have swallowed feature 5
NEIGHBOURS = 9
PAUSE = 1.3  # of a neighbouring cycle: the early P wave starts the sinus node's cycle anew
BEYOND_SCATTER = 1.5  # times the largest burst in nine of ten ordinary cycles


@dataclass(frozen=True)
class FeatureEvents:
    """Each cycle's missing and extra features, and the events that they add up to."""

    missing: list[tuple[int, ...]]
    extra: list[tuple[int, ...]]
    events: list[Event]


def examine(
    echo: Echo,
    cycles: DopplerCycles,
    chosen: Ints,
    bounds: dict[int, slice],
    judged: Flags,
    delay_s: float = 0.0,
) -> FeatureEvents:
    """Compare the `judged` cycles with the `chosen`, typical ones. All come `delay_s` late."""
    model = _Model(echo, cycles, chosen, bounds, delay_s)
    lengths_s = cycles.end_s - cycles.start_s
    usual_s = ndimage.median_filter(lengths_s, NEIGHBOURS, mode="mirror")
    # After a strain the rate changes quickly, but it does not come straight back.
    before_s, after_s = np.roll(lengths_s, 1), np.roll(lengths_s, -1)
    is_short = lengths_s < EARLY * np.minimum(usual_s, np.maximum(before_s, after_s))
    early = np.append(False, (is_short & judged)[:-1]) & judged
    paused = lengths_s > PAUSE * np.minimum(before_s, after_s)
    ordinary = np.flatnonzero(judged & ~paused)[:: 1 + judged.size // 100]
    bursts = [model.largest_burst(cycles.start_s[n], cycles.end_s[n]) for n in ordinary]
    scatter = BEYOND_SCATTER * float(np.quantile(bursts, 0.9)) if bursts else 0.0
    atria = [
        model.atria_contracted(r_s) if ok else None
        for r_s, ok in zip(cycles.start_s, judged, strict=True)
    ]
    fibrillating = _fibrillating(lengths_s, atria, judged)
    findings = FeatureEvents(
        [()] * judged.size, [()] * judged.size, _spans(cycles, fibrillating, judged)
    )
    for cycle in np.flatnonzero(judged):
        r_s, next_s = float(cycles.start_s[cycle]), float(cycles.end_s[cycle])
        missing = model.missing(r_s, next_s)
        findings.missing[cycle] = (*missing, 5) if atria[cycle] is False else missing
        if fibrillating[cycle]:
            continue
        if early[cycle]:
            findings.extra[cycle] = (5, 1) if atria[cycle] else (1,)
            findings.events.append(_moment(_EARLY_KINDS[atria[cycle]], r_s))
        elif paused[cycle] and (blocked_s := model.lone_atrial_beats_s(r_s, next_s, scatter)):
            findings.extra[cycle] = (5,)
            findings.events.extend(_moment("blocked_atrial_beat", at_s) for at_s in blocked_s)
    findings.events.sort(key=lambda event: event.start_s)
    return findings


_EARLY_KINDS: dict[bool | None, EventKind] = {
    True: "atrial_beat",
    False: "ventricular_beat",
    None: "early_beat",
}


class _Model:
    """The power that was heard at each step, and the part of it that the R waves explain."""

    def __init__(
        self,
        echo: Echo,
        cycles: DopplerCycles,
        chosen: Ints,
        bounds: dict[int, slice],
        delay_s: float,
    ) -> None:
        self._echo, self._delay_s = echo, delay_s
        length_s = float(np.median((cycles.end_s - cycles.start_s)[chosen]))
        self._spans_s = {n: (s.start * COLUMN_S, s.stop * COLUMN_S) for n, s in bounds.items()}
        self._atrial_s = self._spans_s.pop(5, None)
        self._fused = self._spans_s.get(3, (0, 0))[1] > length_s - FUSED_S
        steps = np.arange(round((self._atrial_s[0] if self._atrial_s else length_s) / echo.step_s))
        starts = np.rint((cycles.start_s + delay_s) / echo.step_s).astype(np.int64)
        power = np.pad(echo.power, (0, 2 * steps.size), mode="edge")
        usual = power[starts[chosen, None] + steps].mean(axis=0)
        self._noise = float(ndimage.uniform_filter1d(usual, 3).min())
        self._observed, self._expected = power - self._noise, np.zeros(power.size)
        for start in starts:
            self._expected[start + steps] += np.maximum(usual - self._noise, 0)
        self._atrial_power = 0.0
        if self._atrial_s:
            self._atrial_s = (self._atrial_s[0] - length_s, self._atrial_s[1] - length_s)
            spans = [self._steps(r_s, self._atrial_s) for r_s in cycles.end_s[chosen]]
            self._atrial_power = float(np.median([self._observed[span].mean() for span in spans]))

    def missing(self, r_s: float, next_s: float) -> tuple[int, ...]:
        """Return which of features 1 to 4 a beat lacks, among those that had time to come."""
        absent = []
        for number, span_s in self._spans_s.items():
            span = self._steps(r_s, span_s)
            expected = self._expected[span].mean()
            audible = (1 - MISSING) * expected > 4 * self._noise_error(span)
            if (
                r_s + span_s[1] < next_s
                and audible
                and self._observed[span].mean() < MISSING * expected
            ):
                absent.append(number)
        return tuple(absent)

    def atria_contracted(self, r_s: float) -> bool | None:
        """Whether feature 5 came before an R wave; None if other power would have hidden it."""
        if self._atrial_s is None:
            return None if self._fused else False
        span = self._steps(r_s, self._atrial_s)
        expected = self._expected[span].mean()
        if ATRIAL * self._atrial_power < 2 * np.hypot(SPECKLE * expected, self._noise_error(span)):
            return None
        return bool(self._observed[span].mean() - expected > ATRIAL * self._atrial_power)

    def largest_burst(self, r_s: float, next_s: float) -> float:
        """Return the most power in a cycle that its R waves leave unexplained."""
        return max((height for _, height in self._bursts(r_s, next_s, 0.0)), default=0.0)

    def lone_atrial_beats_s(self, r_s: float, next_s: float, scatter: float) -> list[float]:
        """Return the times in a cycle at which feature 5 came and no R wave followed."""
        least = max(ATRIAL * self._atrial_power, scatter)
        return [at_s for at_s, _ in self._bursts(r_s, next_s, least)]

    def _bursts(self, r_s: float, next_s: float, least: float) -> list[tuple[float, float]]:
        """Return the time and the height of each burst between features 1 and 5."""
        if self._atrial_s is None:
            return []
        first_s, last_s = self._atrial_s
        cycle, width = self._steps(r_s, (0, next_s - r_s)), self._echo.steps(0, last_s - first_s)
        observed, expected = (
            ndimage.uniform_filter1d(power[cycle], width.stop)
            for power in (self._observed, self._expected)
        )
        excess = observed - expected
        doubt = np.hypot(SPECKLE * expected, 3 * self._noise_error(width))
        peaks = filters.peaks(excess, 2 * width.stop, np.maximum(least, doubt))
        systole_s = self._spans_s.get(1, (0, 0))[1]
        return [
            (r_s + self._delay_s + after_s, float(excess[peak]))
            for peak in peaks.tolist()
            if systole_s < (after_s := peak * self._echo.step_s) < next_s - r_s + first_s - 0.05
        ]

    def _steps(self, r_s: float, span_s: tuple[float, float]) -> slice:
        return self._echo.steps(r_s + self._delay_s + span_s[0], r_s + self._delay_s + span_s[1])

    def _noise_error(self, span: slice) -> float:
        samples = (span.stop - span.start) * self._echo.step_s * self._echo.rate_hz
        return float(2 * self._noise / np.sqrt(samples))


def _fibrillating(lengths_s: Floats, atria: list[bool | None], judged: Flags) -> Flags:
    """Return the cycles around which the rhythm is irregular and the atria are silent."""
    changes = np.abs(np.diff(lengths_s, prepend=lengths_s[1])) / lengths_s
    irregular = ndimage.median_filter(changes, NEIGHBOURS, mode="mirror") > IRREGULAR
    silent, working = (
        ndimage.uniform_filter1d(np.equal(np.array(atria), state)[judged] * 1.0, NEIGHBOURS)
        for state in (False, True)
    )
    # Fibrillation has regular moments; it has not ended until the atria are heard again.
    runs = ndimage.label(silent > 2 * working + 0.1)[0]
    fibrillating = np.zeros(judged.size, bool)
    for (run,) in ndimage.find_objects(runs) if runs.size else ():
        cycles = np.flatnonzero(judged)[run]
        fibrillating[cycles] = cycles.size >= NEIGHBOURS and irregular[cycles].mean() > 0.5
    return fibrillating


def _spans(cycles: DopplerCycles, fibrillating: Flags, judged: Flags) -> list[Event]:
    """Return the runs of fibrillation. A manoeuvre, in which nothing is judged, ends none."""
    starts_s, ends_s = cycles.start_s[judged].round(3), cycles.end_s[judged].round(3)
    runs = ndimage.find_objects(ndimage.label(fibrillating[judged])[0]) if judged.any() else []
    return [
        Event("atrial_fibrillation", float(starts_s[run.start]), float(ends_s[run.stop - 1]))
        for (run,) in runs
    ]


def _moment(kind: EventKind, at_s: float) -> Event:
    return Event(kind, round(at_s, 3), round(at_s, 3))
