"""Finding, reading, reviewing and removing what has been recorded, and keeping it safe."""

import re
import zipfile
from contextlib import closing

import numpy as np
import pytest
from playwright.sync_api import expect

from appliance.demo.examples import add_examples
from appliance.storage.store import Store
from appliance.storage.summary import Summary
from tests.support import hearts
from tests.support.browser import (
    PHONE,
    assert_accessible,
    button,
    double_tap,
    expect_lost_connection,
    expect_refusal,
    resize,
    stat,
)
from tests.support.device import Demo, wait_for
from tests.support.stored import store_session

pytestmark = pytest.mark.device

MARKUP = '<img src=x onerror="alert(1)"> =1+1 肺'
NOTE_AUDIO = """
    const play = HTMLMediaElement.prototype.play;
    HTMLMediaElement.prototype.play = function () { return play.call(window.audio = this); };"""


@pytest.fixture(scope="module")
def device(tmp_path_factory):
    """A demo with its examples, and an hour of signal."""
    folder = tmp_path_factory.mktemp("data")
    with closing(Store(folder)) as store:
        add_examples(store)
        ramp = np.arange(3_600_000, dtype=np.int32) % 1000
        unanalysed = Summary(status="unmeasurable", reason="no_beats", message="No beats.")
        store_session(store, np.column_stack([ramp, ramp]), notes="An hour", summary=unanalysed)
    with Demo(folder) as demo:
        yield demo


@pytest.fixture
def find(device):
    """Returns the analysed session whose notes hold some words."""
    return lambda words: device.finished(device.get(f"/sessions?q={words}")["items"][0]["id"])


def view_of(page):
    """Return the start and the width of the review's view, in seconds, for the hour."""
    slider = page.get_by_label("Position in the recording")
    return float(slider.input_value()), 3600 - float(slider.get_attribute("max"))


def test_search_leads_to_a_result_with_its_detail_one_tap_down(device, open_tablet, find):
    split = find("loud")["result"]["split"]
    page = open_tablet(device, "/sessions")
    page.get_by_role("searchbox").fill("no such words")
    expect(page.get_by_text("No session matches")).to_be_visible()
    page.get_by_role("searchbox").fill("loud")
    expect(page.get_by_role("listitem")).to_have_count(1)
    assert_accessible(page)
    page.get_by_role("listitem").tap()
    expect(stat(page, "A2–P2 split")).to_have_text(f"{split['si_ms']:.1f}")
    assert_accessible(page)

    resize(page, PHONE)
    for tab, pictures in {
        "Sounds": ["The averaged second sound", "S-transform", "Wigner-Ville"],
        "Breathing": ["Split against breathing"],
        "Methods": ["Energy operator: ", "Histogram of the split"],
        "Result": ["The whole averaged beat: S1", "one to a row"],
    }.items():
        button(page, tab).tap()
        for name in pictures:
            expect(page.get_by_role("img", name=name)).to_be_visible()
        assert_accessible(page)


def test_a_result_leads_with_what_was_heard_and_one_tap_supplies_a_referral(
    device, open_tablet, find
):
    single = find("single")
    page = open_tablet(device, f"/sessions/{single['id']}")
    expect(page.get_by_role("region", name="S2", exact=True)).to_contain_text("Single S2")
    expect(page.get_by_role("img", name="The whole averaged beat: S1")).to_be_visible()
    expect(page.get_by_role("img", name="one to a row")).to_be_visible()
    expect(stat(page, "Systolic, estimated")).to_have_count(0)

    path = f"/sessions/{find('flow+murmur')['id']}"
    page.goto(f"/#{path}")
    expect(page.get_by_role("img", name=re.compile("whole averaged.*murmur"))).to_be_visible()
    expect(page.get_by_role("region", name="Murmur")).to_contain_text("systolic murmur")
    expect(page.get_by_role("region", name="Pressure", exact=True)).to_contain_text("referred")
    expect(page.locator("main")).not_to_contain_text("mmHg")
    assert_accessible(page)
    button(page, "This person was referred").tap()
    expect(stat(page, "Systolic, estimated")).to_be_visible()
    systolic = device.get(path)["result_wording"]["pressure"]["systolic"]
    expect(stat(page, "Systolic, estimated")).to_have_text(systolic)
    button(page, "Undo").tap()
    expect(button(page, "This person was referred")).to_be_visible()
    expect(page.locator("main")).not_to_contain_text("mmHg")


