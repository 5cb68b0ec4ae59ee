"""The one guided session that may run: its recording, its conductor and its ending."""

import logging
from collections.abc import Sequence

import msgspec
from msgspec.structs import replace

from appliance.base.errors import ConflictError, PulmoboxError
from appliance.base.timeline import LONGEST_GAP_S, Chunk
from appliance.episodes.contact import BodyContact
from appliance.ipc.messages import AlertLimits, Running
from appliance.safety import limits
from appliance.safety.alarm_panel import OVER_LIMIT
from appliance.safety.alarms import STOPPED
from appliance.safety.guard import HeartEvidence
from appliance.safety.one_person import CONTACT_LOST, ContactWatch
from appliance.services.engine import monitor_limits
from appliance.services.engine.live_analysis import LiveAnalysis
from appliance.sessions import log_lines
from appliance.sessions.analysis import options_for
from appliance.sessions.conductor import Conductor
from appliance.sessions.current_subject import SessionContext
from appliance.sessions.live_recording import LiveRecording
from appliance.sessions.progress import Ending
from appliance.sessions.recorder import Recorder
from appliance.sessions.request import SessionRequest
from appliance.storage.models import ProtocolChoice
from appliance.storage.store import Store
from dsp.notes import Note
from dsp.results.analysis import Stretch
from dsp.results.manoeuvre import Phase

CONVERTER_LOST = Note("converter_lost", "The signal stopped. What came before is kept.")
SHUT_DOWN = Note("shut_down", "The device was shut down. What came before is kept.")

log = logging.getLogger("engine")


