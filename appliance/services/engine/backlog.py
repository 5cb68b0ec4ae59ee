"""The stored sessions that wait for an analysis, and the store's hourly upkeep."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from appliance.base import heap
from appliance.base.errors import ConflictError, NotFoundError, PulmoboxError
from appliance.ipc.messages import Analyse
from appliance.services.engine.jobs import Job, Spawn
from appliance.sessions.analysis import analyse_session
from appliance.storage.analyses import AnalysisRecord, Findings
from appliance.storage.models import Span
from appliance.storage.store import Store
from appliance.storage.summary import Summary

Analyser = Callable[[Store, int, Sequence[Span] | None], AnalysisRecord]

MAX_WAITING = 20
MAX_ATTEMPTS = 3
FIRST_RETRY_S = 5.0  # after a failed write; it doubles with each further one
LONGEST_RETRY_S = 300.0
UPKEEP_EVERY_S = 3600.0
CRASHED = Summary(
    status="error",
    reason="analysis_crashed",
    message="The engine died each time that it analysed this. Export it and analyse it elsewhere.",
)

log = logging.getLogger(__name__)


class Backlog:
    """The store is the queue: whatever has finished and has no result gets one, crash or not."""

    def __init__(
        self,
        store: Store,
        spawn: Spawn,
        now_s: Callable[[], float] = time.monotonic,
        analyse: Analyser = analyse_session,
    ) -> None:
        self._store = store
        self._now_s = now_s
        self._analyse = analyse
        self._job: Job[bool] = Job(spawn)
        self._asked: deque[Analyse] = deque()
        self._retry_s = 0.0
        self._resume_s = -math.inf
        self._upkeep_s = -math.inf
        self._restores: int | None = None

    @property
    def idle(self) -> bool:
        """Whether the last look found nothing to do."""
        return self._job.idle

    def ask(self, command: Analyse) -> None:
        """Queue one more analysis of a session."""
        if len(self._asked) >= MAX_WAITING:
            raise ConflictError("analysis_busy", "Many analyses are waiting. Try again shortly.")
        self._asked.append(command)

    def advance(self) -> None:
        """Start the next analysis, if the last one is over. It only reads the disk."""
        if not self._job.idle:
            succeeded = self._job.collect()
            if not self._job.idle:
                return
            longer_s = min(max(2 * self._retry_s, FIRST_RETRY_S), LONGEST_RETRY_S)
            self._retry_s = 0.0 if succeeded else longer_s
            self._resume_s = self._now_s() + self._retry_s
        if self._now_s() >= self._resume_s and (work := self._next()):
            self._job.start(partial(self._attempt, work))

    def _next(self) -> Callable[[], object] | None:
        if (restores := self._store.restore_count()) != self._restores:
            if self._restores is not None:
                self._asked.clear()  # their ids now name other sessions
            self._restores, self._upkeep_s = restores, -math.inf
        if session := self._store.sessions.next_to_analyse():
            return partial(self._count_and_analyse, session.id, session.attempts)
        if self._asked:
            asked = self._asked.popleft()
            return partial(self._analyse_and_log, asked.session_id, asked.excluded)
        if self._now_s() >= self._upkeep_s:
            self._upkeep_s = self._now_s() + UPKEEP_EVERY_S
            return self._store.expire_trash
        return None

    def _attempt(self, work: Callable[[], object]) -> bool:
        try:
            work()
        except (ConflictError, NotFoundError):  # the session changed, or was erased, meanwhile
            pass
        except PulmoboxError as error:
            if not self._retry_s:
                log.error("Results cannot be stored, and the device keeps trying. %s", error)
            return False
        finally:
            heap.release_free_pages()
        if self._retry_s:
            log.info("Results are being stored again.")
        return True

    def _count_and_analyse(self, session_id: int, attempts: int) -> None:
        # Counted first: a recording that exhausts memory must not kill the engine for ever.
        sessions = self._store.sessions
        if attempts >= MAX_ATTEMPTS:
            record = AnalysisRecord(created_at=self._store.now(), summary=CRASHED)
            self._store.analyses.add(session_id, record, Findings())
            log.error("Session %d was given up. %s", session_id, CRASHED.message)
        else:
            sessions.update(session_id, attempts=attempts + 1)
            try:
                self._analyse_and_log(session_id, None)
            except PulmoboxError:
                with suppress(PulmoboxError):  # the disk's failure is not the recording's
                    sessions.update(session_id, attempts=attempts)
                raise
        sessions.update(session_id, attempts=0)

    def _analyse_and_log(self, session_id: int, excluded: Sequence[Span] | None) -> None:
        summary = self._analyse(self._store, session_id, excluded).summary
        # The figures stay out of the log, which a blinded operator may read.
        outcome = "It gave a result." if summary.status == "ok" else summary.message
        log.info("Session %d was analysed. %s", session_id, outcome)
