"""The alarm for a dangerous rhythm. No clinician has reviewed its advice.

It sounds until it is acknowledged. One that a guided session may have provoked also latches, and
forbids holds until a reset. The engine keeps it, since a breath-hold needs no pressure service.
"""

import logging
import math
from collections.abc import Callable

from msgspec import Struct
from msgspec.structs import replace

from appliance.safety import limits
from appliance.safety.guard import HeartEvidence
from appliance.safety.orders import Fault
from dsp.notes import Note
from dsp.results.rhythm import Danger

REASON = "dangerous_rhythm"

_RESUSCITATE = (
    "Check the person now, and take any mouthpiece out. If they do not respond, call for help, "
    "start CPR and fetch a defibrillator."
)
_LIE_DOWN = (
    "Take any mouthpiece out, lay the person down and feel their pulse. Call for help if they "
    "feel faint, or if it goes on."
)
# The gravest comes first.
_FINDINGS: dict[Danger, tuple[str, str]] = {
    "ventricular": ("ventricular tachycardia or fibrillation", _RESUSCITATE),
    "heart_lost": ("no heartbeat, although the electrodes seem to be on", _RESUSCITATE),
    "pause": (f"no heartbeat for {limits.PAUSE_S:g} s or more", _RESUSCITATE),
    "ventricular_run": ("three or more ventricular beats in a row", _LIE_DOWN),
    "bradycardia": (f"a heart rate under {limits.BRADYCARDIA_BPM:g} a minute", _LIE_DOWN),
    "tachycardia": (f"a heart rate over {limits.TACHYCARDIA_BPM:g} a minute", _LIE_DOWN),
}
GRAVEST_FIRST = tuple(_FINDINGS)

log = logging.getLogger("engine")


def describe(kind: Danger) -> Note:
    """Name a rhythm, and say what to do."""
    finding, advice = _FINDINGS[kind]
    return Note(REASON, f"The ECG showed {finding}. {advice}")


class RhythmAlarmState(Struct, frozen=True):
    """What must outlast the engine's process."""

    kind: Danger | None = None
    latched: bool = False
    acknowledged: bool = False

    def after_reboot(self) -> "RhythmAlarmState":
        """Return what must outlast a reboot too."""
        return self if self.latched else RhythmAlarmState()


class RhythmAlarm:
    """`keep` is given each new state, and must not wait for a disk."""

    def __init__(
        self,
        now_s: float,
        state: RhythmAlarmState | None = None,
        keep: Callable[[RhythmAlarmState], None] = lambda _state: None,
    ) -> None:
        self.raised_s = now_s
        self._state = state or RhythmAlarmState()
        self._keep = keep
        self._seen_s = now_s if self._state.kind else -math.inf
        self._over = self._goes_on = False

    @property
    def shown(self) -> Fault | None:
        """The alarm, while it sounds, or forbids holds, or its rhythm goes on."""
        return self._fault() if self._state.latched or self._goes_on else self.sounding

    @property
    def sounding(self) -> Fault | None:
        """The alarm, until it is acknowledged."""
        return None if self._state.acknowledged else self._fault()

    def follow(self, heart: HeartEvidence, now_s: float, *, latch: bool) -> Note | None:
        """Take the newest evidence. Return the rhythm at the moment that it latches."""
        state, danger = self._state, heart.danger
        # A rhythm is over once a safe one is seen, and not when the electrodes are pulled off.
        self._over = danger is None and now_s - heart.beat_s <= limits.BEATS_FRESH_S
        self._goes_on = bool(danger) or (self._goes_on and heart.leads_on and not self._over)
        if danger is None:
            return None
        is_new = state.kind is None or now_s - self._seen_s > limits.SAME_EPISODE_S
        self._seen_s = now_s
        if not (is_new or self._is_graver(danger.kind) or (latch and not state.latched)):
            return None
        self.raised_s = now_s
        self._become(RhythmAlarmState(danger.kind, latch or state.latched))
        log.warning("The alarm sounds: the ECG showed %s.", _FINDINGS[danger.kind][0])
        return describe(danger.kind) if latch else None

    def acknowledge(self) -> None:
        """Silence it. The same episode does not sound again, unless it grows graver."""
        if self.sounding:
            self._become(replace(self._state, acknowledged=True))
            log.info("The rhythm alarm was acknowledged.")

    def reset(self) -> None:
        """Allow holds again, if the rhythm is over."""
        if self._state.latched and self._over:
            self._become(RhythmAlarmState())

    def _is_graver(self, kind: Danger) -> bool:
        return GRAVEST_FIRST.index(kind) < GRAVEST_FIRST.index(self._state.kind or kind)

    def _fault(self) -> Fault | None:
        if self._state.kind is None:
            return None
        message = describe(self._state.kind).message
        return Fault(REASON, message, "danger", not self._over, latched=self._state.latched)

    def _become(self, state: RhythmAlarmState) -> None:
        self._state = state
        self._keep(state)
