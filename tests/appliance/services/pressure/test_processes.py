"""The real processes, mid-hold, judged by the simulator's true pressure."""

import os
import signal
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from appliance.config.settings import load
from hw.sim.world import World
from tests.support.device import wait_for

pytestmark = pytest.mark.device

HOLD = {
    "protocol": "hold",
    "drive": "pump",
    "level_mmhg": 15,
    "duration_s": 20,
    "checklist_confirmed": True,
}


@pytest.fixture(scope="module")
def run_dir(device):
    device.wait_until_healthy()
    words = psutil.Process(device.pid("pressure")).cmdline()
    return load(Path(words[words.index("--settings") + 1])).run_dir


@pytest.fixture
def world(device, run_dir):
    """The truth, once the person has had the rest that the last hold left owing."""
    device.wait_until_healthy()
    wait_for(lambda: not device.get("/airway")["airway"]["rest_s"], 30)
    return World(run_dir)


@contextmanager
def mid_hold(device, world):
    """Yield a pumped session's id, and an event that makes its page fall silent."""
    session_id = device.post("/sessions", HOLD)["id"]
    silent, over = threading.Event(), threading.Event()

    def renew():
        while not over.wait(0.2):
            with suppress(OSError):
                if not silent.is_set():
                    device.call("POST", f"/sessions/{session_id}/keepalive")

    page = threading.Thread(target=renew)
    page.start()
    try:
        wait_for(lambda: world.circuit().airway_mmhg > 14.5, 5)
        yield session_id, silent
    finally:
        over.set()
        page.join()


def time_to_vent_s(world, action):
    start_s = time.monotonic()
    action()
    wait_for(lambda: world.circuit().airway_mmhg < 2, 5, 0.01)
    vented_s = time.monotonic() - start_s
    print(f"under 2 mmHg after {vented_s:.2f} s")
    return vented_s


def assert_stays_vented(device, world, session_id):
    """Watch until the device has recovered and for a while after, with the page still renewing."""

    def recovered():
        assert world.circuit().airway_mmhg < 2
        healthy = device.health()["status"] == "ok"
        return healthy and device.get(f"/sessions/{session_id}")["state"] != "running"

    wait_for(recovered, 60)
    for _ in range(10):
        time.sleep(0.05)
        assert world.circuit().airway_mmhg < 2


@pytest.mark.parametrize("service", ["acquire", "pressure", "engine", "web"])
def test_no_service_can_be_held_up_by_the_merging_of_its_pages(device, run_dir, service):
    assert "THP_enabled:\t0" in Path(f"/proc/{device.pid(service)}/status").read_text()


def test_bad_requests_are_refused_and_the_pump_stays_off(device, world):
    nan = b'{"protocol": "hold", "drive": "pump", "level_mmhg": NaN, "checklist_confirmed": true}'
    for body, words in [
        (HOLD | {"level_mmhg": 15.5}, "ceiling"),
        (HOLD | {"duration_s": 21}, "at most 20 s"),
        (HOLD | {"duration_s": -1}, "duration must be a number over 0 s"),
        (HOLD | {"checklist_confirmed": False}, "checklist"),
        (nan, "not finite"),
    ]:
        answer = device.call("POST", "/sessions", body)
        assert 400 <= answer.status < 500
        assert words in answer.json["error"]["message"]
    device.post("/sessions", {"protocol": "monitor"})
    second = device.call("POST", "/sessions", HOLD)
    device.post("/stop")
    assert (second.status, second.json["error"]["reason"]) == (409, "session_running")
    assert world.circuit().heartbeat_s < 0


def test_stop_vents_within_a_second_and_the_pressure_is_recorded(device, world):
    with mid_hold(device, world) as (session_id, _):
        time.sleep(1.5)
        vented_s = time_to_vent_s(world, lambda: device.post("/stop"))
        assert_stays_vented(device, world, session_id)
    assert vented_s < 1
    session = device.finished(session_id)
    assert session["state"] == "stopped"
    assert session["phases"][0]["mean_mmhg"] == pytest.approx(15, abs=1)


def test_losing_the_tablet_vents_within_three_seconds(device, world):
    with mid_hold(device, world) as (session_id, silent):
        vented_s = time_to_vent_s(world, silent.set)
        silent.clear()
        assert_stays_vented(device, world, session_id)
    assert vented_s < 3
    assert device.get(f"/sessions/{session_id}")["ending"]["reason"] == "operator_lost"


@pytest.mark.parametrize("blow", [signal.SIGSTOP, signal.SIGKILL], ids=["frozen", "killed"])
@pytest.mark.parametrize(
    ("service", "limit_s"), [("pressure", 1.5), ("acquire", 1.5), ("engine", 1.5), ("web", 3)]
)
def test_losing_a_process_vents(device, world, service, limit_s, blow):
    pid = device.pid(service)
    with mid_hold(device, world) as (session_id, _):
        try:
            vented_s = time_to_vent_s(world, lambda: os.kill(pid, blow))
            if service != "web":
                assert device.get("/simulator")["airway_mmhg"] < 2
        finally:
            if blow == signal.SIGSTOP:
                os.kill(pid, signal.SIGCONT)
        assert_stays_vented(device, world, session_id)
    assert vented_s < limit_s
