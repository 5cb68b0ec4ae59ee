import numpy as np
import pytest

from dsp.split.separation import waveforms
from dsp.split.separation.waveforms import TIME_MS


def burst(delay_ms=0.0):
    return np.sin(1.5 * (TIME_MS - delay_ms)) * waveforms.bell(TIME_MS - delay_ms, 6)


def test_delays_by_any_fraction_of_a_sample():
    delays_ms = np.array([-40.25, -1, 0, 0.5, 17.3, 400])
    expected = np.array([burst(delay_ms) for delay_ms in delays_ms])
    assert waveforms.delayed(burst(), delays_ms) == pytest.approx(expected, abs=0.01)
    undone = waveforms.delayed(expected[:-1], -delays_ms[:-1])
    assert undone == pytest.approx(np.tile(burst(), (5, 1)), abs=0.01)


def test_slope_is_the_derivative():
    assert waveforms.slope(burst()) == pytest.approx(
        (burst(-0.001) - burst(0.001)) / 0.002, abs=0.01
    )


def test_the_centre_ignores_a_quieter_sound_far_away():
    assert waveforms.centre_ms(burst(7.3) + 0.7 * burst(70)) == pytest.approx(7.3, abs=0.1)


def test_lagged_frames_are_delayed_ones_times_their_gains():
    frames = np.random.default_rng(0).normal(size=(2, 96))
    lags_ms, gains = np.array([-3.5, 0, 7.0, 100]), np.array([0.5, 1, 2, 1])
    expected = [waveforms.delayed(frame, lags_ms)[:, 20:-20] * gains[:, None] for frame in frames]
    found = waveforms.lagged(frames, lags_ms, gains)[:, 20:-20]
    np.testing.assert_allclose(found, np.vstack(expected), atol=1e-5)
