"""The engine's parts, and how samples and commands reach them. It owns no socket and no clock."""

import logging
import math
import time
from collections.abc import Callable
from functools import partial

from msgspec.structs import replace

from appliance.base.clock import WallClock
from appliance.base.errors import PulmoboxError, UnavailableError
from appliance.base.stream import Block, ConverterFault
from appliance.base.timeline import LONGEST_GAP_S, Chunk, Timeline
from appliance.blood_pressure.cuff_calibration import BloodPressure
from appliance.config import preferences
from appliance.config.settings import Settings
from appliance.episodes.loop_recorder import LoopRecorder
from appliance.ipc import messages
from appliance.ipc.commands import Handlers
from appliance.safety.guard import (
    FREQUENT_ECTOPY,
    NO_ECG,
    SERVICE_LOST,
    WIDE_AND_FAST,
    HeartEvidence,
)
from appliance.services.engine.active_session import SHUT_DOWN, ActiveSession
from appliance.services.engine.backlog import Backlog
from appliance.services.engine.blood_pressure import RunningPressure
from appliance.services.engine.display import Display
from appliance.services.engine.doppler import Probe
from appliance.services.engine.jobs import Spawn, WorkPause, on_a_thread
from appliance.services.engine.live_analysis import LiveAnalysis, Meters
from appliance.services.engine.live_rhythm import LiveRhythm
from appliance.services.engine.lsl import LslOutlet
from appliance.services.engine.stream_buffer import StreamBuffer
from appliance.sessions.conductor import Conductor
from appliance.sessions.current_subject import SubjectOnDevice
from appliance.sessions.progress import Status
from appliance.sessions.recorder import Recorder
from appliance.storage.models import CurrentSubject
from appliance.storage.store import Store
from appliance.wiring import hardware
from dsp import channels
from dsp.notes import Note
from dsp.sounds.presence import HeartbeatListener
from hw.pneumatics import Buzzer

SILENT_S = 2.0  # with no samples for this long, the live values mean nothing
START_UP_S = 30.0  # after this, whatever is still not ready is a problem
HOLD_NEAR_S = 3.0
BACKLOG_EVERY_S = 0.2  # each look reads the store
BUSY_BACKLOG_EVERY_S = 1.0  # during a session
NO_SAMPLES = Note("no_samples", "No samples are arriving. The acquire service restarts by itself.")
OF_THE_PERSON = (
    "no_beats",
    "lead_off",
    "dangerous_rhythm",
    WIDE_AND_FAST.reason,
    FREQUENT_ECTOPY.reason,
)
AWAITED_AT_START = ("no_beats", SERVICE_LOST.reason)

log = logging.getLogger("engine")


