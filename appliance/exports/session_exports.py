"""Stored sessions as files to take away, one at a time or many in a ZIP."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, Literal, NamedTuple

import msgspec

from appliance.base.archive import ArchiveMember, zipped
from appliance.base.errors import ConflictError, PulmoboxError
from appliance.doppler.visits import site_of
from appliance.exports.anonymous import anonymous_facts, undated_pdf
from appliance.exports.writers import edf, table, wav, wfdb_record
from appliance.exports.writers.source import ExportSource, Mark
from appliance.formats import spreadsheet
from appliance.storage import admission
from appliance.storage.analyses import Findings
from appliance.storage.models import Session
from appliance.storage.readings import PRESSURES
from appliance.storage.store import Store
from dsp.results import row

ExportFormat = Literal["bdf", "edf", "wfdb", "wav", "csv", "beats", "results", "json", "pdf"]

ZIP = "application/zip"
CSV = "text/csv"
FIGURES = ("figures", "whole_beat")  # the parts of a result that are only drawn
USUAL_FORMATS: tuple[ExportFormat, ...] = ("bdf", "beats", "json", "pdf")

_BEAT_MARKS = {"r_s": "R", "s1_s": "S1", "s2_s": "S2", "a2_s": "A2", "p2_s": "P2"}
# Programs may count the columns of release 0.1.0, so the newer ones come last.
_RESULT_COLUMNS = list(row.COLUMNS.items())
_FIRST_NEW = list(row.COLUMNS).index("pressure_withheld")
_OF_PERSON = ("conditions", "age_years", "referred")
_BOOKKEEPING = ("summary", "attempts", "trash_age", "exported_options")
_SESSION_COLUMNS = {
    "session": "session.id",
    "kind": "session.kind",
    "protocol": "session.protocol",
    "state": "session.state",
    "started_at": "session.started_at",
    "subject_id": "session.subject_id",
    "subject_code": "subject.code",
    "subject_name": "subject.name",
    **{name: f"result.{path}" for name, path in _RESULT_COLUMNS[:_FIRST_NEW]},
    "simulated": "session.simulated",
    "doppler_venous_mmhg": "doppler.venous_mmhg",
    "doppler_systolic_mmhg": "doppler.systolic_mmhg",
    "reference_method": "reference.method",
    **{
        f"{reading}_{pressure}_mmhg": f"{reading}.{pressure}_mmhg"
        for reading in ("reference", "cuff")
        for pressure in PRESSURES
    },
    "symptom": "session.symptom",
    "notes": "session.notes",
    **{name: f"session.{name}" for name in ("operator", "posture", "site", "visit", "admitted")},
    "file": "session.source",
    "incomplete": "incomplete.message",
    "corrected_by": "session.correction.by",
    **{name: f"result.{path}" for name, path in _RESULT_COLUMNS[_FIRST_NEW:]},
    "referred": "options.referred",
}


class Download(NamedTuple):
    """A file that is made while it is read. Its name is plain ASCII, with no user's text."""

    name: str
    media_type: str
    parts: Iterable[bytes]


@dataclass(frozen=True)
class SessionExport:
    """All that is known of one session, less whatever identifies a person if `anonymous`."""

    store: Store
    session: Session
    anonymous: bool
    appendix: bool = False  # of the report: the published methods and their figures

    @property
    def name(self) -> str:
        """The stem of its files' names."""
        return f"pulmobox_{self.session.id}" + "_simulated" * self.session.simulated

    @cached_property
    def facts(self) -> dict[str, Any]:
        """The session, its subject and its latest analysis, as plain values."""
        session = msgspec.to_builtins(self.session)
        for name in _BOOKKEEPING:
            del session[name]
        subject = None
        if self.session.subject_id is not None:
            subject = msgspec.to_builtins(self.store.subjects.get(self.session.subject_id))
        records = self.store.analyses.of(self.session.id)
        findings = self.store.analyses.findings(self.session.id)
        options = records[-1].options if records else {}
        if self.session.outdated:  # both tell of a subject who is no longer this session's
            findings = Findings()
            options = {k: v for k, v in options.items() if k not in _OF_PERSON}
        facts = {
            "session": session,
            "subject": subject,
            "software": records[-1].software if records else None,
            "options": options,
            "result": findings.result,
            "doppler": findings.doppler,
            "reference": session["reference"],
            "cuff": session["cuff"],
            "incomplete": msgspec.to_builtins(admission.incomplete(self.session)),
        }
        return anonymous_facts(facts) if self.anonymous else facts

    @cached_property
    def source(self) -> ExportSource:
        """The samples, for the writers."""
        recording = self.store.recording(self.session.id)
        if not recording.sample_count:
            raise ConflictError("no_samples", f"Session {self.session.id} holds no samples.")
        subject = self.facts["subject"] or {}
        source = ExportSource(
            recording,
            self.name,
            None if self.anonymous else self.session.started_at,
            subject.get("code"),
            subject.get("sex"),
            list(_marks(self.facts)),
            self.facts["options"],
            protocol=self.session.protocol,
            doppler_site=msgspec.to_builtins(site_of(self.session)) or {},
        )
        _ = source.code_statistics  # a damaged block is found now, not halfway through a download
        return source

    def require_result(self) -> Mapping[str, Any]:
        """Return the latest result, or say why there is none."""
        if result := self.facts["result"]:
            return dict(result)
        summary = None if self.session.outdated else self.session.summary
        advice = summary.message if summary else "Try again once it has been analysed."
        raise ConflictError("no_result", f"Session {self.session.id} has no result. {advice}")


