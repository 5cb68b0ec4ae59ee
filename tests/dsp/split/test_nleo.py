import numpy as np
import pytest

from dsp.split.nleo import bands, estimate, rules
from dsp.split.nleo.rules import Parts, Peak
from dsp.split.peaks import central_peak
from tests.support.hearts import take, true_beats, true_times


def measure(beats, peak_share=0.05):
    return estimate.measure(beats, beats.r_s, peak_share)


def test_the_operator_weighs_a_tone_by_its_frequency():
    energy = bands.operator(3 * np.sin(0.2 * np.arange(50) + 1))
    np.testing.assert_allclose(energy, 9 * np.sin(0.2) * np.sin(0.4))


def test_the_operators_delay_is_taken_out():
    offsets = np.arange(-60, 61)
    energy = bands.operator(np.exp(-((offsets / 20) ** 2)) * np.cos(0.4 * offsets))
    assert np.average(np.arange(energy.size) + 1.5, weights=energy) == pytest.approx(60)


@pytest.mark.parametrize("apex", [False, True])
@pytest.mark.parametrize("split_ms", [40, 55])
def test_a_wide_split_is_read_with_one_microphone_or_two(split_ms, apex):
    result, histograms = measure(true_beats(apex, split_ms=split_ms))
    assert result.si_ms == pytest.approx(take(split_ms=split_ms).split_ms, abs=3)
    assert result.microphones == 1 + apex
    assert histograms.a2.peak_ms < histograms.threshold_ms < histograms.p2.peak_ms
    assert sum(histograms.si.counts) == result.beats


def test_systole_and_diastole_of_each_side():
    result, _ = measure(true_beats())
    spans = result.durations
    left_ms = 1000 * np.nanmedian(true_times("a2_s") - true_times("r_s"))
    assert spans.left_systole_ms == pytest.approx(left_ms, abs=6)
    assert spans.right_systole_ms - spans.left_systole_ms == pytest.approx(result.si_ms, abs=0.2)
    assert spans.right_systole_ms + spans.right_diastole_ms == pytest.approx(60_000 / 70, rel=0.02)


def test_one_sound_and_the_literal_peak_rule_find_nothing():
    assert measure(true_beats(p2_gain=0))[0].si_ms is None
    assert measure(true_beats(p2_gain=0.4), peak_share=0.95)[0].si_ms is None


def test_noise_lowers_a_bands_consistency():
    clean, noisy = (measure(true_beats(snr_db=snr))[0].consistency_percent for snr in (26, -20))
    assert clean["medium"] == 100
    assert noisy["medium"] < 50


@pytest.mark.parametrize(
    ("pulmonary", "apex", "expected"),
    [
        ([(0, 1), (40, 0.5)], [(2, 1), (41, 0.1)], (0, 40)),  # both agree
        ([(0, 1), (40, 0.5)], [], (0, 40)),  # one hears both
        ([(35, 1)], [(0, 1)], (0, 35)),  # each hears one
        ([(0, 1)], [(4, 1)], None),  # the same one
        ([(0, 0.2), (40, 1)], [(-30, 1)], (-30, 70)),  # three: the two strongest
        ([(0, 1), (40, 0.2)], [(20, 1), (70, 0.9)], (20, 50)),  # four: the stronger microphone
    ],
)
def test_the_rules_for_two_microphones(pulmonary, apex, expected):
    peaks = ([Peak(*peak) for peak in one] for one in (pulmonary, apex))
    assert rules.join_microphones(*peaks) == expected


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ((130, None, None), (None, None, None)),
        ((60, None, 40), (None, None, 40)),
        ((70, 40, None), (56, 40, None)),
        ((None, 42, 20), (None, 42, 30)),
        ((45, 42, 40), (45, 42, 40)),
    ],
)
def test_the_rules_across_bands(given, expected):
    corrected = rules.correct_bands(*(si_ms and Parts(0, si_ms) for si_ms in given))
    assert [parts and round(parts.si_ms) for parts in corrected] == list(expected)


def test_the_threshold_and_the_peak_ignore_wild_beats():
    a2_ms = np.r_[np.linspace(-22, -18, 16), 20, 21, -80]
    assert central_peak(a2_ms) == pytest.approx(-20, abs=0.3)
    assert -18 < estimate.bayes_threshold(a2_ms, np.full(a2_ms.size, 40.0)) < 18


def test_the_two_readings_are_averaged_only_if_they_agree():
    a2_ms, si_ms = np.linspace(-40, 40, 20), np.full(20, 40.0)
    assert estimate.reconcile(a2_ms, si_ms, (0, 44, 40), cycle_ms=800) == 42
    assert estimate.reconcile(a2_ms, si_ms, (0, 52, 40), cycle_ms=800) == 40
