"""Each built-in manoeuvre through the page to its result, and a fault in each. About 10 minutes.

pytest tests/trials/manoeuvre_journeys.py
"""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import browser, button, open_tablet, stat, tablet
from tests.support.device import Demo, wait_for
from tests.support.guided import choose, press, start
from tests.support.manoeuvres import TOLERANCES

__all__ = ["browser", "open_tablet", "tablet"]

FIRST = "Quiet breathing first"
SWING = {"heart_rate_swing_bpm", "ei_ratio", "split_inspiration_ms", "split_expiration_ms"}
STRAIN = {"valsalva_ratio", "split_strain_change_ms", "split_release_change_ms", "split_recovery_s"}
# What to fill in, what the person is told, and the measures that must come of it.
MANOEUVRES = {
    "Paced breathing": ({FIRST: 5, "Paced breathing lasts": 20}, "Breathe in", SWING),
    "Deep breathing": ({FIRST: 5, "Deep breathing lasts": 30}, "Deep breath in", SWING),
    "Split, in and out": (
        {},
        "Hold your breath in",
        {"split_inspiration_ms", "split_expiration_ms"},
    ),
    "Breath-hold": ({FIRST: 5}, "Hold your breath out", {"split_expiration_ms"}),
    "Forced expiration": ({FIRST: 5}, "Breathe out hard", set()),
    "Single hold": ({}, "Blow to the band", set()),
    "Müller": ({FIRST: 5}, "Suck to the band", set()),
    "Ramp": ({FIRST: 5, "Ramp lasts": 10}, "Blow to the band", set()),
    "Steps with rests": ({FIRST: 5, "Levels": "8 16", "Each hold": 5}, "Blow to the band", set()),
    "Valsalva": ({}, "Blow to the band", STRAIN),  # last, since a minute's rest follows it
}
# The knob that goes wrong, or none for Stop, and words from the cause that the result must give.
FAULTS = {
    "Valsalva": ({"lead_off": True}, "electrode"),
    "Deep breathing": ({}, "Stop"),
    "Paced breathing": ({}, "Stop"),
    "Split, in and out": ({"lead_off": True}, "electrode"),
    "Breath-hold": ({"rhythm": "vt"}, "rhythm|ventricular|beats"),
    "Forced expiration": ({}, "Stop"),
    "Single hold": ({"sensor_fault": "stuck"}, "sensor"),
    "Müller": ({"sensor_fault": "unplugged"}, "sensor"),
    "Ramp": ({"stop_switch_pressed": True}, "switch"),
    "Steps with rests": ({"lead_off": True}, "electrode"),
}


@pytest.fixture
def fresh(tmp_path):
    """A demo for each fault, so that none waits for the reset that another owes."""
    with Demo(tmp_path, "--no-examples") as demo:
        demo.wait_until_healthy()
        yield demo


def begin(page, title):
    fields, told, _ = MANOEUVRES[title]
    choose(page, title)
    for label, value in fields.items():
        page.get_by_label(label).fill(str(value))
    start(page, holds="band" in told)
    expect(page.get_by_text(told, exact=True)).to_be_visible(timeout=90_000)  # after any rest owed


def steps(page):
    return page.get_by_role("region", name=re.compile("(Holds|Steps), table"))


@pytest.mark.parametrize("title", MANOEUVRES)
def test_to_its_result(device, tablet, title):
    wait_for(lambda: not device.get("/airway")["airway"]["rest_s"], 70)
    begin(tablet, title)
    expect(tablet.get_by_role("img", name="Heart rate, bpm")).to_be_visible(timeout=120_000)
    expect(steps(tablet)).to_contain_text("Complete")
    expect(steps(tablet)).not_to_contain_text(re.compile("Missed|Cut short"))
    found = device.get(tablet.url.partition("#")[2])["result"]["manoeuvre"]
    truth = device.get("/simulator")
    assert {name for name in TOLERANCES if found[name] is not None} == MANOEUVRES[title][2]
    for name in MANOEUVRES[title][2]:
        print(f"{title}: {name} {found[name]}, truly {truth[name]}")
        assert found[name] == pytest.approx(truth[name], abs=TOLERANCES[name]), name


def test_doppler_steps_end_once_the_answer_is_found(fresh, open_tablet):
    fresh.set_knobs(doppler_venous_mmhg=8, doppler_systolic_mmhg=18)
    tablet = open_tablet(fresh, "/doppler")
    press(tablet, "Manoeuvres")
    tablet.get_by_role("dialog").get_by_text("Steps with rests").click()
    press(tablet, "Blown by the person")
    tablet.get_by_label("Levels").fill("5 8 12 15 18 21 24 27 30")
    tablet.get_by_label("Each hold").fill("7")
    expect(tablet.get_by_text("This reaches 30")).to_be_visible()
    start(tablet, holds=True)
    button(tablet, "Finish now").click(timeout=180_000)
    systolic = stat(tablet, "Systolic, by Doppler")
    expect(systolic).to_be_visible(timeout=60_000)
    assert float(systolic.inner_text()) == pytest.approx(18, abs=2)
    session = fresh.get("/sessions/1")
    assert session["state"] == "done"
    assert max(phase["level_mmhg"] or 0 for phase in session["phases"]) < 27


@pytest.mark.parametrize("title", FAULTS)
def test_with_a_fault(fresh, open_tablet, title):
    tablet = open_tablet(fresh)
    knobs, cause = FAULTS[title]
    begin(tablet, title)
    if knobs:
        fresh.set_knobs(**knobs)
    else:
        press(tablet, "Stop")
    wait_for(lambda: fresh.get("/sessions/1")["state"] != "running")
    expect(steps(tablet)).to_contain_text(re.compile(f"Cut short.*({cause})", re.IGNORECASE))
    expect(tablet.get_by_text("Left out of trends and Lab")).to_be_attached()
    assert fresh.finished(1)["result"]["manoeuvre"]["valsalva_ratio"] is None
