"""Every limit on what may be done to a person's airway. Simulation lifts none of them.

These are cautious engineering choices. No clinician has reviewed them.
"""

# Levels
DEFAULT_CEILING_MMHG = 15.0  # 20 cmH2O, the top of ordinary CPAP therapy
HIGHEST_CEILING_MMHG = 30.0
LOWEST_PUMPED_MMHG = 1.0
LOWEST_BLOWN_MMHG = -30.0
HIGHEST_BLOWN_MMHG = 40.0  # the standard Valsalva test
RISE_MMHG_S = 15.0  # the pump's set point climbs no faster

# Holds and rests
LONGEST_HOLD_S = 20.0
REST_S = 10.0
STRAIN_MMHG = 30.0  # a hold above this is a strain
STRAIN_REST_S = 60.0
STRAINS_IN_A_ROW = 4
STRAIN_RECOVERY_S = 600.0  # this long without a strain ends the row
SELF_TEST_VALID_S = 24 * 3600.0

# Commands expire
OPERATOR_LAPSE_S = 2.0
ENGINE_LAPSE_S = 0.5
SAMPLES_LAPSE_S = 0.8  # with no ECG arriving, nothing watches the rhythm
LOOP_LAPSE_S = 0.2  # after a longer stall the hardware cut-off has emptied the lungs

# Guards that act at once and raise no alarm, so that a cough passes
SPILL_MMHG = 1.0  # this far above a pumped level, the vent lets air out
FROZEN_READINGS = 4  # after this many identical readings the pump waits for a new one

# Alarms
OVER_PUMPED_MMHG = 2.0  # above the ceiling
OVER_BLOWN_MMHG = 10.0  # beyond the blown range
COUGH_S = 0.4  # over-pressure must outlast a cough
UNASKED_AIR_S = 1.5  # of air still arriving while the pump is off
STUCK_READINGS = 50  # a person's heartbeat alone moves the reading by several counts
BAD_READINGS = 5  # in a row; the sensor converts ten times as fast as it is read
NO_RESPONSE_S = 1.2  # of pumping with the pressure far short of its set point
RESPONSE_SHARE = 0.6  # of the set point; less is far short
VENTED_MMHG = 2.0
VENT_RELEASE_S = 1.5


def rest_after_s(peak_mmhg: float) -> float:
    """Return the rest that must follow a hold."""
    return STRAIN_REST_S if peak_mmhg > STRAIN_MMHG else REST_S
