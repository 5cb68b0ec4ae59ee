import numpy as np
import pytest

from appliance.safety.holds import Hold
from tests.support.airway import Bench


@pytest.mark.parametrize("compliance", [25, 70, 140])
@pytest.mark.parametrize("resistance", [1.5, 4])
@pytest.mark.parametrize("leak", [0, 40])
@pytest.mark.parametrize("level_mmhg", [3, 15])
def test_a_step_settles_in_two_seconds_without_overshoot(compliance, resistance, leak, level_mmhg):
    bench = Bench(
        compliance_ml_mmhg=compliance, resistance_mmhg_s_l=resistance, leak_ml_s_mmhg=leak
    )
    bench.pump(level_mmhg)
    error = np.array(bench.run(3)) - level_mmhg
    assert error.max() < 1
    assert np.abs(error[400:]).max() < 0.5


def test_the_rate_of_rise_is_limited():
    bench = Bench(compliance_ml_mmhg=25, pump_stall_mmhg=60)
    bench.pump(15)
    trace = np.array(bench.run(1))
    assert (trace < 15 * np.arange(1, 201) * 0.005 + 0.5).all()


def test_a_ramp_is_followed():
    bench = Bench()
    bench.cue = ("relax", 0)
    bench.begin(Hold("pump", 15, 10, from_mmhg=0))
    assert bench.run(9.99) == pytest.approx(np.arange(1998) * 0.005 * 1.5, abs=0.6)


def test_the_integral_does_not_wind_up_behind_a_leak():
    bench = Bench(leak_ml_s_mmhg=400)
    bench.pump(10)
    assert bench.run(6)[-1] < 9.5
    assert bench.state.pump_duty == 1
    for leak in range(390, 250, -10):
        bench.turn_knobs(leak_ml_s_mmhg=leak)
        assert max(bench.run(0.1)) < 11
    assert bench.run(1.5)[-1] == pytest.approx(10, abs=0.3)


def test_a_loop_that_is_often_late_still_holds_its_level():
    bench = Bench(compliance_ml_mmhg=25, leak_ml_s_mmhg=10)
    delays_s = iter(np.random.default_rng(1).choice([0, 0.01, 0.04], 2000, p=[0.85, 0.1, 0.05]))
    bench.pump(15)
    for _ in bench.turns(6):
        bench.sleep(next(delays_s))
    assert bench.trace[-300:] == pytest.approx([15] * 300, abs=0.5)
