import numpy as np
import pytest

from hw.timebase import Timebase


def stamps(rate_hz, count, rng):
    """Edges as a loaded kernel stamps them: a little late always, and now and then very late."""
    late_ns = rng.exponential(8000, count) + (rng.random(count) < 0.01) * rng.uniform(
        0, 110e3, count
    )
    return (5e14 + np.arange(count) * 1e9 / rate_hz + late_ns).astype(np.int64).tolist()


@pytest.mark.parametrize("rate_hz", [3920, 4000, 4080])
def test_late_stamps_and_bursts_of_losses_never_change_a_samples_number(rate_hz):
    rng = np.random.default_rng(0)
    edges_ns = stamps(rate_hz, 40_400, rng)
    timebase = Timebase([edge for edge in edges_ns[:399] if rng.random() > 0.05] + [edges_ns[399]])
    for sample, edge_ns in enumerate(edges_ns[400:]):
        if sample % 3000 < 2900 and rng.random() > 0.05:
            assert timebase.number(edge_ns) == sample
        if sample % 200 == 199:
            timebase.refit()
    assert timebase.rate_hz == pytest.approx(rate_hz, rel=2e-5)


def test_it_follows_an_oscillator_that_warms_up():
    periods_ns = np.linspace(250_000, 247_500, 80_000)
    edges_ns = np.cumsum(periods_ns).astype(np.int64).tolist()
    timebase = Timebase(edges_ns[:400])
    for sample, edge_ns in enumerate(edges_ns[400:]):
        assert timebase.number(edge_ns) == sample
        if sample % 200 == 199:
            timebase.refit()
    assert timebase.period_ns == pytest.approx(periods_ns[-8000], rel=1e-4)
