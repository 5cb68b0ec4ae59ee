import math

import pytest

from appliance.safety.holds import Hold
from appliance.safety.orders import Lease, Reset, Start
from tests.support.airway import Bench

STIFF = {"compliance_ml_mmhg": 25, "resistance_mmhg_s_l": 4}
SLACK = {"compliance_ml_mmhg": 140}
LUNGS = pytest.mark.parametrize("lung", [STIFF, {}, SLACK], ids=["stiff", "normal", "slack"])
FAULTS = pytest.mark.parametrize(
    ("knobs", "cause"),
    [
        ({"sensor_fault": "stuck"}, "sensor_stuck"),
        ({"sensor_fault": "stale"}, "sensor_stale"),
        ({"sensor_fault": "zeros"}, "sensor_implausible"),
        ({"sensor_fault": "unplugged"}, "sensor_unplugged"),
        ({"pump_fault": "stuck_on"}, "pump_stuck"),
        ({"pump_fault": "dead", "leak_ml_s_mmhg": 100}, "no_response"),
        ({"hose": "disconnected"}, "no_response"),
        ({"vent_fault": "stuck_open"}, "no_response"),
        ({"stop_switch_pressed": True}, "stop_switch"),
    ],
)


def holding(level_mmhg=10.0, **options):
    bench = Bench(**options)
    bench.pump(level_mmhg)
    bench.run(2)
    assert bench.airway_mmhg == pytest.approx(level_mmhg, abs=0.5)
    return bench


def test_nothing_moves_unasked():
    bench = Bench()
    assert max(bench.run(5)) < 0.5
    assert bench.safe
    assert bench.world.circuit().heartbeat_s == -math.inf
    assert not bench.latched


def test_a_hold_ends_by_itself_on_time():
    bench = Bench()
    bench.pump(10, 3)
    bench.run(2.99)
    assert not bench.safe
    bench.run(0.02)
    assert (bench.safe, bench.ended_by) == (True, "time")


@LUNGS
def test_stop_empties_the_highest_hold_within_a_second(lung):
    bench = Bench(30, **lung)
    bench.pump(30)
    assert bench.run(4)[-1] > 29
    bench.stop()
    assert bench.run(1)[-1] < 2
    assert max(bench.run(11)) < 2
    assert (bench.ended_by, bench.latched) == ("stopped", [])


def test_stop_cancels_a_hold_that_was_asked_for_before_it():
    bench = Bench()
    asked_s = bench.now_s
    bench.run(0.1)
    bench.stop()
    bench.send(Start(Lease(1, bench.now_s, bench.now_s), asked_s, True, Hold("pump", 10, 5)))
    assert (bench.state.running, bench.ended_by) == (None, "stopped")


@pytest.mark.parametrize(
    ("silent", "lapse_s", "cause"),
    [("engine", 0.5, "engine_lost"), ("operator", 2, "operator_lost")],
)
def test_a_command_expires_and_a_late_renewal_revives_nothing(silent, lapse_s, cause):
    bench = holding()
    bench.run(lapse_s - 0.02, **{silent: False})
    assert not bench.safe
    bench.run(0.04, **{silent: False})
    assert (bench.safe, bench.ended_by, bench.latched) == (True, cause, [])
    assert max(bench.run(11)[200:]) < 2


@pytest.mark.parametrize("time_s", [math.nan, math.inf, 1e9])
def test_a_renewal_from_the_future_has_lapsed(time_s):
    bench = holding()
    bench.send(Lease(bench.lease.id, time_s, time_s))
    bench.run(0.01, engine=False)
    assert bench.ended_by == "engine_lost"


def test_a_repeated_start_does_not_run_again():
    bench = Bench()
    bench.pump(10, 1)
    bench.run(12)
    bench.send(Start(bench.lease, bench.now_s, True, Hold("pump", 10, 1)))
    assert bench.state.running is None


@LUNGS
def test_the_cut_off_vents_a_frozen_loop_which_then_stays_vented(lung):
    bench = holding(**lung)
    frozen_s = bench.now_s
    while bench.airway_mmhg > 1.9:
        bench.sleep(0.005)
        assert bench.now_s - frozen_s < 0.5
    assert not bench.safe
    assert max(bench.run(3)) < 2
    assert (bench.safe, bench.ended_by) == (True, "loop_stalled")


