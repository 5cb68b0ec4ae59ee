"""Everything that a device keeps, in one folder."""

import os
import shutil
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar

from msgspec.structs import replace

from appliance.base.clock import Now, system_now
from appliance.base.errors import ConflictError, PulmoboxError, UnavailableError
from appliance.storage import swap
from appliance.storage.access import Access
from appliance.storage.analyses import Analyses
from appliance.storage.audit import Audit
from appliance.storage.documents import Documents
from appliance.storage.index import FULL_BYTES
from appliance.storage.lock import no_upload
from appliance.storage.models import Session, TrashAge, Visit
from appliance.storage.recording import Header, RecordingWriter, StoredRecording
from appliance.storage.schema import open_index
from appliance.storage.scratch import clear_leftovers
from appliance.storage.sessions import Sessions
from appliance.storage.subjects import Subjects
from appliance.storage.swap import RECORDINGS_NAME
from appliance.storage.visits import Visits
from dsp.notes import Note

Document = TypeVar("Document")

INDEX_NAME = "pulmobox.db"
CURRENT_SUBJECT = "current_subject"  # the kind of the document that says who is on the device
START_RESERVE_BYTES = 500_000_000  # no new recording with less than this free
STOP_RESERVE_BYTES = 200_000_000  # a running one ends here, so that download and delete work
TRASH_DAYS = 7
# A clock that is put right looks just like days gone by, so no jump counts for more than this.
LONGEST_CLOCK_STEP = timedelta(days=1)

# Room that is set aside, and given up piece by piece, so that a full disk can still take a delete.
_SPARE_NAME = ".spare-room"
_SPARE_BYTES = 2**22
_SPARE_PIECE_BYTES = 2**18

INTERRUPTED = Note(
    "interrupted", "The device lost power or restarted. What it had recorded until then is kept."
)


