import msgspec
import numpy as np
import pytest
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC

from dsp.doppler.classifier import Model, cross_validate, fit, validate

SUBJECTS = np.arange(40)
LABELS = SUBJECTS % 2 == 0
METHODS = ["fisher", "svm"]


def cohort(separation=3.0):
    rows = np.random.default_rng(0).normal(size=(40, 4))
    return (rows + separation * np.outer(LABELS, [1, 1, -1, -1]) / 2) * [1, 100, 0.01, 5]


@pytest.mark.parametrize("method", [*METHODS, "published"])
def test_separate_classes_are_learnt(method):
    validation = validate(method, cohort(), LABELS, SUBJECTS)
    assert validation.beats_guess
    right = round(validation.accuracy_percent * 0.4)
    wilson = stats.binomtest(right, 40).proportion_ci(method="wilson")
    assert validation.accuracy_ci95_percent == pytest.approx(100 * np.array(wilson), abs=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_shuffled_labels_score_at_chance_even_when_subjects_repeat(method):
    # Three copies of each subject would be recognised if folds were split by row.
    rows, subjects = np.repeat(cohort(), 3, axis=0), np.repeat(SUBJECTS, 3)
    shuffled = np.random.default_rng(1).permutation(LABELS)
    validation = validate(method, rows, shuffled[subjects], subjects)
    assert validation.shuffled_percent == pytest.approx(50, abs=6)
    assert not validation.beats_guess


def test_a_stored_machine_scores_as_scikit_learn_does():
    rows, new = cohort(1.0), cohort(2.0)
    model = msgspec.json.decode(msgspec.json.encode(fit("svm", rows, LABELS)), type=Model)
    peer = make_pipeline(MinMaxScaler(), SVC(class_weight="balanced")).fit(rows, LABELS)
    assert model.score(new) == pytest.approx(peer.decision_function(new))


@pytest.mark.parametrize("method", METHODS)
def test_a_constant_parameter_teaches_nothing(method):
    assert cross_validate(method, np.ones((40, 1)), LABELS, SUBJECTS).mean() == 0.5
