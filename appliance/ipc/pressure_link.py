"""The lines to the pressure service."""

import threading
import time
from bisect import bisect_right
from collections import deque
from contextlib import closing
from pathlib import Path

import numpy as np

from appliance.ipc import bus
from appliance.safety.orders import Acknowledge, Airway, Order, Report, StopOrder
from dsp.signal import Floats

_KEPT_REPORTS = 3000  # a minute, which is as far behind as the samples can queue
_BRIDGED_S = 0.25  # a longer gap between readings is recorded as one
_REPORT_PATIENCE_S = 0.3


class AirwayLink:
    """The engine's end: it sends orders, and keeps the reports."""

    def __init__(self, run_dir: Path) -> None:
        self._orders: bus.Sender[Order] = bus.Sender(run_dir, bus.AIRWAY_ORDERS)
        self._reports: bus.Receiver[Report] = bus.Receiver(run_dir, bus.AIRWAY_REPORTS, Report)
        self._readings: deque[tuple[list[float], list[float]]] = deque(maxlen=_KEPT_REPORTS)
        self._latest: Report | None = None

    def send(self, order: Order) -> None:
        """Send an order. One that is lost can only leave the airway vented."""
        self._orders.send(order)

    def report(self) -> Report | None:
        """Return the newest report, however old."""
        for report in self._reports.drain():
            if report.times_s:
                self._readings.append((report.times_s, report.readings_mmhg))
            self._latest = report
        return self._latest

    def airway_mmhg(self, wanted_s: Floats) -> Floats:
        """Return the airway pressure at rising monotonic times; NaN where it was not read."""
        self.report()
        # Only the reports around those times: work that grew with the engine's lag would add to it.
        first, last = (
            bisect_right(self._readings, at_s, key=lambda readings: readings[0][0])
            for at_s in (wanted_s.item(0), wanted_s.item(-1))
        )
        around = range(max(0, first - 1), min(last + 1, len(self._readings)))
        times_s = [at_s for index in around for at_s in self._readings[index][0]]
        readings_mmhg = [mmhg for index in around for mmhg in self._readings[index][1]]
        return resample(times_s, readings_mmhg, wanted_s)

    def close(self) -> None:
        """Close both lines."""
        self._orders.close()
        self._reports.close()


def resample(times_s: list[float], readings_mmhg: list[float], wanted_s: Floats) -> Floats:
    """Join readings by straight lines. The newest stands until the next is overdue."""
    if not times_s:
        return np.full(wanted_s.shape, np.nan)
    joined_mmhg: Floats = np.interp(wanted_s, times_s, readings_mmhg)
    if times_s[0] < wanted_s[0] and max(times_s[-1], wanted_s[-1]) - times_s[0] <= _BRIDGED_S:
        return joined_mmhg  # all of it is shorter than a gap
    after = np.searchsorted(times_s, wanted_s)
    edges_s = np.array([-np.inf, *times_s, -np.inf])
    gap_s = np.maximum(edges_s[after + 1], wanted_s) - edges_s[after]
    return np.where(gap_s <= _BRIDGED_S, joined_mmhg, np.nan)


def read_airway(run_dir: Path) -> Airway | None:
    """Return the controller's next report, with no help from the engine; None if none comes."""
    with closing(bus.Receiver[Report](run_dir, bus.AIRWAY_REPORTS, Report)) as reports:
        return next((report.airway for report in reports.drain(_REPORT_PATIENCE_S)), None)


class StopLine:
    """Stop's own way from any thread to the pressure service, which needs no engine."""

    def __init__(self, run_dir: Path) -> None:
        self._orders: bus.Sender[Order] = bus.Sender(run_dir, bus.AIRWAY_ORDERS)
        self._lock = threading.Lock()

    def press(self) -> None:
        """Vent the airway, and cancel every hold that was asked for until now."""
        with self._lock:
            self._orders.send(StopOrder(time.monotonic()))

    def acknowledge(self) -> None:
        """Silence the alarms that have sounded until now."""
        with self._lock:
            self._orders.send(Acknowledge(time.monotonic()))

    def close(self) -> None:
        """Close the line."""
        with self._lock:
            self._orders.close()
