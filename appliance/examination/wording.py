"""A visit's result in words. The page, the PDF and the terminal only lay these out."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from msgspec import Struct
from msgspec.structs import replace

from appliance.documents.wording import (
    MISSING,
    between,
    capitalised,
    count,
    number,
    rounded,
    sentences,
    spaced,
)
from appliance.reports import manoeuvre_wording, pressure_wording, result_wording, session_wording
from appliance.reports.pressure_wording import PressureWording
from appliance.reports.result_wording import SignWording, Statement
from dsp import channels
from dsp.examination.visit import VisitRecording
from dsp.results.examination import Examination, FollowUp, SignChange
from dsp.results.signs import SIGNS
from dsp.results.sites import SITE_NAMES
from dsp.results.whole_beat import WholeBeat

RECORDING_HEADINGS = ("Site", "Posture", "Murmur", "S2", "Split")
CHANGE_HEADINGS = ("Sign", "Last visit", "This visit", "Change", "If unchanged")
CHANGE_NOTE = (
    "A difference counts as a change only if it is larger than in 95 % of people who were "
    "recorded at two visits."
)


class VisitWording(Struct, frozen=True, kw_only=True):
    """Every sentence and every rounded number of one visit, in the order of reading."""

    descriptions: list[Statement]
    signs: list[SignWording]  # in the order of `s2.signs`
    verdict: Statement
    pressure: PressureWording | None
    withheld: Statement | None  # why no pressure is given
    changes: list[dict[str, str]]  # a row for each sign since the last visit, by heading
    change_note: str
    warnings: list[str]


@dataclass(frozen=True, kw_only=True)
class VisitCase:
    """What one visit's report says. It can be pickled."""

    title: str  # heads the page
    particulars: list[tuple[str, str]]
    recordings: Sequence[VisitRecording]
    examination: Examination
    simulated: bool
    indication: str = ""
    conclusion: str = ""  # the operator's
    follow_up: FollowUp | None = None
    earlier_visit: str = ""  # the name of the visit that it is compared with


def describe(
    found: Examination, recordings: Sequence[VisitRecording], follow_up: FollowUp | None
) -> VisitWording:
    """Return a visit in words."""
    withheld = found.pap.withheld if found.pap else None
    caveats = found.pap.caveats if found.pap and not withheld else ()
    notes = (*(follow_up.warnings if follow_up else ()), *found.warnings, *caveats)
    changes = [_change(each) for each in follow_up.signs] if follow_up else []
    return VisitWording(
        descriptions=[*_descriptions(found), *_rhythms(recordings)],
        signs=[result_wording.sign(each) for each in found.s2.signs],
        verdict=_verdict(found),
        pressure=pressure_wording.describe(found.pap),
        withheld=result_wording.withheld_pressure(withheld) if withheld else None,
        changes=[dict(zip(CHANGE_HEADINGS, row, strict=True)) for row in changes],
        change_note=CHANGE_NOTE
        if changes
        else "No sign was measured at both visits." * bool(follow_up),
        warnings=list(dict.fromkeys(note.message for note in notes)),
    )


def recording_row(one: VisitRecording) -> tuple[str, ...]:
    """Return what one recording gave, under `RECORDING_HEADINGS`."""
    result, form = one.result, result_wording.form(one.result.s2)
    own = (m for name, m in result.murmur_by_channel.items() if name != channels.PCG_APEX)
    murmur = next(own, result.murmur)  # a second microphone stays at the apex
    return (
        session_wording.site(result.site) or "Not given",
        session_wording.posture({"posture": one.posture}) or MISSING,
        result_wording.murmur(murmur).headline if murmur else "Too poor to judge",
        form.headline if form else "Unclear",
        number(result.split.si_ms if result.split else None, "ms", 1),
    )


def beats_by_site(recordings: Sequence[VisitRecording]) -> dict[str, WholeBeat]:
    """Return the whole beat under each site's name, from the recording with the most beats."""
    drawn = [
        ("apex" if beat.channel == channels.PCG_APEX else one.site, beat)
        for one in recordings
        if (beat := one.result.whole_beat)
    ]
    return {
        session_wording.site(site): max(beats, key=lambda beat: beat.beats)
        for site in SITE_NAMES
        if (beats := [beat for at, beat in drawn if at == site])
    }


def manoeuvre_measures(recordings: Sequence[VisitRecording]) -> list[str]:
    """Return a line for each measure that the visit's manoeuvres gave."""
    return [
        f"{name}: {value} ({remark})"
        for one in recordings
        if one.result.manoeuvre
        for name, value, remark in manoeuvre_wording.findings(one.result.manoeuvre)
    ]


def _descriptions(found: Examination) -> Iterator[Statement]:
    if murmur := found.murmur:
        said = result_wording.murmur(murmur, murmur.sites if len(murmur.sites) > 1 else ())
        if missed := [name for site, name in SITE_NAMES.items() if site not in found.sites]:
            warning = f"No usable recording was made at the {' or the '.join(missed)}."
            said = replace(said, remark=sentences(said.remark, warning))
        if site := murmur.loudest_site:
            where = "loudest at" if len(found.sites) > 1 else "heard at"
            said = replace(said, headline=f"{said.headline}, {where} the {SITE_NAMES[site]}")
        yield said
    if form := result_wording.form(found.s2):
        yield replace(
            form,
            remark=sentences(form.remark, found.apex_finding.message if found.apex_finding else ""),
        )
    kinds = {sound.kind: sound for sounds in found.extra_sounds.values() for sound in sounds}
    for kind, sound in kinds.items():
        sites = (at for at, own in found.extra_sounds.items() if any(s.kind == kind for s in own))
        said = result_wording.extra_sound(sound, has_a2=found.s2.form == "split")
        where = " and the ".join(SITE_NAMES[site] for site in sites)
        yield replace(said, remark=sentences(said.remark, f"It is heard at the {where}."))


def _rhythms(recordings: Sequence[VisitRecording]) -> Iterator[Statement]:
    kinds = [{span.kind for span in one.result.rhythm} for one in recordings]
    for kind, times in sorted(Counter(kind for own in kinds for kind in own).items()):
        name = capitalised(result_wording.RHYTHM_NAMES.get(kind, spaced(kind)))
        remark = f"The ECG shows it in {times} of {count(len(recordings), 'recording')}."
        yield Statement("Rhythm", name, remark, notable=True)


def _verdict(found: Examination) -> Statement:
    if said := result_wording.verdict(found.s2):
        return replace(said, headline=f"{said.headline}, at the {SITE_NAMES[found.s2.site]}")
    grounds = found.s2.message or "No recording gave a split. Record the pulmonary area again."
    return Statement("Verdict", "S2 was not compared with healthy people’s", grounds)


def _change(change: SignChange) -> tuple[str, ...]:
    label, unit, _, decimals = SIGNS[change.name][:4]
    by = rounded(change.after, decimals) - rounded(change.before, decimals)
    difference = "+" * (by > 0) + number(by, unit, decimals)
    judged = "a change" if change.changed else "within chance" if change.unchanged else "not judged"
    return (
        label,
        number(change.before, unit, decimals),
        number(change.after, unit, decimals),
        f"{difference}, {judged}",
        between(change.unchanged, unit, decimals) if change.unchanged else "not known",
    )
