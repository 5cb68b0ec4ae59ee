"""Every alarm, as one table. Its order is their rank.

All but the monitor's alert vent the airway. Those that latch then wait for a reset.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from appliance.safety import limits
from appliance.safety.orders import Hazard, Severity
from dsp.notes import Note
from hw.hsc import SensorHealth

STOPPED = Note("stopped", "Stop was pressed.")
FAULT_LATCHED = Note("fault_latched", "A fault is latched, and needs a reset.")
SELF_TEST_DUE = Note(
    "self_test_due",
    f"A self-test is due: one lasts {limits.SELF_TEST_VALID_S / 3600:g} h, or until a part fails. "
    "Cap the hose and run one.",
)


@dataclass
class Facts:
    """What one turn of the loop knows. The defaults raise no alarm."""

    airway_mmhg: float = math.nan  # NaN without a fresh reading
    sensor: SensorHealth = "fresh"
    bad_readings: int = 0
    stop_pressed: bool = False
    unreleased_s: float = 0.0  # how long pressure has lasted with nothing running
    # The rest are known only while a hold or the self-test runs.
    same_readings: int = 0
    lowest_mmhg: float = -math.inf
    highest_mmhg: float = math.inf
    emptying_s: float = 0.0  # how long pressure has lasted with the vent open and the pump off
    far_short: bool = False
    unzeroed_s: float = 0.0  # how long the hold has waited for a reading near zero
    strain_too_many: bool = False
    hazard: Hazard | None = None
    operator_silent_s: float = 0.0
    engine_silent_s: float = 0.0
    loop_silent_s: float = 0.0

    def sensor_is(self, health: SensorHealth) -> bool:
        """Return whether the sensor has failed, and in this way."""
        return self.sensor == health and self.bad_readings >= limits.BAD_READINGS

    def stalled(self) -> bool:
        """Return whether the loop was away for too long, or comes back to an empty airway."""
        empty = abs(self.airway_mmhg) < limits.VENTED_MMHG
        return self.loop_silent_s > (limits.CUT_OFF_S if empty else limits.LOOP_LAPSE_S)

    def will_not_empty(self, *, blocked: bool) -> bool:
        """Return whether the airway stays up, either shut in or blown up through the vent."""
        shut_in = self.airway_mmhg > limits.THROUGH_VENT_MMHG
        return self.emptying_s > limits.VENT_RELEASE_S and shut_in == blocked


@dataclass(frozen=True, kw_only=True)
class Alarm:
    """One row of the table."""

    reason: str
    condition: Callable[[Facts], bool]
    for_s: float = 0.0  # how long the condition must last
    severity: Severity
    latches: bool
    part: str | None = None  # that may have failed, and that a new self-test must prove
    message: str

    @property
    def cause(self) -> Note:
        """The alarm as the reason why something ended."""
        return Note(self.reason, self.message)


# The gravest comes first: of several at once, it is the one that is named.
_TABLE = (
    Alarm(
        reason="vent_blocked",
        condition=lambda f: (
            f.unreleased_s > limits.VENT_RELEASE_S or f.will_not_empty(blocked=True)
        ),
        severity="danger",
        latches=True,
        part="Vent",
        message="Take the mouthpiece out. The vent is not releasing the pressure.",
    ),
    Alarm(
        reason="dangerous_rhythm",
        condition=lambda f: f.hazard == "dangerous_rhythm",
        severity="danger",
        latches=True,
        message="The ECG shows a dangerous rhythm. Attend to the person.",
    ),
    Alarm(
        reason="over_pressure",
        condition=lambda f: f.airway_mmhg > f.highest_mmhg or f.airway_mmhg < f.lowest_mmhg,
        for_s=limits.COUGH_S,
        severity="danger",
        latches=True,
        message="The airway pressure went past its limit for longer than a cough. "
        "Check the person, then the vent.",
    ),
    Alarm(
        reason="stop_switch",
        condition=lambda f: f.stop_pressed,
        severity="fault",
        latches=True,
        message="The stop switch was pressed, or its wire is broken. Release it.",
    ),
    Alarm(
        reason="pump_stuck",
        condition=lambda f: f.will_not_empty(blocked=False),
        severity="fault",
        latches=True,
        part="Pump off",
        message="Air keeps coming with the pump switched off: the pump is stuck on. "
        "Check its driver.",
    ),
    Alarm(
        reason="sensor_unplugged",
        condition=lambda f: f.sensor_is("absent"),
        severity="fault",
        latches=True,
        part="Sensor",
        message="The pressure sensor is unplugged or reports a fault. Check its cable.",
    ),
    Alarm(
        reason="sensor_implausible",
        condition=lambda f: f.sensor_is("implausible"),
        severity="fault",
        latches=True,
        part="Sensor",
        message="The pressure sensor reads all zeros, or outside its range. "
        "Check its supply and its data line.",
    ),
    Alarm(
        reason="sensor_stale",
        condition=lambda f: f.sensor_is("stale"),
        severity="fault",
        latches=True,
        part="Sensor",
        message="The pressure sensor gives only stale readings. Switch the device off and on.",
    ),
    Alarm(
        reason="sensor_stuck",
        condition=lambda f: f.same_readings >= limits.STUCK_READINGS,
        severity="fault",
        latches=True,
        part="Sensor",
        message="The pressure sensor is stuck at one value. Replace it if a self-test agrees.",
    ),
    Alarm(
        reason="no_response",
        condition=lambda f: f.far_short,
        for_s=limits.NO_RESPONSE_S,
        severity="fault",
        latches=True,
        part="Pump on",
        message="The pump runs but the pressure does not rise. "
        "Check for a disconnected hose, a leak at the lips or a dead pump.",
    ),
    Alarm(
        reason="lead_off",
        condition=lambda f: f.hazard == "lead_off",
        severity="fault",
        latches=True,
        message="An ECG electrode is off, so the rhythm cannot be watched. Attach it again.",
    ),
    Alarm(
        reason="bad_zero",
        condition=lambda f: f.unzeroed_s > limits.ZERO_LAPSE_S,
        severity="notice",
        latches=False,
        part="Sensor",
        message="The pressure sensor does not read zero while vented. "
        "Check its line for water, then cap the hose and run a self-test.",
    ),
    Alarm(
        reason="too_many_strains",
        condition=lambda f: f.strain_too_many,
        severity="notice",
        latches=False,
        message=f"The person blew over {limits.STRAIN_MMHG:g} mmHg, and has already done "
        f"{limits.STRAINS_IN_A_ROW} such strains in a row. "
        f"Let them rest for {limits.STRAIN_RECOVERY_S / 60:g} min.",
    ),
    Alarm(
        reason="loop_stalled",
        condition=Facts.stalled,
        severity="notice",
        latches=False,
        message="The control loop was held up, and the hardware cut-off vented the airway.",
    ),
    Alarm(
        reason="no_samples",
        condition=lambda f: f.hazard == "no_samples",
        severity="notice",
        latches=False,
        message="No samples are coming from the converter, so the rhythm cannot be watched.",
    ),
    Alarm(
        reason="no_beats",
        condition=lambda f: f.hazard == "no_beats",
        severity="notice",
        latches=False,
        message="The ECG shows no clear beats, so the rhythm cannot be watched. "
        "Check the person, then the electrodes.",
    ),
    Alarm(
        reason="physician_needed",
        condition=lambda f: f.hazard == "physician_needed",
        severity="notice",
        latches=False,
        message="The subject is referred for heart or lung disease, or may be under 18. "
        "Their holds need a physician's decision.",
    ),
    Alarm(
        reason="sound_off",
        condition=lambda f: f.hazard == "sound_off",
        severity="notice",
        latches=False,
        message="The sound of the operator's page is off, so an alarm would not be heard. "
        "Tap the page to turn it on.",
    ),
    Alarm(
        reason="engine_lost",
        condition=lambda f: f.engine_silent_s > limits.ENGINE_LAPSE_S,
        severity="notice",
        latches=False,
        message="The engine stopped renewing the hold, so the airway was vented.",
    ),
    Alarm(
        reason="operator_lost",
        condition=lambda f: f.operator_silent_s > limits.OPERATOR_LAPSE_S,
        severity="notice",
        latches=False,
        message="The operator's page stopped showing the guide, so no hold may go on. "
        "Keep the tablet awake and the guide in front, and do not reload it.",
    ),
    Alarm(
        reason="over_limit",
        condition=lambda _: False,  # the engine raises it, and the controller only sounds it
        severity="alert",
        latches=False,
        message="The monitor passed a limit. Check the person and the sensors.",
    ),
)
ALARMS = {alarm.reason: alarm for alarm in _TABLE}


class AlarmTimers:
    """Times each alarm's condition."""

    def __init__(self) -> None:
        self._since_s: dict[str, float] = {}

    def lasting(self, facts: Facts, now_s: float) -> list[Alarm]:
        """Return the alarms whose conditions have lasted long enough, the gravest first."""
        self._since_s = {
            reason: self._since_s.get(reason, now_s)
            for reason, alarm in ALARMS.items()
            if alarm.condition(facts)
        }
        return [
            ALARMS[reason]
            for reason, since_s in self._since_s.items()
            if now_s - since_s >= ALARMS[reason].for_s
        ]
