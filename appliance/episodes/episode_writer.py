"""Turns triggers into stored episodes, storing no minute twice. It may wait for the disk."""

import logging
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from appliance.base.errors import PulmoboxError
from appliance.base.timeline import Chunk
from appliance.config.preferences import LoopSettings
from appliance.episodes import budget
from appliance.episodes.episode import RETRY_FOR_S, OpenEpisode
from appliance.episodes.events import BY_HAND, GRAVE, TRIGGER_WORDS
from appliance.episodes.loop import PackedBlock
from appliance.sessions.recorder import Recorder
from appliance.storage.index import FULL_BYTES
from appliance.storage.models import CurrentSubject, EpisodeEvent, Trigger
from appliance.storage.store import Store
from dsp.notes import Note

LEAD_IN_S = 30.0  # before its trigger, an episode has at least this, even if the last one does too
MOST_EVENTS = 200  # in one episode
BUDGET_EVERY_BLOCKS = 20
_REFUSALS = ("episode_budget", "disk_full")
STALLED = Note("storage_failed", "The disk took no data for minutes. What came before is kept.")

log = logging.getLogger(__name__)


@dataclass
class Triggered:
    """A trigger, with everything as it was at that moment, and later what became of it."""

    trigger: Trigger
    at_sample: int
    first_sample: int  # of the loop
    blocks: tuple[PackedBlock, ...]
    latest: Chunk
    subject: CurrentSubject
    settings: LoopSettings
    time_s: float  # on the monotonic clock
    symptom: str = ""
    cut: Note | None = None  # what ended the loop while this waited to be stored
    outcome: int | PulmoboxError | None = None  # the episode's id, or why none was kept

    @property
    def now_sample(self) -> int:
        """The number of the first sample after the trigger."""
        return self.latest.first_sample + len(self.latest.codes)

    @property
    def subject_id(self) -> int | None:
        """Whose episode it is. While that is in doubt, it is nobody's."""
        return self.subject.subject_id if self.subject.confirmed else None

    def samples(self, length_s: float) -> int:
        """Return a length in samples."""
        return round(length_s * self.latest.rate_hz)


