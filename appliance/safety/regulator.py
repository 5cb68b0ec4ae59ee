"""The pump's control law: a rate-limited set point, feed-forward, and PI with anti-windup."""

import math

from appliance.safety import limits

# A blower's head grows with the square of its speed. The loop corrects a pump 40 % off this.
_FULL_HEAD_MMHG = 45.0
_LANDING_S = 0.2  # the set point eases in, as a one-way valve cannot take air back
_FEED_FORWARD = 0.8
_GAIN = 12.0  # mmHg of head for each mmHg of error
_INTEGRAL_S = 0.5
_LONGEST_STEP_S = 0.02  # a late turn must not make the set point or the integral jump


def duty_for(head_mmhg: float) -> float:
    """Return the duty at which a nominal pump gives this pressure against a closed hose."""
    return math.sqrt(min(max(head_mmhg / _FULL_HEAD_MMHG, 0.0), 1.0))


class Regulator:
    """Brings the airway from where it is to a target."""

    def __init__(self, airway_mmhg: float) -> None:
        self.set_point_mmhg = max(airway_mmhg, 0.0)
        self._integral_mmhg = 0.0

    def duty(self, target_mmhg: float, airway_mmhg: float, step_s: float) -> float:
        """Return the pump's duty for the next turn."""
        step_s = min(step_s, _LONGEST_STEP_S)
        rise_mmhg_s = min((target_mmhg - self.set_point_mmhg) / _LANDING_S, limits.RISE_MMHG_S)
        self.set_point_mmhg += rise_mmhg_s * step_s

        error_mmhg = self.set_point_mmhg - airway_mmhg
        head_mmhg = _FEED_FORWARD * self.set_point_mmhg + _GAIN * error_mmhg + self._integral_mmhg
        saturated = head_mmhg >= _FULL_HEAD_MMHG if error_mmhg > 0 else head_mmhg <= 0
        # The error of filling is not a leak's: integrating it would overshoot.
        filling = rise_mmhg_s > limits.RISE_MMHG_S / 5
        if not saturated and not filling:
            self._integral_mmhg += _GAIN * error_mmhg * step_s / _INTEGRAL_S
        return duty_for(head_mmhg)
