"""Setting a table against the store: first what would change, and only then the change."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal

from msgspec import Struct, structs

from appliance.base.errors import InvalidError
from appliance.storage.audit import changes_between
from appliance.storage.models import Session, Subject, SubjectDetails
from appliance.storage.readings import Reference
from appliance.storage.search import folded
from appliance.storage.store import Store
from appliance.study import blinded_entry, rows
from appliance.study.importing import dates, file_names
from appliance.study.importing.questions import Question
from appliance.study.importing.table import Entry, ReferenceTable, RowProblem
from appliance.study.importing.values import plain_code
from appliance.study.importing.visits import shared_within_visits

RowOutcome = Literal["matched", "subject_only", "unmatched"]

_FIRST_YEAR = 1900  # of birth that the store takes
_NEAR_DAYS = 7  # between a reference and its recording; a pressure may change in longer
_LASTING = {"name": "name", "birth_year": "year of birth", "sex": "sex"}  # the same at every visit


class ImportedRow(Struct, frozen=True, kw_only=True):
    """What one row comes to. An unmatched one is passed over, with its subject."""

    row: int
    outcome: RowOutcome
    file: str
    subject_code: str
    session_ids: list[int]
    recordings: list[str]  # each of those sessions, by its file's name or its date
    reference: Reference | None
    diagnosis: bool | None
    replaces: bool  # another reference or diagnosis
    warning: str | None


class ImportPreview(Struct, frozen=True, kw_only=True):
    """What a table holds, and what storing it does. That needs no questions and no problems."""

    columns: dict[str, str]  # each heading that is read, and what it is taken for
    ignored_columns: list[str]
    questions: list[Question]
    problems: list[RowProblem]
    warnings: list[str]  # about the whole table; they do not stop it being stored
    rows: list[ImportedRow]
    new_subjects: int
    sessions_without_row: list[str]  # that still have no reference


def preview(store: Store, table: ReferenceTable) -> ImportPreview:
    """Return what storing a table would do."""
    return _Plan(store, table).preview()


def store_table(store: Store, table: ReferenceTable) -> ImportPreview:
    """Store a table that is in order, and return what was done.

    Each row has a transaction of its own, so that a running session never waits for the table. An
    import that was cut off is completed by repeating it.
    """
    plan = _Plan(store, table)
    found = plan.preview()
    if found.questions:
        raise InvalidError("question_open", f"Nothing was stored. {found.questions[0].text}")
    if found.problems:
        first = found.problems[0]
        raise InvalidError("invalid_table", f"Nothing was stored. Row {first.row}: {first.message}")
    plan.carry_out()
    return found


class _Plan:
    """Each row's sessions, and each subject's details."""

    def __init__(self, store: Store, table: ReferenceTable) -> None:
        table = shared_within_visits(table)
        self._store, self._table = store, table
        self._problems = list(table.problems)
        self._sessions = {session.id: session for session in store.sessions.each()}
        self._subjects = {subject.id: subject for subject in rows.all_subjects(store)}
        self._exact_ids = {subject.code: subject.id for subject in self._subjects.values()}
        self._ids = {_key(code): number for code, number in self._exact_ids.items()}
        unpadded = {code: file_names.without_leading_zeros(_key(code)) for code in self._exact_ids}
        counts = Counter(unpadded.values())
        self._unpadded_ids = {
            key: self._exact_ids[code] for code, key in unpadded.items() if counts[key] == 1
        }
        self._own: dict[int | None, list[Session]] = defaultdict(list)
        for session in self._sessions.values():
            if session.kind != "episode":
                self._own[session.subject_id].append(session)
        self._targets = self._match([e for e in table.entries if e.row not in table.vital_rows])
        self._entries = [
            entry
            for entry in table.entries
            if entry.row in self._targets
            and _outcome(entry, self._targets[entry.row]) != "unmatched"
        ]
        self._check_sessions()
        self._unnamed = [entry.row for entry in self._entries if self._is_unnamed(entry)]
        self._entries = list(map(self._with_own_subject, self._entries))
        self._details = self._merge_details()

    def preview(self) -> ImportPreview:
        referenced = filter(_has_reference, self._entries)
        given = {session.id for entry in referenced for session in self._targets[entry.row]}
        return ImportPreview(
            columns=self._table.columns,
            ignored_columns=self._table.ignored,
            questions=self._table.questions,
            problems=sorted(self._problems, key=lambda problem: problem.row),
            rows=[self._row(entry) for entry in self._table.entries if entry.row in self._targets],
            warnings=[*self._table.warnings, *self._warnings()],
            new_subjects=sum(self._subject_id(code) is None for code in self._details),
            sessions_without_row=[
                session.source or f"Session {session.id}"
                for session in reversed(self._sessions.values())
                if session.kind != "episode" and not (session.id in given or session.has_reference)
            ],
        )

    def carry_out(self) -> None:
        self._store.index.in_steps(self._store_subject, self._details)
        self._store.index.in_steps(self._store_row, self._entries)

    def _stored_subject(self, code: str) -> Subject | None:
        """Look a subject up afresh, since a restore gives the numbers other meanings."""
        known = self._subjects.get(self._subject_id(code) or 0)
        return self._store.subjects.with_code(known.code if known else code)

    def _store_subject(self, code: str) -> None:
        details = self._details[code]
        if (subject := self._stored_subject(code)) is None:
            self._store.subjects.add(SubjectDetails(code=code, **details))
        elif details:
            stored = structs.asdict(subject)
            del stored["id"]
            self._store.subjects.replace(subject.id, SubjectDetails(**stored | details))

    def _store_row(self, entry: Entry) -> None:
        store, subject = self._store, self._stored_subject(entry.subject)
        found = (store.sessions.find(one.recording_id) for one in self._targets[entry.row])
        for session in filter(None, found):
            subject_id = subject.id if subject else session.subject_id
            # A row can only name a recording's own person, so their diagnosis is kept.
            kept = {"diagnosis": session.diagnosis}
            store.sessions.update(session.id, subject_id=subject_id, **kept, **entry.circumstances)
            before: dict[str, Any] = {
                "reference": session.reference,
                "diagnosis": session.diagnosis,
            }
            given: dict[str, Any] = {"reference": entry.reference, "diagnosis": entry.diagnosis}
            after = before | {name: value for name, value in given.items() if value is not None}
            if after != before:
                store.audit.add(
                    blinded_entry.ACTOR,
                    "Reference imported from a table",
                    session_id=session.id,
                    changes=changes_between(before, after),
                )
            blinded_entry.enter(store, session.id, **after)

    def _subject_id(self, code: str) -> int | None:
        """Find a subject by the code, or by what a spreadsheet has left of it: 1 for 001."""
        key = folded(code)
        return self._exact_ids.get(code) or self._ids.get(key) or self._unpadded_ids.get(key)

    def _is_unnamed(self, entry: Entry) -> bool:
        """Tell whether neither a row nor its recording says whose that is."""
        return not entry.subject and not self._targets[entry.row][0].subject_id

    def _with_own_subject(self, entry: Entry) -> Entry:
        """Give a row that names nobody its recording's subject, who is a new one if need be."""
        if entry.subject:
            return entry
        session = self._targets[entry.row][0]
        owner = self._subjects.get(session.subject_id or 0)
        return replace(entry, subject=owner.code if owner else _own_code(session))

    def _warnings(self) -> Iterator[str]:
        if count := len(self._unnamed):
            yield (
                f"Rows with no subject: {count}. Each recording becomes a subject of its own. If "
                "a person has several recordings, add a column “subject”."
            )

    def _match(self, entries: Sequence[Entry]) -> dict[int, list[Session]]:
        """Go by the session's number, else by the file's name, else by the subject."""
        names = {number: one.source for number, one in self._sessions.items() if one.source}
        entries = [
            replace(entry, session_id=None)  # a number from another device
            if entry.file and names.get(entry.session_id or 0) != entry.file
            else entry
            for entry in entries
        ]
        named = [entry for entry in entries if entry.session_id is None]
        by_file, problems = file_names.match(named, names)
        self._problems += problems
        targets = {}
        for entry in entries:
            own = [] if entry.file or entry.session_id else self._of_subject(entry)
            session = self._sessions.get(entry.session_id or by_file.get(entry.row, 0))
            targets[entry.row] = own or ([session] if session else [])
        return targets

    def _of_subject(self, entry: Entry) -> list[Session]:
        """Return the subject's sessions of the row's visit or day, or of their only one."""
        subject_id = self._subject_id(entry.subject)
        if subject_id is None or not (_has_reference(entry) or entry.circumstances):
            return []
        own = self._own[subject_id]
        for name in ("visit", "posture"):
            if (given := entry.circumstances.get(name)) and any(getattr(s, name) for s in own):
                own = [s for s in own if _key(getattr(s, name) or "") == _key(given)]
        if at := entry.reference and entry.reference.measured_at:
            own = [s for s in own if s.started_at.date() == at.date()] or own
        visits = {(session.visit, session.started_at.date()) for session in own}
        if len(visits) > 1 and (entry.reference or entry.circumstances):  # a diagnosis lasts
            message = f"{entry.subject} has several visits. Give the visit, its date or a file."
            self._problems.append(RowProblem(entry.row, message))
        return own

    def _check_sessions(self) -> None:
        firsts: dict[int, Entry] = {}
        for entry in self._entries:
            for session in self._targets[entry.row]:
                first = firsts.setdefault(session.id, entry)
                owner = self._subjects.get(session.subject_id or 0)
                is_named = owner and entry.subject and owner.code != _own_code(session)
                if owner and is_named and self._subject_id(entry.subject) != owner.id:
                    message = f"Session {session.id} belongs to {owner.code}, not {entry.subject}."
                elif _said_of_session(first) != _said_of_session(entry):
                    message = f"Row {first.row} says something else of session {session.id}."
                else:
                    continue
                self._problems.append(RowProblem(entry.row, message))
                break

    def _merge_details(self) -> dict[str, dict[str, Any]]:
        """Return what the rows say of each subject, by the code as it was first written."""
        codes: dict[int | str, str] = {}
        merged: dict[str, dict[str, Any]] = {}
        from_ages = {}
        for entry in filter(lambda entry: entry.subject, self._entries):
            subject_id = self._subject_id(entry.subject)
            code = codes.setdefault(subject_id or folded(entry.subject), entry.subject)
            details = merged.setdefault(code, {})
            for name, words in _LASTING.items():
                if name in entry.details and details.get(name) not in (None, entry.details[name]):
                    message = f"An earlier row gives {code} another {words}."
                    self._problems.append(RowProblem(entry.row, message))
            details |= entry.details
            is_known = subject_id is not None and self._subjects[subject_id].birth_year
            if entry.age_years is not None and not is_known:
                born = self._year(entry) - int(entry.age_years)
                from_ages[code] = {"birth_year": max(born, _FIRST_YEAR)}
        return {code: from_ages.get(code, {}) | details for code, details in merged.items()}

    def _year(self, entry: Entry) -> int:
        """Return the year of a row's age. That is its recording's, however late the table comes."""
        if not (sessions := self._targets[entry.row]):
            return (entry.dated or self._store.now()).year
        return structs.replace(sessions[0], reference=entry.reference or sessions[0].reference).year

    def _row(self, entry: Entry) -> ImportedRow:
        sessions = self._targets[entry.row]
        return ImportedRow(
            row=entry.row,
            outcome=_outcome(entry, sessions),
            file=entry.file,
            subject_code=entry.subject,
            session_ids=[session.id for session in sessions],
            recordings=list(map(_title, sessions)),
            reference=entry.reference,
            diagnosis=entry.diagnosis,
            warning=_warning(entry, sessions),
            replaces=any(_replaces(entry, session) for session in sessions),
        )


