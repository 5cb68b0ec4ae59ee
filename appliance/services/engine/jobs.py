"""Work that must not hold up the engine's loop."""

import logging
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

Outcome = TypeVar("Outcome")

log = logging.getLogger(__name__)


class Job(Generic[Outcome]):
    """One piece of work at a time, on a thread of its own. Nothing queues behind it."""

    def __init__(self, name: str) -> None:
        self._thread = ThreadPoolExecutor(1, name)
        self._name = name
        self._running: Future[Outcome] | None = None

    @property
    def idle(self) -> bool:
        """Whether the last outcome has been collected, so that more work can start."""
        return self._running is None

    def start(self, work: Callable[[], Outcome]) -> None:
        """Begin some work."""
        self._running = self._thread.submit(work)

    def collect(self) -> Outcome | None:
        """Return the outcome once; None while the work goes on, and if it failed."""
        if self._running is None or not self._running.done():
            return None
        finished, self._running = self._running, None
        if error := finished.exception():
            log.error("The %s job failed", self._name, exc_info=error)
            return None
        return finished.result()
