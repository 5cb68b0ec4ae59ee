"""The study's table: one row for each session, from a store or from a folder of files."""

import sys
from collections.abc import Hashable, Iterable
from datetime import datetime

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from appliance.storage import admission
from appliance.storage.models import Posture, Session, Subject
from appliance.storage.readings import PRESSURES, Method, Pressure, Reference
from appliance.storage.search import folded
from appliance.storage.store import Store
from appliance.storage.summary import Summary
from dsp.notes import Note
from dsp.pressure import sign_terms
from dsp.results.correction import CAVEAT
from dsp.results.pressure import Equation
from dsp.results.signs import S2Assessment
from dsp.results.sites import AuscultationSite
from dsp.signal import Ints

SIMULATED = Note("simulated", "Simulated, in a study of real people")
NOT_ANALYSED = Note("not_analysed", "Not yet analysed")
INCOMPLETE = Note("incomplete", "Aborted or too short, and not let in")
OVERLAPS = Note(admission.OVERLAPS.reason, "An episode whose beats a session holds too")
OTHER_SITE = Note("other_site", "Another site of a visit with a pulmonary recording")
NO_REFERENCE = Note("no_reference", "No reference")
OTHER_METHOD = Note("other_method", "Reference by the other method")


class StudyRow(Struct, frozen=True, kw_only=True):
    """One session, or one file of a folder."""

    session_id: int | None = None
    source: str | None = None  # its file's name
    subject_id: int | None = None
    subject_code: str | None = None
    age_years: float | None = None
    sex: str | None = None
    recorded_at: datetime | None = None  # unknown for a file
    simulated: bool = False
    operator: str = ""
    posture: Posture | None = None
    site: str = ""  # where it was recorded, in the lab's own words
    auscultation_site: AuscultationSite | None = None
    visit_id: int | None = None
    visit: str = ""
    summary: Summary | None = None
    estimates_mmhg: dict[Pressure, float] = {}  # by the study's equation; none outside its range
    beyond_range: bool = False  # that is why it has none
    caveats: list[Note] = []
    reference: Reference | None = None
    diagnosis: bool | None = None
    other_site: bool = False  # its visit's pulmonary recording stands for it against the pressures
    method_stated: bool = True  # if not, the reference's method is only a stand-in
    blinded: bool = False  # its estimates are still hidden
    entered_blind: bool = False  # its reference came before anyone could see an estimate
    corrected_by: str | None = None
    automatic_si_ms: float | None = None  # before the correction
    left_out: Note | None = None  # why it is in no comparison, whatever its result

    @property
    def nsi_percent(self) -> float | None:
        """The NSI, if the split was measured."""
        return self.summary.nsi_percent if self.summary else None

    @property
    def s2(self) -> S2Assessment | None:
        """What was found of S2."""
        return self.summary.s2 if self.summary else None

    @property
    def has_reference(self) -> bool:
        """Whether it has reference pressures or a diagnosis."""
        return self.reference is not None or self.diagnosis is not None

    @property
    def is_pulmonary(self) -> bool:
        """Whether it is from the pulmonary area, as one of unknown site is taken to be."""
        return self.auscultation_site in (None, "pulmonary")

    @property
    def visit_key(self) -> Hashable:
        """The same for the rows of one visit. Without a named visit, that is a day's."""
        if self.subject_id is None:
            return self.session_id or self.source
        day = self.recorded_at and self.recorded_at.date()
        return self.subject_id, self.visit_id or folded(self.visit) or day

    @property
    def signs(self) -> dict[str, float]:
        """The signs that were measured."""
        return sign_terms.values_of(self.s2)

    def reference_mmhg(self, pressure: Pressure) -> float | None:
        """Return one of the reference's pressures, if this row is compared with them."""
        return self.reference.of(pressure) if self.reference and not self.other_site else None


def of_store(
    store: Store, equation: Equation, method: Method | None = None, *, corrections: bool = True
) -> list[StudyRow]:
    """Return every session, oldest first. An episode counts only once it has a reference."""
    subjects = {subject.id: subject for subject in all_subjects(store)}
    sessions = list(store.sessions.each())
    causes = admission.not_counted(sessions)
    rows = (
        _of_session(one, subjects.get(one.subject_id or 0), causes.get(one.id), corrections)
        for one in reversed(sessions)
        if causes.get(one.id) != admission.EPISODE
    )
    return completed(rows, equation, method)


