import math

import pytest

from hw.hsc import Hsc
from hw.sim.hsc import HscEmulator
from hw.sim.world import World


class Wire:
    def __init__(self, word):
        self.word = word

    def transfer(self, data, speed_hz, delay_us=0):
        if isinstance(self.word, OSError):
            raise self.word
        return self.word.to_bytes(2)


# Worked by hand from Honeywell's transfer function A for a part of plus and minus 160 mbar.
@pytest.mark.parametrize(("count", "mmhg"), [(6007, -40), (8192, 0), (9830, 30), (11468, 60)])
def test_counts_become_pressure(count, mmhg):
    assert Hsc(Wire(count), 160).read() == ("fresh", pytest.approx(mmhg, abs=0.02))


@pytest.mark.parametrize(
    ("word", "health"),
    [
        (0x0000, "implausible"),
        (1637, "implausible"),
        (14746, "implausible"),
        (0x4000 | 8192, "absent"),
        (0x8000 | 8192, "stale"),
        (0xFFFF, "absent"),
        (OSError("no such device"), "absent"),
    ],
)
def test_a_bad_answer_gives_no_pressure(word, health):
    reading = Hsc(Wire(word), 160).read()
    assert reading.health == health
    assert math.isnan(reading.mmhg)


def test_the_emulator_answers_a_whole_frame():
    world = World(None, lambda: 0.0)
    world.turn({"sensor_offset_mmhg": 10})
    word = int.from_bytes(HscEmulator(world, 160).transfer(bytes(4), 400_000))
    assert word >> 30 == 0
    assert word >> 16 == pytest.approx(8738, abs=4)
    assert (word >> 5 & 0x7FF) * 200 / 2047 - 50 == pytest.approx(25, abs=0.1)
