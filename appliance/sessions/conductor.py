"""Runs sessions for the engine. It asks the guard before each moment of one."""

import math
import time
from collections.abc import Callable

from msgspec.structs import replace

from appliance.base.errors import ConflictError, InvalidError, PulmoboxError
from appliance.config.settings import Settings
from appliance.safety import admission, guard, limits
from appliance.safety.alarm_panel import AlarmPanel
from appliance.safety.alarms import FAULT_LATCHED, STOPPED
from appliance.safety.guard import SERVICE_LOST, Attendance, HeartEvidence, Proof, SafetyEvidence
from appliance.safety.holds import Hold
from appliance.safety.orders import Airway, Report, StopOrder
from appliance.safety.rhythm_alarm import REASON as DANGEROUS_RHYTHM
from appliance.safety.rhythm_alarm import RhythmAlarm
from appliance.sessions import catalogue
from appliance.sessions.lease import Leased, Link, PressureService, SelfTestRun
from appliance.sessions.plan import Plan, ceiling_for, check_plan, length_s, make_plan
from appliance.sessions.progress import Ending, Guidance, Status
from appliance.sessions.protocols import Protocol
from appliance.sessions.request import SessionRequest
from appliance.sessions.rests import Recovery, is_held
from appliance.sessions.runner import Runner
from appliance.storage.documents import Documents
from dsp.notes import Note
from dsp.results.manoeuvre import Phase
from hw.sim.lung import Cue


