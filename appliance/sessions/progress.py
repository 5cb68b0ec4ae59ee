"""What the conductor says of a session and of the airway."""

from typing import Literal

from msgspec import Struct

from appliance.safety.orders import AirwayReadings, Fault
from appliance.sessions.protocols import Step
from dsp.notes import Note
from dsp.results.manoeuvre import Drive, Phase


class Ending(Struct, frozen=True):
    """How a session ended."""

    state: Literal["done", "stopped", "interrupted"]
    cause: Note | None = None


class Guidance(Struct, frozen=True, kw_only=True):
    """What the person is to do now."""

    title: str
    drive: Drive | None  # None if the session has no hold, and so needs no keepalive
    index: int
    count: int
    step: Step
    next: Step | None
    elapsed_s: float
    remaining_s: float | None  # of this step; None until Stop
    total_remaining_s: float | None
    target_mmhg: float | None
    band_mmhg: float | None  # either side of the target
    phases: tuple[Phase, ...]  # those that are over
    repeating: tuple[int, ...]  # the phases that have been asked for again
    guarded: bool = False  # the session has a hold or a breath-hold
    obstacle: Note | None = None  # why the next step, a hold, would not be cued as things stand


class Status(Struct, frozen=True, kw_only=True):
    """The airway and the session's guidance, for the page and the health check."""

    fitted: bool  # whether the device has a pump, a vent and a sensor
    pid: int | None  # of the pressure service, while it answers
    problem: Note | None  # why a fitted device cannot start a hold, rests aside
    airway: AirwayReadings | None
    testing: bool
    guidance: Guidance | None
    needs_physician: bool  # the subject on the device is referred, or a child
    faults: tuple[Fault, ...]  # all that needs attention, the gravest first
    alarm: Fault | None  # the one that sounds, until it is acknowledged
