from functools import cache

import pytest
from scipy import stats

from dsp.doppler import chest_survey
from dsp.doppler.analysis import analyse_doppler
from dsp.doppler.options import Site
from hw.sim.doppler import LUNGS
from tests.support import lung


@cache
def recorded(preset, space, depth_cm=8):
    signals = lung.record(lung.at_rest(), preset=preset, space=space, depth_cm=depth_cm, seed=space)
    return Site(space=space, depth_cm=depth_cm), analyse_doppler(signals)


def surveyed(preset, spaces=chest_survey.SPACES):
    return chest_survey.pick([recorded(preset, space) for space in spaces])


def test_the_ratios_match_the_lung():
    values = chest_survey.parameters(surveyed("hypertensive"))
    ratios = {name: chest_survey.value(name, values) for name in chest_survey.RATIOS}
    filling, power = 1.15 / (1.1 * 0.7), 1.15 / (0.85 * 0.6)
    truth = {"A": filling, "B": power, "C": 0.85 / 1.1, "D": 1 / 1.21}
    truth |= {"E": filling, "F": 0.85 / 1.1, "G": 1 / 1.1, "H": power}
    assert ratios == pytest.approx(truth, rel=0.15)
    assert all(map(chest_survey.is_parameter, values))


def test_a_missing_site_gives_no_ratio_and_no_pattern():
    partial = surveyed("copd", (2, 4))
    assert chest_survey.value("A", chest_survey.parameters(partial)) is None
    zones = chest_survey.zones(partial)
    assert (zones.copd_pattern, zones.fibrosis_pattern) == (None, None)


@pytest.mark.parametrize("preset", ["normal", "hypertensive", "copd", "fibrosis"])
def test_only_its_own_lung_shows_each_pattern(preset):
    zones = chest_survey.zones(surveyed(preset))
    assert (zones.copd_pattern, zones.fibrosis_pattern) == (preset == "copd", preset == "fibrosis")


def test_a_series_of_depths_finds_the_surface():
    (surface,) = chest_survey.surfaces([recorded("normal", 4, depth) for depth in (1, 2, 4, 8, 12)])
    assert (surface.silent_cm, surface.heard_cm, surface.strongest_cm) == (2, 4, 8)


@pytest.mark.parametrize("preset", ["normal", "fibrosis"])
def test_the_delay_between_depths_gives_the_pulse_speed(preset):
    delays = chest_survey.delays([recorded(preset, 4, depth) for depth in (4, 12)])
    truth = LUNGS[preset].pulse_speed_cm_s
    assert [delay.speed_cm_s for delay in delays] == pytest.approx([truth] * 3, rel=0.2)


def test_a_delay_that_may_be_chance_gives_no_speed():
    delays = chest_survey.delays([recorded("normal", space) for space in chest_survey.SPACES])
    speeds = [delay.speed_cm_s for delay in delays if delay.feature == 1]
    assert speeds == [None, pytest.approx(200, rel=0.15)]  # spaces 2 and 4 are equally far


@pytest.mark.parametrize("count", [5, 8, 40])
def test_power_is_unusual_just_outside_the_normals_prediction_interval(count):
    levels_db = stats.zscore(range(count), ddof=1)
    limit_db = stats.t.ppf(0.975, count - 1) * (1 + 1 / count) ** 0.5
    verdicts = [
        chest_survey.against_normals(
            4, 10 ** (share * limit_db / 10), 10 ** (levels_db / 10)
        ).verdict
        for share in (-1.01, -0.99, 0.99, 1.01)
    ]
    assert verdicts == ["lower", "usual", "usual", "higher"]


def test_too_few_normals_are_counted():
    compared = chest_survey.against_normals(4, 1.0, [1.0, 2.0])
    assert (compared.verdict, compared.normals_needed) == (None, 3)