def all_subjects(store: Store) -> list[Subject]:
    """Return every subject, newest first."""
    return store.subjects.page(limit=sys.maxsize - 1).items


def completed(
    rows: Iterable[StudyRow], equation: Equation, method: Method | None = None
) -> list[StudyRow]:
    """Return rows with their estimates, and with the cause wherever one is left out."""
    rows = list(rows)
    judged = [row for row in rows if row.has_reference] or rows
    any_real = any(not row.simulated for row in judged)
    rows = [replace(row, left_out=_left_out(row, method, any_real)) for row in rows]
    # The equation was fitted at the pulmonary area. Another site serves only where that is missing.
    pulmonary = {r.visit_key for r in rows if r.is_pulmonary and r.reference and not r.left_out}
    for at, row in enumerate(rows):
        if row.reference and not row.is_pulmonary and row.visit_key in pulmonary:
            cause = row.left_out or (OTHER_SITE if row.diagnosis is None else None)
            rows[at] = replace(row, other_site=True, left_out=cause)
    return [_estimated(row, equation) for row in rows]


def subjects_of(rows: Iterable[StudyRow]) -> Ints:
    """Number the rows' subjects. A session of nobody could be of anyone, so all such are one."""
    return np.array([row.subject_id or 0 for row in rows], np.int64)


def unbounded_mmhg(row: StudyRow, equation: Equation) -> dict[Pressure, float]:
    """Return what an equation gives for a row, even outside the range that it was fitted on."""
    if (nsi_percent := row.nsi_percent) is None:
        return {}
    own = sign_terms.for_signs(equation, row.signs)
    return {name: line.at(nsi_percent) for name in PRESSURES if (line := getattr(own, name))}


def _of_session(
    session: Session, subject: Subject | None, not_counted: Note | None, corrections: bool
) -> StudyRow:
    corrected, reference = session.correction, session.reference
    is_in_force = session.summary and CAVEAT in (each.reason for each in session.summary.caveats)
    applied = corrected if corrections and is_in_force else None
    recorded_at = None if session.kind == "upload" else session.started_at
    is_waiting = session.summary is None or session.outdated
    cause = OVERLAPS if not_counted == admission.OVERLAPS else not_counted and INCOMPLETE
    return StudyRow(
        session_id=session.id,
        source=session.source,
        subject_id=session.subject_id,
        subject_code=subject.code if subject else None,
        age_years=session.year - subject.birth_year if subject and subject.birth_year else None,
        sex=subject.sex if subject else None,
        recorded_at=recorded_at,
        simulated=session.simulated,
        operator=session.operator,
        posture=session.posture,
        site=session.site,
        auscultation_site=(session.summary and session.summary.site) or session.auscultation_site,
        visit_id=session.visit_id,
        visit=session.visit,
        summary=corrected.automatic if corrected and not corrections else session.summary,
        reference=reference,
        diagnosis=session.diagnosis,
        blinded=session.blinded,
        entered_blind=session.entered_blind,
        corrected_by=applied.by if applied else None,
        automatic_si_ms=applied.automatic.si_ms if applied else None,
        left_out=NOT_ANALYSED if is_waiting else cause,
    )


def _estimated(row: StudyRow, equation: Equation) -> StudyRow:
    if row.summary is None or row.nsi_percent is None:
        return row
    if row.summary.withheld and (row.reference is None or row.other_site):  # it is not being scored
        return row
    low, high = equation.nsi_range_percent
    within = unbounded_mmhg(row, equation) if low <= row.nsi_percent <= high else {}
    own = (Note(note.reason, note.message) for note in sign_terms.caveats(equation, row.signs))
    return replace(
        row,
        estimates_mmhg={name: round(value, 1) for name, value in within.items()},
        beyond_range=not within,
        caveats=list(dict.fromkeys([*row.summary.caveats, *own])),
    )


def _left_out(row: StudyRow, method: Method | None, any_real: bool) -> Note | None:
    if row.simulated and any_real:
        return SIMULATED
    if row.left_out:
        return row.left_out
    if not row.has_reference:
        return NO_REFERENCE
    is_chosen = row.reference is None or method in (None, row.reference.method)
    return None if is_chosen else OTHER_METHOD
