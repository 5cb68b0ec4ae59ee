"""The small neural networks that weigh evidence, and the files that hold their coefficients."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import msgspec
import numpy as np
from numpy.typing import NDArray

from dsp.jit import fast_kernel
from dsp.signal import Floats

Singles = NDArray[np.float32]

_BLOCK = 512  # steps of a sequence that stay in the cache together


@dataclass(frozen=True)
class Layer:
    """A convolution. With one tap it judges each step alone, like a dense layer."""

    weights: Singles  # by output, input and tap
    biases: Singles
    dilation: int = 1  # steps between taps

    def apply(self, values: Singles) -> Singles:
        """Return a row per output from a row per input. Beyond its ends a sequence is zero."""
        out = np.empty((self.biases.size, values.shape[1]), np.float32)
        _convolve(values, self.weights, self.biases, self.dilation, out)
        return out


@dataclass(frozen=True)
class Network:
    """A layer of rectifiers, any number of residual ones, and a linear layer."""

    inputs: tuple[str, ...]  # the name of each column of features
    layers: tuple[Layer, ...]

    def scores(self, features: Floats | Singles) -> Singles:
        """Return a row per output, from a row of features per step."""
        if features.shape[1] != len(self.inputs):
            raise ValueError(f"{len(self.inputs)} features are needed, not {features.shape[1]}.")
        first, *residual, last = self.layers
        units = first.apply(np.ascontiguousarray(features.T, np.float32))
        zeros = np.zeros(len(features), np.float32)  # three times as fast as a plain 0
        np.maximum(units, zeros, out=units)
        for layer in residual:
            change = layer.apply(units)
            units += np.maximum(change, zeros, out=change)
        return last.apply(units)

    def log_odds(self, features: Floats) -> Floats:
        """Return the only output for each row of features, which may have any leading axes."""
        rows = features.reshape(-1, features.shape[-1])
        return np.array(self.scores(rows)[0], np.float64).reshape(features.shape[:-1])


def probability(log_odds: Floats) -> Floats:
    """Return log odds as probabilities."""
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def decode(text: bytes, inputs: Mapping[str, Sequence[str]]) -> dict[str, Network]:
    """Read a file's networks, and refuse one that was fitted to other features than `inputs`."""
    stored, networks = msgspec.json.decode(text)["networks"], {}
    for name, expected in inputs.items():
        if stored[name]["inputs"] != list(expected):
            raise ValueError(f"The network '{name}' was fitted to other features: fit it again.")
        layers = (
            Layer(
                np.array(one["weights"], np.float32),
                np.array(one["biases"], np.float32),
                one["dilation"],
            )
            for one in stored[name]["layers"]
        )
        networks[name] = Network(tuple(expected), tuple(layers))
    return networks


def encode(networks: Mapping[str, Network], credit: str, decimals: int) -> bytes:
    """Return the text that `decode` reads, with a line for each layer."""

    def listed(layer: Layer) -> dict[str, object]:
        weights, biases = (
            values.astype(np.float64).round(decimals).tolist()
            for values in (layer.weights, layer.biases)
        )
        return {"dilation": layer.dilation, "biases": biases, "weights": weights}

    stored = {
        name: {"inputs": network.inputs, "layers": list(map(listed, network.layers))}
        for name, network in networks.items()
    }
    text = msgspec.json.encode({"credit": credit, "networks": stored})
    return text.replace(b'{"dilation"', b'\n{"dilation"') + b"\n"


@fast_kernel
def _convolve(
    values: Singles, weights: Singles, biases: Singles, dilation: int, out: Singles
) -> None:
    """Add four inputs to two outputs at a time, so that far fewer numbers are loaded and stored."""
    outputs, inputs, taps = weights.shape
    steps = values.shape[1]
    w, spare = np.empty((2, 4), np.float32), np.empty(steps, np.float32)
    for start in range(0, steps, _BLOCK):
        end = min(start + _BLOCK, steps)
        for one in range(0, outputs, 2):
            two = min(one + 1, outputs - 1)
            total, other = out[one], out[two] if two > one else spare
            total[start:end], other[start:end] = biases[one], biases[two]
            for tap in range(taps):
                shift = (tap - taps // 2) * dilation
                for row in range(0, inputs, 4):
                    for k in range(4):  # past the last input, it stands again with no weight
                        w[0, k] = weights[one, row + k, tap] if row + k < inputs else 0.0
                        w[1, k] = weights[two, row + k, tap] if row + k < inputs else 0.0
                    a, b = values[row], values[min(row + 1, inputs - 1)]
                    c, d = values[min(row + 2, inputs - 1)], values[min(row + 3, inputs - 1)]
                    ta, tb, tc, td = w[0, 0], w[0, 1], w[0, 2], w[0, 3]
                    oa, ob, oc, od = w[1, 0], w[1, 1], w[1, 2], w[1, 3]
                    for step in range(max(start, -shift), min(end, steps - shift)):
                        at = np.uint64(step + shift)
                        xa, xb, xc, xd = a[at], b[at], c[at], d[at]
                        total[np.uint64(step)] += ta * xa + tb * xb + tc * xc + td * xd
                        other[np.uint64(step)] += oa * xa + ob * xb + oc * xc + od * xd
