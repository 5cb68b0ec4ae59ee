"""A session as the API gives it. The stored record can change without changing this."""

from datetime import datetime
from typing import Any, TypeVar

import msgspec

from appliance.reports import session_wording
from appliance.storage import admission
from appliance.storage.models import (
    Corrected,
    EpisodeEvent,
    FileChannel,
    Kind,
    PhysicianDecision,
    Posture,
    ProtocolChoice,
    Session,
    SessionState,
)
from appliance.storage.readings import Cuff, Reference
from appliance.storage.summary import Summary
from dsp.doppler.options import DopplerMethod, Site
from dsp.notes import Note
from dsp.results.manoeuvre import Phase
from dsp.results.sites import AuscultationSite
from web.device import Device


class SessionView(msgspec.Struct, kw_only=True):
    """One recording: a guided session, an episode of the loop recorder or an uploaded file."""

    id: int
    recording_id: str  # stays the same through backups and restores, which `id` may not
    kind: Kind
    protocol: str
    protocol_title: str
    state: SessionState  # `running` until it has been analysed, if it is to be `done`
    started_at: datetime
    clock_verified: bool  # false if the device did not know the time
    simulated: bool
    request: ProtocolChoice | None
    physician_decision: PhysicianDecision | None
    phases: list[Phase]
    recorded_s: float
    samples_lost: int
    ending: Note | None  # why it was stopped or interrupted
    trigger: str | None
    events: tuple[EpisodeEvent, ...]

    source: str | None  # the name of an uploaded or replayed file
    checksum: str | None
    file_format: str | None
    file_channels: list[FileChannel]
    lossy: bool

    subject_id: int | None
    subject_code: str | None
    referred: bool  # its subject's mark, or its own if it has no subject
    visit_id: int | None
    visit: str
    auscultation_site: AuscultationSite | None
    posture: Posture | None
    site: str  # where it was recorded, in the lab's own words
    operator: str
    symptom: str
    notes: str
    reference: Reference | None
    diagnosis: bool | None  # whether the subject then had the condition under study
    cuff: Cuff | None
    correction: Corrected | None
    doppler_site: Site | None
    doppler_method: DopplerMethod | None
    is_export: bool  # it was uploaded from a file that Pulmobox exported

    summary: Summary | None  # null until the first analysis
    wording: session_wording.SessionWording
    outdated: bool  # it waits to be analysed again
    incomplete: Note | None  # it is then in no trend and not in Lab, unless `admitted`
    admitted: bool
    blinded: bool
    deleted_at: datetime | None


View = TypeVar("View", bound=SessionView)


def view_of(device: Device, session: Session, shape: type[View], **more: Any) -> View:
    """Return a session as the API gives it, with whatever more fields a kind of view has."""
    subject = None if session.subject_id is None else device.store.subjects.get(session.subject_id)
    fields: dict[str, Any] = msgspec.structs.asdict(session) | {
        "subject_code": subject.code if subject else None,
        "referred": subject.referred if subject else session.referred,
        "doppler_site": session.doppler_site or (session.request and session.request.site),
        "is_export": session.exported_options is not None,
        "wording": session_wording.describe(session),
        "incomplete": admission.incomplete(session),
    }
    running = state.session if (state := device.state) else None
    if session.state == "running" and running and running.id == session.id:
        fields["recorded_s"] = running.recorded_s
    fields |= more
    return shape(**{name: fields[name] for name in shape.__struct_fields__})
