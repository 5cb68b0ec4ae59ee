"""The one owner of alarms: it ranks them, latches those that the engine raises, and sounds them.

The controller latches the airway's own faults, since it must do so with no engine. Pages show
an `AlarmStatus` as it stands, and decide nothing.
"""

import logging
import math
from collections.abc import Callable

from msgspec import Struct
from msgspec.structs import replace

from appliance.base.errors import ConflictError
from appliance.safety import limits
from appliance.safety.alarms import ALARMS
from appliance.safety.guard import HeartEvidence
from appliance.safety.orders import Acknowledge, Airway, Fault, Order, Reset, SoundAlarm
from appliance.safety.rhythm_alarm import REASON as DANGEROUS_RHYTHM
from appliance.safety.rhythm_alarm import RhythmAlarm
from dsp.notes import Note

OVER_LIMIT = "over_limit"

log = logging.getLogger("engine")


class AlarmStatus(Struct, frozen=True):
    """All that needs attention, the gravest first, and the one alarm that sounds."""

    faults: tuple[Fault, ...] = ()
    alarm: Fault | None = None  # until it is acknowledged

    @property
    def latched(self) -> tuple[Fault, ...]:
        """The faults that forbid holds until a reset."""
        return tuple(fault for fault in self.faults if fault.latched)


def ranked(engine: AlarmStatus, airway: Airway | None) -> AlarmStatus:
    """Join the engine's alarms with the controller's, in the order of the table of alarms.

    The controller only repeats a rhythm or a limit that it was told of, so the engine's words for
    those stand. For every other alarm, `engine` may be out of date, and the controller's stand.
    """
    faults, sounding = list(engine.faults), [engine.alarm]
    if airway:
        own = {f.reason: f for f in engine.faults if f.reason in (DANGEROUS_RHYTHM, OVER_LIMIT)}
        latched = {fault.reason: fault for fault in airway.faults}
        own |= {reason: replace(own[reason], latched=True) for reason in own.keys() & latched}
        faults = list((latched | own).values())
        sounding = [engine.alarm if engine.alarm and engine.alarm.reason in own else None]
        sounding.append(airway.alarm and own.get(airway.alarm.reason, airway.alarm))
    alarm = min(filter(None, sounding), key=_rank, default=None)
    return AlarmStatus(tuple(sorted(faults, key=_rank)), alarm)


def _rank(fault: Fault) -> int:
    return list(ALARMS).index(fault.reason)


class AlarmPanel:
    """`send` takes orders to the controller, which drives the buzzer."""

    def __init__(
        self, rhythm: RhythmAlarm, send: Callable[[Order], None], now_s: Callable[[], float]
    ) -> None:
        self._rhythm = rhythm
        self._send = send
        self._now_s = now_s
        self._late_rhythm: Note | None = None
        self._latch_until_s = -math.inf  # a rhythm that has begun by then may be a session's doing
        self._heard_controller = False
        self._alert: Fault | None = None
        self._alert_raised_s: float | None = None  # None once it is acknowledged

    def status(self, airway: Airway | None) -> AlarmStatus:
        """Return what every page is to show and sound."""
        faults = tuple(filter(None, (self._rhythm.shown, self._alert)))
        return ranked(AlarmStatus(faults, self._sounding()), airway)

    def watch_after(self, *, held: bool) -> None:
        """Note that a session with a hold or a breath-hold is running, and whether one is cued."""
        after_s = limits.WATCH_AFTER_HOLD_S if held else 0.0
        self._latch_until_s = max(self._latch_until_s, self._now_s() + after_s)

    def follow_rhythm(self, heart: HeartEvidence, airway: Airway | None) -> None:
        """Raise the alarm for any dangerous rhythm, and latch one that a hold may have caused."""
        if airway and not self._heard_controller:
            self._heard_controller = True
            if _held_lately(airway):  # under an engine that has since died
                self.watch_after(held=True)
        # A rhythm is named seconds after it begins, so its onset decides.
        latch = heart.danger is not None and heart.danger.onset_s <= self._latch_until_s
        self._late_rhythm = (
            self._rhythm.follow(heart, self._now_s(), latch=latch) or self._late_rhythm
        )
        self._sound_buzzer(airway)

    def follow_limit(self, passed: str | None) -> None:
        """Take the monitor's newest measurement: in words if it is past a limit, and else None.

        A minute that cannot be measured is not passed on, so it clears nothing.
        """
        if passed and self._alert is None:
            self._alert = Fault(OVER_LIMIT, passed, "alert", latched=False)
            self._alert_raised_s = self._now_s()
            log.warning("The monitor's alert sounds.")
        if self._alert:
            stays = passed or self._alert_raised_s is not None
            self._alert = replace(self._alert, present=bool(passed)) if stays else None

    def take_late_rhythm(self) -> Note | None:
        """Return, once, the dangerous rhythm that latched last."""
        cause, self._late_rhythm = self._late_rhythm, None
        return cause

    def acknowledge(self) -> None:
        """Silence the alarm. Whatever has latched, or still goes on, stays shown."""
        self._rhythm.acknowledge()
        self._alert_raised_s = None
        if self._alert and not self._alert.present:
            self._alert = None
        self._send(Acknowledge(self._now_s()))

    def reset(self, airway: Airway | None) -> None:
        """Clear the latched faults, unless one's cause is still there."""
        for fault in self.status(airway).latched:
            if fault.present:
                raise ConflictError("fault_present", f"This has not cleared. {fault.message}")
        self._rhythm.reset()
        self._send(Reset(self._now_s()))

    def _sounding(self) -> Fault | None:
        return self._rhythm.sounding or (None if self._alert_raised_s is None else self._alert)

    def _sound_buzzer(self, airway: Airway | None) -> None:
        alarm = self._sounding()
        if alarm and airway and (airway.alarm is None or _rank(airway.alarm) > _rank(alarm)):
            if self._rhythm.sounding:
                self._send(SoundAlarm(self._rhythm.raised_s))
            elif self._alert_raised_s is not None:
                self._send(SoundAlarm(self._alert_raised_s, "over_limit"))


def _held_lately(airway: Airway) -> bool:
    """Return whether a hold or its rest is under way, or the last one lost its engine."""
    cause = airway.outcome.cause if airway.outcome else None
    return airway.rest_s > 0 or (cause is not None and cause.reason == "engine_lost")
