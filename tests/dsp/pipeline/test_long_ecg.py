import numpy as np
import pytest

from dsp.ecg.analysis import analyse_ecg
from dsp.pipeline import long_ecg
from dsp.results.rhythm import RhythmThresholds
from dsp.signal import Signal
from hw.sim.patient import record

RATE_HZ = 250


@pytest.fixture(autouse=True)
def short_excerpts(monkeypatch):
    monkeypatch.setattr(long_ecg, "EXCERPT_S", 60.0)
    monkeypatch.setattr(long_ecg, "MARGIN_S", 50.0)


def lead(length_s, **knobs):
    return record(length_s, RATE_HZ, **knobs).signals["ECG"]


def test_excerpts_give_the_beats_and_the_rhythm_of_the_whole():
    leads = [Signal(np.concatenate([lead(40), lead(110, rhythm="af"), lead(30)]), RATE_HZ)]
    whole, joined = analyse_ecg(leads), long_ecg.analyse_long_ecg(leads, RhythmThresholds())
    assert joined.r_s == pytest.approx(whole.r_s, abs=0.004)
    assert joined.t_end_s.size == joined.ectopic.size == whole.r_s.size
    (expected,), (found,) = whole.rhythm, joined.rhythm
    assert (found.kind, expected.kind) == ("af", "af")
    assert (found.start_s, found.end_s) == pytest.approx((expected.start_s, expected.end_s), abs=2)
    assert joined.breathing.duration_s == whole.breathing.duration_s


def test_a_lead_that_is_off_for_most_excerpts_leaves_the_rest_usable():
    leads = [Signal(np.concatenate([lead(60), np.zeros(300 * RATE_HZ)]), RATE_HZ)]
    joined = long_ecg.analyse_long_ecg(leads, RhythmThresholds())
    assert (joined.usable, joined.heart_rate_bpm) == (True, pytest.approx(70, abs=3))
    flat = long_ecg.analyse_long_ecg([Signal(np.zeros(200 * RATE_HZ), RATE_HZ)], RhythmThresholds())
    assert (flat.unusable.reason, flat.r_s.size, flat.breathing) == ("ecg_flat", 0, None)
