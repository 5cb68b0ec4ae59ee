import pytest
from click.testing import CliRunner

from appliance.cli import password, stored
from appliance.cli.main import main
from appliance.storage.store import Store


@pytest.fixture(autouse=True)
def own_computer(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    absent = tmp_path / "no-settings.toml"
    monkeypatch.setattr(stored, "DEFAULT_PATH", absent)
    monkeypatch.setattr(password, "DEFAULT_PATH", absent)
    return ["--settings", str(absent)]


def test_a_command_means_the_stethoscopes_sessions_before_the_demos():
    Store(stored.demo_folder()).close()
    assert stored.usual_folder() == stored.demo_folder()
    Store(stored.desktop_folder()).close()
    assert stored.usual_folder() == stored.desktop_folder()


def test_the_password_of_a_computers_device_is_reset_without_naming_its_folder(own_computer):
    refused = CliRunner().invoke(main, ["password", *own_computer])
    assert "no device's data here" in refused.output
    store = Store(stored.desktop_folder())
    said = CliRunner().invoke(main, ["password", *own_computer]).output
    assert store.access.is_code(said.removeprefix("First-login code: ").strip())
