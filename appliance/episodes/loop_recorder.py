"""Keeps the minutes before and after a tap, a press of the button or an arrhythmia.

After Schulhauser et al. (US 2004/0167417), but on the body's surface, and no episode is ever
overwritten. The loop holds one person: it is cut when the subject changes or the leads stay off.
"""

import logging
import math
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial

from appliance.base.errors import PulmoboxError, UnavailableError
from appliance.base.timeline import LONGEST_GAP_S, Chunk
from appliance.config.preferences import LoopSettings
from appliance.episodes.contact import BodyContact
from appliance.episodes.episode_writer import EpisodeWriter, Triggered
from appliance.episodes.events import LoopStatus
from appliance.episodes.loop import Loop, PackedBlock
from appliance.sessions.current_subject import SubjectOnDevice
from appliance.sessions.recorder import Recorder
from appliance.storage.models import Trigger
from appliance.storage.store import Store
from appliance.storage.write_queue import WriteQueue
from dsp.notes import Note
from dsp.results.rhythm import RhythmSpan

BOUNCE_S = 1.0
MOST_WAITING = 600  # blocks and triggers that a stalled disk may leave in memory
MARKS_REMEMBERED = 32
STREAM_ENDED = Note("no_samples", "The samples stopped. What came before that is kept.")
SHUT_DOWN = Note("shut_down", "The device was shut down. What came before that is kept.")
SUBJECT_CHANGED = Note("subject_changed", "The subject changed. What came before that is kept.")
CONTACT_CHANGED = Note(
    "leads_off",
    "Contact was lost, and the sensors may have moved to someone else. What came before is kept.",
)

log = logging.getLogger(__name__)


