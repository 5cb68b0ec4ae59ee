"""The engine's side of the pressure service: its reports, and the leases that it runs on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, cast, get_args

from appliance.base.errors import ConflictError, InvalidError, UnavailableError
from appliance.safety import admission, limits
from appliance.safety.guard import SERVICE_LOST, Attendance
from appliance.safety.holds import Hold
from appliance.safety.orders import Airway, Hazard, Lease, Order, Report, Start
from appliance.sessions.progress import Ending
from dsp.notes import Note


class Link(Protocol):
    """The way to the controller."""

    def send(self, order: Order) -> None:
        """Send an order without waiting."""

    def report(self) -> Report | None:
        """Return the newest report, however old."""


@dataclass(frozen=True)
class PressureService:
    """A device with no airway has no link, and its service says nothing."""

    link: Link | None
    now_s: Callable[[], float]

    def send(self, order: Order) -> None:
        """Send an order without waiting."""
        if self.link:
            self.link.send(order)

    def report(self) -> Report | None:
        """Return the newest report, unless it has lapsed."""
        report = self.link.report() if self.link else None
        return report if report and self.now_s() - report.sent_s < limits.REPORT_LAPSE_S else None

    def airway(self) -> Airway | None:
        """Return the controller's state, if it is known."""
        return report.airway if (report := self.report()) else None

    def require_airway(self) -> Airway:
        """Return the controller's state, or refuse with the cause."""
        if self.link is None:
            message = "This device has no pump, vent or pressure sensor, so it cannot run a hold."
            raise ConflictError("no_airway", message)
        if airway := self.airway():
            return airway
        raise UnavailableError(SERVICE_LOST.reason, SERVICE_LOST.message)


class Leased:
    """One hold, or with none the self-test. It lapses unless it is renewed."""

    def __init__(self, service: PressureService, hold: Hold | None, operator: Attendance) -> None:
        self.started_s = service.now_s()
        self._service = service
        self._operator = operator
        self._id = round(self.started_s * 1e6)
        service.send(Start(self._lease(), operator.asked_s, confirmed=True, hold=hold))

    def ending(self, report: Report | None) -> Ending | None:
        """Return how it ended, once it has."""
        if report is None:
            return Ending("interrupted", SERVICE_LOST)
        outcome = report.airway.outcome
        if outcome and outcome.id == self._id:
            return Ending("interrupted" if outcome.cause else "done", outcome.cause)
        unheard = report.airway.running != self._id
        if unheard and report.sent_s - self.started_s > limits.REPORT_LAPSE_S:
            return Ending("interrupted", SERVICE_LOST)
        return None

    def can_be_renewed_by(self, relay_started_s: float) -> bool:
        """Return whether a web process that started at this time may renew it.

        One that is younger than the lease may not: the one that died may have taken a Stop with it.
        """
        return relay_started_s <= self.started_s

    def renew(self) -> None:
        """Let it go on."""
        self._service.send(self._lease())

    def revoke(self, cause: Note) -> None:
        """Vent now for a cause that only the engine can see. The controller sees the others."""
        if cause.reason in get_args(Hazard):
            self._service.send(self._lease(cast(Hazard, cause.reason)))

    def _lease(self, hazard: Hazard | None = None) -> Lease:
        return Lease(self._id, self._service.now_s(), self._operator.renewed_s, hazard)


class SelfTestRun:
    """The engine's one owner of the self-test. Like a hold, it needs its operator's renewals."""

    def __init__(self, service: PressureService) -> None:
        self._service = service
        self._operator = Attendance.since(service.now_s())
        self._leased: Leased | None = None

    @property
    def running(self) -> bool:
        """Whether the self-test is under way."""
        return self._leased is not None

    def start(self, *, hose_capped: bool) -> None:
        """Begin, or refuse with the cause."""
        if not hose_capped:
            message = "The self-test pressurises the hose. Cap it, and confirm that it is capped."
            raise InvalidError("cap_unconfirmed", message)
        admission.check_idle(self._service.require_airway())
        self._operator = Attendance.since(self._service.now_s())
        self._leased = Leased(self._service, None, self._operator)

    def keepalive(self, relay_started_s: float = 0.0) -> None:
        """Note that the operator is still there."""
        if self._leased and self._leased.can_be_renewed_by(relay_started_s):
            self._operator.renew(self._service.now_s())

    def tick(self) -> None:
        """Renew the lease until the controller reports the end."""
        if self._leased and self._leased.ending(self._service.report()):
            self._leased = None
        elif self._leased:
            self._leased.renew()

    def stop(self) -> None:
        """Renew it no more, so that it ends even if the order to stop is lost."""
        self._leased = None
