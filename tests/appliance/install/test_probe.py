import sys
from types import SimpleNamespace

import pytest

from appliance.base.errors import PulmoboxError
from appliance.config.settings import DEFAULT_PATH, Settings, parse
from appliance.install import layout, probe
from appliance.install.system import FIRST_SETTINGS
from appliance.safety.settings import AirwaySettings


def test_the_installers_defaults_are_the_settings_own():
    assert probe.requirements(Settings()) == layout.Requirements()
    assert layout.SETTINGS == DEFAULT_PATH


def test_the_first_settings_file_can_be_uncommented():
    settings = parse(FIRST_SETTINGS.format(simulated="").replace("# [", "["))
    assert (settings.airway, bool(settings.doppler)) == (AirwaySettings(), True)


def test_the_first_settings_file_can_choose_a_sound_card():
    settings = parse(FIRST_SETTINGS.format(simulated="").replace("# microphone", "microphone"))
    assert (settings.microphone.name, probe.requirements(settings).spi_buses) == ("USB", [])


def test_needs_follow_the_settings():
    requirements = probe.requirements(
        parse('web = {port = 8443, certificate = "/c", key = "/k"}\nairway.vent_pin = 17')
    )
    assert requirements.address == "https://pulmobox.local:8443"
    assert (requirements.spi_buses, requirements.low_pins) == ([0, 1], [12, 17, 26])


def test_an_empty_lgpio_is_caught(monkeypatch):
    for name, attribute in probe.GPIO_LIBRARIES.items():
        monkeypatch.setitem(sys.modules, name, SimpleNamespace(**{attribute: 1}))
    probe.check_gpio_libraries()
    monkeypatch.setitem(sys.modules, "lgpio", SimpleNamespace())
    with pytest.raises(PulmoboxError, match="lgpio does not work"):
        probe.check_gpio_libraries()
