"""Passes what the engine publishes, and word of each change to the store, to the tablets."""

import logging
import time
from queue import SimpleQueue

import zmq

from appliance.ipc import bus
from appliance.ipc.messages import DisplayFrame, State
from appliance.services import notify
from appliance.services.store_changes import CHANGES
from appliance.storage import changes
from web.device import Device
from web.sockets import LiveSockets

TELL_EVERY_S = 0.25  # changes are gathered, so that a burst of them makes a tablet reload once
_MOST_TOPICS = 100

log = logging.getLogger(__name__)


def relay(device: Device, sockets: LiveSockets) -> None:
    """Run for as long as the worker does."""
    run_dir = device.settings.run_dir
    live: bus.Receiver[DisplayFrame | State] = bus.Receiver(run_dir, bus.LIVE, DisplayFrame | State)
    changed: bus.Receiver[set[str]] = bus.Receiver(run_dir, CHANGES, set[str])
    untold: SimpleQueue[set[str]] = SimpleQueue()
    device.store.index.listeners.append(untold.put)
    poller = zmq.Poller()
    poller.register(live.socket, zmq.POLLIN)
    poller.register(changed.socket, zmq.POLLIN)
    watchdog, tell_at_s = notify.Watchdog(), 0.0
    notify.ready()
    while True:
        watchdog.pet()
        try:
            poller.poll(round(1000 * TELL_EVERY_S))
            for topics in changed.drain():
                changes.wake()
                untold.put(topics)
            for message in live.drain():
                if isinstance(message, DisplayFrame):
                    sockets.send_frame(message)
                else:
                    device.take_state(message)
                    sockets.send_state(message)
            if not untold.empty() and time.monotonic() >= tell_at_s:
                tell_at_s = time.monotonic() + TELL_EVERY_S
                sockets.send_changes(_gathered(untold))
        except Exception:  # one client's failure must not freeze the others' traces
            log.exception("A live message was not passed on")


def _gathered(untold: SimpleQueue[set[str]]) -> list[str]:
    """Return the waiting topics; of very many, only their kinds, such as "sessions"."""
    topics = {topic for _ in range(untold.qsize()) for topic in untold.get()}
    if len(topics) > _MOST_TOPICS:
        topics = {topic.partition("/")[0] for topic in topics}
    return sorted(topics)
