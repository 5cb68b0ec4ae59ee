"""What every converter's driver offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

from hw.chips import Chip, Input
from hw.ports import Clock, Edges, HardwareError, Pins, Spi

# What the inputs are switched to: the pins, each other, or the chip's own test signal.
Source = Literal["pins", "shorted", "test"]

SPI_MODE = 1
WORD_BYTES = 3
ATTEMPTS = 5  # an ADS1298 misses its first reset in up to 3 % of power-ups (TI E2E thread 987031)


@dataclass(frozen=True)
class Board:
    """The wires to one converter."""

    spi: Spi
    drdy: Edges
    pins: Pins
    reset_pin: int
    clock: Clock


class Converter(ABC):
    """A chip that samples all its inputs at once, and pulls DRDY low when a frame is ready.

    A frame is a status word, then one word for each of the chip's inputs. Words have 24 bits,
    most significant first, and no good frame has a status of zero.
    """

    depth: ClassVar[int]  # how many unread frames the chip keeps
    full_scale_v: ClassVar[float]  # at a gain of 1
    read_speed_hz: ClassVar[int]

    def __init__(self, board: Board, chip: Chip, rate_hz: int, inputs: dict[str, Input]) -> None:
        self.board = board
        self.chip = chip
        self.rate_hz = rate_hz
        self.inputs = inputs
        self.frame_bytes = WORD_BYTES * (1 + chip.inputs)
        self._transfer = board.spi.transfer
        board.pins.claim_output(board.reset_pin, high=True)

    def start(self, source: Source = "pins") -> None:
        """Reset the chip, check that it is the right one, set it up and start converting."""
        for attempts_left in reversed(range(ATTEMPTS)):
            try:
                self._pulse_reset()
                self._identify()
                self._configure(source)
            except HardwareError:
                if not attempts_left:
                    raise
            else:
                return

    def volts_per_code(self, channel: Input) -> float:
        """Return the size of one step, at the chip's pins."""
        return self.full_scale_v / channel.gain / (2**23 - 1)

    @abstractmethod
    def read(self) -> bytes | None:
        """Return the oldest frame that the chip holds, or None if it arrived damaged."""

    @abstractmethod
    def leads_off(self, status: int) -> tuple[str, ...]:
        """Return the channels that a status word shows to have a detached electrode."""

    @abstractmethod
    def is_set_up(self) -> bool:
        """Return whether the chip still holds our settings. A brown-out clears them."""

    @abstractmethod
    def test_signal_v(self, channel: Input) -> float:
        """Return how far from zero the test signal lies."""

    @abstractmethod
    def stop(self) -> None:
        """Stop converting."""

    @abstractmethod
    def _identify(self) -> None:
        """Raise HardwareError unless the chip that was just reset is the expected one."""

    @abstractmethod
    def _configure(self, source: Source) -> None:
        """Write the registers, read them back, and start converting."""

    def _pulse_reset(self) -> None:
        board = self.board
        board.clock.sleep(0.13)  # 2^18 clocks from power-up; five attempts outlast a slow VCAP1
        board.pins.write(board.reset_pin, high=False)
        board.clock.sleep(0.001)  # the ADS131M takes anything under 250 µs for SYNC
        board.pins.write(board.reset_pin, high=True)
        board.clock.sleep(0.001)

    def _absent(self, advice: str = "its power and the SPI wires") -> HardwareError:
        message = f"The {self.chip} does not answer. Check {advice}, and converter.spi_bus."
        return HardwareError("converter_absent", message)

    def _wrong_chip(self, found: str) -> HardwareError:
        message = f'The converter is an {found}. Set converter.chip = "{found.lower()}".'
        return HardwareError("converter_mismatch", message)

    def _garbled(self, evidence: str) -> HardwareError:
        message = f"The {self.chip} {evidence}. Shorten the SPI wires and check their ground."
        return HardwareError("converter_garbled", message)

    def _shifted(self) -> HardwareError:
        message = (
            f"The {self.chip}'s ID is shifted by one bit, so its clock phase is wrong. "
            "Use SPI0, and check that no isolator or level shifter inverts or delays SCLK."
        )
        return HardwareError("converter_phase", message)
