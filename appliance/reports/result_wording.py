"""A result in words. The page, the PDF and the terminal lay these out, and add none of their own.

The fields are in the order of reading: what was heard, the signs, the verdict, the pressure.
"""

from collections.abc import Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from appliance.documents.wording import (
    MISSING,
    between,
    capitalised,
    clock,
    count,
    duration,
    interval,
    number,
    rounded,
    sentences,
    spaced,
)
from appliance.reports import method_wording, pressure_wording
from appliance.reports.method_wording import MethodWording
from appliance.reports.pressure_wording import PressureWording
from dsp import channels
from dsp.notes import Note
from dsp.results import correction
from dsp.results.analysis import Analysis, Stretch
from dsp.results.murmur import Murmur, PersonMurmur
from dsp.results.signs import FORM_NAMES, SIGNS, S2Assessment, Sign, SignName
from dsp.results.sites import SITE_NAMES, AuscultationSite
from dsp.results.whole_beat import EXTRA_SOUND_NAMES, ExtraSound

RHYTHM_NAMES = {"af": "atrial fibrillation", "ventricular": "ventricular rhythm"}

_LIMITS_OF_VERDICT = {
    "typical": "A typical S2 does not rule out pulmonary hypertension.",
    "atypical": "An atypical S2 is no diagnosis.",
}
_MICROPHONES: dict[str, AuscultationSite] = {
    channels.PCG_PULMONARY: "pulmonary",
    channels.PCG_APEX: "apex",
}
_SAME_SOUND_MS = 15.0
_BEFORE_MURMURS = "The release that made this result did not listen for murmurs. Analyse it again."


class Statement(Struct, frozen=True):
    """A thing that was heard, or the verdict. It is `notable` if a doctor would write it down."""

    name: str
    headline: str
    remark: str = ""
    notable: bool = False


class MeasureWording(Struct, frozen=True, kw_only=True):
    """One number. `rounded` is the value that `text` shows, for taking differences."""

    name: str
    text: str
    unit: str = ""
    remark: str = ""
    rounded: float | None = None
    decimals: int = 0


class SignWording(Struct, frozen=True, kw_only=True):
    """One sign of S2."""

    name: SignName
    label: str
    value: str  # with its unit, and "high", "low" or "borderline" where that is so
    interval: str
    brief_interval: str  # in brackets, to stand next to the value
    reference: str


class ResultWording(Struct, frozen=True, kw_only=True):
    """Every sentence and every rounded number of one result."""

    correction: str  # what an operator changed. It is said first
    beat_caption: str  # of the picture of the whole beat
    descriptions: list[Statement]  # the murmur, the form of S2, extra sounds and the rhythm
    signs: list[SignWording]  # in the order of `s2.signs`
    verdict: Statement | None  # or why there is no split
    pressure: PressureWording | None
    withheld: Statement | None  # why there is no pressure, although there is a split
    measures: list[MeasureWording]
    warnings: list[str]
    phases: list[dict[str, str]]  # a table's rows, by heading
    methods: list[MethodWording]  # this and `quality` belong to the appendix
    quality: dict[str, str]


def describe(result: Analysis) -> ResultWording:
    """Return a result in words."""
    notes = (*result.warnings, *(result.pap.caveats if result.pap else ()))
    corrected = next((note.message for note in notes if note.reason == correction.CAVEAT), "")
    withheld = result.pap.withheld if result.pap else None
    said = (corrected, withheld.message if withheld else "")
    return ResultWording(
        correction=corrected,
        beat_caption=_beat_caption(result),
        descriptions=list(_descriptions(result)),
        signs=[sign(each) for each in result.s2.signs] if result.s2 else [],
        verdict=_verdict_or_refusal(result),
        pressure=pressure_wording.describe(result.pap),
        withheld=withheld_pressure(withheld) if withheld else None,
        measures=list(_measures(result)),
        warnings=list(dict.fromkeys(note.message for note in notes if note.message not in said)),
        phases=_phases(result.phases),
        methods=method_wording.methods(result.split),
        quality=method_wording.quality(result),
    )


