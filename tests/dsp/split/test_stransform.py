import numpy as np
import pytest

from dsp.split import breathing
from dsp.split.stransform import estimate, gaussians
from dsp.split.stransform.transforms import stransform, wigner_ville
from tests.support.hearts import take, true_beats


def test_the_transform_is_its_defining_integral():
    row, n = np.random.default_rng(0).normal(size=256), np.arange(256)
    found = stransform(row, range(12, 40, 9), 64)
    for line, values in zip(range(12, 40, 9), found, strict=True):
        f, lags = line / 256, (n[::4, None] - n + 128) % 256 - 128
        window = f / np.sqrt(2 * np.pi) * np.exp(-(lags**2) * f**2 / 2)
        np.testing.assert_allclose(values, window @ (row * np.exp(-2j * np.pi * f * n)), atol=1e-5)


def test_wigner_ville_follows_a_chirp():
    n = np.arange(256)
    picture = wigner_ville(np.hanning(256) * np.cos(2 * np.pi * (0.05 * n + 0.0002 * n**2)), 32)
    np.testing.assert_allclose(
        picture.argmax(axis=0)[2:7] / 512, 0.05 + 0.0004 * n[64:200:32], atol=0.003
    )


def test_two_tilted_gaussians_are_recovered():
    frequency, time = np.mgrid[:30, :60]
    true = np.array([[0.7, 20, 16, 9, -3, 6], [0.3, 36, 12, 12, 2, 4]])
    picture = np.zeros(time.shape)
    for share, t, f, tt, tf, ff in true:
        distance = (
            ff * (time - t) ** 2 - 2 * tf * (time - t) * (frequency - f) + tt * (frequency - f) ** 2
        )
        picture += share * np.exp(-0.5 * distance / (tt * ff - tf**2)) / np.sqrt(tt * ff - tf**2)
    fitted = gaussians.fit_two(picture[None], np.array([24.0]))
    np.testing.assert_allclose(fitted[0], true, atol=0.3)
    assert gaussians.are_apart(fitted).all()


@pytest.mark.parametrize("split_ms", [40, 55])
def test_the_gaps_in_time_and_frequency(split_ms):
    result = estimate.summarise(estimate.fit_beats(true_beats(split_ms=split_ms)), None)
    assert result.si_ms == pytest.approx(take(split_ms=split_ms).split_ms, abs=3)
    assert result.a2_hz > result.p2_hz > 50
    assert result.frequency_gap_hz == pytest.approx(result.a2_hz - result.p2_hz, abs=3)


def test_one_sound_is_not_cut_in_two():
    result = estimate.summarise(estimate.fit_beats(true_beats(p2_gain=0)), None)
    assert result.si_ms is None
    assert "two sounds" in result.message


@pytest.mark.parametrize(
    ("swing_ms", "pattern"), [(6, "physiological"), (0, "fixed"), (-6, "reversed")]
)
def test_the_pattern_through_the_breath(swing_ms, pattern):
    beats = true_beats(split_swing_ms=swing_ms)
    breath = np.sin(2 * np.pi * beats.s2_s * 14 / 60)
    assert estimate.summarise(estimate.fit_beats(beats), breath).pattern == pattern


def test_a_split_that_moves_unseen_by_the_breath_is_not_called_fixed():
    beat = np.arange(60)
    assert breathing.swing(40 + 8 * np.sin(1.5 * beat), np.sin(0.4 * beat)).pattern is None
