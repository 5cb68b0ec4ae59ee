"""Real recordings altered so that the truth about their split is known."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from bench.labelled_sounds import Labelled
from dsp import channels
from dsp.signal import Floats, Ints, Signal

Signals = dict[str, Signal]

_RATE_HZ = 2000
_PER_MS = _RATE_HZ // 1000
_BAND = signal.butter(2, (50, 400), "bandpass", fs=_RATE_HZ, output="sos")
_NO_DRIFT = signal.butter(2, 25, "highpass", fs=_RATE_HZ, output="sos")
_S2_STATE = 2


def _around(before_ms: int, after_ms: int) -> Ints:
    return np.arange(-before_ms * _PER_MS, after_ms * _PER_MS + 1)


@dataclass(frozen=True)
class Located:
    """A recording, and the sample at the centre of each S2's loudest part.

    `energy` lies within 15 ms of that centre, and `brevity` is its share of S2's whole energy.
    """

    signals: Signals
    sound: Floats
    centres: Ints
    energy: float
    brevity: float

    def with_sound(self, sound: Floats) -> Signals:
        """Return the recording with another sound in place of its own."""
        return self.signals | {channels.PCG: Signal(sound, _RATE_HZ)}


def locate(record: Labelled) -> Located:
    """Find each S2 within its label."""
    samples = record.signals[channels.PCG].samples
    sound = np.nan_to_num(samples, nan=np.nanmin(samples))
    power = np.abs(signal.hilbert(signal.sosfiltfilt(_BAND, sound))) ** 2
    smooth = np.convolve(power, np.hanning(20 * _PER_MS), "same")
    spans = ((record.marks[record.marks[:, 2] == _S2_STATE, :2] - (0.02, 0)) * _RATE_HZ).astype(int)
    spans = spans[(spans[:, 0] > 0.1 * _RATE_HZ) & (spans[:, 1] < sound.size - 0.4 * _RATE_HZ)]
    cores = np.array([start + smooth[start:end].argmax() + _around(15, 15) for start, end in spans])
    centres = np.average(cores, axis=1, weights=power[cores]).round().astype(int)
    core, whole = (power[centres[:, None] + _around(ms, ms)].sum(axis=1).mean() for ms in (15, 70))
    return Located(record.signals, sound, centres, core, core / whole)


def graft(host: Located, donor: Located, delays_ms: Floats, gain: float) -> Signals:
    """Add the donor's S2s, beat by beat, as P2. The host keeps its noise and its own faint P2."""
    offsets = _around(30, 30)
    taken = np.resize(donor.centres, host.centres.size)[:, None] + offsets
    pieces = signal.sosfiltfilt(_NO_DRIFT, donor.sound)[taken]
    pieces *= gain * np.sqrt(host.energy / donor.energy) * signal.windows.tukey(offsets.size, 0.4)
    sound = host.sound.copy()
    sound[(host.centres + np.round(delays_ms * _PER_MS).astype(int))[:, None] + offsets] += pieces
    return host.with_sound(sound)


def without_p2(host: Located) -> Signals:
    """Leave one real sound, which still varies from beat to beat and still rings.

    From about 15 ms after its centre, each S2 is replaced by the mean of all, in which a moving P2
    cancels, plus noise from later in the same diastole.
    """
    offsets = _around(20, 130)
    sound = signal.sosfiltfilt(_NO_DRIFT, host.sound)
    at = _aligned(signal.sosfiltfilt(_BAND, sound), host.centres)[:, None] + offsets
    noise = sound[at + 150 * _PER_MS]
    turn = np.interp(offsets / _PER_MS, (8, 20, 115, 130), (0, np.pi / 2, np.pi / 2, 0))
    mean = sound[at].mean(axis=0)
    sound[at] = mean + np.cos(turn) * (sound[at] - mean) + np.sin(turn) * noise
    return host.with_sound(sound)


def halves(record: Labelled) -> list[Signals]:
    """Return the first and the second half of an untouched recording."""
    half_s = record.signals[channels.PCG].duration_s / 2
    return [
        {name: one.between(start_s, start_s + half_s) for name, one in record.signals.items()}
        for start_s in (0, half_s)
    ]


def _aligned(sound: Floats, centres: Ints) -> Ints:
    core, reach = _around(15, 15), _around(6, 6)
    for _ in range(3):
        template = sound[centres[:, None] + core].mean(axis=0)
        matches = sound[centres[:, None, None] + reach[:, None] + core] @ template
        centres = centres + reach[matches.argmax(axis=1)]
    return centres