def test_a_referred_patients_pressure_needs_no_scrolling(device, open_tablet, find):
    page = open_tablet(device, f"/sessions/{find('opening+snap')['id']}")
    expect(page.get_by_role("figure", name="Systolic, estimated")).to_be_in_viewport(ratio=1)


def test_excluding_beats_gives_a_new_result_and_keeps_the_original(device, open_tablet, find):
    session = find("healthy")
    good_beats = session["result"]["good_beats"]
    page = open_tablet(device, f"/sessions/{session['id']}/review")
    page.get_by_label("Beat number").fill("10")
    split_ms = session["result"]["beats"][9]["si_ms"]
    expect(page.get_by_text(f"Split {split_ms:.1f}")).to_be_visible()
    button(page, "Exclude").tap()
    button(page, "Next beat").tap()
    button(page, "Exclude").tap()
    assert_accessible(page)
    button(page, "Analyse again").tap()

    expect(stat(page, "Good beats")).to_have_text(str(good_beats - 2))
    beats = device.get(f"/sessions/{session['id']}")["result"]["beats"]
    assert [at for at, beat in enumerate(beats) if beat["rejected"] == "excluded"] == [9, 10]
    button(page, "Show the original").tap()
    expect(stat(page, "Good beats")).to_have_text(str(good_beats))


def test_review_excludes_what_is_highlighted_and_loses_nothing_pending(device, open_tablet, find):
    session = find("flow")
    path = f"/sessions/{session['id']}"
    page = open_tablet(device, f"{path}/review")
    number, hatched = page.get_by_label("Beat number"), page.locator(".shade.excluded")

    number.fill("12")
    button(page, "Calipers").tap()
    number.fill("23")
    double_tap(button(page, "Next beat"))
    expect(number).to_have_value("25")
    expect(page.locator(".shade.measured")).to_have_count(0)
    double_tap(button(page, "Exclude"))
    assert hatched.bounding_box() == page.locator(".shade.selected").bounding_box()

    # A wider stretch, whose middle is excluded already, becomes one stretch with it.
    button(page, "Zoom out").tap()
    button(page, "Calipers").tap()
    expect(page.locator(".shade.selected")).to_have_count(0)
    highlighted_s = [
        float(page.get_by_label(f"{arm} caliper").get_attribute("aria-valuenow"))
        for arm in ("First", "Second")
    ]
    button(page, "Exclude").tap()
    assert hatched.bounding_box() == page.locator(".shade.measured").bounding_box()
    number.fill("5")
    button(page, "Exclude").tap()
    button(page, "Include").tap()

    button(page, "Correct").tap()
    page.get_by_role("slider", name="P2").press("ArrowRight")
    page.get_by_role("link", name="Back").tap()
    expect(page.get_by_text("The review is unfinished.")).to_be_visible()
    page.reload()
    page.get_by_role("link", name="Continue").tap()
    button(page, "Correct").tap()
    button(page, "Save 1 beat").tap()
    page.get_by_label("Your name").fill("Dr A")
    button(page.get_by_role("dialog"), "Correct").tap()

    banner = page.get_by_role("status").filter(has_text="Corrected by Dr A")
    expect(banner).to_be_visible()
    expect(page.get_by_text("The review is unfinished.")).to_have_count(0)
    wait_for(lambda: not device.get(path)["outdated"])
    (span,) = device.get(path)["analyses"][-1]["excluded"]
    assert [span["start_s"], span["end_s"]] == highlighted_s
    button(page, "Show the original").tap()
    expect(page.get_by_text("The original result.")).to_be_visible()
    expect(page.get_by_text("Corrected by")).to_have_count(0)


