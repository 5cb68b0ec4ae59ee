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
from dsp.sounds.conditioning import Sound
from dsp.sounds.spectrogram import BANDS_HZ, HOP_S, band_power

S1, SYSTOLE, S2, DIASTOLE, NO_HEART = range(5)  # the network's outputs
FRAME_S = 0.02
FEATURES = (*(f"level_{low}_{high}_hz" for low, high in BANDS_HZ), "loudness")
COEFFICIENTS_FILE = "state_network.json"

_SHARES = np.array([0.17, 0.22, 0.14, 0.47])  # of the four states' time, in training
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
    power = sound.spectrogram[:: round(FRAME_S / HOP_S)]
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
