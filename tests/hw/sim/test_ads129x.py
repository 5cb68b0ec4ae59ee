"""The emulator against the datasheet, in plain bytes and without the driver."""

import numpy as np
import pytest

from hw.chips import CHIPS
from hw.sim.ads129x import Ads129xEmulator
from hw.sim.chip import Scene
from hw.sim.clock import SimClock


def powered(name="ads1298", analogue=lambda t_s: Scene({1: np.full(t_s.size, 0.1)})):
    chip = Ads129xEmulator(CHIPS[name], analogue, SimClock())
    chip.clock.sleep(0.2)
    return chip


def say(chip, text, speed_hz=1_000_000, delay_us=3):
    return chip.transfer(bytes.fromhex(text), speed_hz, delay_us).hex(" ")


def converting(chip, config1="83", ch1set="10", settle_s=0.15):
    for text in ("11", "43 00 c0", f"41 00 {config1}", f"45 00 {ch1set}"):
        say(chip, text)
    chip.clock.sleep(settle_s)
    say(chip, "08")
    return chip


def channel_1(chip):
    return int.from_bytes(chip.transfer(b"\x12" + bytes(27), 4_000_000, 3)[4:7], signed=True)


def settled(chip, count=1):
    codes = [channel_1(chip) for _ in range(count + 4) if chip.wait(1)]
    return np.array(codes[4:])


@pytest.mark.parametrize(
    ("name", "part"), [("ads1294", "90"), ("ads1296", "91"), ("ads1298", "92")]
)
def test_registers_can_be_read_only_after_sdatac(name, part):
    chip = powered(name)
    assert say(chip, "20 00 00") == "c0 00 00"
    say(chip, "11")
    assert say(chip, "20 03 00 00 00 00") == f"00 00 {part} 06 40 40"


def test_reset_restores_the_defaults_and_continuous_mode_after_18_clocks():
    chip = converting(powered())
    chip.transfer(b"\x06", 20_000_000, 2)
    chip.transfer(b"\x11", 20_000_000, 2)  # too soon
    chip.clock.sleep(0.001)
    assert say(chip, "21 00 00") == "c0 00 00"
    say(chip, "11")
    assert say(chip, "21 00 00") == "00 00 06"
    assert chip.wait(0.1) is None


def test_nothing_answers_until_the_supplies_have_settled():
    chip = Ads129xEmulator(CHIPS["ads1298"], None, SimClock())
    assert say(chip, "20 00 00") == "00 00 00"


@pytest.mark.parametrize("timing", [{"speed_hz": 8_000_000}, {"delay_us": 0}])
def test_a_write_that_breaks_the_timing_rules_is_ignored(timing):
    chip = powered()
    say(chip, "11")
    say(chip, "41 00 83", **timing)
    assert say(chip, "21 00 00") == "00 00 06"


def test_a_command_split_over_several_transfers_does_nothing():
    chip = powered()
    say(chip, "11")
    assert [say(chip, byte) for byte in ("20", "00", "00")] == ["00"] * 3


def test_read_only_registers_and_absent_channels_keep_their_values():
    chip = powered("ads1294")
    for text in ("11", "40 00 55", "49 00 55", "4d 00 ff"):
        say(chip, text)
    assert [say(chip, f"{opcode} 00 00")[-2:] for opcode in ("20", "29", "2d")] == [
        "90",
        "00",
        "0f",
    ]


@pytest.mark.parametrize(
    ("config1", "rate_hz", "clocks"), [("83", 4000, 2312), ("84", 2000, 4616), ("86", 500, 18440)]
)
def test_rates_and_the_delay_to_the_first_sample(config1, rate_hz, clocks):
    chip = converting(powered(), config1)
    started_ns = chip.clock.now_ns
    first_ns, second_ns = chip.wait(1), chip.wait(1)
    assert first_ns - started_ns == pytest.approx(clocks / 2.048e-3, abs=15_000)
    assert second_ns - first_ns == pytest.approx(1e9 / rate_hz, abs=1)


@pytest.mark.parametrize(("ch1set", "per_mv"), [("10", 3495), ("00", 20972), ("90", 0)])
def test_counts_for_each_millivolt(ch1set, per_mv):
    assert settled(converting(powered(), ch1set=ch1set))[0] / 100 == pytest.approx(per_mv, rel=2e-3)


def test_samples_are_worthless_until_the_reference_has_settled():
    assert settled(converting(powered(), settle_s=0.01))[0] == 2**23 - 1


@pytest.mark.parametrize(("ch1set", "gain", "noise_uv"), [("11", 1, 6.1), ("01", 6, 1.5)])
def test_noise_with_shorted_inputs(ch1set, gain, noise_uv):
    codes = settled(converting(powered(), ch1set=ch1set), 2000)
    assert codes.std() / 3.495 / gain == pytest.approx(noise_uv, rel=0.06)


@pytest.mark.parametrize(("hz", "droop_db"), [(500, -0.7), (1000, -2.7)])
def test_the_filters_droop(hz, droop_db):
    chip = converting(powered(analogue=lambda t_s: Scene({1: np.sin(2 * np.pi * hz * t_s)})))
    amplitude_v = settled(chip, 400).std() * 2**0.5 / 3.495e6
    assert 20 * np.log10(amplitude_v) == pytest.approx(droop_db, abs=0.25)


def test_an_unread_sample_is_replaced_without_a_word():
    chip = converting(powered(analogue=lambda t_s: Scene({1: t_s})))
    (before,) = settled(chip)
    chip.clock.sleep(0.01)
    frame = chip.transfer(b"\x12" + bytes(27), 4_000_000, 3)
    assert frame[1:4].hex() == "c00000"
    assert (int.from_bytes(frame[4:7]) - before) / 3.495e6 == pytest.approx(0.01, abs=1e-4)
