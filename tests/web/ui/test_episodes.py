import pytest
from playwright.sync_api import expect

from tests.support.browser import assert_accessible

pytestmark = pytest.mark.device


def test_an_event_is_marked_annotated_and_reviewed(device, tablet):
    tablet.get_by_role("link", name="Device").click()
    tablet.get_by_role("button", name="Settings").click()
    settings = tablet.get_by_role("region", name="Loop recorder")
    settings.get_by_label("Keep after a trigger").fill("3")
    settings.get_by_label("Bradycardia").uncheck()
    settings.get_by_role("button", name="Save").click()
    expect(tablet.get_by_text("Saved.")).to_be_visible()
    loop = device.get("/preferences")["loop"]
    assert (loop["after_s"], "bradycardia" in loop["triggers"]) == (3, False)

    tablet.get_by_role("link", name="Episodes").click()
    expect(tablet.get_by_text("No episodes")).to_be_visible()
    tablet.get_by_role("button", name="Mark event").click()
    tablet.get_by_role("button", name="Add a symptom").click()
    tablet.get_by_role("button", name="Dizzy").click()
    tablet.get_by_role("button", name="Save").click()
    tablet.get_by_role("link", name="Dizzy").click()

    event = tablet.get_by_role("region", name="The event")
    expect(event).to_contain_text("Symptom: Dizzy")
    expect(event.get_by_role("img", name="heart rate of each beat")).to_be_visible()
    expect(event.locator("canvas")).to_have_count(2)
    expect(event.get_by_role("button", name="Listen")).to_be_visible()
    assert_accessible(tablet)
    (episode,) = device.get("/episodes")["items"]
    assert (episode["trigger"], episode["state"]) == ("manual", "done")
    assert device.call("GET", f"/sessions/{episode['id']}/export?format=bdf").status == 200
