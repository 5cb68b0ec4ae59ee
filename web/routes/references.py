"""A study's references, the lab's equations that are fitted to them, and a subject's trend."""

from datetime import datetime
from typing import Annotated

from flask import Response, request
from msgspec import Meta, Struct
from msgspec.structs import replace

from appliance.base.errors import NotFoundError
from appliance.config import preferences
from appliance.demo.examples import add_references
from appliance.exports.session_exports import Download
from appliance.reports import session_wording
from appliance.storage import admission
from appliance.storage.models import Name, Page, Session
from appliance.storage.readings import Cuff, Method, Reference
from appliance.storage.summary import Summary
from appliance.study import blinded_entry, rows
from appliance.study import equations as lab
from appliance.study.equations import LabEquation
from dsp.notes import Note
from dsp.results.pressure import EQUATIONS, Equation
from dsp.results.signs import SIGNS, SignName
from web.api import JSON, Paging, Routes
from web.device import Device
from web.downloads import send

routes = Routes("References")


class Diagnosis(Struct, forbid_unknown_fields=True):
    """Whether a subject has the condition under study; null if that is not known."""

    diagnosis: bool | None


class SubjectDiagnosis(Struct):
    """How many of a subject's sessions have each answer."""

    yes: int
    no: int
    unknown: int


class FitRequest(Struct, forbid_unknown_fields=True):
    """What to call the equation, and which method's references to use; by default both.

    The fit may choose among `signs`, besides NSI.
    """

    name: Annotated[Name, Meta(pattern=r"\S")]
    method: Method | None = None
    signs: Annotated[tuple[SignName, ...], Meta(max_length=len(SIGNS))] = ()


class Equations(Struct):
    """Every equation that the preferences can choose."""

    published: list[Equation]
    fitted: list[LabEquation]


class TrendEntry(Struct):
    """One session of a subject, with its readings."""

    session_id: int
    started_at: datetime
    simulated: bool
    summary: Summary | None
    reference: Reference | None
    cuff: Cuff | None
    wording: session_wording.SessionWording
    left_out: Note | None = None  # why it belongs in no trend


@routes.put("/sessions/<int:session_id>/reference")
def set_reference(device: Device, session_id: int, body: Reference) -> Reference:
    """Give a session its reference pulmonary pressure."""
    blinded_entry.set_reference(device.store, session_id, body)
    return body


@routes.delete("/sessions/<int:session_id>/reference")
def remove_reference(device: Device, session_id: int) -> None:
    """Remove a session's reference."""
    blinded_entry.set_reference(device.store, session_id, None)


@routes.get("/subjects/<int:subject_id>/diagnosis")
def diagnosis(device: Device, subject_id: int) -> SubjectDiagnosis:
    """Read whether a subject has the condition under study."""
    said = [session.diagnosis for session in blinded_entry.diagnosable(device.store, subject_id)]
    return SubjectDiagnosis(said.count(True), said.count(False), said.count(None))


@routes.put("/subjects/<int:subject_id>/diagnosis")
def set_diagnosis(device: Device, subject_id: int, body: Diagnosis) -> SubjectDiagnosis:
    """Say whether a subject has the condition under study.

    It is stored with each session that they have now, and reveals those as a reference does.
    """
    blinded_entry.set_diagnosis(device.store, subject_id, body.diagnosis)
    return diagnosis(device, subject_id)


@routes.get("/equations")
def equations(device: Device) -> Equations:
    """List the published equations and the lab's own."""
    fitted = [
        replace(each, id=number) for number, each in lab.documents(device.store).all().items()
    ]
    return Equations(list(EQUATIONS.values()), fitted)


@routes.post("/equations", status=201)
def fit(device: Device, body: FitRequest) -> LabEquation:
    """Fit an equation to the lab's references, validated on subjects who were left out."""
    store = device.store
    table = rows.of_store(store, preferences.load(store).equation, body.method)
    fitted = lab.accept(lab.attempt(table, body.signs), body.name, body.method, store.now())
    return replace(fitted, id=lab.documents(store).add(fitted))


@routes.get("/equations/<int:equation_id>/file", produces=(JSON,), audited=True)
def download_equation(device: Device, equation_id: int) -> Response:
    """Download one of the lab's equations, for another device or for the command line."""
    fitted = lab.documents(device.store).get(equation_id)
    return send(Download(f"pulmobox_equation_{equation_id}.json", JSON, [lab.encoded(fitted)]))


@routes.post("/equation-files", status=201, consumes="application/octet-stream")
def load_equation(device: Device) -> LabEquation:
    """Add an equation from its file."""
    fitted = replace(lab.decoded(request.get_data()), id=0)
    documents = lab.documents(device.store)
    same = [number for number, each in documents.all().items() if each == fitted]
    return replace(fitted, id=same[0] if same else documents.add(fitted))


@routes.delete("/equations/<int:equation_id>")
def remove_equation(device: Device, equation_id: int) -> None:
    """Remove one of the lab's equations. Results and preferences keep their own copy."""
    lab.documents(device.store).remove(equation_id)


@routes.get("/subjects/<int:subject_id>/trend")
def trend(device: Device, subject_id: int, query: Paging) -> Page[TrendEntry]:
    """List a subject's splits, pressures and readings, newest first."""
    device.store.subjects.get(subject_id)
    page = device.store.sessions.page(subject_id=subject_id, after=query.after, limit=query.limit)
    causes = admission.not_counted(device.store.sessions.each(subject_id=subject_id))
    return Page([_trend_entry(one, causes.get(one.id)) for one in page.items], page.next)


@routes.post("/simulator/references")
def add_examples(device: Device) -> None:
    """Add virtual subjects with made-up references, to try agreement and fitting on."""
    if not device.settings.simulated:
        raise NotFoundError("not_simulated", "Only the demo has virtual subjects.")
    add_references(device.store)


def _trend_entry(session: Session, left_out: Note | None) -> TrendEntry:
    summary = session.summary
    if summary and admission.is_for_doppler(session):
        summary = replace(summary, manoeuvre=None)  # its holds were no test of the reflexes
    return TrendEntry(
        session.id,
        session.started_at,
        session.simulated,
        summary,
        session.reference,
        session.cuff,
        session_wording.describe(session),
        left_out,
    )
