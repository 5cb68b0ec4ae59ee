"""The whole analysis of one lung Doppler recording, after Palti, CN 103298412 B.

A long recording is measured an excerpt at a time, so memory does not grow with its samples.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import pairwise
from typing import TypeVar

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from dsp import channels
from dsp.doppler import closing, published, quadrature
from dsp.doppler.excerpt import AnalysedExcerpt
from dsp.doppler.manoeuvres import DEEPEST_BREATH_MMHG
from dsp.doppler.options import DopplerOptions
from dsp.doppler.results import DopplerMinute, DopplerResult, Level, UnmeasurableError
from dsp.interval import Interval
from dsp.signal import Signal

Timed = TypeVar("Timed", bound=Struct)

CHANNELS = (channels.ECG, channels.ECG_2, channels.DOPPLER_I, channels.DOPPLER_Q, channels.PAW)
MINUTE_S, SHORTEST_TREND_S = 60.0, 120.0
EXCERPT_S, LONGEST_EXCERPT_S = 300.0, 420.0
DEFAULTS = DopplerOptions()


def analyse_doppler(
    signals: Mapping[str, Signal],
    options: DopplerOptions = DEFAULTS,
    *,
    figures: bool = False,
    earlier: Sequence[Level] = (),
) -> DopplerResult:
    """Find the features at rest, and the closing pressures if the airway pressure was raised.

    The method is Palti's, CN 103298412 B. Velocities are in cm/s, and pressures in mmHg.

    Args:
        signals: `DOPPLER_I`, `DOPPLER_Q` and `ECG`, and `PAW` in mmHg for the pressures.
        options: The unit that was used, and choices of method.
        figures: Whether to add the picture of the averaged cycle.
        earlier: The levels of an earlier recording of this lung, to be read with these.

    Returns:
        The result. Signals that cannot be measured give one with a reason; nothing is raised.

    Example:
        >>> import pulmobox
        >>> result = pulmobox.analyse_doppler(pulmobox.example(duration_s=15).signals)
        >>> [feature.number for feature in result.features]
        [1, 2, 3, 4, 5]
    """
    duration_s = round(max((signal.duration_s for signal in signals.values()), default=0.0), 3)
    edges_s = _edges_s(signals.get(channels.PAW), duration_s)
    results = (
        _of_excerpt(signals, options, span_s, duration_s, figures) for span_s in pairwise(edges_s)
    )
    result = reduce(_joined, results)
    levels = as_earlier(earlier) + result.levels
    return _with_pressures(replace(result, duration_s=duration_s, levels=levels))


def as_earlier(levels: Sequence[Level]) -> tuple[Level, ...]:
    """Return another recording's levels with their times moved to before this one's start."""
    return _shifted(levels, -1 - max((level.end_s for level in levels), default=0))


def _with_pressures(result: DopplerResult) -> DopplerResult:
    """Return a result with what its levels say of the closing pressures."""
    found = closing.read(result.levels)
    return replace(
        result,
        venous_mmhg=found.venous_mmhg,
        venous_between_mmhg=found.venous,
        systolic_mmhg=found.systolic_mmhg,
        systolic_between_mmhg=found.systolic,
        systolic_above_mmhg=found.above_mmhg,
        explanations=found.explanations,
        next_levels_mmhg=found.next_levels_mmhg,
        fitted=found.fitted,
        published=published.ten_percent_rule(result.levels),
        screens=tuple(published.screens(result.levels, found)),
        warnings=(*found.warnings, *result.warnings),
    )


def _joined(first: DopplerResult, second: DopplerResult) -> DopplerResult:
    """Return two excerpts as one. The first that was measured stands for the lung at rest."""
    lead = second if first.status != "ok" and second.status == "ok" else first
    notes = {note.reason: note for note in (*second.warnings, *first.warnings)}
    return replace(
        lead,
        levels=first.levels + second.levels,
        phases=first.phases + second.phases,
        beats=first.beats + second.beats,
        events=first.events + second.events,
        trend=first.trend + second.trend,
        vanishing=first.vanishing or second.vanishing,
        warnings=tuple(notes.values()),
    )


def analyse_stretch(
    signals: Mapping[str, Signal], options: DopplerOptions, start_s: float
) -> DopplerResult:
    """Return the levels of signals that were cut out at `start_s`, without reading their curve."""
    duration_s = max((signal.duration_s for signal in signals.values()), default=0.0)
    result = _of_excerpt(signals, options, (0.0, duration_s), duration_s, False)
    return replace(result, levels=_shifted(result.levels, start_s))


def _of_excerpt(
    signals: Mapping[str, Signal],
    options: DopplerOptions,
    span_s: Interval,
    whole_s: float,
    figures: bool,
) -> DopplerResult:
    start_s, end_s = span_s
    own = replace(
        options,
        phases=_shifted(
            [one for one in options.phases if start_s <= one.start_s < end_s], -start_s
        ),
        excluded_s=tuple((a - start_s, b - start_s) for a, b in options.excluded_s),
    )
    starts_s = np.arange(0, end_s - start_s - MINUTE_S / 2, MINUTE_S).tolist()
    minutes = [(at_s, min(at_s + MINUTE_S, end_s - start_s)) for at_s in starts_s]
    minutes *= whole_s >= SHORTEST_TREND_S
    try:
        excerpt = AnalysedExcerpt(
            {name: signals[name].between(*span_s) for name in CHANNELS if name in signals}, own
        )
        result = excerpt.result(end_s - start_s, figures)
        trend = [excerpt.minute(*minute) for minute in minutes]
    except UnmeasurableError as error:
        result = DopplerResult(
            duration_s=end_s - start_s,
            status="unmeasurable",
            reason=error.reason,
            message=error.message,
            unit=options.unit,
        )
        trend = [DopplerMinute(start_s=a, end_s=b, reason=error.reason) for a, b in minutes]
    return replace(
        result,
        levels=_shifted(result.levels, start_s),
        phases=_shifted(result.phases, start_s),
        beats=_shifted(result.beats, start_s),
        events=_shifted(result.events, start_s),
        trend=_shifted(trend, start_s),
    )


def _edges_s(paw: Signal | None, duration_s: float) -> list[float]:
    """Return where to cut a recording: into whole minutes, and at rest where that can be found."""
    edges_s = [0.0]
    while duration_s - edges_s[-1] > LONGEST_EXCERPT_S:
        edge_s = edges_s[-1] + EXCERPT_S
        if paw:
            around = (paw.between(edge_s + at_s - 2, edge_s + at_s + 6) for at_s in range(60))
            sizes_mmhg = [np.nan_to_num(np.abs(part.samples)).max(initial=0) for part in around]
            edge_s += int(np.argmin(np.maximum(sizes_mmhg, DEEPEST_BREATH_MMHG / 2)))
        edges_s.append(edge_s)
    return [*edges_s, duration_s]


def _shifted(parts: Sequence[Timed], by_s: float) -> tuple[Timed, ...]:
    def moved(part: Timed) -> Timed:
        times_s = {
            name: getattr(part, name, None) for name in ("start_s", "end_s", "onset_s", "r_s")
        }
        return replace(
            part, **{name: round(at + by_s, 3) for name, at in times_s.items() if at is not None}
        )

    return tuple(map(moved, parts) if by_s else parts)


def warm_up() -> None:
    """Compile or load every kernel, by analysing a few made-up beats."""
    t_s = np.arange(0, 8, 1 / quadrature.WORKING_RATE_HZ)
    ecg, *bursts = (
        np.exp(-(((t_s % 0.8 - at_s) / width_s) ** 2))
        for at_s, width_s in ((0.1, 0.012), (0.2, 0.04), (0.55, 0.04))
    )
    i, q = np.random.default_rng(0).normal(size=(2, t_s.size)) * (sum(bursts) + 0.05)
    named = {channels.ECG: ecg, channels.DOPPLER_I: i, channels.DOPPLER_Q: q}
    analyse_doppler({name: Signal(x, quadrature.WORKING_RATE_HZ) for name, x in named.items()})
    closing.read([Level(airway_mmhg=10, start_s=0, end_s=9, beats=5, power_percent=50)])
