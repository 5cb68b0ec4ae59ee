"""What the engine publishes, and the commands that it takes."""

from msgspec import Struct

from appliance.blood_pressure.cuff_calibration import Calibration
from appliance.doppler.status import ProbeStatus
from appliance.episodes.events import LoopStatus
from appliance.sessions.progress import Status
from appliance.sessions.request import SessionRequest
from appliance.storage.models import CurrentSubject, Span, VisitChanges
from dsp.notes import Note
from dsp.results.analysis import Microphone, Stretch
from dsp.results.pressure import PulmonaryPressure
from dsp.results.rhythm import RhythmKind
from dsp.results.signs import S2Assessment


class DisplayFrame(Struct, frozen=True, kw_only=True, tag=True):
    """About 50 ms of each trace, filtered for display."""

    first: int  # the number of its first sample; it starts again at 0 with a new stream
    rate_hz: float
    names: tuple[str, ...]
    units: tuple[str, ...]
    samples: bytes  # little-endian float32, one channel after another; NaN where lost
    beats: tuple[int, ...]  # the sample numbers of R waves just found, which lie a little back
    end_s: float  # the device's monotonic clock at the last sample
    sonogram: bytes = b""  # the Doppler columns that these samples completed


class Progress(Stretch, frozen=True, kw_only=True):
    """The result of a running session's last minute."""

    beats: int
    pap: PulmonaryPressure | None
    message: str | None
    s2: S2Assessment | None = None


class AlertLimits(Struct, frozen=True):
    """What the monitor alerts on, from the preferences."""

    systolic_mmhg: float | None = None
    split_ms: float | None = None
    atypical: bool = False


class Running(Struct, frozen=True, kw_only=True):
    """The session that is being recorded."""

    id: int
    protocol: str
    subject_id: int | None
    recorded_s: float
    duration_s: float | None  # None if it lasts until Stop
    progress: Progress | None  # None at first, and whenever the last result has grown old
    alert: bool  # the monitor has passed a limit, and its alert has not cleared
    limits: AlertLimits  # those in force


class State(Struct, frozen=True, kw_only=True, tag=True):
    """The device, four times a second."""

    starting: bool
    problems: tuple[Note, ...]  # what keeps a measurement or a hold from starting
    channels: tuple[str, ...]
    rate_hz: float | None
    samples_lost: int  # since the engine started
    leads_off: tuple[str, ...]
    heart_rate_bpm: float | None
    rhythms: tuple[RhythmKind, ...]
    microphones: dict[str, Microphone]
    session: Running | None
    airway: Status
    loop: LoopStatus
    doppler: ProbeStatus | None
    subject: CurrentSubject
    hearing: tuple[str, ...] = ()  # the microphones that hear a heartbeat at this moment


class StartSession(Struct):
    """Answered with the session's id."""

    request: SessionRequest


class KeepAlive(Struct):
    """The page that drives a session, or with no id the self-test, is still there."""

    session_id: int | None = None
    relay_started_s: float = 0.0  # when the process that passes this on started, monotonic
    sound_on: bool | None = None  # whether the page's sound is running; None from a script


class Stop(Struct):
    """End whatever runs."""


class StartSelfTest(Struct):
    """Test the pneumatics."""

    hose_capped: bool


class ResetFaults(Struct):
    """Clear the latched faults."""


class AcknowledgeAlarm(Struct):
    """Silence the alarm."""


class FinishSession(Struct):
    """Leave out the running session's remaining holds."""


class RepeatStep(Struct):
    """Do a finished step of the running session again."""

    phase: int


class ChooseSubject(Struct):
    """Say who is on the device. Answered with the `CurrentSubject`."""

    subject_id: int | None
    corrects_session: bool = False


class DescribeVisit(Struct):
    """Set what the sessions from now on are labelled with. Answered with the `CurrentSubject`."""

    changes: VisitChanges


class MarkEvent(Struct):
    """Keep the signal around this moment.

    It is answered with the episode's id, or with None while the disk is busy: then send it again.
    """

    key: str = ""  # asking again with the same key marks nothing new
    symptom: str = ""


class ReadState(Struct):
    """Answered with the state as it is now."""


class ReadTrend(Struct):
    """Answered with the running session's minutes so far."""

    session_id: int


class ReadBloodPressure(Struct):
    """Answered with the last minute's `BloodPressure`."""

    calibration: Calibration


class Analyse(Struct):
    """Analyse a stored session again."""

    session_id: int
    excluded: list[Span]


class ReloadPreferences(Struct):
    """The preferences have changed."""