class Store:
    """The index and the recordings. Any number of threads and processes may use one folder."""

    def __init__(self, data_dir: Path | str, now: Now = system_now) -> None:
        self.data_dir = Path(data_dir)
        self.now = now
        try:
            (self.data_dir / RECORDINGS_NAME).mkdir(parents=True, exist_ok=True)
            self._tend_spare_room()
            self.index = open_index(self.data_dir / INDEX_NAME)
            swap.settle(self.index)
        except OSError as error:
            message = f"Cannot keep data in {data_dir} ({error.strerror}). Choose another folder."
            raise UnavailableError("storage_failed", message) from error
        self.visits = Visits(self.index)
        self.sessions = Sessions(self.index, self.visits)
        self.subjects = Subjects(self.index, self.sessions)
        self.analyses = Analyses(self.index, self.sessions)
        self.audit = Audit(self.index, now)
        self.access = Access(self.index, now)

    def documents(
        self, kind: str, shape: type[Document], subject_id: int | None = None
    ) -> Documents[Document]:
        """Return the documents of one kind; with a subject, those that belong to them."""
        if subject_id is not None:
            self.subjects.get(subject_id)
        return Documents(self.index, kind, shape, subject_id)

    def change_visit(self, visit_id: int, **changes: Any) -> Visit:
        """Change some fields of a visit. Its sessions take its new label."""
        with self.index.writing():
            visit = self.visits.write(visit_id, **changes)
            for deleted in (False, True):
                for session in list(self.sessions.each(visit_id=visit_id, deleted=deleted)):
                    if session.visit != visit.label:
                        self.sessions.update(session.id, visit=visit.label)
        return visit

    def recording_path(self, session_id: int) -> Path:
        """Return where a session's samples are."""
        swap.settle(self.index)  # a restore in another process may have been killed
        return self.data_dir / RECORDINGS_NAME / f"{session_id}.sqlite"

    def recording(self, session_id: int) -> StoredRecording:
        """Return a session's samples."""
        session = self.sessions.get(session_id)
        return StoredRecording(self.recording_path(session_id), session)

    def restore_count(self) -> int:
        """Return how many backups have been restored here. After each, ids mean something else."""
        return swap.restore_count(self.index)

    def free_bytes(self) -> int:
        """Return the room left on the disk."""
        return shutil.disk_usage(self.data_dir).free

    def require_room(self, reserve_bytes: int = START_RESERVE_BYTES) -> None:
        """Refuse to record on a nearly full disk."""
        if (free_bytes := self.free_bytes()) < reserve_bytes:
            raise ConflictError(
                "disk_full",
                f"Only {free_bytes // 10**6} MB of the disk is free, and recording needs "
                f"{reserve_bytes // 10**6} MB. Download and delete sessions, then empty the trash.",
            )

    def begin(self, session: Session, header: Header) -> tuple[Session, RecordingWriter]:
        """Store a running session, whose id is ignored, and open its recording."""
        session = self.reserve(session)
        try:
            return session, self.open_recording(session, header)
        except PulmoboxError:
            self.erase(session.id)
            raise

    def reserve(self, session: Session) -> Session:
        """Store a running session and return it with its id, without waiting for the disk."""
        if session.kind != "episode":  # a dangerous rhythm is kept while the disk has any room
            self.require_room()
        swap.settle(self.index)
        with self.index.writing(sync=False):
            session = self.sessions.add(session)
            while self.recording_path(session.id).exists():  # the index is older than the files
                self.sessions.remove(session.id)
                session = self.sessions.add(session)
        return session

    def open_recording(self, session: Session, header: Header) -> RecordingWriter:
        """Create the file of a session that `reserve` returned."""
        self.index.sync()
        header = replace(header, recording_id=session.recording_id)
        return RecordingWriter(self.recording_path(session.id), header)

    def finish(
        self,
        session_id: int,
        writer: RecordingWriter,
        keep_s: float | None = None,
        **changes: object,
    ) -> Session:
        """Close a recording and store how it ended: `done`, unless `changes` say otherwise.

        With `keep_s`, the one-second blocks that begin at or after that time are dropped.
        """
        if keep_s is not None:
            writer.cut(keep_s)
        writer.close()
        length = {"recorded_s": writer.recorded_s, "samples_lost": writer.samples_lost}
        return self.sessions.update(session_id, **({"state": "done"} | length | changes))

    def mark_interrupted(self, session_id: int, cause: Note = INTERRUPTED) -> Session:
        """Close the entry of a session whose writer is gone, with what reached the disk."""
        try:
            recording = self.recording(session_id)
            length = {"recorded_s": recording.duration_s, "samples_lost": recording.count_lost()}
        except PulmoboxError as error:
            length, cause = {}, Note(error.reason, error.message)
        return self.sessions.update(session_id, state="interrupted", ending=cause, **length)

    def close_abandoned(self) -> None:
        """Close the entries whose writers are gone, as after a power cut."""
        self.discard_unfinished_uploads()
        for session in self.sessions.running():
            if session.kind != "upload":
                self.mark_interrupted(session.id)

    def discard_unfinished_uploads(self) -> None:
        """Erase what an upload that died had stored of a file. It is kept whole or not at all."""
        if not any(session.kind == "upload" for session in self.sessions.running()):
            return
        with no_upload(self.data_dir) as is_quiet:
            for session in self.sessions.running() if is_quiet else ():
                if session.kind == "upload":
                    self.erase(session.id)

    def recover(self) -> None:
        """Finish what the last engine, or any process that died with it, left undone."""
        self.close_abandoned()
        clear_leftovers(self.data_dir)
        self.subjects.index_renamed()
        self.expire_trash()

    def delete(self, session_id: int) -> Session:
        """Move a session to the trash, from which it can return for a week."""
        self._tend_spare_room()
        with self.index.writing():
            if self.sessions.get(session_id).state == "running":
                message = f"Session {session_id} is still recording. Stop it first."
                raise ConflictError("session_running", message)
            return self.sessions.update(session_id, deleted_at=self.now(), trash_age=None)

    def undelete(self, session_id: int) -> Session:
        """Take a session out of the trash."""
        return self.sessions.update(session_id, deleted_at=None, trash_age=None)

    def empty_trash(self, older_than: timedelta | None = None) -> int:
        """Erase the sessions in the trash, or those deleted long ago, and return their number."""
        doomed = [
            session
            for session in self.sessions.each(deleted=True)
            if older_than is None
            or (session.deleted_at and self.now() - session.deleted_at > older_than)
        ]
        return len(self._erase_from_trash(doomed))

    def expire_trash(self) -> list[int]:
        """Erase what has been in the trash for a week, and return the ids. Call it hourly."""
        doomed = []

        def look_at(listed: Session) -> None:
            if (session := self.sessions.find(listed.recording_id)) and session.deleted_at:
                age = _trash_age(session, self.now())
                self.sessions.update(session.id, trash_age=age)
                if age.days > TRASH_DAYS:
                    doomed.append(session)

        self.index.in_steps(look_at, list(self.sessions.each(deleted=True)))
        return self._erase_from_trash(doomed, "Erase a session after a week in the trash")

    def erase(self, session_id: int) -> None:
        """Remove a session for good. Its file goes first, which makes room on a full disk."""
        path = self.recording_path(session_id)
        for suffix in ("", "-wal", "-shm"):
            path.with_name(path.name + suffix).unlink(missing_ok=True)
        with self.index.writing(sync=False) as database:
            sql = "SELECT recording_id FROM sessions WHERE id = ?"
            for (identity,) in database.execute(sql, [session_id]).fetchall():
                self.audit.forget_values(identity)
                database.execute("DELETE FROM upload_files WHERE recording_id = ?", [identity])
                database.execute("REPLACE INTO erased VALUES (?, 'recording', 1)", [identity])
            self.sessions.remove(session_id)

    def _erase_from_trash(self, doomed: list[Session], action: str | None = None) -> list[int]:
        """Erase those that nobody has taken out meanwhile, entering any `action` for each."""
        self._tend_spare_room()
        erased = []
        for listed in doomed:
            if (session := self.sessions.find(listed.recording_id)) and session.deleted_at:
                self.erase(session.id)
                if action:
                    self.audit.add("the device", action, session_id=session.id)
                erased.append(session.id)
                self.index.give_way()
        if erased:
            self.index.purge()
            self._tend_spare_room()
        return erased

    def _tend_spare_room(self) -> None:
        """Give up a piece of the spare room on a full disk, and set it aside again afterwards."""
        path = self.data_dir / _SPARE_NAME
        with suppress(OSError):
            size, free = path.stat().st_size if path.exists() else 0, self.free_bytes()
            if free < FULL_BYTES:
                os.truncate(path, max(size - _SPARE_PIECE_BYTES, 0))
            elif size < _SPARE_BYTES < free - FULL_BYTES:
                path.write_bytes(bytes(_SPARE_BYTES))

    def close(self) -> None:
        """Close the index."""
        self.index.close()


def _trash_age(session: Session, now: datetime) -> TrashAge:
    """Return the age of a deleted session, one look later."""
    last = session.trash_age or TrashAge(0.0, session.deleted_at or now)
    step = min(max(now - last.looked_at, timedelta()), LONGEST_CLOCK_STEP)
    return TrashAge(last.days + step / timedelta(days=1), now)
