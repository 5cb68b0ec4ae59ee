import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.streaming import StreamFilter

RATE_HZ = 4000.0
T_S = np.arange(8000) / RATE_HZ


def ecg_filter():
    return StreamFilter(RATE_HZ, 0.5, 100.0, hum_hz=50.0)


@given(st.lists(st.integers(0, 8000), max_size=6))
def test_the_output_does_not_depend_on_the_blocks(cuts):
    samples = np.random.default_rng(0).normal(size=8000)
    stream = ecg_filter()
    pieces = [stream.feed(piece) for piece in np.split(samples, sorted(cuts))]
    np.testing.assert_array_equal(np.concatenate(pieces), ecg_filter().feed(samples))


@pytest.mark.parametrize(("hz", "low", "high"), [(10, 0.98, 1.02), (50, 0, 0.01), (400, 0, 0.01)])
def test_it_keeps_the_band_and_removes_hum(hz, low, high):
    filtered = ecg_filter().feed(np.sin(2 * np.pi * hz * T_S))
    assert low <= np.ptp(filtered[-800:]) / 2 <= high


def test_an_offset_or_a_gap_leaves_no_transient():
    samples = np.full(8000, 300.0)
    samples[:10] = samples[4000:4100] = np.nan
    filtered = ecg_filter().feed(samples)
    np.testing.assert_array_equal(np.isnan(filtered), np.isnan(samples))
    assert np.nanmax(np.abs(filtered)) < 1e-5
