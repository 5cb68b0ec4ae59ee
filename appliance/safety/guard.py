"""The one decision of whether a guided session may go on, made afresh at every tick.

Each condition must be proved by recent evidence. The defaults prove nothing, so whatever is not
known counts against going on.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Flag, auto
from typing import TYPE_CHECKING

from appliance.safety import limits
from appliance.safety.alarms import ALARMS, FAULT_LATCHED, SELF_TEST_DUE
from appliance.safety.orders import Airway
from dsp.notes import Note
from dsp.results.manoeuvre import Action
from dsp.results.rhythm import Danger

if TYPE_CHECKING:  # the web service reads this module, and loads no signal processing
    from dsp.ecg.ectopy import Unfit

SERVICE_LOST = Note(
    "pressure_service_lost",
    "The pressure service is not answering. The airway is vented; try again in a moment.",
)
NO_ECG = Note(
    "no_ecg",
    "This device has no ECG channel, so the rhythm cannot be watched during a hold.",
)
WIDE_AND_FAST = Note(
    "wide_and_fast",
    f"The QRS complexes are wide and the heart rate is over {limits.WIDE_FAST_BPM:g} a minute, "
    "which may be ventricular tachycardia. No hold can start. Check the person.",
)
FREQUENT_ECTOPY = Note(
    "frequent_ectopy",
    "The ECG shows frequent ventricular ectopic beats, so no hold can start. "
    "A measurement at rest is still possible.",
)


@dataclass(frozen=True)
class DangerousRhythm:
    """A rhythm under way that is past the guard's own limits."""

    kind: Danger
    onset_s: float


@dataclass(frozen=True, kw_only=True)
class HeartEvidence:
    """What the engine has seen of the heart. Times are on the monotonic clock."""

    sample_s: float = -math.inf  # the newest good sample
    has_ecg: bool = False
    leads_on: bool = False
    beat_s: float = -math.inf  # the newest trusted beat that followed another
    danger: DangerousRhythm | None = None
    # Why the recent beats are not known to be the person's ordinary ones; None if they are.
    unfit: "Unfit | None" = "unknown"


@dataclass
class Attendance:
    """What has been heard from the operator since they asked for a session or a self-test."""

    asked_s: float
    renewed_s: float
    renews: bool = False  # at least one renewal has come
    from_page: bool = False  # a page says whether its sound is on, and a script does not
    sound_on: bool = True

    @classmethod
    def since(cls, asked_s: float) -> "Attendance":
        """Count the asking as the first renewal."""
        return cls(asked_s, asked_s)

    def renew(self, now_s: float, sound_on: bool | None = None) -> None:
        """Take a renewal. One from a page with no sound renews nothing."""
        self.renews = True
        if sound_on is not None:
            self.from_page, self.sound_on = True, sound_on
        if self.sound_on:
            self.renewed_s = now_s


@dataclass(frozen=True, kw_only=True)
class SafetyEvidence:
    """All that the decision rests on."""

    now_s: float
    heart: HeartEvidence
    rhythm_latched: bool
    airway: Airway | None  # None unless the pressure service has just reported
    operator: Attendance
    needs_physician: bool  # the subject is referred, or a child
    physician_decided: bool

    def within(self, time_s: float, limit_s: float) -> bool:
        """Return whether something happened no longer ago than this."""
        return self.now_s - time_s <= limit_s


class Proof(Flag):
    """What one moment of a session needs to be sure of."""

    NOTHING = 0
    RHYTHM = auto()  # throughout a session that has a hold or a breath-hold
    ECG = auto()  # until the last of them is over
    AIRWAY = auto()  # until the last hold is over
    PHYSICIAN = auto()  # the same
    SAMPLES = auto()  # during a hold or a breath-hold; in a rest the engine may lag a little
    PAGE = auto()  # during one
    PAGE_NEAR = auto()  # before one, in a session that a page drives
    ORDINARY_BEATS = auto()  # to begin one
    ZERO = auto()  # to begin a hold
    ZERO_NOW = auto()  # the same, unless the person may already be sucking


HEART = Proof.RHYTHM | Proof.ECG | Proof.SAMPLES | Proof.ORDINARY_BEATS
DEVICE = Proof.AIRWAY | Proof.ZERO
_HELD = {"hold", "still"}


def proofs_to_go_on(actions: Sequence[Action], index: int, operator: Attendance) -> Proof:
    """Return what one of a session's steps needs at every moment.

    A breath-hold moves no air, so a script may run one with no renewals. Once it has renewed one,
    it must go on doing so.
    """
    left = set(actions[index:])
    proofs = Proof.RHYTHM if _HELD & set(actions) else Proof.NOTHING
    if _HELD & left:
        proofs |= Proof.ECG | (Proof.PAGE_NEAR if operator.from_page else Proof.NOTHING)
    if "hold" in left:
        proofs |= Proof.AIRWAY | Proof.PHYSICIAN
    if actions[index] in _HELD:
        attended = operator.renews or "hold" in actions
        proofs |= Proof.SAMPLES | (Proof.PAGE if attended else Proof.NOTHING)
    return proofs


