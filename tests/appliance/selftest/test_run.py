import json
import os
import subprocess
import sys

import psutil
import pytest

from appliance.base.errors import PulmoboxError
from appliance.config.settings import Settings
from appliance.safety.settings import AirwaySettings
from appliance.selftest import airway
from appliance.selftest.handover import Mailbox, claim
from appliance.selftest.run import busy_cores
from hw.sim.world import World


def test_off_a_pi_the_command_fails_in_one_line_with_a_cure(tmp_path):
    (tmp_path / "s.toml").write_text(
        f'data_dir = "{tmp_path}"\nrun_dir = "{tmp_path}"\nconverter.spi_bus = 6\n'
    )
    words = [sys.executable, "-m", "appliance", "selftest", "--settings", tmp_path / "s.toml"]
    done = subprocess.run([*words, "--json"], capture_output=True, check=False)
    (check,) = json.loads(done.stdout)["checks"]
    assert (done.returncode, check["state"], done.stderr) == (1, "failed", b"")
    assert "spidev" in check["advice"]


@pytest.mark.parametrize(("fault", "state"), [("none", "passed"), ("zeros", "failed")])
def test_the_sensor_is_read_but_the_pump_needs_the_cap(tmp_path, monkeypatch, fault, state):
    monkeypatch.setattr(airway, "READ_EVERY_S", 0)
    World(tmp_path).turn({"sensor_fault": fault})
    settings = Settings(run_dir=tmp_path, simulated=True, airway=AirwaySettings())
    verdicts = airway.directly(settings, settings.airway, hose_capped=False)
    assert [verdict.state for verdict in verdicts] == [state, "skipped"]


def test_a_claim_is_exclusive_until_it_ends(tmp_path):
    with claim(tmp_path, "converter"), pytest.raises(PulmoboxError, match="using the converter"):
        claim(tmp_path, "converter").__enter__()
    with claim(tmp_path, "converter"):
        assert (tmp_path / "converter.lock").exists()


def test_an_unanswered_request_is_withdrawn(tmp_path):
    with pytest.raises(PulmoboxError, match="did not answer"):
        Mailbox(tmp_path).ask(patience_s=0)
    assert not Mailbox(tmp_path).asked()


def test_the_load_is_a_process_a_core_and_ends_with_the_test():
    before = set(psutil.Process().children())
    with busy_cores():
        load = set(psutil.Process().children()) - before
    assert len(load) == os.cpu_count()
    assert not any(process.is_running() for process in load)


@pytest.mark.device
def test_the_page_tests_a_running_device_but_not_during_a_session(device):
    device.wait_until_healthy()
    outcome = device.post("/selftest")
    assert [check["state"] for check in outcome["checks"]] == ["passed"] * 9
    assert outcome["simulated"]
    device.wait_until_healthy()
    device.post("/sessions", {"protocol": "measure", "duration_s": 30})
    assert device.call("POST", "/selftest").json["error"]["reason"] == "session_running"
