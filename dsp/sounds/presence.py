"""Whether a microphone is hearing a heartbeat at this moment.

It is a witness that someone is there, quick enough to notice a stethoscope being lifted. A heart
gives bursts of sound that keep coming and that repeat, if only as S1 followed by S2. Steady noise
has no bursts, and a single knock does not repeat. Continual rubbing or speech can pass for a heart.
"""

import numpy as np

from dsp.quantiles import quantile
from dsp.signal import Floats
from dsp.streaming import StreamFilter

BAND_HZ = (25.0, 200.0)
WINDOW_S = 3.0  # each half holds a heart sound, down to 30 beats a minute
JUDGED_EVERY_S = 0.5

_FRAME_S = 0.02
_SMOOTHED_FRAMES = 3  # about the length of a heart sound
_LEAST_CREST = 2.0  # of the bursts over the quiet between them; steady noise stays under it
_LEAST_REPEAT = 0.15  # autocorrelation of the envelope
_REPEAT_LAGS_S = (0.2, 1.6)


class HeartbeatListener:
    """Follows one sound channel. `heard` tells of its last `WINDOW_S`."""

    def __init__(self, rate_hz: float) -> None:
        self.heard = False
        self._filter = StreamFilter(rate_hz, BAND_HZ[0], min(BAND_HZ[1], 0.4 * rate_hz))
        self._frame_size = round(_FRAME_S * rate_hz)
        self._due_size = round(JUDGED_EVERY_S * rate_hz)
        self._waiting: list[Floats] = []
        self._powers = np.empty(0)

    def feed(self, samples: Floats) -> None:
        """Take the next samples. A lost one is NaN, and counts as silence."""
        self._waiting.append(samples)
        if sum(map(len, self._waiting)) < self._due_size:
            return
        waiting = np.concatenate(self._waiting)
        whole = waiting.size // self._frame_size * self._frame_size
        filtered, self._waiting = self._filter.feed(waiting[:whole]), [waiting[whole:]]
        filtered[np.isnan(filtered)] = 0.0
        powers = np.square(filtered).reshape(-1, self._frame_size).mean(axis=1)
        kept = round(WINDOW_S / _FRAME_S)
        self._powers = np.concatenate([self._powers, powers])[-kept:]
        self.heard = self._powers.size == kept and _is_heartbeat(self._powers)


def _is_heartbeat(powers: Floats) -> bool:
    envelope = np.sqrt(np.convolve(powers, np.ones(_SMOOTHED_FRAMES), "valid"))
    burst = min(envelope[: envelope.size // 2].max(), envelope[envelope.size // 2 :].max())
    if not burst > _LEAST_CREST * quantile(envelope, 0.25):
        return False
    swings = np.minimum(envelope, burst)  # so that one knock does not hide the beats
    swings -= swings.mean()
    repeats = np.correlate(swings, swings, "full")[swings.size - 1 :]
    first, last = (round(lag_s / _FRAME_S) for lag_s in _REPEAT_LAGS_S)
    return bool(repeats[first:last].max() > _LEAST_REPEAT * repeats[0])
