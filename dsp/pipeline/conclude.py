"""The second stage of the analysis: from the table of beats to what it means for this person."""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from dsp import channels
from dsp.manoeuvre.analysis import measure_manoeuvre
from dsp.notes import Note
from dsp.pipeline import stretches
from dsp.pipeline.excerpt import APEX_UNUSED
from dsp.pipeline.measure import Measurement
from dsp.pipeline.stretches import SortedBeats
from dsp.pressure import caveats, sign_terms
from dsp.pressure.withholding import withhold
from dsp.quantiles import median
from dsp.results.analysis import Analysis, Breathing, Options, Split, Stretch, SystolicIntervals
from dsp.results.correction import METHOD_ERROR_MS
from dsp.results.pressure import PulmonaryPressure
from dsp.results.rhythm import RhythmKind
from dsp.results.signs import S2Assessment, S2Form
from dsp.results.sites import AuscultationSite
from dsp.results.split import Headline, NoSplit
from dsp.sounds import cycles as table
from dsp.sounds.beats import MIN_BEATS
from dsp.sounds.cycles import Cycles
from dsp.sounds.looping import LOOPED
from dsp.split import assessment, reference_intervals
from dsp.version import VERSION

_DANGERS: dict[RhythmKind, str] = {  # the gravest first
    "ventricular": "a run of ventricular beats, or ventricular fibrillation",
    "pause": "a pause in the heartbeat",
    "tachycardia": "a very fast heart rate",
    "bradycardia": "a very slow heart rate",
}
_LOST_BEATS = {
    "clipped": "The sound was clipped in {}, which the split leaves out. The gain was too high.",
    "gap": "Samples were lost in {}, which the split leaves out.",
    "flat": "The sound was silent for {}, as with a loose cable.",
}
_CHANNEL_SITES: dict[str | None, AuscultationSite] = {
    channels.PCG_PULMONARY: "pulmonary",
    channels.PCG_APEX: "apex",
}
_OVERRULED = "S2 was not judged, as its signs rest on marks that the operator overruled."


def conclude(measured: Measurement, options: Options) -> Analysis:
    """Return the result. Files, corrections and running sessions all end here."""
    heart, description = _beats_and_rhythm(measured), measured.description
    manoeuvre = measure_manoeuvre(heart, measured.pressures, options.phases)
    site = options.site or _CHANNEL_SITES.get(measured.channel)
    beats = stretches.select(
        measured.cycles, measured.pressures.get(channels.PAW), options.phases, manoeuvre
    )
    whole = _whole(measured, beats)
    split = _split(measured, whole)
    s2 = _s2(measured, beats, options, site)
    refusal = _refusal(measured, s2)
    pap = _pressure(measured, beats, whole, s2, options)
    equation = sign_terms.for_signs(options.equation, sign_terms.values_of(s2))
    phases = (Stretch(name=p.name, start_s=p.start_s, end_s=p.end_s) for p in options.phases)
    has_second_microphone = bool(description.murmurs.keys() - {measured.channel})
    result = replace(
        heart,
        reason=refusal.reason if refusal else None,
        message=refusal.message if refusal else None,
        refused_by=measured.s2.rule if refusal and isinstance(measured.s2, NoSplit) else None,
        site=site,
        murmur=description.murmur,
        murmur_by_channel=description.murmurs if has_second_microphone else {},
        extra_sounds=description.extra_sounds,
        intervals=_systolic_intervals(beats.free),
        split=split,
        s2=s2,
        pap=pap,
        manoeuvre=manoeuvre,
        phases=tuple(stretches.part(beats, one, equation, refusal) for one in phases),
        trend=tuple(stretches.part(beats, one, equation) for one in measured.minutes),
        warnings=tuple(_warnings(measured, options)),
        whole_beat=description.whole_beat,
        figures=measured.published.figures if measured.published else None,
    )
    return withhold(result, options)


def _beats_and_rhythm(measured: Measurement) -> Analysis:
    cycles = measured.cycles
    has_split = np.isfinite(table.splits_ms(cycles))
    good = has_split if has_split.any() and not measured.refusal else table.is_good(cycles)
    return Analysis(
        version=VERSION,
        duration_s=measured.duration_s,
        status="unmeasurable" if measured.refusal else "ok",
        heart_rate_bpm=table.heart_rate_bpm(cycles),
        good_beats=int(good.sum()),
        beats=table.as_beats(cycles),
        rhythm=measured.rhythm,
        ecg=measured.ecg,
        timing=measured.timing,
    )


def _refusal(measured: Measurement, s2: S2Assessment) -> Note | None:
    """Say why there is no split. A dangerous rhythm comes before advice on a better recording."""
    if (refusal := measured.refusal) is None:
        return None
    if isinstance(measured.s2, NoSplit):
        refusal = assessment.refusal(measured.s2, s2)
    kinds = {span.kind for span in measured.rhythm}
    danger = next((words for kind, words in _DANGERS.items() if kind in kinds), None)
    if danger is None or refusal.reason == "no_sound":
        return refusal
    message = f"The ECG shows {danger}. See to the person first. The split was not measured."
    return Note(refusal.reason, message)


