import csv
import io
import re
import zipfile
from datetime import UTC, datetime

import numpy as np
import pytest
from openpyxl import load_workbook

from appliance.base.errors import UnavailableError
from appliance.study import blinded_entry
from tests.support.exported import analysed_session
from tests.support.study import add_session, summary_of

TABLE = """File,Subject,Age,Sex,sPAP,mPAP,Method,Visit,Posture
a.wav,P1,61,F,45,30,RHC,1,lying
B,p1,61,F,,28,RHC,2,sitting
missing.wav,P2,50,M,30,20,echo,1,
,P3,9,M,,,,,
"""


def send(client, table, route="import", **answers):
    return client.post(f"/api/v1/study/{route}", data=table, query_string=answers)


def study(client, **choice):
    return client.get("/api/v1/study", query_string=choice).json


@pytest.fixture
def store(client):
    for name in ("a.wav", "folder/b.wav", "c.wav"):
        add_session(client.device.store, summary=summary_of(4), source=name)
    return client.device.store


def test_a_table_is_shown_before_it_is_stored(client, store):
    shown = send(client, TABLE, "import-preview").json
    outcomes = [(row["outcome"], row["session_ids"]) for row in shown["rows"]]
    assert outcomes == [("matched", [1]), ("matched", [2]), ("unmatched", []), ("subject_only", [])]
    assert (shown["new_subjects"], shown["sessions_without_row"]) == (2, ["c.wav"])
    assert store.subjects.page().items == []
    assert send(client, TABLE).json == shown
    assert {one.code: one.sex for one in store.subjects.page().items} == {
        "P1": "female",
        "P3": "male",
    }
    row = study(client)["rows"][1]
    assert (row["subject_code"], row["age_years"], row["posture"]) == ("P1", 61, "sitting")
    assert (row["reference"]["systolic_mmhg"], row["reference"]["mean_mmhg"]) == (None, 28)


@pytest.mark.parametrize("kind", ["session", "upload"])
@pytest.mark.parametrize("date", ["", "2017-12-30"])
def test_an_age_is_that_at_the_recording_however_late_the_table_comes(client, kind, date):
    long_ago = datetime(2018, 1, 2, tzinfo=UTC)
    add_session(client.device.store, "P1", summary_of(4), kind=kind, started_at=long_ago)
    send(client, f"Subject,Age,sPAP,Method,Date\nP1,19,45,RHC,{date}\n")
    assert [row["age_years"] for row in study(client)["rows"]] == [19]


@pytest.mark.parametrize(
    ("last_row", "cause"),
    [
        ("c.wav,P4,40,M,450,30,RHC,,", "Row 6: “450”"),
        ("c.wav,P1,61,M,45,30,RHC,,", "another sex"),
        ("a.wav,P1,61,F,46,30,RHC,1,lying", "same file as row 2"),
        ("c.wav,P4,40,M,45,30,,,", "catheter or echo"),
    ],
)
def test_one_bad_row_stores_nothing(client, store, last_row, cause):
    assert cause in send(client, TABLE + last_row).json["error"]["message"]
    assert store.subjects.page().items == []


def test_an_import_that_fails_halfway_is_completed_by_repeating_it(client, store, monkeypatch):
    enter = blinded_entry.enter

    def fail_second(store, session_id, **references):
        if session_id == 2:
            raise UnavailableError("disk_full", "The disk is full.")
        enter(store, session_id, **references)

    monkeypatch.setattr(blinded_entry, "enter", fail_second)
    assert send(client, TABLE).status_code == 503
    assert (store.sessions.get(2).subject_id, store.sessions.get(2).reference) == (None, None)
    monkeypatch.undo()
    assert send(client, TABLE).status_code == 200
    assert [store.sessions.get(number).reference.mean_mmhg for number in (1, 2)] == [30, 28]
    assert len(store.subjects.page().items) == 2


def test_a_row_goes_by_subject_and_visit_and_takes_nobody_elses_session(client):
    store = client.device.store
    for visit in ("1", "2", "2"):
        add_session(store, "P1", summary_of(4), kind="session", visit=visit, source=f"{visit}.wav")
    assert send(client, "subject,mPAP\nP1,30").json["error"]["reason"] == "question_open"
    assert "several visits" in send(client, "subject,mPAP (RHC)\nP1,30").json["error"]["message"]
    assert "belongs to P1" in send(client, "file,subject\n1.wav,P2").json["error"]["message"]
    done = send(client, "subject,visit,mPAP\nP1,2,30", method="echo").json
    assert sorted(done["rows"][0]["session_ids"]) == [2, 3]


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_the_table_keeps_text_as_text_and_can_be_imported_again(client, format):
    store = client.device.store
    reference = {"mean_mmhg": 30.5, "wedge_mmhg": 9, "measured_at": "2026-03-04T14:30:00"}
    add_session(store, "=1+1", summary_of(4), reference, source="@a.wav", site="+1", visit="-1")
    data = client.get(f"/api/v1/study/export?format={format}").data
    if format == "csv":
        (row,) = csv.DictReader(io.StringIO(data.decode("utf-8-sig")))
        assert (row["subject"], row["file"], row["site"]) == ("'=1+1", "'@a.wav", "'+1")
    else:
        _, row = load_workbook(io.BytesIO(data)).active.rows
        assert (row[1].value, row[1].data_type) == ("=1+1", "s")
        assert "f" not in {cell.data_type for cell in row}
    before = study(client)["rows"]
    again = send(client, data).json
    assert [(one["session_ids"], one["replaces"]) for one in again["rows"]] == [([1], False)]
    assert study(client)["rows"] == before


