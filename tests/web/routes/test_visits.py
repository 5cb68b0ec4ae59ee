"""A visit on the device: which recordings count, its result, its follow-up and its report."""

import json
import re
import subprocess
import sys

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from appliance.base.errors import ConflictError
from appliance.cli.main import main
from appliance.demo.examples import store_example
from appliance.examination import wording
from appliance.ipc import messages
from appliance.sessions.analysis import analyse_session
from appliance.storage.analyses import AnalysisRecord, Findings
from appliance.storage.models import SubjectDetails, VisitDetails
from appliance.storage.summary import Summary
from dsp.examination.visit import VisitRecording, examine_visit
from dsp.results.analysis import Analysis
from dsp.results.murmur import Murmur
from dsp.results.rhythm import RhythmSpan
from tests.support import hearts
from tests.support.hearts import APEX, PULMONARY
from tests.support.rig import Rig
from tests.support.stored import AFTERNOON, draft
from tests.support.study import pdf_text
from tests.support.web import client, make_client

__all__ = ["client"]

REFERENCE = {"method": "catheter", "mean_mmhg": 31}
MURMUR = {"systolic_murmur": "holosystolic"}


def call(client, method, path, status=200, /, **body):
    answer = client.open(f"/api/v1{path}", method=method, json=body or None)
    assert answer.status_code == status, answer.text
    return answer.json if answer.is_json else answer.data


def new_visit(client, subject_id=1, **details):
    return call(client, "POST", f"/subjects/{subject_id}/visits", 201, **details)["id"]


def record(store, visit_id, site, microphones, posture="supine", **knobs):
    """Store what the device would: the first of the microphones is the one that is moved."""
    sounds = [hearts.take(**knobs).signals[name] for name in microphones]
    fields = {"visit_id": visit_id, "auscultation_site": site, "posture": posture}
    signals = dict(zip((PULMONARY, APEX), sounds, strict=False))
    session = store_example(store, signals, 2000, **fields)
    analyse_session(store, session.id)
    return session.id


@pytest.fixture(scope="module")
def examined(tmp_path_factory):
    """One subject with two visits: two sites lying down, and then a loud P2 sitting."""
    client = make_client(tmp_path_factory.mktemp("visits"))
    store = client.device.store
    store.subjects.add(SubjectDetails(code="<b>P01"))
    first = new_visit(client, label="Baseline", date="2026-03-04", indication="Breathless & <i>")
    record(store, first, "pulmonary", [PULMONARY])
    record(store, first, "apex", [APEX], **MURMUR)
    new_visit(client, label="Did not come", date="2026-04-01")
    record(store, new_visit(client, label="Later"), "pulmonary", [PULMONARY], "sitting", p2_gain=3)
    return client


def test_the_device_and_the_command_agree_on_the_same_recordings(examined, tmp_path):
    rows = ["file,subject,visit,site,posture"]
    for session in call(examined, "GET", "/sessions")["items"][::-1]:
        name = f"{session['id']}.bdf"
        (tmp_path / name).write_bytes(call(examined, "GET", f"/sessions/{session['id']}/export"))
        rows.append(
            f"{name},P01,{session['visit']},{session['auscultation_site']},{session['posture']}"
        )
    (tmp_path / "visits.csv").write_text("\n".join(rows))
    words = ["examine", str(tmp_path), "--manifest", str(tmp_path / "visits.csv"), "--json"]
    done = CliRunner().invoke(main, [*words, "--jobs", "1"], catch_exceptions=False)

    from_files = [json.loads(line) for line in done.stdout.splitlines()]
    on_device = [call(examined, "GET", f"/visits/{number}/result") for number in (1, 3)]
    for theirs, ours in zip(from_files, on_device, strict=True):
        assert {name: theirs[name] for name in ours["examination"]} == ours["examination"]
        assert theirs["follow_up"] == ours["follow_up"]
    assert on_device[0]["examination"]["murmur"]["loudest_site"] == "apex"


