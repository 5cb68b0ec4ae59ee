"""The one runner of protocols: it walks a plan on the recording's clock and scores each hold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

from appliance.base.errors import ConflictError, InvalidError
from appliance.safety.holds import Hold
from appliance.sessions.plan import Plan, length_s, longest_rest_s
from appliance.sessions.progress import Guidance
from appliance.sessions.protocols import Step
from appliance.sessions.rests import is_held
from dsp.notes import Note
from dsp.results.manoeuvre import Phase

_SETTLING_S = 2.0  # not scored, unless the hold is so short that this is most of it
_PUMPED_BAND_MMHG = 1.0
_BLOWN_BAND_MMHG = 2.0
_BLOWN_BAND_SHARE = 0.1  # of the level, where that is wider
_NEEDED_PERCENT = 80.0


def band_mmhg(hold: Hold) -> float:
    """Return how far either side of its target a hold may stray."""
    if hold.drive == "pump":
        return _PUMPED_BAND_MMHG
    return max(_BLOWN_BAND_MMHG, _BLOWN_BAND_SHARE * abs(hold.level_mmhg))


def _settling_s(hold: Hold) -> float:
    return min(_SETTLING_S, hold.duration_s / 2)


@dataclass
class _Score:
    readings_mmhg: list[float] = field(default_factory=list)
    in_band: int = 0
    peak_mmhg: float | None = None


class Runner:
    """One session's place in its plan. It starts no hold itself, and ends none."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.index = 0
        self.owed_s = 0.0  # the rest still owed, if it keeps this step from ending
        self._phases: list[Phase] = []
        self._repeats: dict[int, int] = {}  # the step that repeats a phase, and that phase
        self._start_s = self._now_s = 0.0
        self._score = _Score()

    @property
    def step(self) -> Step:
        """The step under way."""
        return self.plan.steps[self.index]

    @property
    def hold(self) -> Hold | None:
        """What the step under way asks of the airway."""
        return self.plan.hold(self.step)

    @property
    def next_step(self) -> Step | None:
        """The step after this."""
        return next(iter(self.plan.steps[self.index + 1 :]), None)

    @property
    def elapsed_s(self) -> float:
        """The time in this step."""
        return self._now_s - self._start_s

    @property
    def held_after_rest(self) -> Step | None:
        """The next hold or breath-hold, if this is the step in which a rest before it ends."""
        following = self.next_step
        if self.step.action != "quiet" or following is None or following.action == "quiet":
            return None
        return next(filter(is_held, self.plan.steps[self.index :]), None)

    @property
    def remaining_s(self) -> float:
        """The time left of this step; infinite if it lasts until Stop."""
        return max(length_s(self.step) - self.elapsed_s, self.owed_s)

    @property
    def total_remaining_s(self) -> float | None:
        """The time left of the session; None if it lasts until Stop."""
        total_s = self.remaining_s + sum(map(length_s, self.plan.steps[self.index + 1 :]))
        return total_s if math.isfinite(total_s) else None

    def observe(self, recorded_s: float, airway_mmhg: float | None) -> None:
        """Move the clock on, and score the pressure if a hold has had time to settle."""
        self._now_s = recorded_s
        hold = self.hold
        if hold and airway_mmhg is not None:
            self._score.peak_mmhg = max(self._score.peak_mmhg or 0.0, airway_mmhg, key=abs)
            if self.elapsed_s < _settling_s(hold):
                return
            self._score.readings_mmhg.append(airway_mmhg)
            error_mmhg = airway_mmhg - hold.target_mmhg(self.elapsed_s)
            self._score.in_band += abs(error_mmhg) <= band_mmhg(hold)

    def advance(self) -> bool:
        """End this step; return False if it was the last."""
        if self.next_step is None:
            return False
        self._phases.append(self._phase())
        self.index += 1
        self._start_s, self.owed_s = self._now_s, 0.0
        self._score = _Score()
        return True

    def repeated(self, phase: int) -> Plan:
        """Return the plan with a finished step added again, and the rests that it needs."""
        if not 0 <= phase < len(self._phases):
            raise InvalidError("no_such_phase", f"Phase {phase} is not one that has finished.")
        if phase in self._repeats.values():
            raise ConflictError("already_repeated", "That step has already been asked for again.")
        steps, again = self.plan.steps, self.plan.steps[phase]
        # At the end it disturbs no step that the person has been told is next.
        holds = [number for number, step in enumerate(steps) if is_held(step)]
        owed_s = 0.0
        if holds:
            since, owed_s = steps[holds[-1] + 1 :], length_s(self.plan.rest_after(steps[holds[-1]]))
            if longest_rest_s(since) >= owed_s or all(step.action == "quiet" for step in since):
                owed_s -= longest_rest_s(since)
        rest = (Step("Rest", "quiet", owed_s),) if owed_s > 0 else ()
        return replace(self.plan, steps=(*steps, *rest, again, Step("Recovery", "quiet", 10)))

    def adopt(self, plan: Plan, phase: int) -> None:
        """Follow the plan that `repeated` gave for this phase."""
        self.plan = plan
        self._repeats[len(plan.steps) - 2] = phase

    def skip_to_recovery(self) -> None:
        """Leave out every step from the next to the last hold or breath-hold."""
        steps = self.plan.steps
        last = max((number for number, step in enumerate(steps) if is_held(step)), default=0)
        if last > self.index:
            self.plan = replace(self.plan, steps=(*steps[: self.index + 1], *steps[last + 1 :]))
            self._repeats = {at: of for at, of in self._repeats.items() if at <= self.index}

    @property
    def finished(self) -> Sequence[Phase]:
        """The steps that are over."""
        return self._phases

    def phases(self, ended_by: Note | None = None) -> list[Phase]:
        """Return the steps as they were done, with the present one so far or as it was ended."""
        return [*self._phases, self._phase(ended_by)] if self.elapsed_s > 0 else list(self._phases)

    def guidance(self) -> Guidance:
        """Return what the person is to do now."""
        hold, remaining_s = self.hold, self.remaining_s
        return Guidance(
            title=self.plan.title,
            drive=self.plan.drive if self.plan.holds else None,
            index=self.index,
            count=len(self.plan.steps),
            step=self.step,
            next=self.next_step,
            elapsed_s=self.elapsed_s,
            remaining_s=remaining_s if math.isfinite(remaining_s) else None,
            total_remaining_s=self.total_remaining_s,
            target_mmhg=hold.target_mmhg(self.elapsed_s) if hold else None,
            band_mmhg=band_mmhg(hold) if hold else None,
            phases=tuple(self._phases),
            repeating=tuple(self._repeats.values()),
            guarded=self.plan.guarded,
        )

    def _phase(self, ended_by: Note | None = None) -> Phase:
        step, hold, score = self.step, self.hold, self._score
        # A cause that comes as a step's time runs out did not cut it short.
        ending = ended_by if self.elapsed_s < length_s(step) else None
        readings = score.readings_mmhg
        share = score.in_band / len(readings) if readings else 0.0
        out_of_band = hold is not None and 100 * share < _NEEDED_PERCENT
        return Phase(
            name=step.name,
            start_s=self._start_s,
            end_s=self._now_s,
            held=is_held(step),
            action=step.action,
            drive=hold.drive if hold else None,
            level_mmhg=step.level_mmhg,
            from_mmhg=step.from_mmhg,
            lungs=step.lungs,
            breaths_per_min=step.breaths_per_min if step.action in ("deep", "paced") else None,
            planned_s=step.duration_s,
            mean_mmhg=round(fmean(readings), 2) if readings else None,
            peak_mmhg=None if score.peak_mmhg is None else round(score.peak_mmhg, 2),
            band_mmhg=band_mmhg(hold) if hold else None,
            in_band_percent=round(100 * share, 1) if readings else None,
            in_band_s=round(share * max(self.elapsed_s - _settling_s(hold), 0), 1)
            if hold
            else None,
            missed=out_of_band or (is_held(step) and ending is not None),
            ending=ending,
            repeat_of=self._repeats.get(self.index),
        )