def test_no_table_of_any_export_has_a_formula(client):
    typed = dict.fromkeys(("source", "operator", "site", "visit", "notes", "symptom"), "=1+1")
    session = analysed_session(client.device.store, **typed)
    client.patch(f"/api/v1/sessions/{session.id}", json={"visit": " +1+1"})
    paths = [f"sessions/1/export?format={name}" for name in ("csv", "beats", "results")]
    tables = [
        client.get(f"/api/v1/{path}").data for path in (*paths, "study/export", "audit/export")
    ]
    for path, name in (("archive?format=json", "sessions.csv"), ("logs/export", "audit.csv")):
        with zipfile.ZipFile(io.BytesIO(client.get(f"/api/v1/{path}").data)) as archive:
            tables.append(archive.read(name))
    rows = [row for table in tables for row in csv.reader(io.StringIO(table.decode("utf-8-sig")))]
    texts = [cell for row in rows for cell in row if not re.fullmatch(r"-?[\d.]*", cell)]
    assert texts.count("'=1+1") >= 13
    assert [text for text in texts if text.lstrip().startswith(tuple("=+-@"))] == []


def test_everyone_who_is_left_out_is_counted_with_the_cause(client):
    store, raised = client.device.store, {"systolic_mmhg": 50, "mean_mmhg": 25}
    for code, nsi_percent, loudness in (("A", 6, 3), ("A", 6, 0.3), ("B", 9.5, 3)):
        add_session(store, code, summary_of(nsi_percent, loudness), raised)
    add_session(store, "C", summary_of(3), {"systolic_mmhg": 30, "mean_mmhg": 20})
    add_session(store, "D", summary_of(3))
    add_session(store, "E", summary_of(3), raised, simulated=True)
    aborted = add_session(store, "F", summary_of(3), raised, kind="session", state="stopped")
    found = study(client)["evaluation"]
    assert [stage["sessions"] for stage in found["flow"]] == [7, 4, 4, 3]
    assert len(found["flow"][1]["left_out"]) == 3
    for each in found["accuracy"]:
        verdict, equation, *_ = each["tests"]
        assert (verdict["sensitivity"]["value"], verdict["specificity"]["value"]) == (0.75, 1)
        assert (equation["sensitivity"]["sessions"], equation["roc"]["auc"]) == (3, 1)
    assert client.get("/api/v1/subjects/6/trend").json["items"][0]["left_out"]
    client.patch(f"/api/v1/sessions/{aborted.id}", json={"admitted": True})
    assert study(client)["evaluation"]["flow"][1]["sessions"] == 5


def test_an_equation_on_signs_goes_to_another_device_as_a_file(client, tmp_path):
    rng = np.random.default_rng(0)
    for number in range(16):
        nsi_percent, loudness = rng.uniform((2, 0.2), (8, 2)).round(2).tolist()
        mean = {"mean_mmhg": 4 * nsi_percent**0.5 + 15 * loudness + rng.normal(0, 1)}
        add_session(client.device.store, f"P{number}", summary_of(nsi_percent, loudness), mean)
    refused = client.post("/api/v1/equations", json={"name": "Ours"}).json
    assert refused["error"]["reason"] == "no_better_than_guessing"
    fitted = client.post("/api/v1/equations", json={"name": "Ours", "signs": ["p2_a2_ratio"]}).json
    assert fitted["equation"]["name"] == "Ours, 16 subjects (systolic by Xu 2002)"
    assert fitted["equation"]["mean"]["terms"][0]["mmhg_per_unit"] == pytest.approx(15, abs=1)
    data = client.get(f"/api/v1/equations/{fitted['id']}/file").data
    client.delete(f"/api/v1/equations/{fitted['id']}")
    loaded = client.post("/api/v1/equation-files", data=data).json
    client.put("/api/v1/preferences", json={"equation": loaded["equation"]})
    assert study(client)["evaluation"]["agreement"]["mean"]["agreement"]["rms_error_mmhg"] < 1.2
    for bad in (
        b"\xff",
        data.replace(b"p2_a2_ratio", b"other"),
        data.replace(b"-18.3", b"4e9"),
    ):
        assert client.post("/api/v1/equation-files", data=bad).status_code == 400


@pytest.mark.parametrize("count", [0, 1, 4])
def test_even_a_study_that_has_barely_begun_has_a_report(client, count):
    for _ in range(count):
        add_session(client.device.store, None, summary_of(4), {"diastolic_mmhg": 12})
    assert client.get("/api/v1/study/export?format=pdf").data.startswith(b"%PDF")
