"""What a route can reach."""

import time
from collections.abc import Callable

from werkzeug import Request

from appliance.base.clock import WallClock
from appliance.config.settings import Settings
from appliance.ipc.commands import EngineClient
from appliance.ipc.messages import State
from appliance.ipc.pressure_link import StopLine
from appliance.services.port import READY_NAME
from appliance.storage.store import Store
from appliance.storage.write_queue import WriteQueue
from web.logins import Logins

STALE_S = 2.0  # the engine sends its state four times a second


class Device:
    """The store, the engine and the engine's latest state."""

    def __init__(self, settings: Settings, now_s: Callable[[], float] = time.monotonic) -> None:
        self.settings = settings
        self.clock = WallClock(settings.run_dir, trusted=settings.clock_trusted)
        self.store = Store(settings.data_dir, self.clock.now)
        self.writes = WriteQueue()
        self.engine = EngineClient(settings.run_dir)
        self.stop_line = StopLine(settings.run_dir) if settings.airway else None
        self.logins = Logins(settings.run_dir, self.store.access, now_s)
        self.started_s = now_s()
        self._now_s = now_s
        self._received: tuple[float, State] | None = None

    def admits(self, request: Request) -> bool:
        """Return whether a request may pass the login."""
        return not self.settings.web.login or self.logins.identify(request) is not None

    def take_state(self, state: State) -> None:
        """Take the engine's newest state."""
        was_starting = self.last_state is None or self.last_state.starting
        self._received = (self._now_s(), state)
        if was_starting and not state.starting:
            (self.settings.run_dir / READY_NAME).touch()

    @property
    def last_state(self) -> State | None:
        """The engine's last state, however old."""
        return self._received[1] if self._received else None

    @property
    def state(self) -> State | None:
        """The engine's state; None while it is silent."""
        received = self._received
        return received[1] if received and self._now_s() - received[0] < STALE_S else None

    @property
    def engine_has_spoken(self) -> bool:
        """Whether the engine has spoken since this process started."""
        return self._received is not None