def test_a_dialog_keeps_what_was_typed(device, open_tablet, find):
    page = open_tablet(device, f"/sessions/{find('hour')['id']}")
    expect_lost_connection(page)
    dialog, notes = page.get_by_role("dialog"), page.get_by_label("Notes on this session")

    def drag_past_the_edge(start):
        start.hover()
        page.mouse.down()
        page.mouse.move(5, 400, steps=2)
        page.mouse.up()

    double_tap(button(page, "More"), dialog.wait_for)
    drag_past_the_edge(dialog.get_by_role("heading"))
    expect(dialog).to_be_visible()
    page.touchscreen.tap(5, 5)  # a menu holds no work
    expect(dialog).to_have_count(0)

    button(page, "More").tap()
    button(page, "Notes").tap()
    notes.fill("An hour, lying still")
    page.touchscreen.tap(5, 5)
    drag_past_the_edge(notes)
    page.keyboard.press("Escape")
    expect(dialog).to_contain_text("discards what is in it")
    page.context.set_offline(True)
    button(page, "Save").tap()
    expect(dialog).to_contain_text("The device does not answer")
    expect(page.get_by_text("No connection to the device.")).to_be_attached()
    page.context.set_offline(False)
    expect(page.get_by_text("No connection to the device.")).to_have_count(0)
    button(page, "Save").tap()
    expect(dialog).to_have_count(0)
    assert find("hour")["notes"] == "An hour, lying still"

    button(page, "More").tap()
    button(page, "Notes").tap()
    notes.fill("A slip")
    page.keyboard.press("Escape")
    expect(dialog).to_contain_text("discards what is in it")
    page.keyboard.press("Escape")
    expect(dialog).to_have_count(0)


def test_back_and_a_reload_keep_the_tab_and_the_search(device, open_tablet):
    page = open_tablet(device, "/sessions")
    search = page.get_by_role("searchbox")
    search.fill("loud, late")
    button(page, "Sessions").tap()
    expect(page.get_by_role("listitem")).to_have_count(1)
    page.get_by_role("listitem").tap()
    button(page, "Methods").tap()
    page.get_by_role("link", name="Back").tap()
    expect(search).to_have_value("loud, late")
    page.reload()
    expect(search).to_have_value("loud, late")
    expect(button(page, "Sessions")).to_have_attribute("aria-pressed", "true")
    page.go_back()
    expect(button(page, "Methods")).to_have_attribute("aria-pressed", "true")

    page.goto("/#/subjects?q=sim-02")
    expect(page.get_by_role("listitem")).to_contain_text("SIM-02")

    for on in (True, False):
        device.ok("PUT", "/study/blinding", {"on": on})
    page.goto("/#/device?tab=Logs&severity=error")
    expect(page.get_by_label("Severity")).to_have_value("Errors")
    expect(page.get_by_text("Study blinded: yes", exact=True)).to_be_visible()
    assert b"Study blinded: yes." in device.call("GET", "/audit/export").body


def test_fingers_and_keys_move_through_an_hour(device, open_tablet, find):
    page = open_tablet(device, f"/sessions/{find('hour')['id']}/review")
    glass = page.get_by_role("application")
    box = glass.bounding_box()
    cdp = page.context.new_cdp_session(page)

    def gesture(*places):
        for kind, shares in zip(("Start", "Move", "End"), (*places, ()), strict=True):
            points = [{"x": box["x"] + share * box["width"], "y": 300} for share in shares]
            cdp.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})

    page.get_by_label("Position in the recording").fill("1800")
    gesture([0.75], [0.25])
    wait_for(lambda: view_of(page) == pytest.approx((1803, 6), abs=0.05), 5)
    with page.expect_response(
        lambda answer: "signals" in answer.url and answer.json()["step_s"] < 0.0015
    ):
        gesture([0.4, 0.6], [0.1, 0.9])
    wait_for(lambda: view_of(page) == pytest.approx((1805.25, 1.5), abs=0.05), 5)

    button(page, "Calipers").tap()
    expect(page.locator("output")).to_contain_text("300")
    page.get_by_label("Second caliper").press("ArrowRight")
    expect(page.locator("output")).to_contain_text("303")
    for _ in range(12):
        glass.press("-")
    assert view_of(page) == (0, 3600)


def test_a_recording_plays_filtered_at_half_speed(device, open_tablet, find):
    path = f"/sessions/{find('loud')['id']}/review"
    page = open_tablet(device, path, PHONE, lambda page: page.add_init_script(NOTE_AUDIO))
    for name in ("Sound options", "Diaphragm", "Half speed", "Close", "Listen"):
        button(page, name).tap()
    wait_for(lambda: page.evaluate("window.audio?.currentTime > 0.1"))
    assert page.evaluate("[audio.playbackRate, Math.round(audio.duration)]") == [0.5, 30]
    assert_accessible(page)
    button(page, "Pause").tap()
    wait_for(lambda: page.evaluate("audio.paused"))


