"""What one report is about, from a stored session or from a file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import msgspec

from appliance.blood_pressure.cuff_calibration import Course
from appliance.documents import file_wording, wording
from appliance.formats.recording import Recording
from appliance.reports import session_wording
from appliance.storage.readings import PRESSURES
from appliance.storage.recording import StoredRecording
from dsp.doppler.results import DopplerResult
from dsp.interval import Interval
from dsp.results.analysis import Analysis
from dsp.signal import Signal
from dsp.version import VERSION

_STRIP_S = 6.0
_LONGEST_CODE = 40  # in the head of each page; the particulars give it whole


@dataclass(frozen=True)
class Case:
    """A result, with whose it is and some of the signals behind it. It can be pickled."""

    title: str  # heads every page
    particulars: list[tuple[str, str]]
    result: Analysis
    simulated: bool
    strip: Mapping[str, Signal] = field(default_factory=dict)  # the signals during `strip_s`
    strip_s: Interval = (0.0, _STRIP_S)
    units: Mapping[str, str] = field(default_factory=dict)
    software: str = VERSION
    doppler: DopplerResult | None = None
    doppler_leads: bool = False  # the session was made for it, so it is no matter for the appendix
    is_episode: bool = False
    warnings: tuple[str, ...] = ()  # about the recording rather than the analysis
    notes: str = ""
    danger: str = ""  # a dangerous rhythm, which is told before anything else
    systemic: Course | None = None  # by the subject's calibration
    ended_early: str = ""  # for any other cause
    corrected: str = ""  # by whom, and when


def of_file(recording: Recording, result: Analysis) -> Case:
    """Return the case of a file that was just analysed."""
    channels = file_wording.sentence(msgspec.to_builtins(recording.channels))
    recorded = (wording.duration(result.duration_s), session_wording.site(result.site))
    strip_s = _strip_s(result)
    return Case(
        title=recording.path.name,
        particulars=[
            ("File", ", ".join(filter(None, (recording.path.name, recording.format)))),
            ("Recording", " · ".join(filter(None, recorded))),
            ("Channels", channels or ", ".join(recording.signals)),
        ],
        result=result,
        simulated=recording.simulated,
        strip={name: signal.between(*strip_s) for name, signal in recording.signals.items()},
        strip_s=strip_s,
        units=dict(recording.units),
        warnings=recording.notes,
    )


def of_session(
    facts: Mapping[str, Any], recording: StoredRecording, systemic: Course | None = None
) -> Case:
    """Return the case of a session, from the facts that its export may show."""
    session, subject = facts["session"], facts["subject"]
    result = msgspec.convert(facts["result"], Analysis)
    doppler = msgspec.convert(facts["doppler"], DopplerResult | None)
    number = f"no. {session['id']}"
    particulars = [*_subject(facts), *_session(session, result), *_readings(facts)]
    strip_s = _strip_s(result)
    return Case(
        title=f"{wording.shortened(subject['code'], _LONGEST_CODE)} · {number}"
        if subject
        else number,
        particulars=[(name, value) for name, value in particulars if value],
        result=result,
        simulated=session["simulated"],
        strip=recording.signals(None, *strip_s),
        strip_s=strip_s,
        units={channel.name: channel.unit for channel in recording.header.channels},
        software=facts["software"],
        doppler=doppler,
        doppler_leads=doppler is not None and _is_for_doppler(session, doppler),
        is_episode=session["kind"] == "episode",
        warnings=tuple(_warnings(session, facts["options"])),
        notes=session.get("notes", ""),
        danger=session["ending"]["message"] if _is_dangerous(session) else "",
        systemic=systemic,
        ended_early=_ended_early(session),
        corrected=session_wording.corrected(session),
    )


def _strip_s(result: Analysis) -> Interval:
    """Return the seconds around the start of a rhythm, or else around the middle good beat."""
    measured = [beat.s2_s for beat in result.beats if beat.s2_s and not beat.rejected]
    middle_s = measured[len(measured) // 2] if measured else result.duration_s / 2
    at_s = result.rhythm[0].start_s + 1 if result.rhythm else middle_s
    start_s = float(int(max(0, min(at_s - _STRIP_S / 2, result.duration_s - _STRIP_S))))
    return start_s, start_s + _STRIP_S


def _is_for_doppler(session: Mapping[str, Any], found: DopplerResult) -> bool:
    """Return whether the probe was the point of the session, rather than merely plugged in."""
    named = (session.get("request") or {}).get("site") or session["protocol"].startswith("doppler")
    return bool(named or found.levels or session["kind"] == "upload")


def _subject(facts: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if not (subject := facts["subject"]):
        yield "Subject", "withheld" if facts["session"]["subject_id"] else "not recorded"
        return
    details = (
        subject["code"],
        subject["name"],
        subject["sex"],
        subject["birth_year"] and f"born {subject['birth_year']}",
        subject["height_cm"] and f"{subject['height_cm']:g} cm",
        subject["weight_kg"] and f"{subject['weight_kg']:g} kg",
        *map(wording.spaced, subject["conditions"]),
        "referred for known or suspected heart or lung disease" * subject["referred"],
    )
    yield "Subject", ", ".join(filter(None, details))


def _session(session: Mapping[str, Any], result: Analysis) -> Iterator[tuple[str, str]]:
    is_upload = session["kind"] == "upload"
    recording = (
        session_wording.title(session),
        session.get("file_format"),
        wording.duration(session["recorded_s"]),
        session_wording.site(session.get("auscultation_site") or result.site),
        session_wording.posture(session),
    )
    yield "Recording", " · ".join(filter(None, recording))
    labels = {"visit": "Visit", "site": "Location", "operator": "Operator"}
    given = (f"{label}: {session[name]}" for name, label in labels.items() if session.get(name))
    when = filter(None, (session_wording.started(session), *given))
    yield "Uploaded" if is_upload else "Recorded", " · ".join(when)
    yield "File", "" if is_upload else session.get("source") or ""
    yield "Channels", file_wording.sentence(session.get("file_channels", ()))
    yield "Physician", session_wording.decision(session)
    events = session_wording.events(session)
    yield ("Events", events) if events else ("Symptom", session.get("symptom") or "")


def _readings(facts: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield the pressures that other instruments measured."""
    for name, reading in (("Reference", facts["reference"]), ("Cuff", facts["cuff"])):
        if reading:
            given = ((kind, reading[f"{kind}_mmhg"]) for kind in PRESSURES)
            values = ", ".join(f"{kind} {mmhg:g}" for kind, mmhg in given if mmhg is not None)
            origin = f"PAP by {reading['method']}: " if "method" in reading else ""
            yield name, f"{origin}{values} mmHg"


def _is_dangerous(session: Mapping[str, Any]) -> bool:
    return bool(session["ending"]) and session["ending"]["reason"] == "dangerous_rhythm"


def _ended_early(session: Mapping[str, Any]) -> str:
    if not session["ending"] or _is_dangerous(session):
        return ""
    return f"The recording ended early. {session['ending']['message']}"


def _warnings(session: Mapping[str, Any], options: Mapping[str, Any]) -> Iterator[str]:
    if session["samples_lost"]:
        yield f"Lost, and kept as gaps: {wording.count(session['samples_lost'], 'sample')}."
    if excluded := options.get("excluded_s"):
        total_s = reached_s = 0.0
        for start_s, end_s in sorted(excluded):  # they may overlap
            total_s += max(0.0, end_s - max(start_s, reached_s))
            reached_s = max(reached_s, end_s)
        yield f"The operator excluded {total_s:.1f} s of the recording from the analysis."