class EpisodeWriter:
    """One thread at a time calls its methods. Any may read its attributes."""

    def __init__(self, store: Store, recorder: Recorder, now_s: Callable[[], float]) -> None:
        self.latest: OpenEpisode | None = None  # None since the last cut
        self.warning: Note | None = None
        self._store = store
        self._recorder = recorder
        self._now_s = now_s
        self._open: list[OpenEpisode] = []
        self._unstored: deque[Triggered] = deque()
        self._problem: Note | None = None
        self._latest_subject_id: int | None = None
        self._blocks_taken = 0
        self._budget_settings: LoopSettings | None = None

    @property
    def problem(self) -> Note | None:
        """Why the last trigger kept nothing, or why an episode is not yet on the disk."""
        return self._problem or next((one.problem for one in self._open if one.problem), None)

    def take(self, blocks: deque[PackedBlock], settings: LoopSettings) -> None:
        """Write, and remove from `blocks`, all that has come: a slow card then catches up."""
        if not (new := [blocks.popleft() for _ in range(len(blocks))]):
            return
        for episode in self._open:
            episode.take(new)
        for event in self._unstored:
            event.blocks += () if event.cut else tuple(new)
        self._store_triggers()
        for episode in self._open:
            if episode.taken < new[-1].end_sample:  # complete, or some blocks were dropped
                episode.cut_short(STALLED)
        self._write()
        may_differ = self.warning or self._open or settings is not self._budget_settings
        if may_differ and self._blocks_taken % BUDGET_EVERY_BLOCKS == 0:
            self._budget_share(settings)
        self._blocks_taken += 1

    def cut(self, cause: Note) -> None:
        """End the open episodes. No later trigger extends them."""
        self._store_triggers()
        for event in self._unstored:
            event.cut = event.cut or cause
        self._cut_open(cause)
        self._write()

    def trigger(self, event: Triggered) -> None:
        """Keep the signal around a trigger, or note why it was not kept."""
        self._unstored.append(event)
        self._store_triggers()
        self._write()

    def _store_triggers(self) -> None:
        """Store the triggers in order. One that meets a failing disk waits for the next try."""
        while self._unstored:
            event = self._unstored[0]
            what = TRIGGER_WORDS[event.trigger]
            try:
                self._require_room(event)
                episode = self._extended(event) or self._begin(event)
                self._include(episode, event)
            except PulmoboxError as error:
                is_refused = error.reason in _REFUSALS and event.trigger not in GRAVE
                if not is_refused and self._now_s() - event.time_s <= RETRY_FOR_S:
                    message = f"The episode for {what} is not yet stored. {error}"
                    self._problem = Note(error.reason, message)
                    return
                event.outcome = error
                log.warning("No episode was kept for %s. %s", what, error)
                if error.reason != "episode_budget":  # which the standing warning tells
                    self._problem = Note(error.reason, f"No episode was kept for {what}. {error}")
            else:
                self._problem, event.outcome = None, episode.id
                log.info("Episode %d keeps the signal around %s.", episode.id, what)
            finally:
                if event.cut:
                    self._cut_open(event.cut)
            self._unstored.popleft()
            event.blocks = ()  # a mark is remembered, and its loop need not be

    def _require_room(self, event: Triggered) -> None:
        if event.trigger in GRAVE:
            self._store.require_room(FULL_BYTES)
            return
        self._store.require_room()
        if event.trigger not in BY_HAND:
            budget.require_room(self._budget_share(event.settings))

    def _cut_open(self, cause: Note) -> None:
        for episode in self._open:
            episode.cut_short(cause)
        self.latest = None

    def _extended(self, event: Triggered) -> OpenEpisode | None:
        """Return the latest episode, open, if the loop reaches back to it and it has room."""
        episode, settings = self.latest, event.settings
        if not episode or episode.taken < event.first_sample:
            return None
        # Near the cap a new episode begins, so that every trigger has half its time after.
        cap = episode.first_sample + event.samples(settings.longest_s)
        if event.now_sample + event.samples(settings.after_s / 2) > cap:
            return None
        if event.subject_id != self._latest_subject_id or len(episode.events) >= MOST_EVENTS:
            return None
        if episode.closed:
            if not episode.reopen():
                return None
            self._open.append(episode)
        return episode

    def _begin(self, event: Triggered) -> OpenEpisode:
        latest, first = event.latest, event.first_sample
        if self.latest and not self._is_deleted(self.latest):
            wanted = min(self.latest.taken, event.at_sample - event.samples(LEAD_IN_S))
            starts = (block.first_sample for block in event.blocks)
            first = max((start for start in starts if start <= wanted), default=first)
        taken_s = latest.first_ns / 1e9 + (first - latest.first_sample) / latest.rate_hz
        same_store = self._store.restore_count() == event.subject.restores
        session, writer = self._recorder.begin(
            latest,
            "episode",
            "loop",
            ago_s=self._now_s() - taken_s,
            trigger=event.trigger,
            subject_id=event.subject_id if same_store else None,
            posture=event.subject.posture if event.subject.confirmed else None,
            operator=event.subject.operator,
            visit=event.subject.visit if event.subject.confirmed else "",
        )
        episode = OpenEpisode(self._store, session, writer, first)
        self.latest, self._latest_subject_id = episode, event.subject_id
        self._open.append(episode)
        return episode

    def _include(self, episode: OpenEpisode, event: Triggered) -> None:
        settings = event.settings
        end_sample = min(
            event.now_sample + event.samples(settings.after_s),
            episode.first_sample + event.samples(settings.longest_s),
        )
        episode.end_sample = max(episode.end_sample, end_sample, event.now_sample + 1)
        episode.take(event.blocks)
        at_s = max(event.at_sample - episode.first_sample, 0) / event.latest.rate_hz
        episode.note(EpisodeEvent(event.trigger, round(at_s, 3), event.symptom))

    def _is_deleted(self, episode: OpenEpisode) -> bool:
        try:
            return self._store.sessions.get(episode.id).deleted_at is not None
        except PulmoboxError:
            return True

    def _budget_share(self, settings: LoopSettings) -> float:
        share = budget.used_share(self._store, settings)
        self.warning, self._budget_settings = budget.warning(share), settings
        return share

    def _write(self) -> None:
        for episode in self._open:
            episode.write(self._now_s())
        self._open = [episode for episode in self._open if not episode.closed]