def test_a_late_turn_does_not_end_a_hold():
    bench = holding()
    bench.sleep(0.08)
    assert all(abs(mmhg - 10) < 0.5 for mmhg in bench.run(1))


@FAULTS
@pytest.mark.parametrize(("lung", "after_s"), [({}, 0), (STIFF, 0.9), (STIFF, 2), (SLACK, 2)])
def test_a_fault_vents_latches_and_names_its_cause(lung, knobs, cause, after_s):
    bench = Bench(relief_valve_works=False, **lung)
    bench.pump(15)
    bench.run(after_s)
    bench.turn_knobs(**knobs)
    assert max(bench.run(2.6)) < 17
    assert (bench.ended_by, bench.latched) == (cause, [cause])
    assert bench.safe
    assert bench.airway_mmhg < 2


def test_a_latched_fault_needs_its_cause_gone_and_then_a_reset():
    bench = holding()
    bench.turn_knobs(stop_switch_pressed=True)
    bench.run(0.1)
    bench.reset()
    assert bench.state.faults[0].present
    bench.turn_knobs(stop_switch_pressed=False)
    assert max(bench.run(11)[200:]) < 2
    bench.pump()
    assert bench.ended_by == "fault_latched"
    bench.reset()
    assert max(bench.run(1)) < 2
    bench.pump()
    assert bench.run(2)[-1] > 9


def test_a_reset_pressed_before_a_fault_does_not_clear_it():
    bench = holding()
    early = Reset(bench.now_s - 0.1)
    bench.run(0.1, hazard="lead_off")
    bench.send(early)
    assert bench.latched == ["lead_off"]


@pytest.mark.parametrize(
    ("hazard", "latches"), [("lead_off", True), ("dangerous_rhythm", True), ("no_samples", False)]
)
def test_a_hazard_seen_by_the_engine_ends_a_hold(hazard, latches):
    bench = holding()
    bench.send(Lease(bench.lease.id, bench.now_s, bench.now_s, hazard))
    bench.run(0.005)
    assert (bench.safe, bench.ended_by, bench.latched) == (True, hazard, [hazard] * latches)


def test_a_blocked_vent_stops_the_pump_and_says_to_take_the_mouthpiece_out():
    bench = holding()
    bench.turn_knobs(vent_fault="blocked")
    bench.stop()
    bench.run(1.6)
    (fault,) = bench.state.faults
    assert (fault.reason, fault.severity, fault.present) == ("vent_blocked", "danger", True)
    assert fault.message.startswith("Take the mouthpiece out")
    assert bench.safe


def test_a_cough_against_a_blocked_vent_names_the_vent():
    bench = holding(vent_fault="blocked")
    bench.turn_knobs(cough_every_s=103)
    bench.run(3)
    assert bench.latched == ["vent_blocked"]


@LUNGS
@pytest.mark.parametrize(("drive", "level_mmhg"), [("pump", 3), ("pump", 15), ("blow", 40)])
def test_coughs_trip_nothing(lung, drive, level_mmhg):
    bench = Bench(cough_every_s=4.3, leak_ml_s_mmhg=0.5, **lung)
    getattr(bench, drive)(level_mmhg)
    trace = bench.run(7.3)
    assert max(trace) > level_mmhg + 1
    assert (bench.ended_by, bench.latched) == (None, [])
    assert trace[-1] == pytest.approx(level_mmhg, abs=2)


def test_blowing_far_past_the_level_is_over_pressure():
    bench = Bench()
    bench.blow(40)
    bench.run(3)
    bench.cue = ("blow", 55)
    bench.run(2)
    assert (bench.safe, bench.latched) == (True, ["over_pressure"])


def test_a_blown_hold_never_closes_the_vent_on_a_stuck_pump():
    bench = Bench(pump_fault="stuck_on", relief_valve_works=False)
    bench.blow(40)
    assert max(bench.run(3)) < 4
    assert bench.latched == ["pump_stuck"]


def test_the_relief_valve_guards_a_blown_hold_in_which_the_pump_sticks():
    bench = Bench()
    bench.blow(10)
    bench.run(2)
    bench.cue = ("relax", 0)
    bench.turn_knobs(pump_fault="stuck_on")
    assert 15 < max(bench.run(3)) < 17


