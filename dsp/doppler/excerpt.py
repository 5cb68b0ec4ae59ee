"""All that is measured in an excerpt of lung Doppler that is short enough to hold in memory."""

from collections.abc import Iterator, Mapping

import numpy as np
from msgspec.structs import replace
from scipy import ndimage

from dsp import channels
from dsp.doppler import cycles, power, published, quadrature, rhythm
from dsp.doppler.levels import PRESENT, Reader
from dsp.doppler.manoeuvres import AirwayTrace
from dsp.doppler.options import DopplerOptions
from dsp.doppler.parameters import significant
from dsp.doppler.rest import Rest
from dsp.doppler.results import (
    FEATURE_NUMBERS,
    Cycle,
    DopplerMinute,
    DopplerResult,
    PhasePower,
    Quality,
    UnmeasurableError,
)
from dsp.ecg.analysis import analyse_ecg
from dsp.ecg.results import EcgAnalysis
from dsp.notes import Note
from dsp.results.manoeuvre import Phase
from dsp.signal import Flags, Signal

SHORTEST_S = 4.0
USUAL_SHARE = 0.6
LATE_S = 0.05
WEAK_SNR_DB = 3.0  # under this, envelopes shrink and faint features go missing
FAULTS = {
    "samples_lost": "{} cycles were left out because samples were lost.",
    "doppler_clipped": "{} cycles were left out because I or Q was clipped. Lower the unit's gain.",
    "channel_dropout": "{} cycles were left out because I or Q dropped out. Check the cables.",
}


