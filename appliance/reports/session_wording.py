"""A stored session in words: its name, when and how it was recorded, and its result in a line."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

import msgspec
from msgspec import Struct

from appliance.documents.wording import (
    capitalised,
    count,
    date_and_time,
    duration,
    number,
    sentences,
    spaced,
)
from appliance.reports import pressure_wording, result_wording
from appliance.sessions.catalogue import BUILT_IN
from appliance.storage.models import Session
from appliance.storage.summary import Summary
from dsp.results.sites import SITE_NAMES, AuscultationSite

Fields = Mapping[str, Any]  # a session as JSON. An anonymous export has only some of its fields

_TITLES = {"measure": "Measurement", "monitor": "Monitoring"}
_TRIGGERS = result_wording.RHYTHM_NAMES | {
    "manual": "marked event",
    "button": "button pressed",
    "heart_lost": "heartbeat lost",
}


class SessionWording(Struct, frozen=True, kw_only=True):
    """What a list, a heading and a comparison say of a session. What is not known is empty."""

    title: str
    started: str
    length: str
    site: str  # on the chest
    posture: str
    corrected: str  # by whom, and when
    decision: str  # of a physician, that the holds may be done
    findings: list[str]  # a murmur, or an unusual form of S2
    figures: str  # the split and any pressure, or why there is no split


def describe(session: Session) -> SessionWording:
    """Return a session in words."""
    summary = None if session.outdated else session.summary
    fields = msgspec.to_builtins(msgspec.structs.replace(session, summary=None))
    return SessionWording(
        title=title(fields),
        started=started(fields),
        length=duration(session.recorded_s),
        site=site(session.auscultation_site or (summary.site if summary else None)),
        posture=posture(fields),
        corrected=corrected(fields),
        decision=decision(fields),
        findings=_findings(summary) if summary else [],
        figures=_figures(summary) if summary else "",
    )


def title(session: Fields) -> str:
    """Return what kind of recording it is: the protocol's name, the trigger, or the file's name."""
    if session["kind"] == "upload":
        return session.get("source") or "Upload"
    if session["kind"] == "episode":
        return f"Episode: {_trigger(session['trigger'] or 'manual')}"
    protocol = session["protocol"]
    built_in = BUILT_IN[protocol].title if protocol in BUILT_IN else capitalised(spaced(protocol))
    return _TITLES.get(protocol) or session.get("protocol_title") or built_in


def started(session: Fields) -> str:
    """Return when it began, in the time zone that the device then had."""
    if not (at := session.get("started_at")):
        return ""
    doubt = "" if session["clock_verified"] else " (date unverified)"
    return date_and_time(datetime.fromisoformat(at)) + doubt


def site(name: AuscultationSite | None) -> str:
    """Return where on the chest the microphone was."""
    return capitalised(SITE_NAMES[name]) if name else ""


def posture(session: Fields) -> str:
    """Return how the person lay, sat or stood."""
    return capitalised(spaced(session.get("posture") or ""))


def corrected(session: Fields) -> str:
    """Return who corrected the result, and when."""
    if not (found := session.get("correction")):
        return ""
    return f"Corrected by {found['by']} on {date_and_time(datetime.fromisoformat(found['at']))}."


def decision(session: Fields) -> str:
    """Return which physician decided that the session's holds may be done."""
    if not (found := session.get("physician_decision")):
        return ""
    return sentences(f"The holds were allowed by {found['physician']}.", found.get("note"))


def events(session: Fields) -> str:
    """Return each event of an episode, with its time of day and the symptom that was felt then."""
    lines = []
    for event in session.get("events", ()):
        at = datetime.fromisoformat(session["started_at"]) + timedelta(seconds=event["at_s"])
        felt = f": {event['symptom']}" if event.get("symptom") else ""
        lines.append(f"{at:%H:%M:%S} {_trigger(event['trigger'])}{felt}")
    return "; ".join(lines)


def _trigger(name: str) -> str:
    return _TRIGGERS.get(name, spaced(name))


def _findings(summary: Summary) -> list[str]:
    descriptions = (
        summary.murmur and result_wording.murmur(summary.murmur),
        result_wording.form(summary.s2),
    )
    return [each.headline for each in descriptions if each and each.notable]


def _figures(summary: Summary) -> str:
    if summary.si_ms is None:
        has_form = summary.s2 and summary.s2.form
        return "No split measured" if has_form else capitalised(spaced(summary.reason or ""))
    pressure = pressure_wording.brief(
        summary.systolic_mmhg,
        summary.systolic_ci95_mmhg,
        summary.systolic_bound_mmhg,
        summary.range,
    )
    caveats = count(len(summary.caveats), "caveat") if summary.caveats else ""
    return " · ".join(filter(None, (f"split {number(summary.si_ms, 'ms', 1)}", pressure, caveats)))
