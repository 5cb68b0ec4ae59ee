from datetime import timedelta
from types import SimpleNamespace

import pytest

from appliance.demo import doppler_cohort
from appliance.demo.examples import store_example
from appliance.sessions.analysis import analyse_session
from dsp.doppler.options import Unit
from dsp.doppler.results import Contact
from hw.sim.doppler import DopplerKnobs
from hw.sim.patient import record
from tests.support.web import make_client

API = "/api/v1"
SMALL_COHORT = {"normal": ("normal", 6), "hypertensive": ("hypertension", 5), "fibrosis": ("x", 1)}
NORMAL_ID, HYPERTENSIVE_ID, FIBROSIS_ID = 1, 7, 12


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A demo with an analysed virtual cohort."""
    client = make_client(tmp_path_factory.mktemp("lab"), doppler=Unit())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(doppler_cohort, "MEMBERS", SMALL_COHORT)
        patch.setattr(doppler_cohort, "LENGTH_S", 7.0)
        assert client.post(f"{API}/simulator/cohort").status_code == 204
    for session in client.device.store.sessions.unanalysed():
        analyse_session(client.device.store, session.id)
    return client


def examinations(client, subject_id):
    return client.get(f"{API}/subjects/{subject_id}/doppler").json["items"]


def train(client, **body):
    return client.post(f"{API}/doppler/classifiers", json={"diagnosis": "Hypertension "} | body)


def test_a_survey_gives_ratios_zones_and_power_against_the_normals(lab):
    (found,) = examinations(lab, FIBROSIS_ID)
    assert [site["site"]["space"] for site in found["sites"]] == [2, 4, 6]
    assert all(found["ratios"].values())
    assert (found["zones"]["fibrosis_pattern"], found["zones"]["copd_pattern"]) == (True, False)
    assert found["against_normals"][0]["verdict"] == "higher"
    (normal,) = examinations(lab, NORMAL_ID)
    assert [(each["normals"], each["verdict"]) for each in normal["against_normals"]] == [
        (5, "usual")
    ] * 3


def test_a_classifier_is_trained_applied_and_deleted(lab):
    trained = train(lab).json
    assert trained["simulated"]
    assert (trained["validation"]["subjects_with"], trained["validation"]["beats_guess"]) == (
        5,
        True,
    )
    for subject_id, positive in ((NORMAL_ID, False), (HYPERTENSIVE_ID, True)):
        (prediction,) = examinations(lab, subject_id)[0]["predictions"]
        assert (prediction["positive"], prediction["trained_on_subject"]) == (positive, True)
    assert lab.delete(f"{API}/doppler/classifiers/{trained['id']}").status_code == 204
    assert lab.get(f"{API}/doppler/classifiers").json["items"] == []


def test_a_blinded_examination_has_no_prediction(lab):
    trained = train(lab).json
    lab.put(f"{API}/study/blinding", json={"on": True})
    (prediction,) = examinations(lab, HYPERTENSIVE_ID)[0]["predictions"]
    lab.put(f"{API}/study/blinding", json={"on": False})
    lab.delete(f"{API}/doppler/classifiers/{trained['id']}")
    assert (prediction["positive"], prediction["score"]) == (None, None)
    assert "Blinded" in prediction["message"]


def test_a_classifier_that_does_not_beat_guessing_predicts_nothing(lab):
    parameters = ["height_cm", "ics2.f1.away.density_sd_db/ics4.f1.away.density_sd_db"]
    trained = train(lab, method="svm", parameters=parameters).json
    (prediction,) = examinations(lab, HYPERTENSIVE_ID)[0]["predictions"]
    lab.delete(f"{API}/doppler/classifiers/{trained['id']}")
    assert (prediction["positive"], prediction["score"]) == (None, None)
    assert "guessing" in prediction["message"]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"diagnosis": "x"}, "4 more with x"),
        ({"parameters": ["ics3.f1.total_power"]}, "5 more with and 5 more without hypertension"),
        ({"parameters": ["A/B"]}, "no parameter 'A/B'"),
        ({"parameters": []}, "parameters"),
        ({"method": "published", "parameters": ["E"]}, "A, B, C and D"),
        ({"diagnosis": " "}, "blank"),
    ],
)
def test_training_is_refused_with_its_cause(lab, body, words):
    answer = train(lab, **body)
    assert 400 <= answer.status_code < 500
    assert words in answer.json["error"]["message"]


def test_the_virtual_cohort_is_added_once_and_only_to_a_demo(lab, tmp_path):
    assert lab.post(f"{API}/simulator/cohort").status_code == 409
    assert len(lab.get(f"{API}/doppler/cohort").json["members"]) == 12
    real = make_client(tmp_path, simulated=False)
    assert real.post(f"{API}/simulator/cohort").status_code == 404


def test_labels_are_tidied_and_normal_stands_alone(client):
    path = (
        f"{API}/subjects/{client.post(f'{API}/subjects', json={'code': 'a'}).json['id']}/diagnoses"
    )
    client.put(path, json={"diagnoses": [" Lung  Oedema", "COPD", "copd"]})
    assert client.put(path, json={"diagnoses": ["Normal", "copd"]}).status_code in (400, 422)
    assert client.get(path).json == {"diagnoses": ["copd", "lung oedema"]}
    assert client.put(f"{API}/subjects/9/diagnoses", json={"diagnoses": []}).status_code == 404


def test_a_site_named_afterwards_joins_the_history_and_a_failed_try_does_not_count(client):
    store = client.device.store
    subject_id = client.post(f"{API}/subjects", json={"code": "a"}).json["id"]
    tries = [(30, {}), (0, {"doppler_gain_db": -6}), (0, {"doppler_fault": "lifted"})]
    for days_ago, knobs in tries:
        signals = record(10, doppler=DopplerKnobs(**knobs)).signals
        session = store_example(store, signals, 4000, "doppler", subject_id=subject_id)
        store.sessions.update(session.id, started_at=store.now() - timedelta(days=days_ago))
        analyse_session(store, session.id)
        assert client.put(f"{API}/sessions/{session.id}/site", json={"space": 4}).status_code == 200
    now, before = examinations(client, subject_id)
    (change,) = now["changes"]
    assert (change["since"], before["changes"]) == (before["day"], [])
    assert change["power_db"] == pytest.approx(-6, abs=0.5)


def test_any_session_with_the_channels_can_be_analysed_by_a_chosen_method(client):
    store, method = client.device.store, {"cycles": 4, "envelope": "threshold"}
    without = store_example(store, record(2).signals, 4000)
    assert not client.get(f"{API}/sessions/{without.id}/doppler").json["available"]
    session = store_example(store, record(10, doppler=DopplerKnobs()).signals, 4000)
    path = f"{API}/sessions/{session.id}/doppler"
    assert client.put(path, json={"cycles": 3}).status_code in (400, 422)
    client.put(path, json=method)
    assert client.get(path).json == {"available": True, "method": method}
    analyse_session(store, session.id)
    found = store.analyses.findings(session.id).doppler
    assert (found["quality"]["cycles"], found["envelope"]) == (4, "threshold")


def test_the_direction_of_flow_is_checked_against_a_moving_target(tmp_path):
    client = make_client(tmp_path, doppler=Unit())

    def check(direction):
        contact = Contact(state="good", direction=direction)
        client.device.take_state(
            SimpleNamespace(starting=False, doppler=SimpleNamespace(contact=contact))
        )
        answer = client.post(f"{API}/doppler/direction-check").json
        return answer.get("error", {}).get("message"), client.get(f"{API}/doppler").json

    assert "No one-sided signal" in check(None)[0]
    assert check("towards")[1]["direction_check"]["reverse_flow"] is False
    changed = make_client(tmp_path, doppler=Unit(reverse_flow=True))
    assert changed.get(f"{API}/doppler").json["direction_check"] is None
    message, setup = check("away")
    assert ("reverse_flow = true" in message, setup["direction_check"]) == (True, None)
