from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from dsp.split.separation import acceptance
from dsp.split.separation.acceptance import Judgement


def decided(*readings, apex_share=None, firsts_ms=(0, 0), coherence=1, beats=30):
    """Each reading is its split, its chances of being P2 and an extra sound, and its error."""
    splits_ms, p2, extra, errors_ms = np.array(readings, float).T
    fit = partial(SimpleNamespace, apex_share=apex_share, coherence=coherence, strength=1)
    fits = [
        fit(split_ms=one, first=SimpleNamespace(times_ms=at_ms))
        for one, at_ms in zip(splits_ms[:-1], firsts_ms, strict=False)
    ]
    return acceptance.decide(fits, Judgement(p2, extra, splits_ms, errors_ms), beats)


NOTHING = 30, 0, 0, 3


def test_a_reading_must_be_likely():
    assert decided((40, acceptance.LEAST_CHANCE + 0.01, 0, 1), NOTHING).split_ms == 40
    assert decided((40, acceptance.LEAST_CHANCE - 0.01, 0, 1), NOTHING) == "unlikely_p2"


def test_few_beats_need_a_likelier_reading():
    assert decided((40, 0.55, 0, 1), NOTHING, beats=12) == "doubtful_in_few_beats"
    assert decided((40, 0.55, 0, 1), NOTHING, beats=20).split_ms == 40
    assert decided((40, 0.65, 0, 1), NOTHING, beats=6).split_ms == 40


def test_a_real_sound_that_is_not_p2_is_named():
    assert decided((70, 0.2, 0.7, 1), NOTHING) == "likely_extra"


def test_p2_is_still_measured_beside_an_extra_sound():
    assert decided((80, 0, 0.9, 1), (30, 0.8, 0, 3)).split_ms == 30


def test_no_split_is_wider_than_100_ms():
    assert decided((99, 0.9, 0, 1), NOTHING).split_ms == 99
    assert decided((101, 0.9, 0, 1), NOTHING) == "too_wide"


def test_two_equal_claims_are_refused():
    assert decided((25, 0.9, 0, 1), (45, 0.8, 0, 3)) == "rival_reading"
    assert decided((25, 0.9, 0, 1), (45, 0.6, 0, 3)).split_ms == 25


def test_p2_and_a_snap_are_not_taken_for_a2_and_p2():
    late_pair, a2_and_snap = (25, 0.9, 0, 1), (60, 0, 0.9, 1)
    assert decided(late_pair, a2_and_snap, NOTHING, firsts_ms=(-25, -60)) == "rival_reading"
    click_and_p2 = 105, 0, 0.9, 1
    assert decided(late_pair, click_and_p2, NOTHING, firsts_ms=(-25, -105)).split_ms == 25


@pytest.mark.parametrize(("coherence", "by_power"), [(0.39, True), (0.41, False)])
def test_an_unsteady_shape_leaves_the_beats_to_be_timed_by_power(coherence, by_power):
    assert (decided((30, 0.9, 0, 2), (31, 0.9, 0, 3), coherence=coherence).fit is None) == by_power


def test_readings_that_agree_are_blended_without_a_jump():
    chances = np.linspace(0, 1, 101)
    blends = [decided((30, chance, 0, 2), (34, 0.7, 0, 3)) for chance in chances]
    splits_ms = [one.split_ms for one in blends]
    assert (splits_ms[0], blends[0].fit) == (34, None)
    assert splits_ms[-1] < 31
    assert blends[-1].fit.split_ms == 30
    assert np.abs(np.diff(splits_ms)).max() < 0.1


@pytest.mark.parametrize(
    ("split_ms", "apex_share", "is_reversed"), [(40, 4, True), (40, 1, False), (70, 4, False)]
)
def test_p2_first_is_told_by_the_apex_unless_it_may_be_a_snap(split_ms, apex_share, is_reversed):
    outcome = decided((split_ms, 0.3, 0.6, 1), NOTHING, apex_share=apex_share)
    assert outcome == ("p2_first_at_apex" if is_reversed else "likely_extra")


@pytest.mark.parametrize(
    ("coherence", "astray_s", "repeats"), [(0.5, 0.005, True), (0.5, 0.03, False), (0.2, 0, False)]
)
def test_sounds_taken_from_anywhere_must_be_more_alike(coherence, astray_s, repeats):
    since_beat_s = 0.35 + astray_s * np.array([-1, 1] * 5)
    assert acceptance.repeats(SimpleNamespace(coherence=coherence), since_beat_s) is repeats
