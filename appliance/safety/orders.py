"""What the controller is told, and what it reports.

Times are on the monotonic clock, which all processes share. So an order that waited in a queue
arrives as old as it is, and cannot renew anything.
"""

from typing import Literal

from msgspec import Struct

from appliance.safety.holds import Hold
from dsp.notes import Note
from dsp.results.manoeuvre import Drive

Hazard = Literal[
    "lead_off", "dangerous_rhythm", "no_samples", "no_beats", "sound_off", "physician_needed"
]
Severity = Literal["notice", "alert", "fault", "danger"]


class Lease(Struct, frozen=True, tag=True):
    """Permission for one hold or self-test to go on."""

    id: int
    engine_s: float  # when the engine sent this
    operator_s: float  # when the operator's page was last heard
    hazard: Hazard | None = None


class Start(Struct, frozen=True, tag=True):
    """Begin a hold or, with none, the self-test."""

    lease: Lease
    asked_s: float  # when the operator asked for the session; any later Stop cancels it
    confirmed: bool  # the checklist for a hold, the cap for the self-test
    hold: Hold | None = None


class StopOrder(Struct, frozen=True, tag=True):
    """Vent now."""

    pressed_s: float


class Reset(Struct, frozen=True, tag=True):
    """Clear the faults that had latched by this time, if their causes are gone."""

    pressed_s: float


class SoundAlarm(Struct, frozen=True, tag=True):
    """Sound the buzzer for an alarm that the engine raised at this time."""

    raised_s: float
    reason: Literal["dangerous_rhythm", "over_limit"] = "dangerous_rhythm"


class Acknowledge(Struct, frozen=True, tag=True):
    """Silence the alarms that had sounded by this time."""

    pressed_s: float


Order = Lease | Start | StopOrder | Reset | SoundAlarm | Acknowledge


class Fault(Note, frozen=True):
    """An alarm that has been raised. Its first sentence names the danger."""

    severity: Severity
    present: bool = False  # its cause is still there, so a reset will not clear it
    latched: bool = True  # it forbids holds until a reset
    silenceable: bool = True  # by acknowledging it


class Check(Struct, frozen=True):
    """One stage of the self-test."""

    name: str
    state: Literal["waiting", "running", "passed", "failed"]
    detail: str = ""


class Outcome(Struct, frozen=True):
    """How a hold or a self-test ended."""

    id: int
    cause: Note | None  # None if it ran to its end
    ran_s: float | None = None  # None if it was refused
    drive: Drive | None = None  # None for the self-test
    level_mmhg: float | None = None
    peak_mmhg: float | None = None  # the reading furthest from zero


class AirwayReadings(Struct, frozen=True, kw_only=True):
    """The part of the controller's state that the page shows."""

    airway_mmhg: float | None
    ceiling_mmhg: float
    pump_duty: float
    vent_closed: bool
    rest_s: float  # until the next hold may start
    strains_left: int
    self_test_valid_s: float  # 0 if one is due
    checks: tuple[Check, ...]  # of the latest self-test


class Airway(AirwayReadings, frozen=True, kw_only=True):
    """The controller's whole state."""

    running: int | None  # the id of the hold or self-test under way
    outcome: Outcome | None
    faults: tuple[Fault, ...]  # the gravest first
    stopped_s: float | None  # when Stop was last pressed
    off_zero_s: float = 0.0  # how long the vented sensor has read away from zero
    alarm: Fault | None = None  # what the buzzer sounds for

    def readings(self) -> AirwayReadings:
        """Return the readings alone. A page learns of faults from the alarm panel."""
        names = AirwayReadings.__struct_fields__
        return AirwayReadings(**{name: getattr(self, name) for name in names})


class Report(Struct, frozen=True):
    """What the pressure service broadcasts: its state, and its readings since the last."""

    pid: int
    sent_s: float
    airway: Airway
    times_s: list[float]
    readings_mmhg: list[float]  # NaN where the sensor gave none
