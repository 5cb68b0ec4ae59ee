"""The traces that the page draws and plays: filtered, and thinned to one rate."""

import numpy as np

from appliance.base.timeline import Chunk
from appliance.ipc.messages import DisplayFrame
from dsp import channels
from dsp.streaming import StreamFilter

FRAME_RATE_HZ = 1000
ECG_BAND_HZ = (0.5, 100.0)
SOUND_BAND_HZ = (20.0, 400.0)
BANDS_HZ: dict[str, tuple[float | None, float]] = {
    channels.ECG: ECG_BAND_HZ,
    channels.ECG_2: ECG_BAND_HZ,
    **dict.fromkeys(channels.SOUNDS, SOUND_BAND_HZ),
    channels.PAW: (None, 50.0),
}


class Display:
    """Makes one frame of each chunk."""

    def __init__(self) -> None:
        self._filters: dict[str, StreamFilter] = {}
        self._mains_hz: float | None = None

    def frame(self, chunk: Chunk, mains_hz: float, beats_s: tuple[float, ...]) -> DisplayFrame:
        """Return the frame of the next chunk."""
        shown = [
            (at, channel) for at, channel in enumerate(chunk.channels) if channel.name in BANDS_HZ
        ]
        if chunk.fresh or mains_hz != self._mains_hz:
            self._mains_hz = mains_hz
            self._filters = {c.name: _filter(c.name, chunk.rate_hz, mains_hz) for _, c in shown}
        step = round(chunk.nominal_rate_hz / FRAME_RATE_HZ)
        skip = -chunk.first_sample % step
        traces = [
            self._filters[channel.name].feed(channel.values(chunk.codes[:, at]))[skip::step]
            for at, channel in shown
        ]
        return DisplayFrame(
            first=(chunk.first_sample + skip) // step,
            rate_hz=chunk.rate_hz / step,
            names=tuple(channel.name for _, channel in shown),
            units=tuple(channel.unit for _, channel in shown),
            samples=np.array(traces, "<f4").tobytes(),
            beats=tuple(round(at_s * chunk.nominal_rate_hz / step) for at_s in beats_s),
            end_s=chunk.first_ns / 1e9 + len(chunk.codes) / chunk.rate_hz,
        )


def _filter(name: str, rate_hz: float, mains_hz: float) -> StreamFilter:
    band_hz = BANDS_HZ[name]
    return StreamFilter(rate_hz, *band_hz, mains_hz if band_hz == ECG_BAND_HZ else None)
