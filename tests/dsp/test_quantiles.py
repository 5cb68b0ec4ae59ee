import numpy as np
import pytest

from dsp.quantiles import lower_quantile, median, nan_quantile, quantile


@pytest.mark.parametrize("count", [1, 2, 9, 40])
@pytest.mark.parametrize("share", [0, 0.25, 0.5, 0.9, 1])
def test_each_gives_what_numpy_does_and_leaves_its_input(count, share):
    values = np.random.default_rng(0).normal(size=(count, 4, 3))
    given = values.copy()
    assert median(given) == pytest.approx(np.median(values))
    np.testing.assert_allclose(quantile(given, share), np.quantile(values, share, axis=0))
    lower = np.quantile(values, share, axis=0, method="lower")
    np.testing.assert_array_equal(lower_quantile(given, share), lower)
    np.testing.assert_array_equal(given, values)
    values[1::2, 1] = np.nan
    np.testing.assert_allclose(nan_quantile(values, share), np.nanquantile(values, share, axis=0))


def test_the_median_of_nothing_or_of_an_unknown_value_is_unknown():
    assert np.isnan(median(np.empty(0)))
    assert np.isnan(median(np.array([1.0, np.nan, 2.0, 3.0])))