def test_two_sessions_compare(device, open_tablet, find):
    first, second = sorted([find("loud"), find("healthy")], key=lambda session: session["id"])
    for session, posture in ((first, "supine"), (second, "sitting")):
        device.call("PATCH", f"/sessions/{session['id']}", {"posture": posture})
    page = open_tablet(device, f"/sessions/{first['id']}")
    button(page, "More").tap()
    page.get_by_role("button", name="Compare").tap()
    page.get_by_role("link", name=second["subject_code"]).tap()
    change = page.get_by_role("row", name="A2–P2 split").get_by_role("cell").last.inner_text()
    expected = second["summary"]["si_ms"] - first["summary"]["si_ms"]
    assert float(change.replace("−", "-")) == pytest.approx(expected, abs=0.11)
    expect(page.get_by_role("img", name="one to a row")).to_have_count(2)
    expect(page.get_by_text("differ in posture (supine, sitting)")).to_be_visible()
    expect(page.get_by_role("row", name="Site")).to_contain_text("Pulmonary area")

    # A subject's trend draws a bound as a bound, and has no pressures for someone who gets none.
    for session, found in ((find("loud"), 1), (find("healthy"), 0)):
        path = f"/subjects/{session['subject_id']}"
        (visit,) = device.get(f"{path}/trend")["items"]
        bound = (
            {"range": "above", "systolic_mmhg": None, "systolic_bound_mmhg": 59} if found else {}
        )
        later = visit | {"session_id": 999, "summary": visit["summary"] | bound}
        answer = {"items": [later, visit], "next": None}
        page.route(f"**{path}/trend*", lambda route, _, answer=answer: route.fulfill(json=answer))
        page.goto(f"/#{path}")
        expect(page.get_by_role("heading", level=1)).to_have_text(session["subject_code"])
        expect(page.get_by_role("img", name="Expiratory split over time")).to_be_visible()
        expect(page.get_by_role("region", name="Systolic pulmonary pressure")).to_have_count(found)
        expect(page.locator("path.bounds[d^=M]")).to_have_count(found)


def test_notes_stay_text_and_deleting_asks_and_can_be_undone(device, open_tablet, find):
    path = f"/sessions/{find('hour')['id']}"
    page = open_tablet(device, path)
    button(page, "More").tap()
    button(page, "Notes").tap()
    page.get_by_role("textbox").fill(f"An hour {MARKUP}")
    button(page, "Save").tap()
    expect(page.get_by_role("region", name="Notes")).to_contain_text(MARKUP)

    button(page, "More").tap()
    button(page, "Delete").tap()
    expect(page.get_by_role("dialog", name="Delete this session?")).to_be_visible()
    assert device.get(path)["deleted_at"] is None
    button(page, "Delete").tap()
    expect(page.get_by_role("link", name="loud")).to_be_visible()
    expect(page.get_by_role("link", name="An hour")).to_have_count(0)
    button(page, "Undo").tap()
    expect(page.get_by_role("link", name=MARKUP)).to_be_visible()


def test_an_upload_is_analysed_and_a_bad_one_explained(device, open_tablet, find):
    original = find("loud")
    bdf = device.call("GET", f"/sessions/{original['id']}/export?format=bdf").body
    page = open_tablet(device, "/sessions")
    expect_refusal(page, 400)
    button(page, "Upload").tap()

    def upload(name, content):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
        page.get_by_label("File", exact=True).set_input_files(file)
        button(page, "Upload and analyse").tap()

    upload("empty.edf", b"")
    expect(page.get_by_role("alert")).to_contain_text("empty")
    upload("visit.bdf", bdf)
    expect(page.get_by_role("heading", name="visit.bdf")).to_be_visible()
    split_ms = float(stat(page, "A2–P2 split").inner_text())
    assert split_ms == pytest.approx(original["summary"]["si_ms"], abs=0.2)


