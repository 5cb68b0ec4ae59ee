"""Each number is rounded once and each sentence written once, for every surface."""

from contextlib import closing
from datetime import UTC, datetime, timedelta, timezone

import msgspec
import pytest
from msgspec.structs import replace

from appliance.documents import wording
from appliance.exports import session_exports
from appliance.reports import result_wording, session_wording
from appliance.reports.terminal import Printer
from appliance.storage.store import Store
from appliance.storage.summary import Summary
from dsp.notes import Note
from dsp.pressure.pulmonary import estimate
from dsp.results.analysis import Analysis, Stretch
from dsp.results.murmur import Murmur
from dsp.results.row import COLUMNS, result_row
from dsp.results.signs import NearbySound, S2Assessment, Sign
from dsp.results.whole_beat import ExtraSound
from tests.support.exported import RESULT, analysed_session
from tests.support.stored import draft
from tests.support.study import pdf_text

LOUD_P2 = Sign(
    name="p2_a2_ratio",
    label="An older label",
    unit="",
    value=2.125,
    ci95=(1.5, 3.0),
    healthy=(0.1, 1.4),
    healthy_median=0.4,
    outside=True,
)
SICK = replace(
    RESULT,
    version="0.2.0",
    murmur=Murmur(
        present=True, score=0.93, beats=9, timing="systolic", shape="mid_systolic", loudness="loud"
    ),
    extra_sounds=(ExtraSound(kind="opening_snap", from_a2_ms=84.5, from_s1_ms=400),),
    s2=S2Assessment(
        verdict="atypical", form="split", reference="adults", signs=(LOUD_P2,), message="Loud P2."
    ),
    pap=replace(RESULT.pap, systolic_mmhg=50.5, caveats=(Note("corrected", "Marks were moved."),)),
)


@pytest.mark.parametrize(
    ("value", "decimals", "text"),
    [(50.5, 0, "51"), (51.5, 0, "52"), (0.125, 2, "0.13"), (-0.04, 1, "0.0"), (None, 0, "–")],
)
def test_a_half_is_rounded_up_and_zero_has_no_sign(value, decimals, text):
    assert wording.number(value, "", decimals) == text


@pytest.mark.parametrize(("hours", "zone"), [(0, "UTC"), (5.5, "UTC+5:30"), (-3.5, "UTC-3:30")])
def test_a_date_is_given_in_the_zone_in_which_it_was_stored(hours, zone):
    at = datetime(2026, 3, 4, 19, 5, tzinfo=timezone(timedelta(hours=hours)))
    assert wording.date_and_time(at) == f"4 Mar 2026, 19:05 {zone}"


def test_the_pdf_and_the_terminal_print_what_the_page_is_given_and_in_its_order(tmp_path, capsys):
    words = result_wording.describe(SICK)
    said = [
        words.correction,
        *(each.headline for each in words.descriptions),
        words.signs[0].value,
        words.verdict.headline,
        f"{words.pressure.systolic} mmHg",
    ]
    assert said == [
        "Marks were moved.",
        "Loud systolic murmur",
        "Split S2, 40.0 ms",
        "Possible opening snap",
        "2.13, high",
        "S2 is atypical of healthy adults",
        "51 mmHg",
    ]
    with closing(Store(tmp_path)) as store:
        session = analysed_session(store, SICK, posture="sitting", auscultation_site="pulmonary")
        report = pdf_text(b"".join(session_exports.export(store, session.id, "pdf").parts))
    about = {"source": "a.wav", "format": "WAV", "channels": [], "simulated": False}
    Printer(["a.wav"]).show(msgspec.to_builtins(SICK) | about)
    for text in (report, " ".join(capsys.readouterr().out.split())):
        places = [text.index(part) for part in said]
        assert places == sorted(places)
        assert "It seems to be mid-systolic." in text
        assert "85 ms after A2" in text
        assert "P2/A2 amplitude ratio" in text
    listed = session_wording.describe(session)
    for part in (listed.title, listed.started, listed.site, listed.posture):
        assert part
        assert part in report


def test_a_bound_stays_a_bound_in_a_list_a_phase_and_a_scale():
    pap = estimate(9.5, (9.4, 9.6))
    bound = {"range": pap.range, "systolic_bound_mmhg": pap.systolic_bound_mmhg}
    phases = tuple(Stretch(name=name, start_s=0, end_s=9, si_ms=80, **bound) for name in "ab")
    words = result_wording.describe(replace(RESULT, pap=pap, phases=phases))
    (band,) = words.pressure.bands
    assert (band.text, band.kind, band.mark_mmhg) == ("over 59", "above", None)
    assert band.span_mmhg[1] == words.pressure.scale_top_mmhg
    assert words.phases[0]["Systolic PAP"] == "over 59 mmHg"
    listed = session_wording.describe(draft(summary=Summary(status="ok", si_ms=80, **bound)))
    assert "over 59 mmHg" in listed.figures


def test_a_single_s2_is_a_finding_and_nothing_about_it_is_said_twice():
    late = NearbySound(after_a2_ms=84, ratio=0.2, may_be="an opening snap")
    said = "S2 is one sound, and another follows it."
    s2 = S2Assessment(form="single", form_message=said, nearby_sounds=(late,), reference="adults")
    refusal = Analysis(duration_s=9, status="unmeasurable", message=f"{said} Try again.", s2=s2)
    words = result_wording.describe(replace(refusal, extra_sounds=SICK.extra_sounds))
    assert words.descriptions == [
        result_wording.Statement("S2", "Single S2", refusal.message, True)
    ]
    assert (words.verdict.headline, words.verdict.remark) == ("No split could be measured", "")


def test_a_result_of_the_first_release_says_what_it_lacks():
    words = result_wording.describe(replace(RESULT, version=None))
    assert [each.headline for each in words.descriptions] == ["Murmurs not assessed"]
    assert "Analyse it again" in words.verdict.remark


def test_a_row_has_every_finding_and_a_failure_has_the_same_columns():
    row = result_row(msgspec.to_builtins(SICK))
    assert (row["murmur"], row["murmur_shape"], row["s2_form"]) == (True, "mid_systolic", "split")
    assert [row[f"p2_a2_ratio{end}"] for end in ("", "_low", "_high")] == [2.125, 1.5, 3.0]
    assert (row["extra_sounds"], row["expiration_split_ms"]) == ("opening_snap", None)
    assert (row["s2_verdict"], row["version"]) == ("atypical", "0.2.0")
    assert list(result_row({"status": "error"})) == list(COLUMNS)


def test_an_episode_and_an_unset_clock_are_named():
    session = draft(kind="episode", trigger="af", started_at=datetime(2026, 1, 2, tzinfo=UTC))
    listed = session_wording.describe(replace(session, clock_verified=False))
    assert listed.title == "Episode: atrial fibrillation"
    assert listed.started == "2 Jan 2026, 00:00 UTC (date unverified)"


def test_each_event_of_an_episode_keeps_its_own_symptom_and_time_of_day():
    events = [{"trigger": "manual", "at_s": 60, "symptom": "Dizzy"}, {"trigger": "af", "at_s": 140}]
    said = session_wording.events({"started_at": "2026-03-04T19:05:06+01:00", "events": events})
    assert said == "19:06:06 marked event: Dizzy; 19:07:26 atrial fibrillation"