def test_the_follow_up_passes_over_an_empty_visit_and_warns_of_another_posture(examined):
    later = call(examined, "GET", "/visits/3/result")
    assert later["earlier_visit"]["title"] == "Baseline, 4 Mar 2026"
    assert {sign["name"]: sign["changed"] for sign in later["follow_up"]["signs"]}["p2_a2_ratio"]
    assert [note["reason"] for note in later["follow_up"]["warnings"]] == ["different_postures"]
    listed = call(examined, "GET", "/subjects/1/visits")["items"]
    assert [visit["recordings"] for visit in listed] == [
        *("1 recording, sitting", "0 recordings", "2 recordings, supine")
    ]
    assert call(examined, "GET", "/visits/2/report", 409)["error"]["reason"] == "no_result"


def test_the_report_is_one_audited_page_that_gives_no_pressure_without_a_referral(examined):
    call(examined, "PATCH", "/visits/1", conclusion="Mitral regurgitation <b>")
    report = call(examined, "GET", "/visits/1/report")
    text = " ".join(pdf_text(report).split())
    assert len(re.findall(rb"/Type /Page\b", report)) == 1
    for words in ("<b>P01", "Breathless & <i>", "regurgitation <b>", "loudest at the apex"):
        assert words in text
    assert "No usable recording was made at the aortic area or the tricuspid area." in text
    assert "No pressure is given" in text
    assert "Simulated" in text
    assert call(examined, "GET", "/visits/1/result")["examination"]["pap"]["systolic_mmhg"] is None
    download, edit = examined.device.store.audit.page().items[:2]
    assert (download.action, download.subject_id) == ("Download a visit's report", 1)
    assert [(one.what, one.new) for one in edit.changes] == [("Conclusion", None)]
    assert edit.subject_id == 1


def test_the_web_service_draws_no_report_itself():
    code = "import sys, web.routes.visits; sys.exit(bool({'reportlab', 'numba'} & {*sys.modules}))"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_blinded_recording_hides_its_visit_and_the_comparison_with_it(client):
    store = client.device.store
    store.subjects.add(SubjectDetails(code="P01", referred=True))
    call(client, "PUT", "/study/blinding", on=True)
    first, second = new_visit(client, date="2026-03-04"), new_visit(client)
    hidden = record(store, first, "pulmonary", [PULMONARY, APEX], **MURMUR)
    shown = record(store, second, "pulmonary", [PULMONARY])
    call(client, "PUT", f"/sessions/{shown}/reference", **REFERENCE)

    found = call(client, "GET", f"/visits/{first}/result")
    assert (found["examination"], found["no_result"]["reason"]) == (None, "blinded")
    assert not re.search(r"(?i)murmur|typical|\d ms|mmHg", json.dumps(found))
    assert (found["beats"], found["sessions"][0]["sites"]) == ({}, ["pulmonary"])
    call(client, "GET", f"/visits/{first}/report", 409)
    later = call(client, "GET", f"/visits/{second}/result")
    assert (later["earlier_visit"]["id"], later["follow_up"]) == (first, None)

    call(client, "PUT", f"/sessions/{hidden}/reference", **REFERENCE)
    found = call(client, "GET", f"/visits/{first}/result")
    assert found["examination"]["murmur"]["present"]
    assert found["sessions"][0]["sites"] == ["pulmonary", "apex"]
    assert call(client, "GET", f"/visits/{second}/result")["follow_up"]["signs"]


def test_which_recordings_count(client):
    store = client.device.store
    store.subjects.add(SubjectDetails(code="P01"))
    visit_id = new_visit(client)

    def add(site, reason=None, summary=None, **changes):
        fields = {"state": "done", "posture": "supine", "auscultation_site": site} | changes
        session = store.sessions.add(draft(visit_id=visit_id, **fields))
        found = {"status": "unmeasurable", "reason": reason, "version": "0.2.0"}
        record = AnalysisRecord(created_at=AFTERNOON, summary=Summary(**found, **summary or {}))
        store.analyses.add(session.id, record, Findings(found | {"duration_s": 20, "site": site}))
        return session.id

    def causes():
        entries = call(client, "GET", f"/visits/{visit_id}/result")["sessions"]
        return {one["session_id"]: (one["left_out"] or {}).get("reason") for one in entries}

    heard = {"murmur": Murmur(present=True, score=0.9, beats=20, timing="systolic")}
    expected = {
        add("aortic", "low_snr"): "replaced",
        add("aortic", "one_sound"): None,
        add("aortic", "low_snr", posture="sitting"): None,
        add("apex", "low_snr", heard): None,  # nothing better came
        add("apex", "no_heart_sounds"): "replaced",
        add("apex", state="stopped"): "ended_early",
        add("pulmonary", summary={"si_ms": 30, "good_beats": 7}): "too_short",
        add("tricuspid", state="stopped", admitted=True): None,
    }
    add("pulmonary", kind="episode")
    store.delete(add("pulmonary"))
    assert causes() == expected

    call(client, "PATCH", "/subjects/1", birth_year=2020)  # the results are now another age's
    found = call(client, "GET", f"/visits/{visit_id}/result")
    assert (found["examination"], found["no_result"]["reason"]) == (None, "analysing")