def _has_reference(entry: Entry) -> bool:
    return entry.reference is not None or entry.diagnosis is not None


def _said_of_session(entry: Entry) -> tuple[object, ...]:
    return entry.subject, entry.reference, entry.diagnosis


def _replaces(entry: Entry, session: Session) -> bool:
    pairs = (entry.reference, session.reference), (entry.diagnosis, session.diagnosis)
    return any(None not in (new, old) and new != old for new, old in pairs)


def _warning(entry: Entry, sessions: list[Session]) -> str | None:
    if entry.diagnosis is not None and _outcome(entry, sessions) == "subject_only":
        return "A diagnosis is stored with recordings. Import it again once this subject has one."
    return next(filter(None, (_far_date(entry, session) for session in sessions)), None)


def _key(code: str) -> str:
    return folded(plain_code(code))


def _own_code(session: Session) -> str:
    """Return the code of a subject who is known only as the person in one recording."""
    return f"Recording {session.recording_id[:8]}"


def _title(session: Session) -> str:
    return session.source or f"Recorded on {dates.written(session.started_at)}"


def _far_date(entry: Entry, session: Session) -> str | None:
    """Warn of a row that may belong to another visit. An upload's own date is not known."""
    if entry.dated is None or session.kind == "upload" or not session.clock_verified:
        return None
    days = (entry.dated.date() - session.started_at.date()).days
    if abs(days) <= _NEAR_DAYS:
        return None
    return f"It is dated {abs(days):,} days {'after' if days > 0 else 'before'} the recording."


def _outcome(entry: Entry, sessions: list[Session]) -> RowOutcome:
    if sessions:
        return "matched"
    is_about_a_session = entry.file or entry.session_id or entry.reference
    return "subject_only" if entry.subject and not is_about_a_session else "unmatched"
