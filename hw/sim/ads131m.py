"""An ADS131M04 or ADS131M08 at the level of its registers, after TI's SBAS890D and SBAS950B.

It shares no constant with the driver. Its clock is 8.192 MHz. Only 24-bit words and the CCITT
CRC are emulated; chopping, current detection and calibration are left out.
"""

from binascii import crc_hqx

import numpy as np

from hw.sim.chip import EmulatedChip, Floats, Scene, as_words

REGISTER_COUNT = 0x40
READ_ONLY = (0x00, 0x01, 0x3E)
FIFO_DEPTH = 2
NOISE_V = (2e-6, 10e-6)  # rms, before and after the amplifier; round figures, not the datasheet's


class Ads131mEmulator(EmulatedChip):
    """Converts from every reset on, and answers each command in the next frame."""

    shortest_reset_ns = 250_000

    def _reset(self) -> None:
        inputs = self.chip.inputs
        self.registers = [0] * REGISTER_COUNT
        self.registers[0x00] = 0x2005 | inputs << 8
        self.registers[0x02] = 0x0510
        self.registers[0x03] = (2**inputs - 1) << 8 | 0x0E
        self.registers[0x06] = 0x0600
        self.registers[0x0C : 0x0C + 5 * inputs : 5] = [0x8000] * inputs
        self._locked = self._crc_error = False
        self._answer: list[int] = [0xFF20 | inputs]  # empty: the status
        self._busy_until_ns = self.clock.now_ns + 5000
        self._start()

    def _start(self) -> None:
        oversampling = 128 << (self.registers[0x03] >> 2 & 7)
        rate_hz = 8_192_000 / 2 / oversampling
        self._begin(rate_hz, 1e9 / rate_hz)
        self._taken = -1

    def _exchange(self, data: bytes, speed_hz: int, delay_us: int, ends_ns: int) -> bytes:
        if self.clock.now_ns < self._busy_until_ns or speed_hz > 25_000_000:
            return bytes(len(data))
        newest = self._newest(self.clock.now_ns) if self._converting else -1
        body = _words(self._answer or [self._status(newest > self._taken)])
        if len(self._answer) <= 1:
            body += self._take(newest)
        if (ended := self._newest(ends_ns)) > newest and self._announced >= newest:
            self._announced = ended  # a conversion that ends during a read gives no edge
        self._answer = []
        self._obey(data)
        frame = body + _words([crc_hqx(body, 0xFFFF)])
        return frame.ljust(len(data), b"\0")[: len(data)]

    def _status(self, fresh: bool) -> int:
        flags = self._locked << 15 | self._crc_error << 12 | self.registers[0x02] & 0x0F00
        self._crc_error = False
        return flags | (self.registers[0x03] >> 8 if fresh else 0)

    def _take(self, newest: int) -> bytes:
        """Return the oldest sample in the FIFO, or the last one again if it is empty."""
        if newest < 0:
            return bytes(3 * self.chip.inputs)
        self._taken = min(newest, max(self._taken + 1, newest - FIFO_DEPTH + 1))
        return self._conversion(self._taken)

    def _obey(self, data: bytes) -> None:
        command = int.from_bytes(data[:2])
        kind, address, count = command >> 13, command >> 7 & 0x3F, (command & 0x7F) + 1
        writing = kind == 0b011
        signed = data[: 3 * (2 + count if writing else 2)]
        if self.registers[0x02] & 0x1000 and crc_hqx(signed, 0xFFFF):
            self._crc_error = True
            if not writing:  # a write goes ahead even so
                return
        if kind == 0b101:
            values = self.registers[address : address + count]
            self._answer = values if count == 1 else [0xE000 | command & 0x1FFF, *values]
        elif command == 0x0655:
            self._locked, self._answer = False, [command]
        elif writing and not self._locked:
            self._write(address, data[3 : 3 + 3 * count])
        elif command and not self._locked:
            self._control(command, whole_frame=len(data) >= 3 * (self.chip.inputs + 2))

    def _control(self, command: int, whole_frame: bool) -> None:
        self._answer = [command]
        match command:
            case 0x0011 if whole_frame:
                self._reset()
            case 0x0011:
                pass
            case 0x0022:  # STANDBY
                self._converting = False
            case 0x0033:  # WAKEUP
                self._start()
            case 0x0555:
                self._locked = True
            case _:
                self._answer = []

    def _write(self, first: int, words: bytes) -> None:
        values = [int.from_bytes(words[at : at + 2]) for at in range(0, len(words), 3)]
        for address, value in enumerate(values, first):
            if address < REGISTER_COUNT and address not in READ_ONLY:
                self.registers[address] = value
            if address == 0x03 and self._converting:
                self._start()
        self._answer = [0x4000 | first << 7 | len(values) - 1]

    def _convert(self, t_s: Floats, scene: Scene) -> list[bytes]:
        registers, indices = self.registers, np.arange(self.chip.inputs)
        gains = 2 ** ((registers[0x05] << 16 | registers[0x04]) >> 4 * indices & 7)
        enabled = registers[0x03] >> 8 + indices & 1
        volts = np.zeros((t_s.size, indices.size))
        for index, gain in enumerate(gains.tolist()):
            test_v = 2 / 15 * 1.2 / gain
            choices = (scene.volts.get(index + 1, 0.0), 0.0, test_v, -test_v)
            volts[:, index] = choices[registers[0x09 + 5 * index] & 3]
        volts = self._filtered(volts, np.hypot(NOISE_V[0], NOISE_V[1] / gains))
        return as_words(volts * (gains * enabled / 1.2))


def _words(values: list[int]) -> bytes:
    return b"".join([(value << 8).to_bytes(3) for value in values])