def export(
    store: Store,
    session_id: int,
    format: ExportFormat,
    *,
    anonymous: bool = False,
    appendix: bool = False,
) -> Download:
    """Return one session in one format. Whatever would fail raises here, before any is sent."""
    export = SessionExport(store, store.sessions.get(session_id), anonymous, appendix)
    members = _members(export, format)
    if format == "wfdb":
        return Download(f"{export.name}_wfdb.zip", ZIP, zipped(members))
    ((name, parts),) = members
    return Download(name, _WRITERS[format].media_type, parts)


def chosen(store: Store, ids: Sequence[int], subject_id: int | None = None) -> list[Session]:
    """Return the sessions with these ids; without any, those of one subject, or else all."""
    if ids:
        return [store.sessions.get(session_id) for session_id in dict.fromkeys(ids)]
    if subject_id is not None:
        store.subjects.get(subject_id)
    return list(store.sessions.each(subject_id=subject_id))[::-1]


def archive(
    store: Store,
    sessions: Iterable[Session],
    formats: Sequence[ExportFormat] = USUAL_FORMATS,
    *,
    anonymous: bool = False,
    appendix: bool = False,
) -> Download:
    """Return a ZIP with a folder for each session and one table of them all."""

    def members() -> Iterator[ArchiveMember]:
        rows, problems = [], []
        for session in sessions:
            export = SessionExport(store, session, anonymous, appendix)
            for format in dict.fromkeys(formats):
                try:
                    for name, parts in _members(export, format):
                        yield f"{export.name}/{name}", parts
                except PulmoboxError as error:
                    problems.append(f"{export.name}, {format}: {error.message}\n")
            rows.append(_cells(export))
        yield "sessions.csv", [spreadsheet.sheet(list(_SESSION_COLUMNS), rows)]
        if problems:
            yield "problems.txt", ["".join(problems).encode()]

    return Download("pulmobox_sessions.zip", ZIP, zipped(members()))


def _members(export: SessionExport, format: ExportFormat) -> list[ArchiveMember]:
    if format == "wfdb":
        return wfdb_record.members(export.source)
    writer = _WRITERS[format]
    parts = iter(writer.write(export))
    return [(export.name + writer.ending, chain([next(parts)], parts))]


def _marks(facts: Mapping[str, Any]) -> Iterator[Mark]:
    result = facts["result"] or {}
    for beat in result.get("beats", ()):
        yield from (
            Mark(beat[at], text) for at, text in _BEAT_MARKS.items() if beat[at] is not None
        )
    spans = [(f"Rhythm: {span['kind']}", span) for span in result.get("rhythm", ())]
    spans += [(f"Phase: {span['name']}", span) for span in facts["session"]["phases"]]
    for text, span in spans:
        yield Mark(span["start_s"], text, span["end_s"] - span["start_s"])
    for start_s, end_s in facts["options"].get("excluded_s", ()):
        yield Mark(start_s, "Excluded", end_s - start_s)


def _beats(export: SessionExport) -> Iterator[bytes]:
    rows = (
        [*(beat.get(name) for name in spreadsheet.BEAT_COLUMNS), export.session.simulated]
        for beat in export.require_result()["beats"]
    )
    yield spreadsheet.sheet([*spreadsheet.BEAT_COLUMNS, "simulated"], rows)


def _results(export: SessionExport) -> Iterator[bytes]:
    yield spreadsheet.sheet(list(_SESSION_COLUMNS), [_cells(export)])


def _cells(export: SessionExport) -> list[object]:
    return [row.value_at(export.facts, path) for path in _SESSION_COLUMNS.values()]


def _json(export: SessionExport) -> Iterator[bytes]:
    facts = dict(export.facts)
    for name in ("result", "doppler"):
        facts[name] = facts[name] and {k: v for k, v in facts[name].items() if k not in FIGURES}
    yield msgspec.json.format(msgspec.json.encode(facts), indent=1) + b"\n"


def _pdf(export: SessionExport) -> Iterator[bytes]:
    from appliance.blood_pressure.recorded import through_session
    from appliance.documents import drawing_process
    from appliance.reports.cases import of_session

    export.require_result()
    recording = export.store.recording(export.session.id)
    case = of_session(
        export.facts, recording, through_session(export.store, export.session.id).course
    )
    report = drawing_process.render("appliance.reports.pdf", case, export.appendix)
    yield undated_pdf(report) if export.anonymous else report


class _Writer(NamedTuple):
    ending: str
    media_type: str
    write: Callable[[SessionExport], Iterable[bytes]]


_BINARY = "application/octet-stream"
_WRITERS: dict[ExportFormat, _Writer] = {
    "bdf": _Writer(".bdf", _BINARY, lambda export: edf.bdf(export.source)),
    "edf": _Writer(".edf", _BINARY, lambda export: edf.edf(export.source)),
    "wav": _Writer(".wav", "audio/wav", lambda export: wav.wav(export.source)),
    "csv": _Writer(".csv", CSV, lambda export: table.table(export.source)),
    "beats": _Writer("_beats.csv", CSV, _beats),
    "results": _Writer("_results.csv", CSV, _results),
    "json": _Writer(".json", "application/json", _json),
    "pdf": _Writer(".pdf", "application/pdf", _pdf),
}
MEDIA_TYPES = tuple(dict.fromkeys([*(writer.media_type for writer in _WRITERS.values()), ZIP]))
