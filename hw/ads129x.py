"""Driver for the ADS1294, ADS1296 and ADS1298, and their R variants (TI datasheet SBAS459K)."""

from hw.chips import Chip, Input
from hw.converter import Board, Converter, Source
from hw.ports import HardwareError

RESET, START, STOP, SDATAC, RDATA, RREG, WREG = 0x06, 0x08, 0x0A, 0x11, 0x12, 0x20, 0x40

ID, CONFIG1, CONFIG2, CONFIG3, LOFF, CH1SET = range(6)
RLD_SENSP, RLD_SENSN, LOFF_SENSP, LOFF_SENSN, CONFIG4 = 0x0D, 0x0E, 0x0F, 0x10, 0x17

PARTS = {0x90: "ADS1294", 0x91: "ADS1296", 0x92: "ADS1298"}
R_VARIANT = 0x40  # in ID
STATUS_HEADER = 0xC0  # the top four bits of every frame

HIGH_RESOLUTION = 0x80
RATE_CODES = {4000: 3, 2000: 4}
INTERNAL_TEST = 0x10  # a square wave of ±VREF / 2400, at about 1 Hz
REFERENCE_ON = 0xC0  # 2.4 V; bit 6 must be written as 1
RIGHT_LEG_DRIVE_ON = 0x0C
DC_LEAD_OFF = 0x03  # 6 nA, with thresholds at 95 % and 5 %
COMPARATORS_ON = 0x02
GAIN_CODES = {6: 0, 1: 1, 2: 2, 3: 3, 4: 4, 8: 5, 12: 6}
MUX_CODES: dict[Source, int] = {"pins": 0, "shorted": 1, "test": 5}
UNUSED_CHANNEL = 0x81  # powered down and shorted
UNCHECKED_BITS = {CONFIG2: 0x40, CONFIG3: 0x01}  # one reserved, one read-only

COMMAND_SPEED_HZ = 1_000_000  # each byte of a command needs 4 clocks to be decoded
HOLD_US = 3  # chip select must stay low for 4 clocks after the last bit
REFERENCE_SETTLES_S = 0.15


class Ads129x(Converter):
    """Reads by RDATA, because in continuous mode a frame that overlaps the next can be torn."""

    depth = 1
    full_scale_v = 2.4
    read_speed_hz = 4_000_000

    def __init__(self, board: Board, chip: Chip, rate_hz: int, inputs: dict[str, Input]) -> None:
        super().__init__(board, chip, rate_hz, inputs)
        self._request = bytes([RDATA]) + bytes(self.frame_bytes)

    def read(self) -> bytes | None:
        """Return the newest frame, or None if it lacks the status header."""
        answer = self._transfer(self._request, self.read_speed_hz, HOLD_US)
        return answer[1:] if answer[1] & 0xF0 == STATUS_HEADER else None

    def leads_off(self, status: int) -> tuple[str, ...]:
        """Return the channels whose positive or negative electrode is off."""
        detached = (status >> 12 | status >> 4) & 0xFF
        return tuple(
            name
            for name, channel in self.inputs.items()
            if channel.electrodes and detached >> (channel.number - 1) & 1
        )

    def is_set_up(self) -> bool:
        """Return whether the data rate is still ours."""
        return self._read_register(CONFIG1) == self._registers("pins")[CONFIG1]

    def test_signal_v(self, channel: Input) -> float:
        """Return the square wave's amplitude."""
        return self.full_scale_v / 2400

    def stop(self) -> None:
        """Stop converting."""
        self._command(STOP)

    def _identify(self) -> None:
        self._command(RESET)  # for boards whose RESET pin is tied high
        self.board.clock.sleep(0.001)
        self._command(SDATAC)  # until this, the chip ignores register commands
        first, _, found = self._command(RREG | ID, 0, 0)
        part = PARTS.get(found & ~R_VARIANT)
        if part is None and STATUS_HEADER in (first & 0xF0, found):
            message = f"The {self.chip} sends samples but takes no commands. Check the MOSI wire."
            raise HardwareError("converter_deaf", message)
        if part is None:
            raise self._diagnose(found)
        if part != self.chip.name:
            raise self._wrong_chip(part)

    def _diagnose(self, found: int) -> HardwareError:
        if found in (0x00, 0xFF):
            return self._absent()
        known = [*PARTS, *(part | R_VARIANT for part in PARTS)]
        if any(found & 0x7F == part >> 1 or found >> 1 == part & 0x7F for part in known):
            return self._shifted()
        return self._garbled(f"gave the unknown ID 0x{found:02X}")

    def _configure(self, source: Source) -> None:
        registers = self._registers(source)
        self._command(WREG | CONFIG3, 0, REFERENCE_ON)
        self.board.clock.sleep(REFERENCE_SETTLES_S)
        for address, value in registers.items():
            self._command(WREG | address, 0, value)
        for address, value in registers.items():
            found = self._read_register(address)
            if (found ^ value) & ~UNCHECKED_BITS.get(address, 0):
                raise self._garbled(
                    f"holds 0x{found:02X} in register 0x{address:02X}, not 0x{value:02X}"
                )
        self._command(START)

    def _registers(self, source: Source) -> dict[int, int]:
        channels = dict.fromkeys(range(CH1SET, CH1SET + self.chip.inputs), UNUSED_CHANNEL)
        electrodes = 0
        for channel in self.inputs.values():
            index = channel.number - 1
            channels[CH1SET + index] = GAIN_CODES[channel.gain] << 4 | MUX_CODES[source]
            if channel.electrodes and source == "pins":
                electrodes |= 1 << index
        return {
            CONFIG1: HIGH_RESOLUTION | RATE_CODES[self.rate_hz],
            CONFIG2: INTERNAL_TEST if source == "test" else 0,
            CONFIG3: REFERENCE_ON | (RIGHT_LEG_DRIVE_ON if electrodes else 0),
            LOFF: DC_LEAD_OFF,
            **channels,
            **dict.fromkeys((RLD_SENSP, RLD_SENSN, LOFF_SENSP, LOFF_SENSN), electrodes),
            CONFIG4: COMPARATORS_ON,
        }

    def _read_register(self, address: int) -> int:
        return self._command(RREG | address, 0, 0)[2]

    def _command(self, *data: int) -> bytes:
        # One command, one transfer: raising chip select resets the chip's serial interface.
        return self._transfer(bytes(data), COMMAND_SPEED_HZ, HOLD_US)
