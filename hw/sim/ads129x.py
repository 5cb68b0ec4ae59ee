"""An ADS1294, ADS1296 or ADS1298 at the level of its registers, after TI datasheet SBAS459K.

It shares no constant with the driver, so that a misreading in one shows up against the other.
The START pin is tied low. Daisy chains, respiration, pace and the Wilson terminal are left out.
"""

import numpy as np

from hw.sim.chip import EmulatedChip, Floats, Scene, as_words

CLOCK_NS = 1e9 / 2_048_000
IDS = {4: 0x90, 6: 0x91, 8: 0x92}  # by the number of inputs
REGISTER_COUNT = 0x1A
RESET_VALUES = {0x01: 0x06, 0x02: 0x40, 0x03: 0x40, 0x14: 0x0F}
READ_ONLY = (0x00, 0x12, 0x13)
BIT_PER_CHANNEL = range(0x0D, 0x12)
GAINS = (6, 1, 2, 3, 4, 8, 12, 12)
# Noise in µV rms by data rate code, as one part before the amplifier and one after it.
NOISE_UV = ((7, 335), (2.4, 56), (1.5, 12.3), (1.1, 6), (0.85, 4), (0.6, 2.8), (0.45, 2))
ANALOGUE_SUPPLY_V, DIGITAL_SUPPLY_V = 3.0, 3.3


