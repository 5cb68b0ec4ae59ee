"""How much each 20 ms of sound resembles S1, systole, S2, diastole, or no heart at all.

Springer, Tarassenko and Clifford (2016) use a logistic regression on one instant's envelopes.
This is a network of dilated convolutions that hears about 2 s on either side, so it goes by the
rhythm where the tone is unfamiliar. `python -m bench.training.train_states` makes its coefficients.
"""

from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

from dsp.network import Network, Singles, decode
from dsp.quantiles import lower_quantile
from dsp.signal import Flags, Floats
from dsp.sounds.beats import SOUND_RATE_HZ
from dsp.sounds.conditioning import Sound

S1, SYSTOLE, S2, DIASTOLE, NO_HEART = range(5)  # the network's outputs
FRAME_S = 0.02
LINE_HZ = 25  # between the lines of a frame's spectrum
BANDS_HZ = ((25, 25), (50, 50), (75, 100), (125, 175), (200, 275), (300, 425), (450, 700))
LINES = BANDS_HZ[-1][1] // LINE_HZ + 1
FEATURES = (*(f"level_{low}_{high}_hz" for low, high in BANDS_HZ), "loudness")
COEFFICIENTS_FILE = "state_network.json"

_SHARES = np.array([0.17, 0.22, 0.14, 0.47])  # of the four states' time, in training
_WINDOW = np.hanning(round(SOUND_RATE_HZ / LINE_HZ) + 2)[1:-1].astype(np.float32)  # 40 ms
# For frames this short, a matrix product is several times as fast as an FFT.
_ANGLES = 2 * np.pi * np.outer(np.arange(_WINDOW.size), np.arange(LINES)) / _WINDOW.size
_TRANSFORM = _WINDOW[:, None] * np.hstack([np.cos(_ANGLES), np.sin(_ANGLES)], dtype=np.float32)
_BLOCK = 256  # frames that stay in the cache together
_IN_BAND = np.array(
    [[low <= line * LINE_HZ <= high for low, high in BANDS_HZ] for line in range(LINES)], np.float32
)
_FLOOR = 2e-4  # of the loud frames' power, so that a silent room sounds like a quiet one
_QUIET = 0.25  # the quantile that levels count from; the median of a fast heart is a sound
_LOUD = 0.95
_DOUBT = 0.05  # keeps one bump or cough from outvoting the rhythm


@dataclass(frozen=True)
class Evidence:
    """A row per frame; zero where nothing was recorded."""

    states: Floats  # the log likelihood ratio of S1, systole, S2 and diastole
    heart: Floats  # the probability that a heart is heard
    recorded: Flags
    features: Singles


@cache
def shipped_network() -> Network:
    """Return the coefficients that come with the package."""
    text = resources.files("dsp.sounds").joinpath(COEFFICIENTS_FILE).read_bytes()
    return decode(text, {"states": FEATURES})["states"]


def evidence(sound: Sound, network: Network) -> Evidence:
    """Return what the network makes of each frame."""
    power = spectrogram(sound.emphasised, FRAME_S)
    at_s = FRAME_S * np.arange(len(power))
    recorded = ~sound.is_absent(at_s - FRAME_S, at_s + FRAME_S)
    rows = features(power, recorded)
    scores = network.scores(rows).astype(np.float64)
    odds = np.exp(scores - scores.max(axis=0))
    posterior = odds / odds.sum(axis=0)
    # Where there is no heart, every state is as likely as it ever was.
    ratios = posterior[:NO_HEART] / _SHARES[:, None] + posterior[NO_HEART]
    states = np.log((1 - _DOUBT) * ratios + _DOUBT) * recorded
    return Evidence(states.T, (1 - posterior[NO_HEART]) * recorded, recorded, rows)


def spectrogram(samples: Floats, hop_s: float) -> Singles:
    """Return the power of the first `LINES` lines, a row for each multiple of `hop_s`."""
    padded = np.zeros(samples.size + _WINDOW.size, np.float32)
    padded[_WINDOW.size // 2 : -_WINDOW.size // 2] = samples
    frames = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW.size)
    frames = frames[:: round(hop_s * SOUND_RATE_HZ)]
    power = np.empty((len(frames), LINES), np.float32)
    for start in range(0, len(frames), _BLOCK):
        parts = np.ascontiguousarray(frames[start : start + _BLOCK]) @ _TRANSFORM
        parts *= parts
        np.add(parts[:, :LINES], parts[:, LINES:], out=power[start : start + _BLOCK])
    return power


def band_power(power: Singles) -> Singles:
    """Sum a spectrogram's lines into `BANDS_HZ`."""
    return power @ _IN_BAND


def features(power: Singles, recorded: Flags) -> Singles:
    """Return the `FEATURES` of each frame.

    Each band counts from its own quiet, which cancels the instrument's frequency response.
    """
    rows = np.zeros((len(power), len(FEATURES)), np.float32)
    if recorded.any():
        bands = band_power(power[recorded])
        total = bands.sum(axis=1)
        loud = lower_quantile(total, _LOUD) + 1e-20
        bands += _FLOOR * loud
        levels = np.log(bands / lower_quantile(bands, _QUIET)).clip(-3, 8) / 2
        loudness = np.minimum(np.sqrt(total / loud), 2)
        rows[recorded] = np.column_stack([levels, loudness])
    return rows