def test_a_rhythm_in_any_recording_is_among_the_findings():
    quiet = Analysis(duration_s=30, status="unmeasurable")
    irregular = replace(quiet, rhythm=(RhythmSpan(kind="af", start_s=0, end_s=30),))
    recordings = [VisitRecording(quiet), VisitRecording(irregular)]
    (said,) = wording.describe(examine_visit(recordings), recordings, None).descriptions
    assert (said.headline, said.notable) == ("Atrial fibrillation", True)
    assert "1 of 2 recordings" in said.remark


def test_a_murmur_is_not_called_loudest_where_no_other_site_was_heard():
    murmur = Murmur(present=True, score=0.9, beats=20, timing="systolic", loudness="soft")
    recordings = [
        VisitRecording(Analysis(duration_s=30, status="unmeasurable", site="apex", murmur=murmur))
    ]
    (said,) = wording.describe(examine_visit(recordings), recordings, None).descriptions
    assert said.headline == "Soft systolic murmur, heard at the apex"


def test_a_double_tap_adds_one_visit_and_a_stale_edit_is_refused(client):
    client.device.store.subjects.add(SubjectDetails(code="P01"))
    assert new_visit(client, label="Visit 1") == new_visit(client, label="Visit 1 ") == 1
    call(client, "POST", "/subjects/1/visits", 409, label="visit 1", indication="Other")
    call(client, "POST", "/subjects/9/visits", 404)

    call(client, "PATCH", "/visits/1", conclusion="Mine", before={"conclusion": ""})
    call(client, "PATCH", "/visits/1", indication="Syncope", before={"indication": ""})
    refusal = call(client, "PATCH", "/visits/1", 409, conclusion="Old", before={"conclusion": ""})
    assert refusal["error"]["field"] == "conclusion"
    assert call(client, "PATCH", "/visits/1", 400, date="4 March")["error"]["field"] == "date"
    visit = call(client, "GET", "/visits/1")
    assert (visit["indication"], visit["conclusion"]) == ("Syncope", "Mine")

    call(client, "DELETE", "/visits/1", 204)
    call(client, "GET", "/visits/1/result", 404)


def test_a_recording_joins_a_visit_only_while_its_subject_is_known_to_be_on(tmp_path):
    rig = Rig(tmp_path)
    own, other = (rig.store.subjects.add(SubjectDetails(code=code)).id for code in "AB")
    visit = rig.store.visits.add(own, VisitDetails(date=AFTERNOON.date()))

    def start():
        return rig.start(subject_id=own, visit_id=visit.id, auscultation_site="apex", duration_s=1)

    rig.ask(messages.ChooseSubject(other))
    rig.run(0.5)
    with pytest.raises(ConflictError, match="not known to be this visit's subject"):
        start()

    rig.ask(messages.ChooseSubject(own))
    rig.run(3.5)
    assert PULMONARY in rig.engine.state().hearing
    rig.turn(snr_db=-20)  # the microphone is on its way to the next site
    rig.run(3.5)
    assert PULMONARY not in rig.engine.state().hearing
    session_id = start()
    rig.run(1.5)
    session = rig.store.sessions.get(session_id)
    assert (session.subject_id, session.visit_id) == (own, visit.id)

    rig.turn(lead_off=True)
    rig.run(6)
    with pytest.raises(ConflictError, match="not known to be this visit's subject"):
        start()