def proofs_to_begin(action: Action, level_mmhg: float | None) -> Proof:
    """Return what must be proved before a hold or a breath-hold is cued."""
    if action == "still":
        return HEART
    return HEART | DEVICE | (Proof.NOTHING if (level_mmhg or 0.0) < 0 else Proof.ZERO_NOW)


@dataclass(frozen=True)
class SafetyCondition:
    """One thing that must be known, and the cause that is named when it is not."""

    proof: Proof
    proved: Callable[[SafetyEvidence], bool]
    cause: Note


def _airway(proved: Callable[[Airway], bool]) -> Callable[[SafetyEvidence], bool]:
    return lambda evidence: evidence.airway is not None and proved(evidence.airway)


_RHYTHM, _NO_SAMPLES, _NO_BEATS, _BAD_ZERO = (
    ALARMS[reason].cause for reason in ("dangerous_rhythm", "no_samples", "no_beats", "bad_zero")
)
_NO_PHYSICIAN, _SOUND_OFF, _OPERATOR_LOST = (
    ALARMS[reason].cause for reason in ("physician_needed", "sound_off", "operator_lost")
)

# Of several that fail at once, the first is named.
CONDITIONS = {
    "rhythm reset": SafetyCondition(Proof.RHYTHM, lambda e: not e.rhythm_latched, FAULT_LATCHED),
    "service": SafetyCondition(Proof.AIRWAY, lambda e: e.airway is not None, SERVICE_LOST),
    "faults": SafetyCondition(Proof.AIRWAY, _airway(lambda a: not a.faults), FAULT_LATCHED),
    "rhythm": SafetyCondition(Proof.RHYTHM, lambda e: e.heart.danger is None, _RHYTHM),
    "physician": SafetyCondition(
        Proof.PHYSICIAN, lambda e: e.physician_decided or not e.needs_physician, _NO_PHYSICIAN
    ),
    "zero": SafetyCondition(
        Proof.ZERO, _airway(lambda a: a.off_zero_s < limits.ZERO_LAPSE_S), _BAD_ZERO
    ),
    "self-test": SafetyCondition(
        Proof.AIRWAY, _airway(lambda a: a.self_test_valid_s > 0), SELF_TEST_DUE
    ),
    "zero now": SafetyCondition(
        Proof.ZERO_NOW,
        _airway(lambda a: abs(a.airway_mmhg or 0.0) <= limits.LARGEST_ZERO_MMHG),
        _BAD_ZERO,
    ),
    "samples": SafetyCondition(
        Proof.SAMPLES, lambda e: e.within(e.heart.sample_s, limits.SAMPLES_LAPSE_S), _NO_SAMPLES
    ),
    "recent samples": SafetyCondition(
        Proof.ECG, lambda e: e.within(e.heart.sample_s, limits.BEATS_FRESH_S), _NO_SAMPLES
    ),
    "channel": SafetyCondition(Proof.ECG, lambda e: e.heart.has_ecg, NO_ECG),
    "leads": SafetyCondition(Proof.ECG, lambda e: e.heart.leads_on, ALARMS["lead_off"].cause),
    "beats": SafetyCondition(
        Proof.ECG, lambda e: e.within(e.heart.beat_s, limits.BEATS_LAPSE_S), _NO_BEATS
    ),
    "fresh beats": SafetyCondition(
        Proof.ORDINARY_BEATS, lambda e: e.within(e.heart.beat_s, limits.BEATS_FRESH_S), _NO_BEATS
    ),
    "known beats": SafetyCondition(
        Proof.ORDINARY_BEATS, lambda e: e.heart.unfit != "unknown", _NO_BEATS
    ),
    "not wide and fast": SafetyCondition(
        Proof.ORDINARY_BEATS, lambda e: e.heart.unfit != "wide_and_fast", WIDE_AND_FAST
    ),
    "few ectopic beats": SafetyCondition(
        Proof.ORDINARY_BEATS, lambda e: e.heart.unfit != "frequent_ectopy", FREQUENT_ECTOPY
    ),
    "sound": SafetyCondition(Proof.PAGE, lambda e: e.operator.sound_on, _SOUND_OFF),
    "page": SafetyCondition(
        Proof.PAGE,
        lambda e: e.within(e.operator.renewed_s, limits.OPERATOR_LAPSE_S),
        _OPERATOR_LOST,
    ),
    "sound lately": SafetyCondition(
        Proof.PAGE_NEAR,
        lambda e: e.operator.sound_on or e.within(e.operator.renewed_s, limits.PAGE_AWAY_S),
        _SOUND_OFF,
    ),
    "page lately": SafetyCondition(
        Proof.PAGE_NEAR,
        lambda e: e.within(e.operator.renewed_s, limits.PAGE_AWAY_S),
        _OPERATOR_LOST,
    ),
}


def objection(evidence: SafetyEvidence, proofs: Proof) -> Note | None:
    """Return why it is not known to be safe to go on, or None if it is."""
    for condition in CONDITIONS.values() if proofs else ():
        if condition.proof in proofs and not condition.proved(evidence):
            return condition.cause
    return None
