"""All that a driver may ask of the board. `hw.linux` answers on a Pi, and `hw.sim` elsewhere."""

from typing import Protocol


class HardwareError(Exception):
    """A part is absent or misbehaves. `reason` is for programs; `message` names the cure."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(reason, message)
        self.reason = reason
        self.message = message

    def __str__(self) -> str:
        return self.message


class Spi(Protocol):
    """One chip on an SPI bus, already set to its mode."""

    def transfer(self, data: bytes, speed_hz: int, delay_us: int = 0) -> bytes:
        """Exchange bytes under one chip select, held low for `delay_us` after the last clock."""

    def close(self) -> None:
        """Release the bus."""


class Pins(Protocol):
    """General-purpose pins, by BCM number."""

    def claim_output(self, pin: int, high: bool) -> None:
        """Start driving a pin, at this level from the first instant."""

    def claim_input(self, pin: int) -> None:
        """Start reading a pin. It is pulled down, so a broken wire reads low."""

    def write(self, pin: int, high: bool) -> None:
        """Drive a claimed output."""

    def modulate(self, pin: int, duty: float) -> None:
        """Hold a claimed output high for this share of the time. At 0 it is plainly low."""

    def read(self, pin: int) -> bool:
        """Return whether a claimed pin is high."""

    def close(self) -> None:
        """Release the pins that were claimed."""


class Clock(Protocol):
    """The monotonic clock. The `time` module is one."""

    def monotonic_ns(self) -> int:
        """Return the present time."""

    def sleep(self, seconds: float, /) -> None:
        """Let time pass."""


class Edges(Protocol):
    """The falling edges of a converter's data-ready pin, timed as they happen."""

    def wait(self, timeout_s: float) -> int | None:
        """Return the time in ns of the newest edge not yet seen, or None if none comes in time."""

    def close(self) -> None:
        """Release the pin."""
