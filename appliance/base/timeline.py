"""One numbering of the samples, whatever happens to the converter or to acquire."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from appliance.base.stream import LOST, Block, Channel, Codes
from dsp import channels as names
from dsp.signal import Floats

LONGEST_GAP_S = 30.0  # after a longer silence, what follows is a new stream
AIRWAY = Channel(names.PAW, "mmHg", 0.001)  # finer than the sensor's 0.018 mmHg


@dataclass(frozen=True)
class Chunk:
    """Consecutive samples of every channel. Each chunk starts where the one before it ended."""

    first_sample: int  # 0 starts a new stream, which owes nothing to the samples before it
    first_ns: int  # on the monotonic clock
    nominal_rate_hz: float
    rate_hz: float
    channels: tuple[Channel, ...]
    codes: Codes
    leads_off: tuple[str, ...] = ()

    @property
    def fresh(self) -> bool:
        """Whether a new stream starts here, perhaps with other channels or another rate."""
        return self.first_sample == 0

    def values(self, name: str) -> Floats | None:
        """Return one channel in its unit, NaN where lost; None if the device lacks it."""
        for column, channel in enumerate(self.channels):
            if channel.name == name:
                return channel.values(self.codes[:, column])
        return None


class Timeline:
    """Turns blocks into chunks: fills each gap with LOST, and adds the airway pressure."""

    def __init__(self, airway_mmhg: Callable[[Floats], Floats] | None) -> None:
        self.samples_lost = 0
        self._airway_mmhg = airway_mmhg
        self._last: Block | None = None
        self._next_sample = 0

    def place(self, block: Block) -> Iterator[Chunk]:
        """Yield the gap before a block, a second at a time, and then the block."""
        missing = self._missing_before(block)
        if missing is None:
            missing = self._next_sample = 0
        self._last = block
        rows = block.rows()
        self.samples_lost += int(np.count_nonzero(rows[:, 0] == LOST))
        self.samples_lost += 0 if block.after_self_test else missing
        second = round(block.nominal_rate_hz)
        for before in range(missing, 0, -second):
            first_ns = block.first_ns - round(before * 1e9 / block.rate_hz)
            lost = np.full((min(before, second), len(block.channels)), LOST, np.int32)
            yield self._chunk(block, first_ns, lost)
        yield self._chunk(block, block.first_ns, rows)

    def _missing_before(self, block: Block) -> int | None:
        """Return how many samples never came, or None if the block starts a new stream."""
        last = self._last
        if last is None:
            return None
        if (last.channels, last.nominal_rate_hz) != (block.channels, block.nominal_rate_hz):
            return None
        if block.run == last.run:
            step = block.first_sample - last.first_sample
        else:
            step = round((block.first_ns - last.first_ns) * last.rate_hz / 1e9)
        missing = max(0, step - len(last.rows()))
        return missing if missing <= LONGEST_GAP_S * block.nominal_rate_hz else None

    def _chunk(self, block: Block, first_ns: int, codes: Codes) -> Chunk:
        first_sample, channels = self._next_sample, block.channels
        self._next_sample += len(codes)
        if self._airway_mmhg is not None:
            mmhg = self._airway_mmhg(first_ns / 1e9 + np.arange(len(codes)) / block.rate_hz)
            # Where the pressure is NaN, `fmax` gives LOST, which is lower than any code.
            airway = np.fmax(np.rint(mmhg / AIRWAY.scale), LOST).astype(np.int32)
            airway[codes[:, 0] == LOST] = LOST
            channels, codes = (*channels, AIRWAY), np.concatenate([codes, airway[:, None]], axis=1)
        rates = (block.nominal_rate_hz, block.rate_hz)
        return Chunk(first_sample, first_ns, *rates, channels, codes, block.leads_off)