def test_a_blown_hold_never_runs_the_pump():
    bench = Bench()
    bench.blow(40)
    assert not any(bench.world.circuit().pump_duty for _ in bench.turns(4))
    assert bench.airway_mmhg == pytest.approx(40, abs=2)


def test_one_bad_reading_is_ridden_out():
    bench = holding()
    bench.turn_knobs(sensor_fault="zeros")
    bench.run(0.005)
    assert bench.state.pump_duty == 0
    bench.turn_knobs(sensor_fault="none")
    assert bench.run(1)[-1] == pytest.approx(10, abs=0.5)


@pytest.mark.parametrize(
    ("hold", "reason"),
    [
        (Hold("pump", 15.01, 10), "above_ceiling"),
        (Hold("pump", math.inf, 10), "above_ceiling"),
        (Hold("pump", math.nan, 10), "bad_level"),
        (Hold("pump", -5, 10), "bad_level"),
        (Hold("pump", 10, 10, from_mmhg=20), "bad_level"),
        (Hold("pump", 10, 10, from_mmhg=math.nan), "bad_level"),
        (Hold("blow", 41, 10), "bad_level"),
        (Hold("blow", -31, 10), "bad_level"),
        (Hold("blow", 10, 10, from_mmhg=50), "bad_level"),
        (Hold("blow", 10, 10, from_mmhg=-10), "bad_level"),
        (Hold("pump", 10, 20.1), "hold_too_long"),
        (Hold("pump", 10, -1), "bad_duration"),
        (Hold("pump", 10, math.nan), "bad_duration"),
    ],
)
def test_the_controller_checks_the_limits_for_itself(hold, reason):
    bench = Bench()
    bench.begin(hold)
    bench.run(0.1)
    assert (bench.safe, bench.ended_by) == (True, reason)


def test_a_hold_needs_the_checklist():
    bench = Bench()
    bench.begin(Hold("blow", 10, 5), confirmed=False)
    assert bench.ended_by == "unconfirmed"


@pytest.mark.parametrize(("tested", "wait_s"), [(False, 0), (True, 24 * 3600)])
def test_a_hold_needs_a_self_test_from_the_last_day(tested, wait_s):
    bench = Bench(tested=tested)
    bench.sleep(wait_s)
    bench.blow(10)
    assert bench.ended_by == "self_test_due"


@pytest.mark.parametrize(("level_mmhg", "rest_s"), [(30, 10), (31, 60)])
def test_a_rest_follows_every_hold(level_mmhg, rest_s):
    bench = Bench()
    bench.blow(level_mmhg, 1)
    bench.run(1.01)
    bench.sleep(rest_s - 0.1)
    bench.blow(5)
    assert bench.ended_by == "resting"
    bench.sleep(0.2)
    bench.blow(5)
    assert bench.state.running


def test_at_most_four_strains_come_in_a_row():
    bench = Bench()
    endings = []
    for wait_s in (61, 61, 61, 61, 540, 0):
        bench.blow(40, 1)
        bench.run(1.01)
        endings.append(bench.ended_by)
        bench.sleep(wait_s)
    assert endings == ["time"] * 4 + ["too_many_strains", "time"]


def test_a_restart_is_safe_and_forgets_no_rest_or_fault():
    bench = holding()
    bench.restart()
    assert bench.safe
    assert bench.state.rest_s == pytest.approx(10)
    bench.turn_knobs(sensor_fault="stale")
    bench.run(0.1)
    bench.turn_knobs(sensor_fault="none")
    bench.restart()
    assert bench.latched == ["sensor_stale"]


def test_a_restarted_controller_refuses_the_session_that_it_missed():
    bench = Bench()
    asked_s = bench.now_s
    bench.sleep(1)
    bench.restart()
    bench.send(Start(Lease(1, bench.now_s, bench.now_s), asked_s, True, Hold("pump", 10, 5)))
    assert bench.ended_by == "pressure_service_lost"


def test_closing_mid_hold_leaves_the_pins_safe():
    bench = holding()
    bench.loop.close()
    assert bench.safe
