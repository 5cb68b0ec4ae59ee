"""The airway's controller: orders and readings in, pin levels out. It trusts no sender."""

import math
from dataclasses import dataclass

from msgspec.structs import replace

from appliance.base.errors import ConflictError, InvalidError, PulmoboxError
from appliance.safety import admission, limits
from appliance.safety.alarms import ALARMS, STOPPED, Alarm, AlarmTimers, Facts
from appliance.safety.ledger import Ledger
from appliance.safety.orders import (
    Acknowledge,
    Airway,
    Fault,
    Lease,
    Order,
    Outcome,
    Reset,
    SoundAlarm,
    Start,
    StopOrder,
)
from appliance.safety.running_hold import RunningHold
from appliance.safety.self_test import CappedHoseTest
from appliance.safety.zero import ZeroWatch
from dsp.notes import Note
from hw.hsc import Reading
from hw.pneumatics import SAFE, Outputs


@dataclass
class _Running:
    task: RunningHold | CappedHoseTest
    lease: Lease
    start_s: float
    counted_as_strain: bool = False
    strain_too_many: bool = False


class Controller:
    """Its outputs are safe unless a hold or the self-test is running under a live lease."""

    def __init__(self, ceiling_mmhg: float, ledger: Ledger, now_s: float) -> None:
        self.ledger = ledger.vented(now_s)
        self.airway_mmhg = math.nan
        self.outcome: Outcome | None = None
        self._ceiling_mmhg = min(ceiling_mmhg, limits.HIGHEST_CEILING_MMHG)
        self._running: _Running | None = None
        self._outputs = SAFE
        self._timers = AlarmTimers()
        self._zero = ZeroWatch(now_s)
        self._present: set[str] = set()
        self._bad_readings = self._same_readings = 0
        self._last_id = -1
        self._stopped_s = self._latched_s = self._acknowledged_s = -math.inf
        self._born_s = self._turn_s = self._released_s = now_s

    def obey(self, order: Order, now_s: float) -> None:
        """Take one order. The next `step` acts on it."""
        match order:
            case StopOrder():
                self._stopped_s = max(self._stopped_s, order.pressed_s)
                self._end(STOPPED, now_s)
            case Lease() if self._running and order.id == self._running.lease.id:
                # A hazard stands even if a later lease in the same turn has none.
                self._running.lease = replace(
                    order, hazard=self._running.lease.hazard or order.hazard
                )
            case Start() if order.lease.id > self._last_id:
                self._last_id = order.lease.id
                self._start(order, now_s)
            case Reset() if order.pressed_s > self._latched_s:
                self.ledger = replace(self.ledger, latched=self.ledger.latched & self._present)
                self.obey(Acknowledge(order.pressed_s), now_s)
            case SoundAlarm() if order.raised_s > self._acknowledged_s:
                sounding = self.ledger.unacknowledged | {order.reason}
                self.ledger = replace(self.ledger, unacknowledged=sounding)
            case Acknowledge() if order.pressed_s > self._latched_s:
                self._acknowledged_s = max(self._acknowledged_s, order.pressed_s)
                self.ledger = replace(self.ledger, unacknowledged=frozenset())

    @property
    def alarm(self) -> str | None:
        """The danger that sounds. A blocked vent cannot be silenced while the pressure lasts."""
        if "vent_blocked" in self._present:
            return "vent_blocked"
        sounding = self.ledger.unacknowledged
        return next(reason for reason in ALARMS if reason in sounding) if sounding else None

    def step(self, now_s: float, reading: Reading, stop_pressed: bool) -> Outputs:
        """Run one turn of the loop."""
        self._note(reading)
        outputs = self._drive(now_s, reading)
        self._count_strain(now_s)
        self._watch_zero(now_s)
        alarms = self._timers.lasting(self._facts(now_s, reading, stop_pressed), now_s)
        self._present = {alarm.reason for alarm in alarms}
        for alarm in alarms:
            self._raise(alarm, now_s)
        if alarms:
            self._end(alarms[0].cause, now_s)
        elif self._running and (task := self._running.task).over(now_s):
            self._end(task.failure if isinstance(task, CappedHoseTest) else None, now_s)
        self._turn_s = now_s
        self._outputs = outputs if self._running else SAFE
        return self._outputs

    def state(self, now_s: float) -> Airway:
        """Return what the engine and the page may know."""
        ledger, running = self.ledger, self._running
        task = running.task if running else None
        return Airway(
            airway_mmhg=None if math.isnan(self.airway_mmhg) else self.airway_mmhg,
            ceiling_mmhg=self._ceiling_mmhg,
            pump_duty=self._outputs.pump_duty,
            vent_closed=self._outputs.vent_closed,
            running=running.lease.id if running else None,
            outcome=self.outcome,
            faults=tuple(self._fault(reason) for reason in ALARMS if reason in ledger.latched),
            rest_s=ledger.rest_left_s(now_s),
            strains_left=max(limits.STRAINS_IN_A_ROW - ledger.strains_in_row(now_s), 0),
            self_test_valid_s=ledger.self_test_left_s(now_s),
            checks=task.checks() if isinstance(task, CappedHoseTest) else ledger.checks,
            stopped_s=self._stopped_s if math.isfinite(self._stopped_s) else None,
            off_zero_s=self._zero.off_s,
            alarm=self._fault(reason) if (reason := self.alarm) else None,
        )

    def _fault(self, reason: str) -> Fault:
        alarm = ALARMS[reason]
        present = reason in self._present
        return Fault(
            reason,
            alarm.message,
            alarm.severity,
            present,
            latched=reason in self.ledger.latched,
            silenceable=not (present and reason == "vent_blocked"),
        )

    def _raise(self, alarm: Alarm, now_s: float) -> None:
        if alarm.part and self.ledger.self_test_left_s(now_s):
            self.ledger = self.ledger.untested(alarm.part, alarm.message)
        if alarm.latches and alarm.reason not in self.ledger.latched:
            danger = {alarm.reason} if alarm.severity == "danger" else set()
            self.ledger = replace(
                self.ledger,
                latched=self.ledger.latched | {alarm.reason},
                unacknowledged=self.ledger.unacknowledged | danger,
            )
            self._latched_s = now_s

    def _count_strain(self, now_s: float) -> None:
        """Count a strain by what was reached, where less was asked for."""
        running = self._running
        if running is None or running.counted_as_strain:
            return
        if isinstance(running.task, RunningHold) and running.task.straining:
            running.counted_as_strain = True
            running.strain_too_many = self.ledger.strains_in_row(now_s) >= limits.STRAINS_IN_A_ROW
            self.ledger = self.ledger.strained(now_s)

    def _watch_zero(self, now_s: float) -> None:
        self._zero.note(now_s, 0.0 if self._running else self.airway_mmhg)
        if self._zero.drifted:
            self._raise(ALARMS["bad_zero"], now_s)

    def _start(self, order: Start, now_s: float) -> None:
        try:
            self._admit(order, now_s)
        except PulmoboxError as error:
            self.outcome = Outcome(order.lease.id, Note(error.reason, error.message))
            return
        if order.hold:
            self.ledger = self.ledger.starting(order.hold, now_s)
            self._same_readings = 0  # with nobody on it, a sound sensor may well stand still
            task = RunningHold(order.hold, self._ceiling_mmhg, now_s)
            is_strain = order.hold.peak_mmhg > limits.STRAIN_MMHG
            self._running = _Running(task, order.lease, now_s, is_strain)
        else:
            self.ledger = replace(self.ledger, tested_s=-math.inf, checks=())
            self._running = _Running(CappedHoseTest(), order.lease, now_s)

    def _admit(self, order: Start, now_s: float) -> None:
        if not order.asked_s > self._stopped_s:
            raise ConflictError(STOPPED.reason, STOPPED.message)
        if not order.asked_s >= self._born_s:
            message = "The pressure service restarted during the session. Start it again."
            raise ConflictError("pressure_service_lost", message)
        if not order.confirmed:
            raise InvalidError("unconfirmed", "The operator has not confirmed that it is safe.")
        if order.hold is None:
            admission.check_idle(self.state(now_s))
            return
        order.hold.check(self._ceiling_mmhg)
        strains = int(order.hold.peak_mmhg > limits.STRAIN_MMHG)
        admission.check_holds(self.state(now_s), strains=strains)

    def _note(self, reading: Reading) -> None:
        airway_mmhg = reading.mmhg - (self.ledger.zero_mmhg or 0.0)
        self._same_readings = self._same_readings + 1 if airway_mmhg == self.airway_mmhg else 0
        self._bad_readings = 0 if reading.health == "fresh" else self._bad_readings + 1
        self.airway_mmhg = airway_mmhg

    def _drive(self, now_s: float, reading: Reading) -> Outputs:
        if self._running is None:
            return SAFE
        if reading.health != "fresh":
            return self._outputs._replace(pump_duty=0.0)
        if isinstance(task := self._running.task, CappedHoseTest):
            return task.step(now_s, reading.mmhg)
        return task.step(now_s, self.airway_mmhg, self._same_readings)

    def _unreleased_s(self, now_s: float) -> float:
        """Return how long a working sensor has shown pressure with nothing running."""
        # Until a self-test has found the zero, the sensor's own offset could pass for pressure.
        unknown_mmhg = limits.LARGEST_ZERO_MMHG if self.ledger.zero_mmhg is None else 0.0
        raised = self.airway_mmhg > limits.VENTED_MMHG + unknown_mmhg
        if self._running or not raised or self._same_readings >= limits.STUCK_READINGS:
            self._released_s = now_s
        return now_s - self._released_s

    def _facts(self, now_s: float, reading: Reading, stop_pressed: bool) -> Facts:
        facts = Facts(
            airway_mmhg=self.airway_mmhg,
            sensor=reading.health,
            bad_readings=self._bad_readings,
            stop_pressed=stop_pressed,
            unreleased_s=self._unreleased_s(now_s),
        )
        if self._running:
            lease = self._running.lease
            facts.hazard = lease.hazard
            facts.strain_too_many = self._running.strain_too_many
            facts.engine_silent_s = _age_s(lease.engine_s, now_s)
            facts.operator_silent_s = _age_s(lease.operator_s, now_s)
            facts.loop_silent_s = 0.0 if self._outputs == SAFE else now_s - self._turn_s
            if isinstance(self._running.task, RunningHold):
                facts.same_readings = self._same_readings
                self._running.task.tell(facts)
        return facts

    def _end(self, cause: Note | None, now_s: float) -> None:
        if self._running is None:
            return
        task = self._running.task
        self.outcome = Outcome(self._running.lease.id, cause, now_s - self._running.start_s)
        self._running = None
        self.ledger = self.ledger.vented(now_s)
        if isinstance(task, CappedHoseTest):
            self.ledger = replace(self.ledger, checks=task.checks(cause))
            if cause is None:
                self.ledger = replace(self.ledger, tested_s=now_s, zero_mmhg=task.zero_mmhg)
        else:
            asked = {"drive": task.hold.drive, "level_mmhg": task.hold.level_mmhg}
            self.outcome = replace(self.outcome, peak_mmhg=task.peak_mmhg, **asked)


def _age_s(time_s: float, now_s: float) -> float:
    """Return how old a renewal is. One from the future, or from no time at all, has lapsed."""
    return now_s - time_s if time_s <= now_s else math.inf