class Ads129xEmulator(EmulatedChip):
    """Ignores what the real chip would: commands too early, too fast or in the wrong mode."""

    shortest_reset_ns = round(2 * CLOCK_NS)
    power_up_s = 0.128  # some boards' VCAP1 needs 0.5 s
    has_respiration = False  # the R variants
    start_pin_high = False  # if so, it converts from every reset on
    deaf_resets = 0  # after this many more resets, it will miss SDATAC

    def brown_out(self) -> None:
        """Lose power for an instant."""
        self._awake_ns = self.clock.now_ns + self.power_up_s * 1e9
        self._reset()

    def _reset(self) -> None:
        self.registers = bytearray(RESET_VALUES.get(at, 0) for at in range(REGISTER_COUNT))
        self.registers[0x00] = IDS[self.chip.inputs] | (0x40 if self.has_respiration else 0)
        self._continuous = True
        self._standby = False
        self._reference_ready_ns = float("inf")
        self._busy_until_ns = max(self._awake_ns, self.clock.now_ns + 18 * CLOCK_NS)
        self._deaf = self.deaf_resets > 0
        self.deaf_resets -= self._deaf
        self._converting = False
        if self.start_pin_high:
            self._start()

    def _exchange(self, data: bytes, speed_hz: int, delay_us: int, ends_ns: int) -> bytes:
        opcode, size = data[0], len(data)
        if self.clock.now_ns < self._busy_until_ns or speed_hz > 20_000_000:
            return bytes(size)
        if opcode == 0x12 and not self._continuous:  # RDATA
            return (b"\0" + self._frame()).ljust(size, b"\0")[:size]
        answer = self._frame() if self._continuous else b""
        too_fast = size > 1 and 8e9 / speed_hz < 4 * CLOCK_NS
        if delay_us * 1000 >= 4 * CLOCK_NS and not too_fast:
            if opcode < 0x20:
                self._obey(opcode)
            elif opcode < 0x60 and size > 2 and not self._continuous:
                answer = self._access(data)
        return answer.ljust(size, b"\0")[:size]

    def _frame(self) -> bytes:
        index = self._newest(self.clock.now_ns)
        if self._converting and index >= 0:
            return self._conversion(index)
        return b"\xc0".ljust(3 + 3 * self.chip.inputs, b"\0")

    def _obey(self, opcode: int) -> None:
        match opcode:
            case 0x02 if self._standby:  # WAKEUP
                self._standby = False
                self._start(extra_ns=9e6)
            case 0x04:  # STANDBY
                self._standby, self._converting = self._converting, False
            case 0x06:
                self._reset()
            case 0x08:
                self._start()
            case 0x0A:  # STOP
                self._converting = False
            case 0x10:  # RDATAC
                self._continuous = True
            case 0x11:  # SDATAC
                self._continuous &= self._deaf

    def _access(self, data: bytes) -> bytes:
        first, count = data[0] & 0x1F, (data[1] & 0x1F) + 1
        if data[0] < 0x40:  # RREG
            return bytes(2) + self.registers[first : first + count]
        for address, value in enumerate(data[2 : 2 + count], first):
            self._store(address, value)
        return b""

    def _store(self, address: int, value: int) -> None:
        absent_channel = 0x05 + self.chip.inputs <= address <= 0x0C
        if address in READ_ONLY or address >= REGISTER_COUNT or absent_channel:
            return
        if address in BIT_PER_CHANNEL:
            value &= 2**self.chip.inputs - 1
        if address == 0x03:
            value &= 0xFE
            if (value ^ self.registers[0x03]) & 0x80:
                settled_ns = self.clock.now_ns + 150e6
                self._reference_ready_ns = settled_ns if value & 0x80 else float("inf")
        self.registers[address] = value
        if address in (0x01, 0x16) and self._converting:
            self._start()

    def _start(self, extra_ns: float = 0) -> None:
        code, high_resolution = self.registers[0x01] & 7, self.registers[0x01] >> 7
        clocks = 2 ** (7 + code - high_resolution)
        self._begin(2_048_000 / clocks, (4.5 * clocks + 8) * CLOCK_NS + extra_ns)
        self._converting = code != 7  # a forbidden rate

    def _convert(self, t_s: Floats, scene: Scene) -> list[bytes]:
        registers = self.registers
        settings = np.array(registers[0x05 : 0x05 + self.chip.inputs])
        gains = np.take(GAINS, settings >> 4 & 7)
        reference_v = 4.0 if registers[0x03] & 0x20 else 2.4
        self._sense_leads(scene)
        volts = np.zeros((t_s.size, self.chip.inputs))
        for index, setting in enumerate(settings.tolist()):
            volts[:, index] = self._multiplexer(index + 1, setting & 7, t_s, scene, reference_v)
        before_uv, after_uv = NOISE_UV[registers[0x01] & 7]
        volts = self._filtered(volts, np.hypot(before_uv, after_uv / gains) * 1e-6)
        if t_s[0] * 1e9 < self._reference_ready_ns:
            reference_v = 1e-9  # anything at all overranges
        status = 0xC00000 | registers[0x12] << 12 | registers[0x13] << 4 | registers[0x14] >> 4
        return as_words(volts * (gains * (settings < 0x80) / reference_v), status.to_bytes(3))

    def _sense_leads(self, scene: Scene) -> None:
        registers = self.registers
        sensing = registers[0x04] & 3 == 3 and registers[0x17] & 2
        detached = sum(1 << number - 1 for number in scene.detached) if sensing else 0
        registers[0x12], registers[0x13] = detached & registers[0x0F], detached & registers[0x10]

    def _multiplexer(
        self, number: int, mux: int, t_s: Floats, scene: Scene, reference_v: float
    ) -> Floats | float:
        match mux:
            case 0 if self.registers[0x12] >> number - 1 & 1:
                return ANALOGUE_SUPPLY_V  # the sensing current pulls an open input to the rail
            case 0:
                return scene.volts.get(number, 0.0)
            case 3:
                return DIGITAL_SUPPLY_V / 4 if number in (3, 4) else ANALOGUE_SUPPLY_V / 2
            case 4:
                return 0.1453  # 25 °C
            case 5 if self.registers[0x02] & 0x10:
                return self._test_signal(t_s, reference_v)
        return 0.0

    def _test_signal(self, t_s: Floats, reference_v: float) -> Floats | float:
        config = self.registers[0x02]
        amplitude_v = reference_v / 2400 * (2 if config & 4 else 1)
        if config & 3 == 3:
            return amplitude_v
        period_s = 2 ** (21 - (config & 1)) * CLOCK_NS / 1e9 / self._clock_scale
        return np.where(t_s % period_s < period_s / 2, amplitude_v, -amplitude_v)