class AnalysedExcerpt:
    """The stages of one analysis, each built on the ones before."""

    def __init__(self, signals: Mapping[str, Signal], options: DopplerOptions) -> None:
        self._options = options
        self._echo = _echo(signals, options)
        self._leads = [signals[name] for name in (channels.ECG, channels.ECG_2) if name in signals]
        self._ecg = _beats(self._leads)
        self._cycles = cycles.find(self._ecg, self._echo, options)
        paw = signals.get(channels.PAW)
        self._airway = (
            AirwayTrace(paw, self._cycles) if paw and np.isfinite(paw.samples).any() else None
        )
        self._resting = self._find_resting()
        self._rest = rest = Rest(self._echo, self._cycles, self._resting, options)
        self._powers = power.measure(rest.averager, self._cycles, rest.rows, rest.bounds)
        self._rest_power = float(np.median(self._powers.total[rest.chosen]))
        if self._rest_power <= 0:
            message = "The Doppler signal is lost in noise. Add gel, or change the site or depth."
            raise UnmeasurableError("no_lung_signal", message)
        self._shares = self._powers.total / self._rest_power

    def result(self, duration_s: float, figures: bool) -> DopplerResult:
        """Return everything but the trend and the reading of the curve."""
        rest = self._rest
        readings = []
        if self._airway:
            at_rest = self._resting, self._rest_power
            readings = Reader(self._cycles, self._powers, *at_rest, self._airway).read()
        usual = self._usual(), rest.averager.delay_s
        findings = rhythm.examine(self._echo, self._cycles, rest.chosen, rest.bounds, *usual)
        feature_shares = self._powers.features[rest.chosen].mean(axis=0) / self._rest_power
        quality = self._quality()
        return DopplerResult(
            duration_s=duration_s,
            status="ok",
            heart_rate_bpm=round(self._ecg.heart_rate_bpm or 60 / rest.averager.length_s, 1),
            cycle_ms=round(1000 * rest.averager.length_s, 1),
            power=significant(self._rest_power),
            features=rest.features,
            levels=tuple(
                replace(reading.level, peak_velocity_cm_s=rest.peak_velocity_cm_s(reading.cycles))
                for reading in readings
            ),
            vanishing=tuple(published.vanishing(readings, feature_shares)),
            phases=tuple(map(self._phase, self._options.phases)),
            beats=tuple(self._each_beat(findings)),
            events=tuple(findings.events),
            quality=quality,
            unit=self._options.unit,
            envelope=self._options.envelope,
            warnings=tuple(self._warnings(quality)),
            picture=rest.picture(self._leads[0]) if figures else None,
        )

    def minute(self, start_s: float, end_s: float) -> DopplerMinute:
        """Return one point of the trend."""
        inside = (self._cycles.start_s >= start_s) & (self._cycles.start_s < end_s)
        manoeuvres = self._airway.manoeuvres if self._airway else []
        if any(one.start_s < end_s and one.end_s > start_s for one in manoeuvres):
            return DopplerMinute(start_s=start_s, end_s=end_s, reason="manoeuvre")
        try:
            rest = Rest(self._echo, self._cycles, self._resting & inside, self._options)
        except UnmeasurableError as error:
            return DopplerMinute(start_s=start_s, end_s=end_s, reason=error.reason)
        peaks = {feature.number: feature.peak_velocity_cm_s for feature in rest.features}
        return DopplerMinute(
            start_s=start_s,
            end_s=end_s,
            power=significant(float(np.median(self._powers.total[self._resting & inside]))),
            peak_velocities_cm_s=tuple(map(peaks.get, FEATURE_NUMBERS)),
        )

    def _find_resting(self) -> Flags:
        found = self._cycles
        resting = found.usable & self._airway.resting() if self._airway else found.usable.copy()
        for phase in self._options.phases:
            if phase.held:
                resting &= (found.end_s <= phase.start_s) | (found.start_s >= phase.end_s)
        if np.count_nonzero(found.usable) < cycles.FEWEST_CYCLES:
            for note in self._fault_notes():
                raise UnmeasurableError(note.reason, note.message)
        return resting

    def _usual(self) -> Flags:
        """Return the resting cycles around which the lung was about as loud as ever."""
        around = ndimage.median_filter(np.where(self._resting, self._shares, 1), 3)
        return np.asarray(self._resting & (self._shares > PRESENT) & (around > USUAL_SHARE))

    def _quality(self) -> Quality:
        chosen, mismatch = self._rest.chosen, self._echo.mismatch
        return Quality(
            cycles=chosen.size,
            snr_db=_decibels(self._rest_power, self._powers.noise[chosen].mean()),
            repeatability=round(self._rest.repeatability, 2),
            wall_db=_decibels(self._cycles.wall[chosen].mean(), self._rest_power),
            gain_mismatch_db=_decibels(mismatch.gain**2, 1),
            phase_mismatch_deg=round(float(np.degrees(np.arcsin(mismatch.skew))), 1),
            aliased=self._rest.aliased,
        )

    def _phase(self, phase: Phase) -> PhasePower:
        inside = self._cycles.within(phase.start_s, phase.end_s)
        return PhasePower(
            name=phase.name,
            start_s=phase.start_s,
            end_s=phase.end_s,
            beats=inside.size,
            power_percent=_rounded(100 * self._shares[inside].mean()) if inside.size else None,
            peak_velocity_cm_s=self._rest.peak_velocity_cm_s(inside),
        )

    def _each_beat(self, findings: rhythm.FeatureEvents) -> Iterator[Cycle]:
        for cycle, r_s in enumerate(self._cycles.start_s.tolist()):
            yield Cycle(
                r_s=round(r_s, 3),
                airway_mmhg=_rounded(self._airway.mean_mmhg[cycle]) if self._airway else None,
                power_percent=_rounded(100 * self._shares[cycle]),
                missing=findings.missing[cycle],
                extra=findings.extra[cycle],
            )

    def _fault_notes(self) -> Iterator[Note]:
        for reason, spoilt in self._cycles.faults.items():
            if spoilt.any():
                yield Note(reason, FAULTS[reason].format(np.count_nonzero(spoilt)))

    def _warnings(self, quality: Quality) -> Iterator[Note]:
        yield from self._fault_notes()
        if self._airway is None:
            message = "There is no airway pressure (PAW), so there are no closing pressures."
            yield Note("no_airway_pressure", message)
        if (silent := np.count_nonzero(self._resting & (self._shares < PRESENT))) > 1:
            yield Note("contact_lost", f"The lung was not heard in {silent} cycles at rest.")
        if (delay_s := self._rest.averager.delay_s) >= LATE_S:
            message = f"The features come {1000 * delay_s:.0f} ms late; their numbers allow for it."
            yield Note("late_features", message)
        if quality.aliased:
            message = "The signal aliases, so its velocities are wrong. Raise the pulse rate."
            yield Note("aliasing", message)
        if quality.snr_db < WEAK_SNR_DB:
            message = "The signal is weak: velocities may read low, and faint features be missed."
            yield Note("weak_velocities", message)


def _echo(signals: Mapping[str, Signal], options: DopplerOptions) -> quadrature.Echo:
    names = (channels.DOPPLER_I, channels.DOPPLER_Q)
    if absent := [name for name in names if name not in signals]:
        message = f"There is no {' and no '.join(absent)} channel. Both I and Q are needed."
        raise UnmeasurableError("no_doppler", message)
    i, q = (signals[name] for name in names)
    if (duration_s := min(i.duration_s, q.duration_s)) < SHORTEST_S:
        message = f"The recording lasts {duration_s:.1f} s. Record at least ten heartbeats."
        raise UnmeasurableError("too_short", message)
    return quadrature.clean(i, q, options.unit)


def _beats(leads: list[Signal]) -> EcgAnalysis:
    if not leads:
        message = "There is no ECG. Cycles are cut and features named by its R and T waves."
        raise UnmeasurableError("no_ecg", message)
    ecg = analyse_ecg(leads)
    if ecg.unusable:
        raise UnmeasurableError(ecg.unusable.reason, ecg.unusable.message)
    return ecg


def _decibels(power: float, reference: float) -> float:
    return round(float(10 * np.log10(max(power, 1e-30) / max(reference, 1e-30))), 1)


def _rounded(value: float) -> float | None:
    return round(float(value), 1) if np.isfinite(value) else None
