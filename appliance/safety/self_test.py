"""The self-test on a capped hose. It never asks for more than a lung would take unharmed."""

from collections.abc import Generator
from statistics import fmean
from typing import NamedTuple

from appliance.safety import limits
from appliance.safety.alarms import ALARMS
from appliance.safety.orders import Check
from appliance.safety.regulator import duty_for
from dsp.notes import Note
from hw.pneumatics import SAFE, Outputs

STAGES = ("Sensor", "Pump off", "Pump on", "Seal", "Vent", "Cut-off")

_SHUT = Outputs(vent_closed=True, heartbeat=True)
_FILLING = _SHUT._replace(pump_duty=duty_for(limits.TEST_MMHG))
_STILL_MMHG = 0.25  # a capped hose moves less, and breathing more
_FILLED_SHARE = 0.93  # of its last pressure, which a cap has in half a second and no lung has
_SEALED_SHARE = 0.8

_LUNG = Note("feels_like_lung", "The hose feels like a lung. Take it off the person and cap it.")
_ZERO = ALARMS["bad_zero"].cause
_NO_RISE = Note(
    "no_response",
    "The pump raised no pressure. Check the cap and the hose, then the pump and the vent.",
)
_LEAK = Note("leak", "The capped hose loses pressure. Check the cap, the joints and the vent.")
_NO_RELEASE = Note("vent_blocked", "The vent does not release the pressure. Clear or replace it.")
_NO_CUT_OFF = Note(
    "cut_off_failed",
    "The pump kept its power when the heartbeat stopped. Repair the cut-off before any use.",
)


class _Sample(NamedTuple):
    time_s: float
    mmhg: float


class _FailedError(Exception):
    def __init__(self, cause: Note) -> None:
        self.cause = cause


class CappedHoseTest:
    """Proves the sensor, the pump, the seal, the vent and the cut-off, and finds the zero."""

    def __init__(self) -> None:
        self.zero_mmhg = 0.0
        self.failure: Note | None = None
        self._findings: list[str] = []
        self._script = self._run()
        next(self._script)

    def over(self, now_s: float) -> bool:
        """Return whether the test has passed or failed."""
        return self.failure is not None or len(self._findings) == len(STAGES)

    def step(self, now_s: float, raw_mmhg: float) -> Outputs:
        """Return the outputs for one turn with a fresh reading, from which no zero is taken."""
        try:
            return self._script.send(_Sample(now_s, raw_mmhg - self.zero_mmhg))
        except _FailedError as error:
            self.failure = error.cause
        except StopIteration:
            pass
        return SAFE

    def checks(self, ended_by: Note | None = None) -> tuple[Check, ...]:
        """Return each stage's state."""
        passed = [Check(n, "passed", f) for n, f in zip(STAGES, self._findings, strict=False)]
        left = [Check(name, "waiting") for name in STAGES[len(passed) :]]
        if left and ended_by:
            left[0] = Check(left[0].name, "failed", ended_by.message)
        elif left:
            left[0] = Check(left[0].name, "running")
        return (*passed, *left)

    def _run(self) -> Generator[Outputs, _Sample, None]:
        yield from _keep(SAFE, 0.1)  # a hose that was capped just now is still emptying
        vented = yield from _keep(SAFE, 0.5)
        _require(max(vented) - min(vented) < _STILL_MMHG, _LUNG)
        _require(abs(fmean(vented)) < limits.LARGEST_ZERO_MMHG, _ZERO)
        self.zero_mmhg = fmean(vented)
        self._findings.append(f"Zeroed at {self.zero_mmhg:+.2f} mmHg")

        shut = yield from _keep(_SHUT, 0.3)
        _require(max(map(abs, shut)) < _STILL_MMHG, _LUNG)
        self._findings.append("No air comes unasked")

        early = yield from _keep(_FILLING, 0.5)
        late = yield from _keep(_FILLING, 0.5)
        full_mmhg = late[-1]
        _require(len({*shut, *early, *late}) > 1, ALARMS["sensor_stuck"].cause)
        _require(full_mmhg - early[-1] < max(_STILL_MMHG, (1 - _FILLED_SHARE) * full_mmhg), _LUNG)
        _require(full_mmhg > limits.VENTED_MMHG, _NO_RISE)
        self._findings.append(f"Raised {full_mmhg:.1f} mmHg")

        sealed = yield from _keep(_SHUT, 0.4)
        _require(sealed[-1] > _SEALED_SHARE * full_mmhg, _LEAK)
        self._findings.append(f"Kept {sealed[-1]:.1f} mmHg")

        opened = yield from _keep(Outputs(heartbeat=True), 0.3)
        _require(opened[-1] < limits.EMPTY_MMHG, _NO_RELEASE)
        self._findings.append("Releases")

        refilled = yield from _keep(_FILLING, 0.5)
        _require(refilled[-1] > limits.VENTED_MMHG, _NO_RISE)
        unpowered = yield from _keep(_FILLING._replace(heartbeat=False), 0.3)
        _require(unpowered[-1] < limits.EMPTY_MMHG, _NO_CUT_OFF)
        self._findings.append("Vents when the heartbeat stops")


def _keep(outputs: Outputs, duration_s: float) -> Generator[Outputs, _Sample, list[float]]:
    """Keep the outputs as they are for a time, and return the readings."""
    first = sample = yield outputs
    readings_mmhg: list[float] = []
    while True:
        _require(sample.mmhg < limits.TEST_ABORT_MMHG, ALARMS["pump_stuck"].cause)
        if sample.time_s - first.time_s > duration_s:
            return readings_mmhg
        readings_mmhg.append(sample.mmhg)
        sample = yield outputs


def _require(passed: bool, cause: Note) -> None:
    if not passed:
        raise _FailedError(cause)