class Conductor:
    """Call `tick` at least every 100 ms, in a session or not, and all methods from one thread."""

    def __init__(
        self,
        settings: Settings,
        documents: Documents[Protocol],
        link: Link | None,
        show: Callable[[Cue], None] | None = None,  # how a simulated person sees the screen
        now_s: Callable[[], float] = time.monotonic,
        rhythm_alarm: RhythmAlarm | None = None,
    ) -> None:
        self._service = service = PressureService(link, now_s)
        self.alarms = AlarmPanel(rhythm_alarm or RhythmAlarm(now_s()), service.send, now_s)
        self.self_test = SelfTestRun(service)
        self.runner: Runner | None = None  # the running session's place in its plan
        self.last_phases: list[Phase] = []  # of the session that ended last
        self._settings = settings
        self._ceiling_mmhg = ceiling_for(settings.airway)
        self._documents = documents
        self._show = show
        self._now_s = now_s
        self._recovery = Recovery(now_s())
        self._heart = HeartEvidence()
        self._leased: Leased | None = None
        self._controller_pid: int | None = None  # when the session began
        self._operator = Attendance.since(-math.inf)
        self._needs_physician = self._physician_decided = False
        self._stopped_s = self._rested_s = -math.inf

    def begin(self, request: SessionRequest, *, needs_physician: bool) -> Plan:
        """Accept a session or refuse it with the cause. Nothing moves until the next tick."""
        protocol = catalogue.find(request.protocol, self._documents)
        plan = make_plan(protocol, request, self._ceiling_mmhg)
        if plan.holds and not request.checklist_confirmed:
            message = "A hold needs the checklist of contraindications to be confirmed."
            raise InvalidError("checklist_unconfirmed", message)
        if (protocol.needs_doppler or request.site) and not self._settings.doppler:
            raise ConflictError("no_doppler", "This device has no Doppler unit.")
        self._check_free()
        self._needs_physician = needs_physician
        self._physician_decided = request.physician_decision is not None
        self._operator = Attendance.since(self._now_s())
        if request.sound_on is not None:
            self._operator.renew(self._now_s(), request.sound_on)
        report = self._service.report()
        if plan.guarded:
            self._admit(plan, report.airway if report else None)
        self._controller_pid = report.pid if report else None
        self.runner = Runner(plan)
        return plan

    def start_self_test(self, *, hose_capped: bool) -> None:
        """Start the self-test, unless something else is running."""
        self._check_free()
        if self._show and hose_capped:
            self._show(Cue("cap", self._now_s()))
        self.self_test.start(hose_capped=hose_capped)

    def tick(
        self, recorded_s: float, heart: HeartEvidence, *, needs_physician: bool
    ) -> Ending | None:
        """Move the session on, and say how it ended when it does."""
        self._heart, self._needs_physician = heart, needs_physician
        report, runner = self._service.report(), self.runner
        airway = report.airway if report else None
        self._recovery.note(self._now_s(), runner.step if runner else None, airway)
        if runner and runner.plan.guarded:
            self.alarms.watch_after(held=is_held(runner.step))
        self.alarms.follow_rhythm(heart, airway)
        self.self_test.tick()
        ending = None
        if runner:
            runner.observe(recorded_s, airway.airway_mmhg if airway else None)
            if ending := self._follow(runner, report):
                self._close(runner, ending.cause)
        if self._show:
            self._show(self._cue())
        return ending

    def abandon(self, cause: Note) -> None:
        """Vent, and end the session now, for a cause that only the caller can see."""
        self.stop()
        if self.runner:
            self._close(self.runner, cause)

    def keepalive(self, relay_started_s: float = 0.0, sound_on: bool | None = None) -> None:
        """Note that the operator's page is still showing the guide, or that a script is there."""
        if self._leased is None or self._leased.can_be_renewed_by(relay_started_s):
            self._operator.renew(self._now_s(), sound_on)

    def stop(self) -> None:
        """Vent now. The next tick ends the session."""
        self._stopped_s = self._now_s()
        self._service.send(StopOrder(self._stopped_s))
        self.self_test.stop()

    def reset_faults(self) -> None:
        """Clear the latched faults, unless one's cause is still there."""
        # A device with no airway has only the rhythm's latch, and no pressure service to wait for.
        alone = self._service.link is None and self.alarms.status(None).latched
        self.alarms.reset(None if alone else self._service.require_airway())

    def repeat(self, phase: int) -> None:
        """Add a finished step to the end of the session, to be done again."""
        runner = self._running()
        plan = runner.repeated(phase)
        check_plan(plan, self._ceiling_mmhg)
        runner.adopt(plan, phase)

    def finish(self) -> None:
        """Leave out the holds that are still to come, and go on to the closing recovery."""
        self._running().skip_to_recovery()

    def status(self) -> Status:
        """Return the state of the airway, and what the person is to do."""
        report, testing = self._service.report(), self.self_test.running
        airway = report.airway if report else None
        alarms, fitted = self.alarms.status(airway), self._service.link is not None
        # A running self-test is not yet due.
        excused = not fitted or (testing and airway and not airway.faults)
        return Status(
            fitted=fitted,
            pid=report.pid if report else None,
            problem=None if excused else self._refusal(guard.DEVICE | guard.HEART, airway),
            airway=airway and replace(airway.readings(), rest_s=self._recovery.left_s(airway)),
            testing=testing,
            guidance=self._guidance(self.runner, airway) if self.runner else None,
            needs_physician=self._needs_physician,
            faults=alarms.faults,
            alarm=alarms.alarm,
        )

    def _guidance(self, runner: Runner, airway: Airway | None) -> Guidance:
        """Announce no hold that the guard would not allow as things stand."""
        obstacle = None
        if runner.next_step and is_held(runner.next_step):
            obstacle = self._objection(self._proofs_to_enter(runner), airway)
        return replace(runner.guidance(), obstacle=obstacle)

    def _admit(self, plan: Plan, airway: Airway | None) -> None:
        first = next(filter(is_held, plan.steps))
        proofs = guard.proofs_to_begin(first.action, first.level_mmhg) | Proof.PAGE
        if plan.holds:
            airway = self._service.require_airway()
            proofs |= guard.DEVICE | Proof.PHYSICIAN
        if cause := self._refusal(proofs, airway):
            raise ConflictError(cause.reason, cause.message)
        wait_s = plan.lead_in_s
        if plan.holds and airway:
            admission.check_holds(airway, strains=plan.strains, wait_s=wait_s)
        if wait_s:
            wait_s += limits.LONGEST_EXTRA_REST_S
        admission.check_rested(self._recovery.left_s(airway), wait_s)

    def _refusal(self, proofs: Proof, airway: Airway | None) -> Note | None:
        cause = self._objection(proofs, airway)
        if cause is FAULT_LATCHED:
            fault = self.alarms.status(airway).latched[0]
            return Note(cause.reason, f"{cause.message} {fault.message}")
        return cause

    def _objection(self, proofs: Proof, airway: Airway | None) -> Note | None:
        latched = self.alarms.status(airway).latched
        evidence = SafetyEvidence(
            now_s=self._now_s(),
            heart=self._heart,
            rhythm_latched=any(fault.reason == DANGEROUS_RHYTHM for fault in latched),
            airway=airway,
            operator=self._operator,
            needs_physician=self._needs_physician,
            physician_decided=self._physician_decided,
        )
        return guard.objection(evidence, proofs)

    def _proofs_to_enter(self, runner: Runner) -> Proof:
        """Return what must be proved before the next step is cued."""
        proofs = guard.proofs_to_go_on(runner.plan.actions, runner.index + 1, self._operator)
        return proofs | guard.HEART if runner.next_step and is_held(runner.next_step) else proofs

    def _follow(self, runner: Runner, report: Report | None) -> Ending | None:
        pressed_s = report.airway.stopped_s if report else None
        if max(self._stopped_s, pressed_s or -math.inf) >= self._operator.asked_s:
            open_ended = runner.step.duration_s is None
            return Ending("done") if open_ended else Ending("stopped", STOPPED)
        # A controller that has restarted knows nothing of this session.
        airway = report.airway if report and report.pid == self._controller_pid else None
        over = self._leased.ending(report) if self._leased else None
        if over and over.cause:
            return over
        proofs = guard.proofs_to_go_on(runner.plan.actions, runner.index, self._operator)
        if over is None and (interrupted := self._interruption(proofs, airway)):
            return interrupted

        if self._leased and over is None:
            self._leased.renew()
            return None
        if self._leased is None and runner.hold:
            return self._start(runner.hold, airway)
        if self._leased is None and self._runs_on(runner, airway):
            return None
        self._leased = None
        return self._advance(runner, airway)

    def _interruption(self, proofs: Proof, airway: Airway | None) -> Ending | None:
        """Ask the guard whether the session may go on, and vent if it may not."""
        cause = self._objection(proofs, airway)
        if cause is FAULT_LATCHED:
            fault = self.alarms.status(airway).latched[0]
            cause = Note(fault.reason, fault.message)
        if cause and self._leased:
            self._leased.revoke(cause)
        return Ending("interrupted", cause) if cause else None

    def _runs_on(self, runner: Runner, airway: Airway | None) -> bool:
        """Return whether a step goes on. A rest may outlast its time, to wait for a proof."""
        held = runner.held_after_rest
        runner.owed_s = self._recovery.left_s(airway) if held else 0.0
        if runner.elapsed_s < length_s(runner.step) or runner.owed_s > 0:
            self._rested_s = self._now_s()
            return True
        if held is None or self._now_s() - self._rested_s > limits.PROOF_WAIT_S:
            return False
        proofs = guard.proofs_to_begin(held.action, held.level_mmhg)
        return self._objection(proofs, airway) is not None

    def _advance(self, runner: Runner, airway: Airway | None) -> Ending | None:
        """Go to the next step, but cue none that the guard would end at once."""
        if runner.next_step is None:
            return Ending("done")
        if interrupted := self._interruption(self._proofs_to_enter(runner), airway):
            return interrupted
        if (hold := runner.plan.hold(runner.next_step)) and (refused := self._start(hold, airway)):
            return refused
        runner.advance()
        return None

    def _start(self, hold: Hold, airway: Airway | None) -> Ending | None:
        """Send a hold, unless the controller would refuse it."""
        if airway is None:
            return Ending("interrupted", SERVICE_LOST)
        try:
            admission.check_holds(airway, strains=int(hold.peak_mmhg > limits.STRAIN_MMHG))
        except PulmoboxError as error:
            return Ending("interrupted", Note(error.reason, error.message))
        self._leased = Leased(self._service, hold, self._operator)
        return None

    def _close(self, runner: Runner, cause: Note | None) -> None:
        self.last_phases = runner.phases(cause)
        self.runner = self._leased = None
        if cause and cause.reason == DANGEROUS_RHYTHM:
            self.alarms.take_late_rhythm()  # it came in time to be this session's ending

    def _check_free(self) -> None:
        if self.runner:
            raise ConflictError("session_running", "A session is already running; stop it first.")
        if self.self_test.running:
            raise ConflictError("self_test_running", "The self-test is running; wait for it.")

    def _running(self) -> Runner:
        if self.runner is None:
            raise ConflictError("not_running", "No session is running.")
        return self.runner

    def _cue(self) -> Cue:
        now_s, runner = self._now_s(), self.runner
        if runner is None:
            return Cue("cap" if self.self_test.running else "quiet", now_s)
        step = runner.step
        if step.action != "hold":
            breaths = runner.elapsed_s * step.breaths_per_min / 60
            return Cue(step.action, now_s, breaths=breaths, lungs=step.lungs)
        if runner.hold and runner.hold.drive == "blow":
            return Cue("blow", now_s, runner.hold.target_mmhg(runner.elapsed_s))
        return Cue("relax", now_s)