def murmur(found: Murmur | PersonMurmur, sites: Sequence[AuscultationSite] = ()) -> Statement:
    """Return whether a murmur was heard, with its timing, its loudness and any sites."""
    score = f"The murmur score is {number(found.score, '', 2)} out of 1."
    if not found.present:
        return Statement("Murmur", "No murmur heard", score)
    headline = capitalised(sentences(found.loudness, spaced(found.timing or ""), "murmur"))
    # The shape is often not the one that a doctor hears, so it stays out of the headline.
    shape = found.shape and f"It seems to be {spaced(found.shape.replace('mid_', 'mid-'))}."
    into_s2 = "It runs into S2." if isinstance(found, Murmur) and found.runs_into_s2 else None
    places = " and the ".join(SITE_NAMES[site] for site in sites)
    remark = sentences(
        places and f"It is heard at the {places}.",
        shape,
        into_s2,
        score,
        "A murmur does not tell the pressure.",
    )
    return Statement("Murmur", headline, remark, notable=True)


def form(s2: S2Assessment | None) -> Statement | None:
    """Return the form of S2, if it is clear."""
    if s2 is None or s2.form is None:
        return None
    name = FORM_NAMES[s2.form]
    headline = {
        "split": "Split S2",
        "single": "Single S2",
        "hidden_by_murmur": f"S2 {name.lower()}",
    }
    return Statement("S2", headline.get(s2.form, name), s2.form_message or "", s2.form != "split")


def verdict(s2: S2Assessment | None) -> Statement | None:
    """Return the verdict with its grounds, and what it does not mean."""
    if s2 is None or s2.verdict is None:
        return None
    return Statement(
        "Verdict",
        f"S2 is {s2.verdict} of healthy {s2.reference}",
        sentences(s2.message, _LIMITS_OF_VERDICT[s2.verdict]),
        notable=s2.verdict == "atypical",
    )


def withheld_pressure(cause: Note) -> Statement:
    """Return why the equation was not applied."""
    return Statement("Pressure", "No pressure is given", cause.message)


def sign(found: Sign) -> SignWording:
    """Return a sign, compared with its reference interval."""
    label, unit, _, decimals = SIGNS[found.name][:4]
    side = "high" if found.value > found.healthy_median else "low"
    flag = f", {side}" if found.outside else ", borderline" if found.borderline else ""
    return SignWording(
        name=found.name,
        label=label,
        value=number(found.value, unit, decimals) + flag,
        interval=interval(found.ci95, decimals),
        brief_interval=f"({between(found.ci95, '', decimals)})" if found.ci95 else "",
        reference=f"reference {between(found.healthy, unit, decimals)}",
    )


def _beat_caption(result: Analysis) -> str:
    if result.whole_beat is None:
        return ""
    at_apex = result.whole_beat.channel == channels.PCG_APEX
    beats = count(result.whole_beat.beats, "beat")
    return f"One beat{' at the apex' if at_apex else ''}, on the median envelope of {beats}."


def _descriptions(result: Analysis) -> Iterator[Statement]:
    if result.murmur:
        at = result.murmur_by_channel
        sites = [site for name, site in _MICROPHONES.items() if name in at and at[name].present]
        yield murmur(result.murmur, sites)
    elif result.version is None and result.split:
        yield Statement("Murmur", "Murmurs not assessed", _BEFORE_MURMURS)
    yield from _s2_and_extra_sounds(result)
    for kind in dict.fromkeys(span.kind for span in result.rhythm):
        spans = [span for span in result.rhythm if span.kind == kind]
        total = duration(sum(span.end_s - span.start_s for span in spans))
        times = "once" if len(spans) == 1 else f"{len(spans)} times"
        remark = f"It was found {times}, first at {clock(spans[0].start_s)}, for {total} in all."
        name = capitalised(RHYTHM_NAMES.get(kind, spaced(kind)))
        yield Statement("Rhythm", name, remark, notable=True)


def _s2_and_extra_sounds(result: Analysis) -> Iterator[Statement]:
    split_ms = result.split.si_ms if result.split else None
    named_ms: list[float] = []
    if result.s2 and (found := form(result.s2)):
        if split_ms is None:  # the sentence then names every sound near S2
            named_ms = [sound.after_a2_ms for sound in result.s2.nearby_sounds]
            yield replace(found, remark=result.message or "") if _tells_form(result) else found
        else:
            yield replace(found, headline=f"{found.headline}, {number(split_ms, 'ms', 1)}")
    for sound in result.extra_sounds:
        if all(abs(sound.from_a2_ms - ms) > _SAME_SOUND_MS for ms in named_ms):
            yield extra_sound(sound, has_a2=split_ms is not None)


