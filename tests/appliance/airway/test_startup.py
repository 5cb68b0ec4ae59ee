import pytest

from appliance.airway.startup import LedgerFile, open_airway
from appliance.base.errors import ConflictError
from appliance.config.settings import Settings
from appliance.safety.ledger import Ledger
from appliance.safety.settings import AirwaySettings
from appliance.selftest.airway import run_self_test
from hw.sim.world import World


@pytest.fixture
def settings(tmp_path):
    (tmp_path / "run").mkdir()
    return Settings(
        run_dir=tmp_path / "run", data_dir=tmp_path, simulated=True, airway=AirwaySettings()
    )


def valid_s(settings):
    with open_airway(settings, settings.airway) as loop:
        return loop.controller.state(loop.now_s()).self_test_valid_s


def test_the_demo_starts_self_tested(settings):
    assert valid_s(settings) == pytest.approx(24 * 3600, abs=60)


def test_a_real_device_never_tests_itself(settings, monkeypatch):
    from appliance.wiring import hardware

    pins, spi = hardware.pins(settings), hardware.sensor_spi(settings)
    monkeypatch.setattr(hardware, "pins", lambda _: pins)
    monkeypatch.setattr(hardware, "sensor_spi", lambda _: spi)
    assert valid_s(Settings(run_dir=settings.run_dir, airway=settings.airway)) == 0
    assert World(settings.run_dir).circuit().heartbeat_s < 0


def test_a_damaged_ledger_makes_a_self_test_due(settings):
    (settings.run_dir / "airway-ledger").write_bytes(b"\x81")
    assert valid_s(settings) == 0


def test_only_one_process_drives_the_pins(settings):
    with open_airway(settings, settings.airway), pytest.raises(ConflictError, match="is running"):
        run_self_test(settings)


def test_the_command_line_does_not_test_past_a_latched_fault(settings):
    LedgerFile(settings.run_dir).keep(Ledger(latched=frozenset({"pump_stuck"})))
    with pytest.raises(ConflictError, match="pump is stuck"):
        run_self_test(settings)
