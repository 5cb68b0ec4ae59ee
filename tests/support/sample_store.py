"""`python -m tests.support.sample_store`: keep a small store as this format version writes it.

The ZIP holds a data folder with one of everything, a backup of it, and what the API said of it.
"""

import json
import sqlite3
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

from appliance.demo.examples import store_example
from appliance.sessions.analysis import analyse_session
from appliance.storage.models import Span
from appliance.storage.schema import FORMAT_VERSION
from appliance.storage.store import INDEX_NAME
from dsp.doppler.options import Unit
from dsp.doppler.results import Contact
from hw.sim.doppler import DopplerKnobs
from hw.sim.patient import record
from tests.support.stored import store_session
from tests.support.web import make_client

SAMPLES = Path(__file__).parents[1] / "appliance" / "storage" / "samples"
API = "/api/v1"
PASSWORD = "a sample's password"
SUBJECT = {"code": "=1+1", "name": "<b>肺</b>", "sex": "other", "conditions": ["septal_defect"]}
HOLD = {"name": "Up", "action": "hold", "duration_s": 3, "level_mmhg": 8}


def open_client(folder):
    return make_client(folder, doppler=Unit())


def send(client, method, path, /, **body):
    answer = client.open(API + path, method=method, json=body or None)
    assert answer.status_code < 300, answer.text
    return answer.json


def add_heart(client, subject_id, seed=0, length_s=10, rate_hz=1000, **knobs):
    store = client.device.store
    signals = record(length_s, rate_hz, seed=seed, **knobs).signals
    kept = {name: signals[name] for name in ("ECG", "PCG_PULMONARY")}
    session = store_example(store, kept, rate_hz, subject_id=subject_id)
    analyse_session(store, session.id)
    return session.id


def fit_everything(client, subject_id):
    """Store a calibration, an equation and a classifier, then erase the bulk they came from."""
    store = client.device.store
    for mmhg in (100, 118, 131, 152, 170):
        session_id = add_heart(client, subject_id, mmhg, 14, systolic_mmhg=mmhg)
        send(client, "PUT", f"/sessions/{session_id}/cuff", systolic_mmhg=mmhg)
    send(client, "POST", f"/subjects/{subject_id}/calibrations")
    send(client, "POST", "/simulator/references")
    send(client, "POST", "/simulator/cohort")
    for session in store.sessions.unanalysed():
        analyse_session(store, session.id)
    equation = send(client, "POST", "/equations", name="Ours")["equation"]
    send(client, "PUT", "/preferences", equation=equation, mains_hz=60)
    send(client, "POST", "/doppler/classifiers", diagnosis="hypertension")
    for session in list(store.sessions.each()):
        store.erase(session.id)
    for subject in store.subjects.page(limit=200).items:
        if subject.id != subject_id:
            send(client, "DELETE", f"/subjects/{subject.id}")


def add_sessions(client, subject_id):
    """Return the ids of a measurement, a Doppler recording, an episode and a deleted upload."""
    store = client.device.store
    heart = add_heart(client, subject_id)
    analyse_session(store, heart, [Span(0, 1)])
    send(client, "PATCH", f"/sessions/{heart}", notes="Two\nlines, 'quoted'")
    send(client, "PUT", f"/sessions/{heart}/cuff", systolic_mmhg=120, diastolic_mmhg=80)
    send(client, "PUT", f"/sessions/{heart}/reference", method="echo", systolic_mmhg=31)

    signals = record(6, 2000, doppler=DopplerKnobs()).signals
    kept = {name: signals[name] for name in ("ECG", "DOPPLER_I", "DOPPLER_Q")}
    lung = store_example(store, kept, 2000, "doppler", subject_id=subject_id).id
    send(client, "PUT", f"/sessions/{lung}/site", space=4)
    events = [{"trigger": "pause", "at_s": 1.5}]
    episode = store_session(store, kind="episode", trigger="pause", events=events).id
    send(client, "PATCH", f"/episodes/{episode}", symptom="Dizzy")
    upload = store_session(store, kind="upload", source="a.wav").id
    for session_id in (lung, episode, upload):
        analyse_session(store, session_id)
    send(client, "DELETE", f"/sessions/{upload}")
    return heart, lung, episode, upload


