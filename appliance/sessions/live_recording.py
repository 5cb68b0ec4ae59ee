"""A recording that is fed from the engine's loop, and written beside it."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from appliance.base.errors import PulmoboxError, UnavailableError
from appliance.base.stream import Codes
from appliance.base.timeline import Chunk
from appliance.storage.models import Session
from appliance.storage.recording import Header, RecordingWriter
from appliance.storage.store import STOP_RESERVE_BYTES, Store
from appliance.storage.write_queue import WriteQueue
from dsp.notes import Note

LONGEST_STALL_S = 120.0  # of samples that may wait in memory; cards stall for 2-7 s

log = logging.getLogger(__name__)


class LiveRecording:
    """No method waits for the disk. A write that fails is raised by the next `append`."""

    def __init__(self, store: Store, writes: WriteQueue, session: Session, header: Header) -> None:
        self.session = session
        self._store = store
        self._writes = writes
        self._rate_hz = header.rate_hz
        self._block_size = max(1, round(header.rate_hz))
        self._sample_count = 0
        self._loose: list[Codes] = []
        # What follows is shared with the queue's thread.
        self._unwritten: list[Codes] = []
        self._writer: RecordingWriter | None = None
        self._failure: PulmoboxError | None = None
        self._submit(partial(self._open, header))

    @property
    def recorded_s(self) -> float:
        """The length so far, lost samples and those not yet written included."""
        return self._sample_count / self._rate_hz

    def append(self, chunk: Chunk) -> None:
        """Add the next samples."""
        if self._failure:
            raise self._failure
        if not self._loose:  # once for each block that is stored
            self._store.require_room(STOP_RESERVE_BYTES)
        written = self._writer.sample_count if self._writer else 0
        if self._sample_count - written > LONGEST_STALL_S * self._rate_hz:
            message = f"The disk took no data for {LONGEST_STALL_S:.0f} s. Replace the card."
            raise UnavailableError("storage_failed", message)
        full_blocks = self._sample_count // self._block_size
        self._rate_hz = chunk.rate_hz
        self._sample_count += len(chunk.codes)
        self._loose.append(chunk.codes)
        if self._sample_count // self._block_size > full_blocks:
            self._hand_over()

    def update(self, **changes: object) -> None:
        """Change some fields of the session."""
        self._submit(partial(self._store.sessions.update, self.session.id, **changes))

    def finish(self, keep_s: float | None = None, **changes: object) -> None:
        """Close the recording, cut at `keep_s` if that is given, and store how it ended."""
        self._hand_over()
        self._writes.submit(partial(self._finish, keep_s, changes))

    def _hand_over(self) -> None:
        if self._loose:
            self._unwritten.append(np.concatenate(self._loose))
            self._loose = []
            self._submit(self._write)

    def _submit(self, work: Callable[[], object]) -> None:
        def attempt() -> None:
            try:
                if not self._failure:
                    work()
            except PulmoboxError as error:
                self._failure = error

        self._writes.submit(attempt)

    def _open(self, header: Header) -> None:
        self._writer = self._store.open_recording(self.session, header)

    def _write(self) -> None:
        """Write all that waits with one sync, so that a slow card catches up."""
        if self._writer and (count := len(self._unwritten)):
            codes = np.concatenate(self._unwritten[:count])
            del self._unwritten[:count]
            self._writer.retime(self._rate_hz)
            self._writer.append(codes)

    def _finish(self, keep_s: float | None, changes: dict[str, object]) -> None:
        try:
            if self._failure or not self._writer:
                raise self._failure or UnavailableError("storage_failed", "Nothing was written.")
            self._store.finish(self.session.id, self._writer, keep_s, **changes)
        except PulmoboxError as error:
            log.error("Session %d was not written to its end. %s", self.session.id, error)
            with suppress(PulmoboxError):
                if self._writer:
                    self._writer.close()
            with suppress(PulmoboxError):  # if the index fails too, the next start closes the entry
                self._store.mark_interrupted(self.session.id, Note(error.reason, error.message))
                kept = {k: v for k, v in changes.items() if k not in ("state", "ending")}
                self._store.sessions.update(self.session.id, **kept)
