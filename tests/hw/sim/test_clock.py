from hw.sim.clock import SimClock


def test_a_paced_clock_waits_when_ahead_and_catches_up_when_behind():
    outer = SimClock()
    outer.sleep(5)
    clock = SimClock(pace=outer)
    clock.sleep(1)
    assert clock.monotonic_ns() == outer.monotonic_ns() == 6e9
    outer.sleep(10)  # the computer was busy
    clock.sleep(1)
    assert (clock.monotonic_ns(), outer.monotonic_ns()) == (7e9, 16e9)
