"""An HSC pressure sensor at the simulated mouthpiece, as seen over SPI."""

import random

from hw import hsc
from hw.sim.lung import AirwayKnobs
from hw.sim.world import World

_NOISE_COUNTS = 1.0
_LOW_GAIN = 0.7  # of a sensor that reads low: wrong, but too plausible to be caught
_TEMPERATURE = round((25 + 50) * 2047 / 200) << 5


class HscEmulator:
    """Answers transfers as the chip does, with the faults that the knobs ask for."""

    def __init__(self, world: World, range_mbar: float) -> None:
        self._world = world
        self._mmhg_per_count = hsc.mmhg_per_count(range_mbar)
        self._random = random.Random(0)
        self._count = (hsc.LOWEST_COUNT + hsc.HIGHEST_COUNT) // 2

    def transfer(self, data: bytes, speed_hz: int, delay_us: int = 0) -> bytes:
        """Clock out status, pressure and temperature. The chip has no input."""
        knobs = self._world.knobs(AirwayKnobs)
        circuit = self._world.circuit()
        self._world.publish(circuit)
        if knobs.sensor_fault == "zeros":
            return bytes(len(data))
        if knobs.sensor_fault == "unplugged" or not 50_000 <= speed_hz <= 800_000:
            return b"\xff" * len(data)
        if knobs.sensor_fault not in ("stuck", "stale"):
            gain = _LOW_GAIN if knobs.sensor_fault == "reads_low" else 1.0
            self._convert(gain * circuit.airway_mmhg + knobs.sensor_offset_mmhg)
        status = hsc.STALE if knobs.sensor_fault == "stale" else hsc.FRESH
        return (status << 30 | self._count << 16 | _TEMPERATURE).to_bytes(4)[: len(data)]

    def close(self) -> None:
        """Release the bus."""

    def _convert(self, mmhg: float) -> None:
        count = (hsc.LOWEST_COUNT + hsc.HIGHEST_COUNT) / 2 + mmhg / self._mmhg_per_count
        self._count = min(max(round(self._random.gauss(count, _NOISE_COUNTS)), 0), (1 << 14) - 1)
