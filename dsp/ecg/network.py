"""The small neural networks that weigh evidence. `python -m bench.ecg_training` fits them."""

from dataclasses import dataclass
from importlib.resources import files

import msgspec
import numpy as np

from dsp.signal import Floats


@dataclass(frozen=True)
class Network:
    """One hidden layer of rectifiers. The last row of each layer is its bias."""

    hidden: Floats
    output: Floats

    def log_odds(self, features: Floats) -> Floats:
        """Return the natural logarithm of the odds for each row of features."""
        units = features @ self.hidden[:-1]
        units += self.hidden[-1]
        odds: Floats = np.maximum(units, 0, out=units) @ self.output[:-1] + self.output[-1]
        return odds


def probability(log_odds: Floats) -> Floats:
    """Return log odds as probabilities."""
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def _load() -> dict[str, Network]:
    stored = msgspec.json.decode(files("dsp.ecg").joinpath("networks.json").read_bytes())
    return {
        name: Network(np.array(layers["hidden"]), np.array(layers["output"]))
        for name, layers in stored["networks"].items()
    }


NETWORKS = _load()
