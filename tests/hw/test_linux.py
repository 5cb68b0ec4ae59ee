"""Our calls into the real spidev, rpi-lgpio and gpiod. Only what touches the kernel is replaced."""

import os
import re
import struct
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import create_autospec

import pytest

from hw import linux
from hw.ports import HardwareError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these libraries are Linux's")

PI_5_REVISION = "d04170"
OUTPUT_MODE, INPUT_MODE = 0x200, 0x100  # lgpio's flags for a line that we hold


@pytest.fixture
def lgpio(monkeypatch, tmp_path):
    """The real rpi-lgpio, over an lgpio whose functions keep their signatures and do nothing."""
    monkeypatch.chdir(tmp_path)  # lgpio makes a pipe here
    monkeypatch.setenv("RPI_LGPIO_REVISION", PI_5_REVISION)
    real = pytest.importorskip("lgpio")
    gpio = pytest.importorskip("RPi.GPIO")
    modes = {}
    fake = SimpleNamespace(**vars(real))
    for name in re.findall(r"\b(?:gpio|gpiochip|tx)_\w+", " ".join(vars(real))):
        setattr(fake, name, create_autospec(getattr(real, name), return_value=0))
    fake.gpio_claim_output.side_effect = lambda _, pin, *__: modes.update({pin: OUTPUT_MODE}) or 0
    fake.gpio_claim_input.side_effect = lambda _, pin, *__: modes.update({pin: INPUT_MODE}) or 0
    fake.gpio_get_mode.side_effect = lambda _, pin: modes.get(pin, 0)
    monkeypatch.setattr(gpio, "lgpio", fake)
    monkeypatch.setattr(gpio, "_chip", None)
    return fake


def test_pins_are_claimed_at_their_level_and_left_pulled_down(lgpio):
    pins = linux.LinuxPins()
    pins.claim_output(24, high=True)
    lgpio.gpio_claim_output.assert_called_once_with(0, 24, True, lgpio.SET_PULL_NONE)
    pins.write(24, high=False)
    lgpio.gpio_write.assert_called_once_with(0, 24, False)
    pins.claim_input(27)
    lgpio.gpio_read.return_value = 1
    assert pins.read(27) is True
    pins.close()
    assert [call.args[1:] for call in lgpio.gpio_claim_input.call_args_list[-2:]] == [
        (24, lgpio.SET_PULL_DOWN),
        (27, lgpio.SET_PULL_DOWN),
    ]


def test_modulation_ends_low_at_zero_and_on_closing(lgpio):
    pins = linux.LinuxPins()
    pins.claim_output(12, high=False)
    for end in (lambda: pins.modulate(12, 0), pins.close):
        lgpio.tx_pwm.reset_mock()
        pins.modulate(12, 0.25)
        pins.modulate(12, 1.5)
        end()
        waves = [call.args[2:] for call in lgpio.tx_pwm.call_args_list]
        assert waves[:3] == [(500, 25), (500, 100), (0, 0)]
        assert set(waves[3:]) <= {(0, 0)}
        assert not lgpio.gpio_write.call_args.args[2]


def test_a_pin_in_use_is_named(lgpio):
    lgpio.gpio_claim_output.side_effect = lgpio.error("GPIO busy")
    with pytest.raises(HardwareError, match=r"GPIO 12 .*busy"):
        linux.LinuxPins().claim_output(12, high=False)


def test_spidev_takes_our_arguments_as_far_as_the_kernel(monkeypatch, tmp_path):
    spidev = pytest.importorskip("spidev")
    monkeypatch.setattr(linux, "_library", lambda name: SimpleNamespace(SpiDev=Unopened))
    asked = []

    class Unopened(spidev.SpiDev):
        mode = property(fset=lambda _, mode: asked.append(mode))

        def open(self, bus, device):
            asked.append((bus, device))

    spi = linux.LinuxSpi(0, mode=1)
    assert asked == [(0, 0), 1]
    assert spidev.SpiDev.mode
    # A wrong argument would be a TypeError; with no device open, the ioctl itself fails.
    with pytest.raises(OSError, match="Bad file descriptor"):
        spi.transfer(b"\x12" + bytes(27), 4_000_000, 3)
    spi.close()


def test_a_bus_that_is_not_enabled_names_its_overlay():
    pytest.importorskip("spidev")
    with pytest.raises(HardwareError, match=r"No such file.*dtoverlay=spi99-1cs"):
        linux.LinuxSpi(99, mode=1)


@pytest.fixture
def kernel(monkeypatch, tmp_path):
    """The real gpiod, over two chips of which the second is the header. Edges come from a pipe."""
    gpiod = pytest.importorskip("gpiod")
    reading, writing = os.pipe()
    kernel = SimpleNamespace(requests=[], labels=["gpio-brcmstb", "pinctrl-rp1"], edges=writing)

    class Chip:
        def __init__(self, path):
            self.number = int(path[-1])

        def get_info(self):
            return gpiod.ChipInfo(f"gpiochip{self.number}", kernel.labels[self.number], 54)

        def get_line_name(self, offset):
            return f"GPIO{offset}"

        def request_lines(self, config, consumer, event_buffer_size):
            kernel.requests.append((self.number, consumer, event_buffer_size))
            return SimpleNamespace(chip_name="", offsets=[25], fd=reading, release=lambda: None)

        def close(self):
            pass

    monkeypatch.setattr(gpiod._ext, "Chip", Chip)
    for number in range(2):
        (tmp_path / f"gpiochip{number}").touch()
    yield kernel
    os.close(reading)
    os.close(writing)


def test_edges_come_from_the_header_chip_newest_first(kernel, tmp_path):
    edges = linux.LinuxEdges(25, tmp_path)
    assert kernel.requests == [(1, "pulmobox", 16)]
    assert edges.wait(0) is None
    events = [struct.pack("QIIII6I", time_ns, 2, 25, 1, 1, *[0] * 6) for time_ns in (5, 2**40)]
    os.write(kernel.edges, b"".join(events))
    assert edges.wait(0.2) == 2**40
    assert edges.wait(0) is None
    edges.close()


def test_a_board_that_is_no_pi_is_refused(kernel, tmp_path):
    kernel.labels[1] = "another"
    with pytest.raises(HardwareError, match="No Raspberry Pi"):
        linux.LinuxEdges(25, tmp_path)


def test_the_event_layout_is_the_kernels():
    header = Path("/usr/include/linux/gpio.h")
    if not header.exists():
        pytest.skip("no kernel headers")
    body = re.search(r"struct gpio_v2_line_event \{(.*?)\};", header.read_text(), re.S)[1]
    fields = re.findall(r"u(\d+) (\w+)(?:\[(\d+)\])?;", body)
    assert fields[0] == ("64", "timestamp_ns", "")
    assert sum(int(bits) // 8 * int(n or 1) for bits, _, n in fields) == linux.EDGE_EVENT.size


def test_a_missing_library_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "spidev", None)
    with pytest.raises(HardwareError, match=r"setup\.sh install"):
        linux.LinuxSpi(0, mode=1)
