"""The live signals as a Lab Streaming Layer outlet, for a lab's own recorder."""

import importlib
import logging
import socket
import time
from typing import Any

import numpy as np

from appliance.base.timeline import Chunk
from dsp.notes import Note

BUFFERED_S = 30  # for a recorder that stalls; older samples are dropped from its copy alone
NO_PYLSL = Note(
    "no_lsl",
    "Lab Streaming Layer is off, because pylsl is not installed. Install Pulmobox's “lsl” extra, "
    "or set lsl = false.",
)
NO_LIBLSL = Note(
    "no_lsl",
    "Lab Streaming Layer is off, because its library liblsl was not found. Install liblsl for "
    "this processor, or set lsl = false.",
)

log = logging.getLogger("engine")


class LslOutlet:
    """Offers every channel in its unit, unfiltered, with NaN for lost samples."""

    def __init__(self, *, simulated: bool) -> None:
        self.problem: Note | None = None  # why nothing is offered; the device runs all the same
        try:
            self._pylsl = importlib.import_module("pylsl")
        except ImportError:
            self.problem = NO_PYLSL
        except (RuntimeError, OSError):  # pylsl loads liblsl as it is imported
            self.problem = NO_LIBLSL
        if self.problem:
            log.error("%s", self.problem.message)
        self._name = "Pulmobox (simulated)" if simulated else "Pulmobox"
        self._outlet: Any = None

    def feed(self, chunk: Chunk) -> None:
        """Send a chunk, stamped with the time at which its last sample was taken."""
        if self.problem:
            return
        if chunk.fresh or self._outlet is None:
            self._outlet = self._open(chunk)
        columns = [channel.values(chunk.codes[:, at]) for at, channel in enumerate(chunk.channels)]
        age_s = time.monotonic() - chunk.first_ns / 1e9 - (len(chunk.codes) - 1) / chunk.rate_hz
        samples = np.column_stack(columns).astype(np.float32)
        self._outlet.push_chunk(samples, self._pylsl.local_clock() - age_s)

    def _open(self, first: Chunk) -> Any:
        source = f"pulmobox-{socket.gethostname()}"
        info = self._pylsl.StreamInfo(
            self._name, "Physiology", len(first.channels), first.rate_hz, "float32", source
        )
        info.set_channel_labels([channel.name for channel in first.channels])
        info.set_channel_units([channel.unit for channel in first.channels])
        return self._pylsl.StreamOutlet(info, max_buffered=BUFFERED_S)
