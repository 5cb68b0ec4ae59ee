"""The live heart rate and rhythm."""

import numpy as np

from appliance.services.engine.timeline import Chunk
from dsp import channels
from dsp.ecg.monitor import Monitor, Update
from dsp.ecg.thresholds import RhythmSpan, RhythmThresholds

LEADS = (channels.ECG, channels.ECG_2)


class Heart:
    """Runs the ECG monitor over the stream. Its times count from the stream's first sample."""

    def __init__(self) -> None:
        self.monitor: Monitor | None = None
        self._thresholds: RhythmThresholds | None = None
        self._start_s = 0.0

    def feed(self, chunk: Chunk, thresholds: RhythmThresholds) -> Update:
        """Return the beats and the onsets of rhythms that this chunk brings to light."""
        leads = [
            np.full_like(values, np.nan) if name in chunk.leads_off else values
            for name in LEADS
            if (values := chunk.values(name)) is not None
        ]
        if not leads:
            self.monitor = None
            return Update()
        if chunk.fresh or self.monitor is None or thresholds != self._thresholds:
            self.monitor, self._thresholds = Monitor(chunk.nominal_rate_hz, thresholds), thresholds
            self._start_s = chunk.first_sample / chunk.nominal_rate_hz
        update = self.monitor.feed(np.column_stack(leads))
        onsets = (
            RhythmSpan(span.kind, span.start_s + self._start_s, span.end_s + self._start_s)
            for span in update.onsets
        )
        return Update(tuple(at_s + self._start_s for at_s in update.r_s), tuple(onsets))
