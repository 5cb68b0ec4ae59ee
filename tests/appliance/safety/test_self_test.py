import pytest

from tests.support.airway import Bench


def run_test(*, confirmed=True, wait_s=0.0, **knobs):
    bench = Bench(tested=False, **knobs)
    bench.run(wait_s)
    bench.cue = ("cap", 0)
    bench.begin(None, confirmed=confirmed)
    bench.run(3.6)
    assert bench.safe
    return bench


@pytest.mark.parametrize("pump_mmhg", [25, 45, 60])
def test_a_sound_device_passes_and_is_zeroed(pump_mmhg):
    bench = run_test(pump_stall_mmhg=pump_mmhg, sensor_offset_mmhg=-2)
    assert [check.state for check in bench.state.checks] == ["passed"] * 6
    assert bench.state.self_test_valid_s == pytest.approx(24 * 3600, abs=1)
    assert bench.state.airway_mmhg == pytest.approx(0, abs=0.1)


def test_it_does_not_pressurise_until_the_cap_is_confirmed():
    bench = run_test(confirmed=False)
    assert bench.ended_by == "unconfirmed"
    assert max(bench.trace) < 0.1


@pytest.mark.parametrize("compliance", [20, 70, 200])
@pytest.mark.parametrize("resistance", [1, 6])
@pytest.mark.parametrize("wait_s", [0, 1.2, 2.4])
def test_it_aborts_on_a_lung(compliance, resistance, wait_s):
    bench = run_test(
        hose="on_person",
        compliance_ml_mmhg=compliance,
        resistance_mmhg_s_l=resistance,
        wait_s=wait_s,
    )
    assert bench.ended_by == "feels_like_lung"
    assert max(bench.trace) < 5.5
    assert bench.state.self_test_valid_s == 0


@pytest.mark.parametrize(
    ("knobs", "stage", "cause"),
    [
        ({"sensor_offset_mmhg": 4}, "Sensor", "bad_zero"),
        ({"sensor_fault": "zeros"}, "Sensor", "sensor_implausible"),
        ({"sensor_fault": "stuck"}, "Pump on", "sensor_stuck"),
        ({"pump_fault": "stuck_on"}, "Pump off", "pump_stuck"),
        ({"pump_fault": "dead"}, "Pump on", "no_response"),
        ({"hose": "disconnected"}, "Pump on", "no_response"),
        ({"vent_fault": "stuck_open"}, "Pump on", "no_response"),
        ({"vent_fault": "blocked"}, "Vent", "vent_blocked"),
        ({"cut_off_works": False}, "Cut-off", "cut_off_failed"),
    ],
)
def test_each_broken_part_fails_its_stage(knobs, stage, cause):
    bench = run_test(**knobs)
    assert [check.name for check in bench.state.checks if check.state == "failed"] == [stage]
    assert (bench.ended_by, bench.state.self_test_valid_s) == (cause, 0)


def test_a_cap_that_lets_go_is_a_leak():
    bench = Bench(tested=False, hose="capped")
    bench.begin(None)
    bench.run(2)
    bench.turn_knobs(hose="disconnected")
    bench.run(1)
    assert bench.ended_by == "leak"


def test_stop_ends_it_and_voids_the_earlier_pass():
    bench = Bench(hose="capped")
    bench.begin(None)
    assert bench.run(1.5)[-1] > 4
    bench.stop()
    assert bench.run(0.3)[-1] < 1
    assert (bench.safe, bench.state.self_test_valid_s) == (True, 0)
