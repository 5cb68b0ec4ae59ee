"""The split, NSI and pressure of any set of beats: a phase, a minute or a whole recording."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from dsp.interval import Interval
from dsp.manoeuvre.airway import HOLD_MMHG
from dsp.notes import Note
from dsp.pressure import pulmonary
from dsp.results.analysis import Stretch
from dsp.results.manoeuvre import Manoeuvre, Phase
from dsp.results.pressure import Equation, PulmonaryPressure
from dsp.signal import Flags, Floats, Signal
from dsp.sounds import cycles as table
from dsp.sounds.beats import MIN_BEATS
from dsp.sounds.cycles import Cycles
from dsp.split.headline import sampling_margin_ms

MIN_PHASE_BEATS = 3  # the shapes of A2 and P2 come from all beats, so a phase needs few

_RECOVERY_S = 10.0  # after a strain or a deep breath, until the split is back at rest


@dataclass(frozen=True)
class SortedBeats:
    """The beats, sorted by what the person was doing."""

    cycles: Cycles  # all of them
    held: Flags  # with the breath held, or under airway pressure
    free: Cycles  # those that were not held, if there are enough, and else all
    quiet: Cycles  # the same for quiet breathing, for which the reference intervals hold
    any_held: bool
    only_held: bool


def select(
    cycles: Cycles, airway_mmhg: Signal | None, phases: Sequence[Phase], manoeuvre: Manoeuvre | None
) -> SortedBeats:
    """Sort the beats by the protocol's steps and by the airway pressure."""
    at_s, held = cycles["at_s"], np.zeros(cycles.size, np.bool_)
    if airway_mmhg is not None and airway_mmhg.sample_count:
        at = (at_s * airway_mmhg.rate_hz).astype(np.int64)
        held |= np.abs(airway_mmhg.take(at)) > HOLD_MMHG
    for phase in phases:
        held |= phase.held & (at_s >= phase.start_s) & (at_s < phase.end_s)
    disturbed = held.copy()
    for step in manoeuvre.steps if manoeuvre else ():
        if step.action != "quiet":
            disturbed |= (at_s >= step.start_s) & (at_s <= step.end_s + _RECOVERY_S)
    has_split = np.isfinite(table.splits_ms(cycles))
    counted = has_split if has_split.any() else table.is_good(cycles)
    any_held = bool((counted & held).any())
    only_held = any_held and bool((counted & ~held).sum() < MIN_BEATS)
    free = cycles[~held] if any_held and not only_held else cycles
    quiet = cycles[~disturbed] if (counted & ~disturbed).sum() >= MIN_BEATS else free
    return SortedBeats(cycles, held, free, quiet, any_held, only_held)


def summarise(cycles: Cycles, span_s: Interval) -> Stretch:
    """Return the mean split of some beats, with its interval."""
    is_measured = np.isfinite(table.splits_ms(cycles))
    measured = cycles[is_measured]
    rate_bpm, (start_s, end_s) = table.heart_rate_bpm(cycles), span_s
    if measured.size < MIN_PHASE_BEATS:
        return Stretch(
            start_s=start_s, end_s=end_s, heart_rate_bpm=rate_bpm, reason="too_few_beats"
        )
    splits_ms = table.splits_ms(measured)
    si_ms, chance_ms = float(splits_ms.mean()), sampling_margin_ms(splits_ms)
    low_ms = max(si_ms - math.hypot(measured["below_ms"].mean(), chance_ms), 0.0)
    high_ms = si_ms + math.hypot(measured["above_ms"].mean(), chance_ms)
    nsi_percent = np.mean(splits_ms * (60 / _own_lengths_s(cycles)[is_measured]) / 600)
    return Stretch(
        start_s=start_s,
        end_s=end_s,
        heart_rate_bpm=rate_bpm,
        good_beats=measured.size,
        si_ms=round(si_ms, 2),
        si_ci95_ms=(round(low_ms, 2), round(high_ms, 2)),
        nsi_percent=round(float(nsi_percent), 3),
    )


def part(
    beats: SortedBeats, span: Stretch, equation: Equation, refusal: Note | None = None
) -> Stretch:
    """Return the result of one phase or one minute. Held beats give a split, but no pressure."""
    first, last = np.searchsorted(beats.cycles["at_s"], (span.start_s, span.end_s))
    cycles, held = beats.cycles[first:last], beats.held[first:last]
    span_s = span.start_s, span.end_s
    found = summarise(cycles, span_s)
    free = summarise(cycles[~held], span_s) if held.any() else found
    pap = pressure(free, equation) if held.sum() < held.size / 2 else None
    return replace(
        found,
        name=span.name,
        systolic_mmhg=pap.systolic_mmhg if pap else None,
        range=pap.range if pap else None,
        systolic_bound_mmhg=pap.systolic_bound_mmhg if pap else None,
        reason=found.reason and (span.reason or (refusal.reason if refusal else found.reason)),
    )


def pressure(stretch: Stretch, equation: Equation) -> PulmonaryPressure | None:
    """Return the pressure that a stretch's split stands for."""
    if not stretch.si_ms or stretch.si_ci95_ms is None or stretch.nsi_percent is None:
        return None
    low, high = (stretch.nsi_percent * end_ms / stretch.si_ms for end_ms in stretch.si_ci95_ms)
    return pulmonary.estimate(stretch.nsi_percent, (low, high), equation)


def _own_lengths_s(cycles: Cycles) -> Floats:
    """Return each cycle's length, or the mean where an early beat cut it short after its S2."""
    is_early = np.isin(cycles["rejected"], ("ectopic", "premature"))
    return np.where(np.append(is_early[1:], False), np.nanmean(cycles["rr_s"]), cycles["rr_s"])
