"""Lungs that are not the virtual patient's, and recordings of any length."""

import numpy as np
import pytest

from dsp.doppler import analysis
from dsp.doppler.analysis import analyse_doppler
from dsp.signal import LazySignal
from tests.support import lung
from tests.support.synthetic.lung_model import Lung, record

LOW = {"venous_mmhg": 6, "systolic_mmhg": 15, "top_mmhg": 18}
UNTIDY = {
    "breathes hard through a filter": Lung(**LOW, breathing=0.5, mouth_mmhg=1.3, floor=0.15),
    "closes and fills slowly": Lung(**LOW, closing_s=1.5, refilling_s=3, wall=0, strain_bpm=35),
    "late, on a rising ramp": Lung(profile="rising_ramp", late_s=0.07),
    "on a falling ramp": Lung(profile="falling_ramp"),
}


@pytest.mark.parametrize("name", UNTIDY)
def test_an_untidy_lung_is_read_and_no_event_is_invented(name):
    true = UNTIDY[name]
    result = analyse_doppler(record(true))
    assert (result.venous_mmhg, result.systolic_mmhg) == pytest.approx(true.truth_mmhg, abs=1.5)
    assert result.events == ()
    assert [level.rejected for level in result.levels if level.rejected] == []
    for number in (1, 3, 5):
        speed_cm_s = result.feature(number).peak_velocity_cm_s
        assert speed_cm_s == pytest.approx(true.peaks_cm_s[number - 1], rel=0.2)
    first_ms = result.feature(1).towards.peak_velocity_ms
    assert first_ms == pytest.approx(120 + 1000 * true.late_s, abs=20)


def test_a_long_recording_is_read_in_excerpts_and_has_a_trend(monkeypatch):
    for name, seconds in {
        "MINUTE_S": 10,
        "SHORTEST_TREND_S": 20,
        "EXCERPT_S": 20,
        "LONGEST_EXCERPT_S": 25,
    }.items():
        monkeypatch.setattr(analysis, name, seconds)

    def fade(z, t_s):
        return np.select([t_s < 20, t_s < 40], [z, z / 2], lung.noise(z.size))

    signals, read_s = lung.with_iq(lung.record(lung.at_rest(60)), fade), []

    def lazy(signal):
        def read(start, end):
            read_s.append((end - start) / signal.rate_hz)
            return signal.samples[start:end]

        return LazySignal(read, signal.samples.size, signal.rate_hz)

    result = analyse_doppler({name: lazy(signal) for name, signal in signals.items()})
    assert max(read_s) <= 25
    assert [minute.start_s for minute in result.trend] == [0, 10, 20, 30, 40, 50]
    shares = [minute.power and minute.power / result.power for minute in result.trend]
    assert shares[:4] == pytest.approx([1, 1, 0.25, 0.25], rel=0.15)
    assert shares[4:] == [None, None]
    assert result.trend[3].peak_velocities_cm_s[0] == pytest.approx(25, abs=2)
    assert result.beats[-1].r_s > 37


def test_a_second_recording_is_read_with_the_levels_of_the_first():
    first = analyse_doppler(lung.record(lung.steps([3, 6, 8, 12, 16])))
    second = lung.record(lung.steps([18, 20, 23]))
    assert first.systolic_mmhg is analyse_doppler(second).systolic_mmhg is None
    assert analyse_doppler(second, earlier=first.levels).systolic_mmhg == pytest.approx(20, abs=1.5)
