import numpy as np
import pytest

from dsp.network import Layer, Network, decode, encode


def layer(rng, outputs, inputs, taps, dilation=1):
    weights = rng.normal(size=(outputs, inputs, taps)).astype(np.float32)
    return Layer(weights, rng.normal(size=outputs).astype(np.float32), dilation)


@pytest.mark.parametrize("steps", [0, 3, 1100])
@pytest.mark.parametrize("outputs", [1, 2, 5])
def test_a_layer_is_a_dilated_convolution_with_zeros_beyond_the_ends(steps, outputs):
    rng = np.random.default_rng(0)
    one, values = layer(rng, outputs, 7, 3, 5), rng.normal(size=(7, steps)).astype(np.float32)
    padded = np.pad(values, ((0, 0), (5, 5)))
    expected = sum(one.weights[:, :, tap] @ padded[:, 5 * tap :][:, :steps] for tap in range(3))
    np.testing.assert_allclose(one.apply(values), expected + one.biases[:, None], atol=1e-4)


def test_a_file_loads_only_for_the_features_that_it_was_fitted_to():
    rng = np.random.default_rng(0)
    network = Network(("height", "width"), (layer(rng, 4, 2, 1), layer(rng, 1, 4, 1)))
    text, rows = encode({"beat": network}, "", decimals=6), rng.normal(size=(5, 2))
    loaded = decode(text, {"beat": ("height", "width")})["beat"]
    np.testing.assert_allclose(loaded.log_odds(rows), network.log_odds(rows), atol=1e-4)
    with pytest.raises(ValueError, match="other features"):
        decode(text, {"beat": ("width", "height")})