class Engine:
    """One thread calls everything; slow work goes to the jobs' own threads."""

    def __init__(
        self,
        settings: Settings,
        store: Store,
        clock: WallClock,
        conductor: Conductor,
        timeline: Timeline,
        now_s: Callable[[], float] = time.monotonic,
        spawn: Spawn = on_a_thread,
    ) -> None:
        self._store = store
        self._conductor = conductor
        self._timeline = timeline
        self._now_s = now_s
        self._preferences = preferences.load(store)
        self._work_pause = WorkPause(spawn)
        self._recorder = recorder = Recorder(settings, store, clock, spawn)
        spawn = self._work_pause.spawn
        self._recent = StreamBuffer()
        self._heart = LiveRhythm()
        self._listeners: dict[str, HeartbeatListener] = {}
        self._evidence = HeartEvidence()
        self._display = Display()
        self._meters = Meters(self._recent, spawn)
        self._blood_pressure = RunningPressure(self._recent, spawn)
        self._backlog = Backlog(store, spawn, now_s)
        live_analysis = LiveAnalysis(self._recent, self._meters, spawn)
        self._session = ActiveSession(store, recorder, conductor, live_analysis)
        self._probe = Probe(settings.doppler, store, spawn)
        self._subject = SubjectOnDevice(store, recorder.writes, settings.run_dir, now_s)
        self._restores, self._changes = self._subject.status().restores, self._subject.changes
        self._loop = LoopRecorder(
            store,
            recorder,
            self._preferences.loop,
            now_s,
            self._subject,
            hardware.button(settings),
        )
        self._lsl = LslOutlet(simulated=settings.simulated) if settings.lsl else None
        self._buzzer = _own_buzzer(settings)
        self._simulated = settings.simulated
        self._started_s = self._skip_before_s = now_s()
        self._backlog_s = -math.inf
        self._starting = True
        self._fault: Note | None = None
        self._reload_preferences()
        store.recover()

    def handlers(self) -> Handlers:
        """Return what carries out each kind of command."""
        conductor = self._conductor
        return {
            messages.StartSession: self._start_session,
            messages.KeepAlive: self._keep_alive,
            messages.Stop: self._stop,
            messages.StartSelfTest: lambda c: conductor.start_self_test(hose_capped=c.hose_capped),
            messages.ResetFaults: lambda _: conductor.reset_faults(),
            messages.AcknowledgeAlarm: lambda _: conductor.alarms.acknowledge(),
            messages.FinishSession: lambda _: conductor.finish(),
            messages.RepeatStep: lambda c: conductor.repeat(c.phase),
            messages.ReadState: lambda _: self.state(),
            messages.ReadTrend: lambda c: self._session.trend(c.session_id),
            messages.MarkEvent: lambda c: self._loop.mark(c.key, c.symptom),
            messages.ChooseSubject: self._choose_subject,
            messages.DescribeVisit: lambda c: self._subject.describe_visit(c.changes),
            messages.ReadBloodPressure: self._read_blood_pressure,
            messages.Analyse: self._backlog.ask,
            messages.ReloadPreferences: lambda _: self._reload_preferences(),
        }

    def take(self, message: Block | ConverterFault) -> list[messages.DisplayFrame]:
        """Pass a block through every part, and return its frames."""
        if isinstance(message, ConverterFault):
            self._fault = Note(message.reason, message.message)
            return []
        first_s = message.first_ns / 1e9
        if first_s >= self._skip_before_s and (behind_s := self._now_s() - first_s) > LONGEST_GAP_S:
            log.error(
                "The engine was %.0f s behind the samples, and skipped to the newest.", behind_s
            )
            self._skip_before_s = self._now_s()
        if first_s < self._skip_before_s:  # it queued while the engine was absent or late
            return []
        self._fault = None
        return [self._feed(chunk) for chunk in self._timeline.place(message)]

    def tick(self) -> None:
        """Move on whatever depends on time. Call it at least every 100 ms."""
        now_s = self._now_s()
        self._evidence = heart = self._heart.evidence(now_s)
        self._session.tick(heart, now_s, needs_physician=self._subject.needs_physician)
        if self._buzzer:
            self._buzzer.sound(self._conductor.status().alarm is not None, now_s)
        self._subject.tick()
        if (restores := self._subject.status().restores) != self._restores:
            self._restores = restores
            self._reload_preferences()
        if self._subject.changes != self._changes:
            self._changes = self._subject.changes
            self._blood_pressure.forget(now_s)
        self._loop.tick()
        running = self._session.running()
        self._probe.advance(running)
        self._meters.advance(now_s, running.recorded_s if running else None)
        if now_s - self._backlog_s >= (BUSY_BACKLOG_EVERY_S if running else BACKLOG_EVERY_S):
            self._backlog_s = now_s
            self._backlog.advance()
        if not _hold_is_near(self._conductor):
            self._work_pause.admit()

    def state(self) -> messages.State:
        """Describe the device. Without samples, nothing is shown rather than something old."""
        airway, silence = self._conductor.status(), self._silence()
        hold_problem = self._hold_problem(airway)
        lsl_problem = self._lsl.problem if self._lsl else None
        problems = tuple(filter(None, (silence, hold_problem, self._disk_problem(), lsl_problem)))
        awaited = silence or (hold_problem and hold_problem.reason in AWAITED_AT_START)
        ready = not awaited and self._backlog.idle
        if ready or self._fault or self._now_s() - self._started_s > START_UP_S:
            self._starting = False
        latest = None if silence else self._recent.latest
        monitor = None if silence else self._heart.monitor
        heard_bpm = self._meters.heart_rate_bpm if latest else None
        return messages.State(
            starting=self._starting,
            problems=problems,
            channels=tuple(channel.name for channel in latest.channels) if latest else (),
            rate_hz=latest.rate_hz if latest else None,
            samples_lost=self._timeline.samples_lost,
            leads_off=latest.leads_off if latest else (),
            heart_rate_bpm=monitor.heart_rate_bpm if monitor else heard_bpm,
            rhythms=tuple(sorted(monitor.rhythms)) if monitor else (),
            microphones=self._meters.microphones if latest else {},
            session=self._session.running(),
            airway=airway,
            loop=self._loop.status(),
            doppler=self._probe.status() if latest else None,
            subject=self._subject.status(),
            hearing=tuple(name for name, one in self._listeners.items() if latest and one.heard),
        )

    def close(self) -> None:
        """Vent, and leave every recording whole."""
        self._conductor.stop()
        self._session.abandon(SHUT_DOWN)
        self._loop.close()
        self._recorder.flush()
        if self._buzzer:
            self._buzzer.sound(False, self._now_s())

    def _feed(self, chunk: Chunk) -> messages.DisplayFrame:
        self._session.feed(chunk)
        self._recent.feed(chunk)
        if self._lsl:
            self._lsl.feed(chunk)
        heard = self._listen(chunk)
        update = self._heart.feed(chunk, self._preferences.rhythm, heard=heard)
        contact = self._heart.contact
        if self._session.lose_contact(contact, self._evidence, heard=heard):
            self._subject.doubt(self._now_s())
        self._loop.feed(chunk, update.onsets, contact)
        frame = self._display.frame(chunk, self._preferences.mains_hz, update.r_s)
        return replace(frame, sonogram=self._probe.feed(chunk))

    def _listen(self, chunk: Chunk) -> bool:
        """Return whether any microphone is hearing a heartbeat."""
        if chunk.fresh:
            self._listeners.clear()
        for name in channels.SOUNDS:
            if (samples := chunk.values(name)) is not None:
                if name not in self._listeners:
                    self._listeners[name] = HeartbeatListener(chunk.nominal_rate_hz)
                self._listeners[name].feed(samples)
        return any(listener.heard for listener in self._listeners.values())

    def _silence(self) -> Note | None:
        silent = self._now_s() - self._heart.sample_s >= SILENT_S
        return self._fault or (NO_SAMPLES if silent else None)

    def _hold_problem(self, airway: Status) -> Note | None:
        """Return what is wrong with the device, among the things that forbid a hold.

        A real device is sound with nobody on it, but the simulated patient is always there. One
        with no ECG channel is like one with no pump: it is made for other work.
        """
        problem = airway.problem
        if problem is None or problem.reason in (NO_SAMPLES.reason, NO_ECG.reason):
            return None
        return problem if self._simulated or problem.reason not in OF_THE_PERSON else None

    def _disk_problem(self) -> Note | None:
        try:
            self._store.require_room()
        except PulmoboxError as error:
            return Note(error.reason, error.message)
        return None

    def _latest_chunk(self) -> Chunk:
        silence, latest = self._silence(), self._recent.latest
        if silence or latest is None:
            cause = silence or NO_SAMPLES
            raise UnavailableError(cause.reason, cause.message)
        return latest

    def _start_session(self, command: messages.StartSession) -> int:
        begin = partial(self._session.begin, template=self._latest_chunk())
        return self._subject.start_session(command.request, begin)

    def _choose_subject(self, command: messages.ChooseSubject) -> CurrentSubject:
        recording = self._session.running() is not None and not command.corrects_session
        return self._subject.choose(command.subject_id, recording=recording)

    def _keep_alive(self, command: messages.KeepAlive) -> None:
        if command.session_id is None:
            self._conductor.self_test.keepalive(command.relay_started_s)
        else:
            self._session.require(command.session_id)
            self._conductor.keepalive(command.relay_started_s, command.sound_on)

    def _stop(self, _command: messages.Stop) -> None:
        self._conductor.stop()
        self.tick()

    def _read_blood_pressure(self, command: messages.ReadBloodPressure) -> BloodPressure:
        course = self._blood_pressure.ask(command.calibration, self._now_s())
        return BloodPressure(calibrated=True, course=None if self._silence() else course)

    def _reload_preferences(self) -> None:
        self._preferences = chosen = preferences.load(self._store)
        self._loop.settings = chosen.loop
        self._session.limits = messages.AlertLimits(
            chosen.alert_systolic_mmhg, chosen.alert_split_ms, chosen.alert_atypical
        )


def _own_buzzer(settings: Settings) -> Buzzer | None:
    """Return the buzzer of a device with no airway. Otherwise the pressure service drives it."""
    if settings.airway or settings.buzzer_pin is None:
        return None
    pins = hardware.buzzer_pins(settings)
    return Buzzer(pins, settings.buzzer_pin) if pins else None


def _hold_is_near(conductor: Conductor) -> bool:
    """Return whether a lease is, or will soon be, renewed: the loop then has first call."""
    if (runner := conductor.runner) is None:
        return conductor.self_test.running
    is_next = runner.next_step is not None and runner.next_step.action == "hold"
    return runner.step.action == "hold" or (is_next and runner.remaining_s < HOLD_NEAR_S)
