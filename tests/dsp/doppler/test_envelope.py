import numpy as np
import pytest

from dsp.doppler import chan_vese, envelope, features
from dsp.doppler.cycles import COLUMN_S

TIMES_S = np.arange(0, 0.9, COLUMN_S)


def outline(*peaks):
    return sum(top * np.clip(1 - np.abs(TIMES_S - at_s) / 0.07, 0, 1) for at_s, top in peaks)


def speckled(rows, brightness):
    inside = np.arange(80) < rows[..., None]
    speckle = np.random.default_rng(0).gamma(10, 0.1, inside.shape)
    return np.maximum(speckle * np.where(inside, brightness, 1), 1).astype(np.float32)


@pytest.mark.parametrize("method", ["threshold", "chan_vese", "mean", "weighted"])
def test_each_side_keeps_its_own_edge(method):
    rows = np.column_stack([outline((0.1, 40), (0.5, 25)), outline((0.1, 20))]).round()
    traced = envelope.trace(speckled(rows, 8))[method]
    assert np.abs(traced - rows).mean() < 0.4


def test_the_weighted_envelope_lies_between_the_two():
    rows = np.column_stack([outline((0.1, 40), (0.5, 25))] * 2).round()
    image = np.maximum(speckled(rows, 4), speckled(rows // 2, 400))
    traced = envelope.trace(image)
    first, second, weighted = traced["threshold"], traced["chan_vese"], traced["weighted"]
    assert (first - second).max() > 10
    assert np.all((weighted >= np.minimum(first, second)) & (weighted <= np.maximum(first, second)))


def test_chan_vese_finds_a_disc_that_no_threshold_can():
    y, x = np.mgrid[-40:40, -50:50]
    disc = x**2 + y**2 < 25**2
    image = (disc + np.random.default_rng(0).normal(0, 0.4, disc.shape)).astype(np.float32)
    assert ((image > 0.5) == disc).mean() < 0.91
    assert (chan_vese.segment(image) == disc).mean() > 0.97
    assert not chan_vese.segment(np.ones((5, 5), np.float32)).any()


@pytest.mark.parametrize(
    ("peaks", "named_s"),
    [
        ([(0.1, 40), (0.5, 30), (0.8, 25)], {1: 0.1, 3: 0.5, 5: 0.8}),
        ([(0.1, 40), (0.45, 30), (0.53, 28), (0.8, 25)], {1: 0.1, 3: 0.53, 5: 0.8}),
        ([(0.1, 40), (0.27, 15), (0.5, 30), (0.67, 9)], {1: 0.1, 2: 0.27, 3: 0.5, 4: 0.67}),
    ],
    ids=["main features", "double hump", "no atrial contraction"],
)
def test_features_are_named_by_their_place(peaks, named_s):
    bounds = features.locate(np.column_stack([outline(*peaks)] * 2), t_end_s=0.36)
    assert bounds.keys() == named_s.keys()
    for number, at_s in named_s.items():
        assert bounds[number].start < at_s / COLUMN_S < bounds[number].stop
