"""One episode, while it is written. Everything here may wait for the disk."""

import logging
from collections.abc import Iterable
from contextlib import suppress

from appliance.base.errors import PulmoboxError
from appliance.episodes.events import BY_HAND, GRAVE, symptoms
from appliance.episodes.loop import PackedBlock
from appliance.storage.index import FULL_BYTES
from appliance.storage.models import EpisodeEvent, Session
from appliance.storage.recording import RecordingWriter, unpack
from appliance.storage.store import STOP_RESERVE_BYTES, Store
from dsp.notes import Note

BLOCKS_A_WRITE = 60  # few syncs, and a few MB unpacked at a time
RETRY_FOR_S = 600.0  # a write that fails is tried again with each second of signal, for this long

log = logging.getLogger(__name__)


class OpenEpisode:
    """Takes the stream from `first_sample` up to `end_sample`."""

    def __init__(
        self, store: Store, session: Session, writer: RecordingWriter, first_sample: int
    ) -> None:
        self.id = session.id
        self.first_sample = self.end_sample = self.taken = first_sample
        self.events: tuple[EpisodeEvent, ...] = ()
        self.closed = False
        self.problem: Note | None = None  # why the last write failed
        self._store = store
        self._session = session
        self._writer = writer
        self._waiting: list[PackedBlock] = []
        self._ending: Note | None = None
        self._is_grave = False
        self._failing_since_s: float | None = None

    def note(self, event: EpisodeEvent) -> None:
        """Store an event. A rhythm says more than a press does, so it names the episode."""
        self._is_grave |= event.trigger in GRAVE
        sessions = self._store.sessions
        with self._store.index.writing():  # a tablet may have added a symptom to an earlier one
            stored = sessions.get(self.id)
            events = (*stored.events, event)
            trigger = stored.trigger if event.trigger in BY_HAND else event.trigger
            sessions.update(self.id, events=events, trigger=trigger, symptom=symptoms(events))
        self.events = events

    def take(self, blocks: Iterable[PackedBlock]) -> None:
        """Queue those blocks that come next in the episode."""
        for block in blocks:
            if block.first_sample == self.taken < self.end_sample:
                self._waiting.append(block)
                self.taken = block.end_sample

    def cut_short(self, cause: Note) -> None:
        """End the episode with what it has been given, unless that is all it wanted."""
        if self.taken < self.end_sample:
            self.end_sample, self._ending = self.taken, cause

    def write(self, now_s: float) -> None:
        """Write what is queued, and close the episode once it is complete."""
        try:
            while self._waiting:
                self._store.require_room(FULL_BYTES if self._is_grave else STOP_RESERVE_BYTES)
                self._write_newest()
            if self.taken >= self.end_sample:
                self._close()
        except PulmoboxError as error:
            cause = Note(error.reason, error.message)
            if self._failing_since_s is None:
                self._failing_since_s = now_s
                log.error("Episode %d could not be written. %s", self.id, error)
            self.problem = Note(cause.reason, f"Episode {self.id} is not yet stored. {error}")
            is_refused = error.reason == "disk_full" and not self._is_grave
            if is_refused or now_s - self._failing_since_s > RETRY_FOR_S:
                self._abandon(cause)
        else:
            self.problem = self._failing_since_s = None

    def reopen(self) -> bool:
        """Go on with a closed episode, and return whether that could be done.

        One that somebody has deleted, given to another subject or worked on stays as it is.
        """
        store = self._store
        with suppress(PulmoboxError):
            with store.index.writing():
                stored = store.sessions.get(self.id)
                if (
                    (stored.state, stored.deleted_at) != ("done", None)
                    or stored.recording_id != self._session.recording_id
                    or stored.subject_id != self._session.subject_id
                    or any((stored.reference, stored.cuff, stored.correction, stored.doppler_site))
                    or stored.doppler_method
                    or len(store.analyses.of(self.id)) > 1
                ):
                    return False
                self._writer.reopen()
                store.analyses.forget(self.id)
                store.sessions.update(self.id, state="running")
            self.closed = False
        return not self.closed

    def _write_newest(self) -> None:
        """Write the newest minute first: it holds the event, which a power cut must not cost."""
        older, newest = self._waiting[:-BLOCKS_A_WRITE], self._waiting[-BLOCKS_A_WRITE:]
        width, origin = len(self._writer.header.channels), self.first_sample
        places = (range(one.first_sample - origin, one.end_sample - origin) for one in older)
        self._writer.put(
            [(one.first_sample - origin, unpack(one.packed, width)) for one in newest],
            [place for place in places if place.start >= self._writer.sample_count],
        )
        self._waiting = older

    def _close(self) -> None:
        state = "interrupted" if self._ending else "done"
        try:
            kept = self._store.finish(self.id, self._writer, state=state, ending=self._ending)
        except PulmoboxError:
            self._writer.reopen()
            raise
        self.closed = True
        why = f" It was cut short. {self._ending.message}" if self._ending else ""
        log.info("Episode %d ended with %.0f s of signal.%s", self.id, kept.recorded_s, why)

    def _abandon(self, cause: Note) -> None:
        log.error("Episode %d ended early. %s", self.id, cause.message)
        self.closed = True
        with suppress(PulmoboxError):
            self._writer.close()
        with suppress(PulmoboxError):  # if the index fails too, the next start closes the entry
            self._store.mark_interrupted(self.id, cause)
