"""The emulator against the datasheet, in plain words and without the driver."""

from binascii import crc_hqx

import pytest

from hw.chips import CHIPS
from hw.sim.ads131m import Ads131mEmulator
from hw.sim.chip import Scene
from hw.sim.clock import SimClock

CODES_PER_S = (2**23 - 1) / 1.2


@pytest.fixture
def chip():
    chip = Ads131mEmulator(CHIPS["ads131m04"], lambda t_s: Scene({1: t_s}), SimClock())
    chip.clock.sleep(10e-6)
    return chip


def frame(chip, *words, size=18):
    data = b"".join(word.to_bytes(2) + b"\0" for word in words)
    return chip.transfer(data.ljust(size, b"\0"), 8_000_000)


def answer(chip, *words, **options):
    frame(chip, *words, **options)
    chip.clock.sleep(10e-6)
    return int.from_bytes(frame(chip)[:2])


def sample_number(chip):
    return int.from_bytes(frame(chip)[3:6]) / CODES_PER_S * 4000


def test_the_first_frames_after_a_reset(chip):
    assert frame(chip)[:3].hex() == "ff2400"
    assert frame(chip).hex() == "05" + "00" * 14 + "7b8d00"


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ((0x0011,), 0xFF24),
        ((0x0022,), 0x0022),
        ((0x0555,), 0x0555),
        ((0xA100,), 0x0510),
        ((0xA180,), 0x0F0E),
        ((0x6201, 0x1111, 0), 0x4201),
        ((0xA101,), 0xE101),
        ((0x0666,), 0x0500),
    ],
)
def test_each_command_is_answered_in_the_next_frame(chip, words, expected):
    assert answer(chip, *words) == expected


def test_a_reset_in_a_short_frame_is_echoed_and_not_obeyed(chip):
    frame(chip, 0x6200, 0x0003)
    assert answer(chip, 0x0011, size=6) == 0x0011
    assert answer(chip, 0xA200) == 0x0003


def test_a_locked_chip_takes_no_writes(chip):
    for words in ((0x0555,), (0x6200, 0x0003), (0x0655,)):
        frame(chip, *words)
    assert answer(chip, 0xA200) == 0


def test_a_bad_crc_drops_a_command_but_not_a_write(chip):
    frame(chip, 0x6100, 0x1110)
    assert answer(chip, 0xA180) & 0x1000
    frame(chip, 0x6200, 0x0003, 0xBAD)
    assert answer(chip, 0xA200, crc_hqx(b"\xa2\0\0", 0xFFFF)) == 0x0003


def test_the_fifo_holds_the_two_newest_samples(chip):
    chip.clock.sleep(0.01)
    chip.wait(1)
    older, newer, again = (sample_number(chip) for _ in range(3))
    assert (newer - older, again - newer) == pytest.approx((1, 0), abs=0.3)


def test_a_conversion_that_ends_during_a_read_gives_no_edge(chip):
    first_ns = chip.wait(1)
    chip.clock.now_ns = first_ns + 240_000
    frame(chip)
    assert chip.wait(1) - first_ns == 500_000


@pytest.mark.parametrize(("low_s", "gain"), [(100e-6, 3), (300e-6, 0)])
def test_only_a_long_pulse_resets(chip, low_s, gain):
    frame(chip, 0x6200, 0x0003)
    chip.write(24, high=False)
    chip.clock.sleep(low_s)
    chip.write(24, high=True)
    chip.clock.sleep(10e-6)
    assert answer(chip, 0xA200) == gain
