"""The emulators' own time, which stands still while the computer is busy with something else."""

import time

from hw.ports import Clock


class SimClock:
    """Moves only when a driver sleeps, waits or transfers.

    With a `pace` it starts at that clock's time and never runs ahead of it. Without one it runs
    as fast as it can, for tests.
    """

    def __init__(self, pace: Clock | None = None) -> None:
        self._pace = pace
        self.now_ns = pace.monotonic_ns() if pace else 0

    @classmethod
    def in_real_time(cls) -> "SimClock":
        """Return a clock that keeps step with the system's monotonic one."""
        return cls(time)

    def monotonic_ns(self) -> int:
        """Return the present time."""
        return self.now_ns

    def outer_ns(self) -> int:
        """Return the time by which the rest of the simulated world lives."""
        return self._pace.monotonic_ns() if self._pace else self.now_ns

    def sleep(self, seconds: float, /) -> None:
        """Let time pass."""
        self.now_ns += round(seconds * 1e9)
        self.await_pace(self.now_ns)

    def await_pace(self, until_ns: float) -> None:
        """Wait until the pacing clock has reached a time."""
        if self._pace and (ahead_ns := until_ns - self._pace.monotonic_ns()) > 0:
            self._pace.sleep(ahead_ns / 1e9)
