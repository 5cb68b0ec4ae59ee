"""The loop of recent signal, in memory."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from appliance.base.stream import Codes
from appliance.base.timeline import Chunk
from appliance.storage.recording import pack


@dataclass(frozen=True)
class PackedBlock:
    """About a second of the stream, compressed."""

    first_sample: int
    end_sample: int
    packed: bytes


class Loop:
    """The last minutes of one stream, and of one person."""

    def __init__(self, first: Chunk) -> None:
        self.latest = first
        self.blocks: deque[PackedBlock] = deque()
        self._loose: list[Codes] = []
        self._sealed = first.first_sample

    @property
    def first_sample(self) -> int:
        """The number of the oldest sample held."""
        return self.blocks[0].first_sample if self.blocks else self._sealed

    @property
    def end_sample(self) -> int:
        """The number of the next sample to come."""
        return self.latest.first_sample + len(self.latest.codes)

    def feed(self, chunk: Chunk, length_s: float) -> PackedBlock | None:
        """Keep a chunk, forget what is too old, and return the block that it completes."""
        self.latest = chunk
        self._loose.append(chunk.codes)
        oldest = self.end_sample - length_s * chunk.rate_hz
        while self.blocks and self.blocks[0].end_sample <= oldest:
            self.blocks.popleft()
        return self._seal() if self.end_sample - self._sealed >= chunk.nominal_rate_hz else None

    def empty(self) -> PackedBlock | None:
        """Forget everything, and return the samples that were not yet in a block."""
        last = self._seal()
        self.blocks.clear()
        return last

    def _seal(self) -> PackedBlock | None:
        if not self._loose:
            return None
        block = PackedBlock(self._sealed, self.end_sample, pack(np.concatenate(self._loose)))
        self.blocks.append(block)
        self._loose, self._sealed = [], block.end_sample
        return block
