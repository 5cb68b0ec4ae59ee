import numpy as np
import pytest

from dsp.doppler.live import LiveSonogram
from dsp.doppler.options import Unit
from hw.sim.doppler import TARGET_CM_S
from tests.support import lung

USUAL = Unit()


def watch(signals, unit=USUAL, block=190):
    live = LiveSonogram(lung.RATE_HZ, unit)
    i, q = signals["DOPPLER_I"].samples, signals["DOPPLER_Q"].samples
    columns = [live.feed(i[at : at + block], q[at : at + block]) for at in range(0, i.size, block)]
    return live, np.vstack(columns)


@pytest.mark.parametrize(
    ("knobs", "state"),
    [
        ({}, "good"),
        ({"gain_db": -22}, "weak"),
        ({"fault": "lifted"}, "silent"),
        ({"fault": "dead_i"}, "dead_i"),
        ({"fault": "dead_q"}, "dead_q"),
        ({"speed_percent": 300}, "aliased"),
    ],
)
def test_the_contact_is_judged(knobs, state):
    contact = watch(lung.record(lung.at_rest(4), **knobs))[0].contact()
    assert (contact.state, contact.direction) == (state, None)


@pytest.mark.parametrize(
    ("fault", "reverse_flow", "direction"),
    [("none", False, "towards"), ("swapped", False, "away"), ("swapped", True, "towards")],
)
def test_a_moving_target_is_drawn_at_its_velocity(fault, reverse_flow, direction):
    signals = lung.record(lung.at_rest(4), target="approaching", fault=fault, gain_db=-20)
    live, columns = watch(signals, Unit(reverse_flow=reverse_flow))
    assert live.contact().direction == direction
    velocities = np.linspace(-live.top_cm_s, live.top_cm_s, live.rows)
    drawn = velocities[columns[100:].mean(axis=0) > 200].mean()
    assert drawn == pytest.approx(TARGET_CM_S if direction == "towards" else -TARGET_CM_S, abs=0.5)


@pytest.mark.parametrize("block", [7, 190, 4000])
def test_columns_keep_time_through_lost_samples(block):
    signals = lung.record(lung.at_rest(4))
    for name in ("DOPPLER_I", "DOPPLER_Q"):
        signals[name].samples[:4400] = np.nan
    _, columns = watch(signals, block=block)
    assert len(columns) == 400
    assert not columns[:100].any()
    assert columns[200:].max() > 150
