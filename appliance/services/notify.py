"""Readiness and watchdog notices, as in sd_notify(3). Without systemd they do nothing."""

import contextlib
import os
import socket
import time
from collections.abc import Callable


def ready() -> None:
    """Say that start-up is over."""
    _send("READY=1")


def status(text: str) -> None:
    """Set the line that `systemctl status` shows."""
    _send("STATUS=" + " ".join(text.split()))


class Watchdog:
    """Tells systemd that a loop still turns. Call `pet` from that loop, as often as you like."""

    def __init__(self, now_s: Callable[[], float] = time.monotonic) -> None:
        self._now_s = now_s
        self._interval_s = int(os.environ.get("WATCHDOG_USEC", "0")) / 1e6 / 4
        self._due_s = now_s()

    def pet(self) -> None:
        """Send a notice if a quarter of the watchdog's time has passed since the last."""
        if self._interval_s and (now_s := self._now_s()) >= self._due_s:
            self._due_s = now_s + self._interval_s
            _send("WATCHDOG=1")


def _send(notice: str) -> None:
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    if address.startswith("@"):
        address = "\0" + address[1:]
    # A notice must never stall or end a control loop; systemd acts on those that it misses.
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
        line.sendto(notice.encode(), socket.MSG_DONTWAIT, address)