def _tells_form(result: Analysis) -> bool:
    """Return whether a refusal's message holds the sentence on the form of S2, and adds to it."""
    said = result.s2.form_message if result.s2 and result.s2.form else None
    return said is not None and said in (result.message or "")


def extra_sound(sound: ExtraSound, *, has_a2: bool) -> Statement:
    """Return what an extra sound may be, and when it comes."""
    name = EXTRA_SOUND_NAMES[sound.kind]
    name = name if name[-1].isdigit() else name.lower()
    ms, origin = sound.from_a2_ms, "A2" if has_a2 else "S2"
    if sound.kind in ("s4", "ejection_click"):  # a doctor times these from S1
        ms, origin = sound.from_s1_ms, "S1"
    when = f"{number(abs(ms), 'ms')} {'before' if ms < 0 else 'after'} {origin}"
    name += " or late P2" * (sound.kind == "opening_snap" and not has_a2)
    innocent = "An S3 is normal in children and young adults." * (sound.kind == "s3")
    remark = sentences(f"A sound comes {when}.", innocent)
    return Statement("Extra sound", f"Possible {name}", remark, notable=True)


def _verdict_or_refusal(result: Analysis) -> Statement | None:
    s2 = result.s2
    if judged := verdict(s2):
        return judged
    if result.reason == "blinded":
        return Statement("Refusal", "Blinded", result.message or "")
    if result.status == "ok":
        grounds = s2.message if s2 else "An earlier release made this result. Analyse it again."
        return Statement("Verdict", "S2 was not compared with healthy people’s", grounds or "")
    cause = "" if _tells_form(result) else result.message or ""
    return Statement("Refusal", "No split could be measured", cause)


def _measures(result: Analysis) -> Iterator[MeasureWording]:
    split, intervals = result.split, result.intervals
    source = {"ecg": "from the ECG", "sound": "from the sounds", None: ""}[result.timing]
    spread = interval(split.si_ci95_ms if split else None, 1)
    for name, value, unit, decimals, remark in (
        ("A2–P2 split", split.si_ms if split else None, "ms", 1, spread),
        ("NSI", split.nsi_percent if split else None, "%", 1, "of the cycle"),
        ("Heart rate", result.heart_rate_bpm, "bpm", 0, source),
        ("Q to S1", intervals.q_s1_ms if intervals else None, "ms", 0, ""),
        ("Q to S2", intervals.q_s2_ms if intervals else None, "ms", 0, ""),
    ):
        if value is not None:
            yield MeasureWording(
                name=name,
                text=number(value, "", decimals),
                unit=unit,
                remark=remark,
                rounded=rounded(value, decimals),
                decimals=decimals,
            )
    if result.beats:
        steps = result.manoeuvre.steps if result.manoeuvre else ()
        held = any(step.action in ("hold", "still") for step in steps)
        yield MeasureWording(
            name="Good beats",
            text=str(result.good_beats),
            unit=f"of {len(result.beats)}",
            remark="including those in holds" * held,  # the split may rest on fewer
        )


def _phases(phases: tuple[Stretch, ...]) -> list[dict[str, str]]:
    """Return a row for each phase. A column of pressures is there only if some phase has one."""
    if len(phases) < 2:  # a lone phase is the whole result again
        return []
    pressures = [
        pressure_wording.systolic(phase.systolic_mmhg, phase.systolic_bound_mmhg, phase.range)
        for phase in phases
    ]
    rows = []
    for phase, mmhg in zip(phases, pressures, strict=True):
        cause = capitalised(spaced(phase.reason or "")) if phase.si_ms is None else ""
        row = {
            "Phase": capitalised(phase.name or ""),
            "Time": f"{clock(phase.start_s)} to {clock(phase.end_s)}",
            "Heart rate": number(phase.heart_rate_bpm, "bpm"),
            "Good beats": str(phase.good_beats),
            "Split": cause or number(phase.si_ms, "ms", 1),
            "95 % interval": between(phase.si_ci95_ms, "", 1) if phase.si_ci95_ms else MISSING,
        }
        if set(pressures) != {MISSING}:
            row["Systolic PAP"] = mmhg if mmhg == MISSING else f"{mmhg} mmHg"
        rows.append(row)
    return rows