class ActiveSession:
    """Records while the conductor guides."""

    def __init__(
        self, store: Store, recorder: Recorder, conductor: Conductor, live_analysis: LiveAnalysis
    ) -> None:
        self._store = store
        self._recorder = recorder
        self._conductor = conductor
        self._live_analysis = live_analysis
        self._recording: LiveRecording | None = None
        self.limits = AlertLimits()
        self._contact = ContactWatch()
        self._phases_done = 0
        self._last_id: int | None = None
        self._last_guarded_id: int | None = None

    def begin(self, request: SessionRequest, context: SessionContext, template: Chunk) -> int:
        """Start a session with the next chunk, and return its id."""
        plan = self._conductor.begin(request, needs_physician=context.needs_physician)
        try:
            recording = self._recorder.open(
                template,
                "session",
                request.protocol,
                protocol_title=plan.title,
                subject_id=request.subject_id,
                notes=request.notes,
                request=msgspec.convert(request, ProtocolChoice, from_attributes=True),
                physician_decision=request.physician_decision if plan.holds else None,
                auscultation_site=request.auscultation_site,
                posture=context.posture,
                operator=context.operator,
                visit=context.visit,
                visit_id=request.visit_id,
            )
        except BaseException:
            self._conductor.abandon(STOPPED)
            raise
        session = recording.session
        self._recording, self._phases_done, self._last_id = recording, 0, session.id
        self._contact = ContactWatch()
        if plan.guarded:
            self._last_guarded_id = session.id
        self._live_analysis.begin(options_for(self._store, session), blinded=session.blinded)
        log.info("%s", log_lines.began(session.id, request.protocol, plan))
        return session.id

    def feed(self, chunk: Chunk) -> None:
        """Record the next samples."""
        if self._recording is None:
            return
        if chunk.fresh:
            self.abandon(CONVERTER_LOST)
            return
        try:
            self._recording.append(chunk)
        except PulmoboxError as error:
            self.abandon(Note(error.reason, error.message))

    def lose_contact(self, contact: BodyContact, heart: HeartEvidence, *, heard: bool) -> bool:
        """End the session where contact with its person was lost, and return whether it was."""
        recording, watch = self._recording, self._contact
        seen = heart.sample_s - heart.beat_s <= limits.BEATS_FRESH_S
        if recording is None or not watch.lost(
            recording.recorded_s,
            connected=contact.absent_s == 0 and (seen or heard),
            detached=contact.lost,
            heard=heard,
            in_danger=heart.danger is not None,
        ):
            return False
        self._conductor.abandon(CONTACT_LOST)
        self._finish(recording, Ending("interrupted", CONTACT_LOST), keep_s=watch.contact_s)
        return True

    def tick(self, heart: HeartEvidence, now_s: float, *, needs_physician: bool) -> None:
        """Move the session on."""
        recording = self._recording
        recorded_s = recording.recorded_s if recording else 0.0
        ending = self._conductor.tick(recorded_s, heart, needs_physician=needs_physician)
        if recording and ending:
            self._finish(recording, ending)
        elif recording and now_s - heart.sample_s > LONGEST_GAP_S:
            self.abandon(CONVERTER_LOST)
        elif recording:
            self._live_analysis.advance(recording.recorded_s)
            self._store_phases(recording)
        self._follow_limits()
        rhythm, session_id = self._conductor.alarms.take_late_rhythm(), self._last_guarded_id
        if rhythm and session_id is not None:
            log.warning("Session %d was followed by an alarm. %s", session_id, rhythm.message)
            self._recorder.amend(session_id, ending=rhythm)

    def abandon(self, cause: Note) -> None:
        """End the session, if there is one, for a cause that the conductor cannot see."""
        if self._recording:
            self._conductor.abandon(cause)
            self._finish(self._recording, Ending("interrupted", cause))

    def require(self, session_id: int) -> None:
        """Refuse unless this is the running session."""
        if self._recording is None or self._recording.session.id != session_id:
            if session_id != self._last_id:  # a late renewal is answered without the disk
                self._store.sessions.get(session_id)
            raise ConflictError("not_running", f"Session {session_id} is not running.")

    def trend(self, session_id: int) -> list[Stretch]:
        """Return the running session's minutes so far."""
        self.require(session_id)
        return list(self._live_analysis.trend)

    def running(self) -> Running | None:
        """Describe the running session."""
        if self._recording is None:
            return None
        session, recorded_s = self._recording.session, self._recording.recorded_s
        runner = self._conductor.runner
        remaining_s = runner.total_remaining_s if runner else None
        faults = self._conductor.alarms.status(None).faults
        return Running(
            id=session.id,
            protocol=session.protocol,
            subject_id=session.subject_id,
            recorded_s=recorded_s,
            duration_s=None if remaining_s is None else recorded_s + remaining_s,
            progress=self._live_analysis.progress(recorded_s),
            alert=any(fault.reason == OVER_LIMIT for fault in faults),
            limits=self.limits,
        )

    def _follow_limits(self) -> None:
        """Only a session that lasts until Stop is a monitor, and has an alert."""
        recording, runner = self._recording, self._conductor.runner
        if not (recording and runner and runner.total_remaining_s is None):
            self._conductor.alarms.follow_limit(None)
            return
        progress = self._live_analysis.progress(recording.recorded_s)
        passed = monitor_limits.passed(self.limits, progress)
        if passed or monitor_limits.can_judge(self.limits, progress):
            self._conductor.alarms.follow_limit(passed)

    def _store_phases(self, recording: LiveRecording) -> None:
        """Keep the finished steps as they come, so that a crash does not lose them."""
        runner = self._conductor.runner
        if runner and len(done := runner.finished) > self._phases_done:
            self._log_holds(recording.session.id, done)
            recording.update(phases=list(done))

    def _log_holds(self, session_id: int, done: Sequence[Phase]) -> None:
        for index in range(self._phases_done, len(done)):
            if done[index].held:
                log.info("%s", log_lines.held(session_id, index + 1, done[index]))
        self._phases_done = len(done)

    def _finish(
        self, recording: LiveRecording, ending: Ending, keep_s: float | None = None
    ) -> None:
        self._recording, phases = None, self._conductor.last_phases
        if keep_s is not None:
            phases = _until(phases, keep_s)
        self._log_holds(recording.session.id, phases)
        level = logging.WARNING if ending.state == "interrupted" else logging.INFO
        length_s = recording.recorded_s if keep_s is None else keep_s
        log.log(level, "%s", log_lines.ended(recording.session.id, length_s, ending))
        recording.finish(keep_s, state=ending.state, ending=ending.cause, phases=phases)


def _until(phases: Sequence[Phase], end_s: float) -> list[Phase]:
    """Return the steps of a recording that has been cut short."""
    kept = [phase for phase in phases if phase.start_s < end_s]
    if kept and kept[-1].end_s > end_s:
        kept[-1] = replace(kept[-1], end_s=end_s, ending=CONTACT_LOST)
    return kept