def test_an_upload_shows_its_traces_and_swapped_channels_are_put_right(
    device, open_tablet, tmp_path
):
    signals = hearts.signals("ECG", "PCG_PULMONARY", split_ms=40)
    ecg, sound = signals["ECG"], signals["PCG_PULMONARY"]
    times_s = np.arange(ecg.samples.size) / ecg.rate_hz
    columns = np.c_[times_s, sound.samples, ecg.samples, np.sin(times_s)]
    header = "time_s,ECG,PCG,<b>Belt</b>"
    np.savetxt(path := tmp_path / "swapped.csv", columns, "%.6g", ",", header=header, comments="")
    page = open_tablet(device, "/sessions")
    button(page, "Upload").tap()
    page.get_by_label("File", exact=True).set_input_files(path)
    expect(page.get_by_role("img", name="The start of")).to_have_count(3)
    first, second, third = (
        page.get_by_label(label, exact=True).locator("option:checked")
        for label in header.split(",")[1:]
    )
    expect(first).to_have_text("ECG")
    expect(third).to_have_text("Not used")
    assert_accessible(page)
    page.get_by_label("ECG", exact=True).select_option(label="Heart sound")
    expect(second).to_have_text("ECG")
    button(page, "Upload and analyse").tap()
    expect(page.get_by_text("ECG from column 3, “PCG”, at")).to_be_visible()
    expect(page.get_by_text("Heart sound from column 2, “ECG”, at")).to_be_visible()
    assert float(stat(page, "A2–P2 split").inner_text()) == pytest.approx(40, abs=3)


def test_a_subject_is_added_measured_and_edited(device, tablet):
    button(tablet, "Choose subject").tap()
    button(tablet, "New subject").tap()
    tablet.get_by_label("Code").fill(MARKUP)
    tablet.get_by_label("Weight").press_sequentially("70.05")
    tablet.get_by_label("Septal defect").check()
    assert_accessible(tablet)
    button(tablet, "Save").tap()
    expect(button(tablet, MARKUP)).to_be_visible()
    button(tablet, "Measure").tap()
    button(tablet, "Stop").tap()
    expect(tablet.get_by_role("heading", level=1)).to_contain_text(f"{MARKUP[:31]}…")

    tablet.get_by_role("link", name="Subjects").tap()
    tablet.get_by_role("link", name=MARKUP).tap()
    expect(tablet.get_by_role("link", name="Measurement")).to_have_count(1)
    button(tablet, "Edit").tap()
    tablet.get_by_label("Code").fill("P-017")
    button(tablet, "Save").tap()
    expect(tablet.get_by_role("heading", level=1)).to_have_text("P-017")
    subject = device.get(tablet.url.partition("#")[2])
    assert (subject["weight_kg"], subject["conditions"]) == (70.05, ["septal_defect"])


def test_what_does_not_exist_says_so(device, open_tablet):
    page = open_tablet(device, "/nowhere")
    expect_refusal(page, 404)
    expect(page.get_by_text("There is no such screen")).to_be_visible()
    page.goto("/#/sessions/999")
    expect(page.get_by_text(re.compile("no session 999", re.IGNORECASE))).to_be_visible()


def test_the_device_is_looked_after_from_the_page(device, open_tablet):
    page = open_tablet(device, "/device", PHONE)
    expect(stat(page, "Samples lost")).to_have_text("0")
    assert_accessible(page)
    page.get_by_role("button", name="Download a backup").tap()
    page.get_by_label("Do not encrypt it").check()
    with page.expect_download() as download:
        button(page, "Download unencrypted").tap()
    assert zipfile.ZipFile(download.value.path()).testzip() is None

    button(page, "Settings").tap()
    measuring = page.get_by_role("region", name="Measuring")
    measuring.get_by_label("Mains frequency").select_option("60 Hz")
    button(measuring, "Save").tap()
    wait_for(lambda: device.get("/preferences")["mains_hz"] == 60)
    page.get_by_label("Dark everywhere").check()
    assert_accessible(page)

    button(page, "Logs").tap()
    expect(page.get_by_role("region", name="Who did what")).to_contain_text("preferences")
    page.route("**/shutdown", lambda route: route.fulfill(status=204))
    button(page, "Shut down").tap()
    with page.expect_request("**/shutdown"):
        button(page.get_by_role("dialog"), "Shut down").tap()
    expect(page.get_by_text("Unplug the device once")).to_be_visible()