class LoopRecorder:
    """No method but `close` waits for the disk. `settings` may be replaced at any time."""

    def __init__(
        self,
        store: Store,
        recorder: Recorder,
        settings: LoopSettings,
        now_s: Callable[[], float],
        subject: SubjectOnDevice,
        button: Callable[[], bool] | None = None,
    ) -> None:
        self.settings = settings
        self._now_s = now_s
        self._subject = subject
        self._subject_changes = subject.changes
        self._button = button
        self._writer = EpisodeWriter(store, recorder, now_s)
        # A queue of its own, so that writing six minutes holds up no session.
        self._writes = WriteQueue(recorder.spawn)
        self._unwritten: deque[PackedBlock] = deque()
        self._loop: Loop | None = None
        self._contact_lost = self._heart_lost = False
        self._cut_sample = 0
        self._marks: dict[str, Triggered] = {}
        self._fed_s = self._pressed_s = -math.inf

    def feed(self, chunk: Chunk, onsets: Iterable[RhythmSpan], contact: BodyContact) -> None:
        """Take a chunk, and the rhythms that it brought to light, timed from the stream's start."""
        self._follow_subject()
        if chunk.fresh or self._loop is None:
            self._cut(STREAM_ENDED)
            self._loop, self._cut_sample = Loop(chunk), chunk.first_sample
        self._fed_s = self._now_s()
        self._share(self._loop.feed(chunk, self.settings.before_s))
        if contact.lost != self._contact_lost:
            self._follow_contact(contact)
        if contact.heart_lost and not self._heart_lost:
            last_beat = self._loop.end_sample - round(contact.since_beat_s * chunk.rate_hz)
            self._trigger(self._loop, "heart_lost", last_beat)
        self._heart_lost = contact.heart_lost
        for onset in onsets:
            start, end = (round(s * chunk.nominal_rate_hz) for s in (onset.start_s, onset.end_s))
            # A rhythm is named seconds late, so one that ended before the cut was someone else's.
            if onset.kind in self.settings.triggers and end > self._cut_sample:
                self._trigger(self._loop, onset.kind, start)

    def tick(self) -> None:
        """Read the button, and notice silence. Call it at least every 50 ms."""
        self._follow_subject()
        if self._loop and self._now_s() - self._fed_s > LONGEST_GAP_S:
            self._cut(STREAM_ENDED)
            self._subject.doubt(self._fed_s)
            self._loop = None
        if self._button and self._button():
            if self._loop and self._now_s() - self._pressed_s > BOUNCE_S:
                self._trigger(self._loop, "button")
            self._pressed_s = self._now_s()

    def mark(self, key: str = "", symptom: str = "") -> int | None:
        """Keep the signal around this moment, and return the episode's id.

        It is None while the disk is busy. Asking again with the same `key` marks nothing new.
        """
        if not (event := self._marks.get(key)):
            if self._loop is None:
                message = "No samples are arriving, so there is nothing to keep."
                raise UnavailableError("no_samples", message)
            event = self._trigger(self._loop, "manual", symptom=symptom)
            if key:
                self._marks = dict([*self._marks.items(), (key, event)][-MARKS_REMEMBERED:])
        if isinstance(event.outcome, PulmoboxError):
            raise event.outcome
        return event.outcome

    def status(self) -> LoopStatus:
        """Describe the loop and the episode that is being recorded."""
        loop, writer = self._loop, self._writer
        if loop is None:
            return LoopStatus(problem=writer.problem, warning=writer.warning)
        rate_hz, episode = loop.latest.rate_hz, writer.latest
        if episode and (episode.closed or loop.end_sample >= episode.end_sample):
            episode = None
        return LoopStatus(
            held_s=(loop.end_sample - loop.first_sample) / rate_hz,
            episode_id=episode.id if episode else None,
            trigger=episode.events[-1].trigger if episode and episode.events else None,
            event_count=len(episode.events) if episode else 0,
            remaining_s=(episode.end_sample - loop.end_sample) / rate_hz if episode else 0.0,
            problem=writer.problem,
            warning=writer.warning,
        )

    def close(self) -> None:
        """Write out whatever has been triggered."""
        self._cut(SHUT_DOWN)
        self._loop = None
        self._writes.flush()

    def _follow_subject(self) -> None:
        if self._subject.changes != self._subject_changes:
            self._subject_changes = self._subject.changes
            self._cut(SUBJECT_CHANGED)

    def _follow_contact(self, contact: BodyContact) -> None:
        self._contact_lost = contact.lost
        self._cut(CONTACT_CHANGED)
        if contact.lost:
            self._subject.doubt(self._now_s() - contact.absent_s)
            log.info("Contact with the person was lost. The loop starts afresh.")
        else:
            log.info("Contact is back. The loop starts afresh.")

    def _trigger(
        self, loop: Loop, trigger: Trigger, at_sample: int | None = None, symptom: str = ""
    ) -> Triggered:
        subject = self._subject.current()
        self._follow_subject()
        event = Triggered(
            trigger=trigger,
            at_sample=loop.end_sample if at_sample is None else at_sample,
            first_sample=loop.first_sample,
            blocks=tuple(loop.blocks),
            latest=loop.latest,
            subject=subject,
            settings=self.settings,
            time_s=self._now_s(),
            symptom=symptom,
        )
        if self._writes.waiting >= MOST_WAITING:
            event.outcome = UnavailableError("storage_failed", "The disk is taking no data.")
        else:
            self._unwritten = deque()  # later blocks must reach the writer after the trigger
            self._writes.submit(partial(self._writer.trigger, event))
        return event

    def _share(self, block: PackedBlock | None) -> None:
        if block and self._writes.waiting < MOST_WAITING:
            self._unwritten.append(block)
            self._writes.submit(partial(self._writer.take, self._unwritten, self.settings))

    def _cut(self, cause: Note) -> None:
        if self._loop:
            self._share(self._loop.empty())
            self._cut_sample = self._loop.end_sample
            self._unwritten = deque()  # the next person's blocks come after the cut
            self._writes.submit(partial(self._writer.cut, cause))