def add_blinded_study(client):
    """Store each standing that a session can have in a blinded study, and return their ids."""
    store = client.device.store
    subject_id = send(client, "POST", "/subjects", code="Élodie-1", birth_year=1950)["id"]
    send(client, "PATCH", f"/subjects/{subject_id}", referred=True)
    send(client, "POST", "/subjects", code="Zoë-2")
    ids = {name: add_heart(client, subject_id, 1) for name in ("seen_first", "corrected")}
    beat = send(client, "GET", f"/sessions/{ids['corrected']}")["result"]["beats"][4]
    marks = [{"a2_s": beat["a2_s"], "p2_s": beat["p2_s"] + 0.005}]
    correction = {"marks": marks, "every_beat": True}
    send(client, "PUT", f"/sessions/{ids['corrected']}/correction", correction=correction, by="AB")
    analyse_session(store, ids["corrected"])
    send(client, "PUT", "/study/blinding", on=True)
    ids |= {name: add_heart(client, subject_id, 2) for name in ("entered_blind", "unseen")}
    path = f"/sessions/{ids['entered_blind']}/reference"
    send(client, "PUT", path, method="catheter", mean_mmhg=28, wedge_mmhg=9)
    for session_id, visit in zip(
        ids.values(), ("Baseline", "baseline ", "Week 6", ""), strict=True
    ):
        labels = {"visit": visit, "operator": "CD", "site": "Cath lab", "posture": "supine"}
        send(client, "PATCH", f"/sessions/{session_id}", **labels)
    visit_id = store.sessions.get(ids["seen_first"]).visit_id
    store.change_visit(visit_id, indication="Breathless", conclusion="Unchanged")
    return ids


def fill(client):
    """Store one of everything, and return the addresses that show it and the study's ids."""
    subject_id = send(client, "POST", "/subjects", **SUBJECT)["id"]
    fit_everything(client, subject_id)
    heart, lung, episode, upload = add_sessions(client, subject_id)
    send(client, "PUT", f"/subjects/{subject_id}/diagnoses", diagnoses=["copd"])
    send(client, "POST", "/protocols", title="Mine", drives=["pump"], steps=[HOLD])
    contact = Contact(state="good", direction="towards")
    client.device.take_state(
        SimpleNamespace(starting=False, session=None, doppler=SimpleNamespace(contact=contact))
    )
    send(client, "POST", "/doppler/direction-check")
    client.device.take_state(SimpleNamespace(starting=False, session=None))
    study = add_blinded_study(client)
    return study, [
        *(f"/sessions/{each}" for each in (heart, lung, episode, upload, *study.values())),
        *(f"/sessions/{each}/signals?start_s=1&end_s=1.05" for each in (heart, lung, episode)),
        *(f"/subjects/{subject_id}/{part}" for part in ("calibrations", "diagnoses", "trend")),
        *("/sessions", "/sessions?q=dizzy", "/subjects", "/episodes", "/preferences"),
        *("/protocols", "/equations", "/doppler/classifiers", "/doppler", "/tokens", "/audit"),
        "/study/blinding",
    ]


def main():
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        client = open_client(folder)
        (study, paths), store = fill(client), client.device.store
        store.access.set_password(PASSWORD)
        token = store.access.add_token("A script")[1]
        backup = client.get(f"{API}/backup").data
        answers = {path: send(client, "GET", path) for path in paths}
        store.close()
        with closing(sqlite3.connect(store.data_dir / INDEX_NAME)) as index:
            index.execute("VACUUM")
        # Mode x: the sample of a released version is never written again.
        target = SAMPLES / f"format-{FORMAT_VERSION}.zip"
        with zipfile.ZipFile(target, "x", zipfile.ZIP_LZMA) as sample:
            for path in [store.data_dir / INDEX_NAME, *store.data_dir.glob("*/*.sqlite")]:
                sample.write(path, path.relative_to(folder))
            sample.writestr("backup.zip", backup)
            sample.writestr(
                "said.json", json.dumps({"token": token, "study": study, "answers": answers})
            )


if __name__ == "__main__":
    main()
