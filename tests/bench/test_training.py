from dataclasses import replace

import numpy as np
import pytest

from bench.training import train_split
from bench.training.fit_reference_intervals import COVERAGE, prediction_range
from dsp.split.separation import features
from dsp.split.separation.acceptance import Judgement
from tests.support.synthetic.split_simulated import Heart, simulate


def test_every_feature_is_bounded_even_without_noise():
    beats, _ = simulate(Heart(p2_gain=0, snr_db=200), np.random.default_rng(0))
    rows = features.of_readings(train_split.readings_of(replace(beats, apex=beats.pulmonary)))
    assert all(abs(value) < 15 for row in rows for value in row.values())


def test_the_fitting_script_learns_what_the_judgement_reads():
    rng = np.random.default_rng(0)
    examples = [
        train_split.Example({"x": x}, (float(x > 0), 0), 2 + rng.normal(0, 0.5))
        for x in rng.normal(size=600)
    ]
    scores = train_split.fit(examples).scores(np.array([[-1.0], [1.0]]))
    judged = Judgement.of(scores, np.array([30.0, 30.0]))
    assert judged.p2_chances == pytest.approx([0, 1], abs=0.05)
    assert (judged.splits_ms[1], judged.errors_ms[1]) == pytest.approx((32, 0.5), abs=0.2)


def test_a_fitted_range_holds_the_share_that_it_claims():
    rng = np.random.default_rng(0)
    ranges = [prediction_range(rng.lognormal(size=30), 0) for _ in range(200)]
    others = rng.lognormal(size=5000)
    assert np.mean([others > one.high for one in ranges]) == pytest.approx(1 - COVERAGE, rel=0.3)