def _systolic_intervals(cycles: Cycles) -> SystolicIntervals | None:
    def from_q_ms(mark: str) -> float | None:
        delays_s = (cycles[mark] - cycles["q_s"])[table.is_good(cycles)]
        delays_s = delays_s[np.isfinite(delays_s)]
        return round(1000 * median(delays_s)) if delays_s.size >= MIN_BEATS else None

    found = SystolicIntervals(q_s1_ms=from_q_ms("s1_s"), q_s2_ms=from_q_ms("s2_s"))
    return None if found == SystolicIntervals() else found


def _whole(measured: Measurement, beats: SortedBeats) -> Stretch:
    """Return the split of the whole recording, or a stretch with none."""
    whole = Stretch(start_s=0.0, end_s=measured.duration_s)
    if measured.refusal:
        return whole
    if measured.by_operator and (si_ms := measured.by_operator.accepted_ms):
        return replace(
            whole,
            si_ms=round(si_ms, 2),
            si_ci95_ms=(
                round(max(si_ms - METHOD_ERROR_MS, 0), 2),
                round(si_ms + METHOD_ERROR_MS, 2),
            ),
            nsi_percent=round(si_ms * (table.heart_rate_bpm(beats.free) or 0.0) / 600, 3),
        )
    return stretches.summarise(beats.free, (whole.start_s, whole.end_s))


def _split(measured: Measurement, whole: Stretch) -> Split | None:
    if (published := measured.published) is None:
        return None
    return Split(
        si_ms=whole.si_ms,
        si_ci95_ms=whole.si_ci95_ms,
        nsi_percent=whole.nsi_percent,
        snr_db=measured.snr_db or 0.0,
        channel=measured.channel or channels.PCG,
        methods=published.methods,
        methods_span_s=measured.detail_s,
        breathing=_breathing(measured),
    )


def _s2(
    measured: Measurement, beats: SortedBeats, options: Options, site: AuscultationSite | None
) -> S2Assessment:
    splits_ms, breathing = table.splits_ms(beats.quiet), _breathing(measured)
    murmur = measured.description.murmurs.get(measured.channel or "")
    s2 = assessment.assess(
        measured.s2,
        np.empty(0) if measured.refusal else splits_ms[np.isfinite(splits_ms)],
        age_years=options.age_years,
        site=site,
        breathes=not (beats.only_held or _is_looped(measured)),
        pattern=breathing.pattern if breathing else None,
        murmur_into_s2=murmur is not None and murmur.runs_into_s2,
    )
    if _is_overruled(measured):
        form: S2Form = "wide_fixed" if s2.form == "wide_fixed" else "split"
        return S2Assessment(
            reference=s2.reference,
            site=s2.site,
            form=form,
            may_be_snap=s2.may_be_snap,
            message=_OVERRULED,
        )
    return s2


def _pressure(
    measured: Measurement, beats: SortedBeats, whole: Stretch, s2: S2Assessment, options: Options
) -> PulmonaryPressure | None:
    """Return what the equation reads, with all else that may have set the split."""
    values = sign_terms.values_of(s2)
    pap = stretches.pressure(whole, sign_terms.for_signs(options.equation, values))
    if pap is None:
        return None
    medians: dict[str, float] = {
        name: sign.median for name, sign in reference_intervals.groups()[s2.reference].signs.items()
    }
    usual = reference_intervals.pressure(
        sign_terms.for_signs(options.equation, medians), s2.reference
    )
    notes = [measured.by_operator.note] if measured.by_operator else []
    notes += caveats.of_reference(s2, usual, pap.raised)
    notes += [caveats.HELD if beats.only_held else caveats.HELD_LEFT_OUT] * beats.any_held
    notes += [LOOPED] * _is_looped(measured)
    notes += caveats.of_heart(measured.ecg, measured.rhythm, beats.free["rr_s"])
    notes += caveats.of_form(s2)
    notes += [caveats.APEX_ONLY] * (measured.channel == channels.PCG_APEX and not options.site)
    notes += [caveats.FAINT_P2] * (isinstance(measured.s2, Headline) and measured.s2.is_faint)
    notes += [caveats.LOSSY] * options.lossy_sound
    notes += sign_terms.caveats(options.equation, values)
    return replace(pap, healthy=usual, caveats=tuple(notes))


def _warnings(measured: Measurement, options: Options) -> Iterator[Note]:
    at_apex = measured.description.murmurs.get(channels.PCG_APEX)
    explained = APEX_UNUSED if at_apex and at_apex.present else None  # its noise is the murmur
    yield from (note for note in measured.notes if note != explained)
    for reason, message in _LOST_BEATS.items():
        if count := int(np.count_nonzero(measured.cycles["rejected"] == reason)):
            yield Note(reason, message.format(f"{count} beat{'s' * (count > 1)}"))
    if options.lossy_sound and measured.channel:
        yield caveats.LOSSY


def _breathing(measured: Measurement) -> Breathing | None:
    if measured.published is None or _is_overruled(measured) or _is_looped(measured):
        return None
    return measured.published.breathing


def _is_overruled(measured: Measurement) -> bool:
    return measured.by_operator is not None and measured.by_operator.overrules_signs


def _is_looped(measured: Measurement) -> bool:
    return LOOPED in measured.notes
