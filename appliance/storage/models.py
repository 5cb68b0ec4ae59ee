"""What the index holds. Every field is part of the stored format."""

from datetime import date as Date  # noqa: N812
from datetime import datetime
from typing import Annotated, Generic, Literal, TypeVar

from msgspec import UNSET, Meta, Struct, UnsetType

from appliance.storage.readings import Cuff, Reference
from appliance.storage.summary import Summary
from dsp.doppler.options import DopplerMethod, Site
from dsp.notes import Note
from dsp.results.analysis import Condition, Options
from dsp.results.correction import Correction
from dsp.results.manoeuvre import Drive, Lungs, Phase
from dsp.results.rhythm import RhythmKind
from dsp.results.sites import AuscultationSite

Item = TypeVar("Item")

LATEST_S = 1e7  # of a time within a recording

Id = Annotated[int, Meta(ge=1, le=2**53)]
Name = Annotated[str, Meta(min_length=1, max_length=80)]
Label = Annotated[str, Meta(max_length=80)]
FileName = Annotated[str, Meta(max_length=500)]
Notes = Annotated[str, Meta(max_length=10_000)]

Kind = Literal["session", "episode", "upload"]
SessionState = Literal["running", "done", "stopped", "interrupted"]
Trigger = Literal["manual", "button", "heart_lost", RhythmKind]
Posture = Literal["supine", "left_side", "reclining", "sitting", "standing"]


class Page(Struct, Generic[Item]):
    """Part of a list. Pass `next` as `after` to get the rest; it is null on the last page."""

    items: list[Item]
    next: int | None = None


class SubjectDetails(Struct, kw_only=True, forbid_unknown_fields=True):
    """A person who is measured. Only the code is needed."""

    code: Name
    name: Annotated[str, Meta(max_length=200)] = ""
    birth_year: Annotated[int, Meta(ge=1900, le=2200)] | None = None
    sex: Literal["female", "male", "other"] | None = None
    height_cm: Annotated[float, Meta(ge=20, le=260)] | None = None
    weight_kg: Annotated[float, Meta(ge=0.3, le=500)] | None = None
    conditions: Annotated[list[Condition], Meta(max_length=10)] = []
    referred: bool = False  # for known or suspected heart or lung disease
    notes: Notes = ""


class Subject(SubjectDetails, kw_only=True):
    """A stored subject."""

    id: int


class VisitDetails(Struct, kw_only=True, forbid_unknown_fields=True):
    """One examination of a subject."""

    label: Label = ""  # such as "Baseline"
    date: Date
    indication: Notes = ""
    conclusion: Notes = ""  # the operator's


class Visit(VisitDetails, kw_only=True):
    """A stored visit. Its sessions name it by `visit_id`."""

    id: int
    identity: str  # the same on every device and in every backup
    subject_id: int


class CurrentSubject(Struct, frozen=True, kw_only=True):
    """Who is on the device, and what their sessions and episodes are labelled with."""

    subject_id: int | None = None
    code: str | None = None
    name: str = ""
    confirmed: bool = True  # false after the electrodes stayed off or the power was cut
    posture: Posture | None = None
    auscultation_site: AuscultationSite | None = None
    operator: str = ""
    visit: str = ""
    changes: int = 0  # rises with each new person
    restores: int = 0  # rises with each restored backup, after which ids mean something else


class VisitChanges(Struct, forbid_unknown_fields=True):
    """A new person starts with no posture and no visit. The operator stays."""

    posture: Posture | UnsetType | None = UNSET
    auscultation_site: AuscultationSite | UnsetType | None = UNSET
    operator: Label | UnsetType = UNSET
    visit: Label | UnsetType = UNSET


class PhysicianDecision(Struct, frozen=True, forbid_unknown_fields=True):
    """A physician's decision that a referred subject, or a child, may do a session's holds."""

    physician: Annotated[str, Meta(min_length=1, max_length=80, pattern=r"\S")]
    note: Annotated[str, Meta(max_length=500)] = ""


class FileChannel(Struct, frozen=True, kw_only=True):
    """Which column of an uploaded file became which channel."""

    name: str
    number: int
    label: str
    rate_hz: float
    unit: str


class ProtocolChoice(Struct, frozen=True, kw_only=True):
    """The protocol that was asked for, and what was changed in it."""

    protocol: str = "measure"
    duration_s: float | None = None
    baseline_s: float | None = None
    drive: Drive | None = None
    level_mmhg: float | None = None
    from_mmhg: float | None = None
    levels_mmhg: tuple[float, ...] | None = None
    breaths_per_min: float | None = None
    lungs: Lungs | None = None
    checklist_confirmed: bool = False
    site: Site | None = None  # where the Doppler probe was to be held
    continues: int | None = None  # a session whose Doppler levels are read with this one's


class EpisodeEvent(Struct, frozen=True):
    """One trigger, timed from the episode's first sample. For a rhythm, that is its onset."""

    trigger: Trigger
    at_s: float
    symptom: str = ""


class Corrected(Struct, frozen=True, kw_only=True):
    """What an operator changed in a split, who did, and what the analysis alone had found."""

    correction: Correction
    by: str
    at: datetime
    automatic: Summary


class TrashAge(Struct, frozen=True):
    """A session's time in the trash, as it was at the last look."""

    days: float
    looked_at: datetime


class Session(Struct, kw_only=True):
    """One recording: a guided session, an episode of the loop recorder or an uploaded file."""

    id: int  # the number that people use; after a restore it may be another recording's
    recording_id: str = ""  # the recording's identity, on every device and in every backup
    kind: Kind
    protocol: str
    state: SessionState
    started_at: datetime
    clock_verified: bool  # false if the device did not know the time
    simulated: bool

    # How it was recorded.
    protocol_title: str = ""  # as it was then; a saved protocol may be renamed or deleted
    request: ProtocolChoice | None = None
    physician_decision: PhysicianDecision | None = None
    phases: list[Phase] = []
    recorded_s: float = 0.0
    samples_lost: int = 0
    ending: Note | None = None  # why it was stopped or interrupted
    trigger: str | None = None  # what made the loop recorder keep an episode
    events: tuple[EpisodeEvent, ...] = ()

    # The file that it came from.
    source: str | None = None  # the name of an uploaded or replayed file
    checksum: str | None = None  # SHA-256 of an uploaded file, in hexadecimal
    file_format: str | None = None
    file_recording: str | None = None  # which one, of a file that holds several
    file_channels: list[FileChannel] = []
    exported_options: Options | None = None  # how the Pulmobox that exported it analysed it
    lossy: bool = False  # its sound came in a format that discards detail

    # What people have said of it.
    subject_id: int | None = None
    visit_id: int | None = None
    visit: str = ""  # its visit's label, which it may have before it has a subject
    referred: bool = False  # counts only without a subject, whose own mark counts otherwise
    auscultation_site: AuscultationSite | None = None
    posture: Posture | None = None
    site: str = ""  # where it was recorded, in the lab's own words
    operator: str = ""
    symptom: str = ""
    notes: str = ""
    admitted: bool = False  # someone let it into trends and Lab, although it is incomplete
    reference: Reference | None = None
    diagnosis: bool | None = None  # whether the subject then had the condition under study
    entered_blind: bool = False  # its reference came before anyone could see an estimate
    cuff: Cuff | None = None
    correction: Corrected | None = None
    doppler_site: Site | None = None  # said afterwards, and so it outranks the request's
    doppler_method: DopplerMethod | None = None

    # What the store keeps track of.
    summary: Summary | None = None  # of the latest analysis; None until the first
    outdated: bool = False  # something that it depends on has changed since that analysis
    attempts: int = 0  # analyses that were begun, and during which the engine died
    blinded: bool = False  # its estimates are hidden; this is worked out whenever it is read
    deleted_at: datetime | None = None
    trash_age: TrashAge | None = None

    @property
    def year(self) -> int:
        """When it was recorded. A file does not say, so its reference's date serves."""
        reference = self.reference if self.kind == "upload" else None
        return ((reference and reference.measured_at) or self.started_at).year

    @property
    def has_reference(self) -> bool:
        """Whether a study has something to compare it with: pressures, or a diagnosis."""
        return self.reference is not None or self.diagnosis is not None


class Span(Struct, frozen=True, forbid_unknown_fields=True):
    """A stretch of a recording."""

    start_s: Annotated[float, Meta(ge=0, le=LATEST_S)]
    end_s: Annotated[float, Meta(ge=0, le=LATEST_S)]

    def __post_init__(self) -> None:
        if self.end_s <= self.start_s:
            raise ValueError("A stretch must end after it starts")


class Change(Struct, frozen=True):
    """One value before and after, in words. Both are null for a name or free text."""

    what: str
    old: str | None
    new: str | None


class AuditEntry(Struct):
    """Who did what."""

    id: int
    at: datetime
    actor: str
    action: str
    detail: str
    session_id: int | None = None
    subject_id: int | None = None
    changes: list[Change] = []
    replaced: bool = False  # since a restore, its numbers are those of other sessions or subjects
