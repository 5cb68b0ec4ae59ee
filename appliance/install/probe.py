"""Runs inside an installed release, and answers the installer's questions as JSON.

An installer also asks releases older and newer than itself, so the questions and their answers'
fields stay as they are.
"""

import dataclasses
import http.client
import importlib
import json
import os
import ssl
import sys
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from appliance.base.errors import PulmoboxError, UnavailableError
from appliance.config.addresses import DEVICE_NAME, url
from appliance.config.settings import Settings, WebSettings, load
from appliance.install.layout import RUN, SETTINGS, ReleaseCondition, Requirements
from appliance.ipc import messages
from appliance.ipc.commands import EngineClient

# What each library must have. On Python 3.13, pip's lgpio installs as an empty package.
GPIO_LIBRARIES = {
    "spidev": "SpiDev",
    "gpiod": "request_lines",
    "lgpio": "gpiochip_open",
    "RPi.GPIO": "lgpio",
}


def requirements(settings: Settings) -> Requirements:
    """Return what the system must provide."""
    if settings.run_dir != RUN:
        raise UnavailableError("bad_settings", f"Under systemd, run_dir must be {RUN}.")
    web, airway = settings.web, settings.airway
    buses = [] if settings.microphone else [settings.converter.spi_bus]
    outputs = (airway.pump_pin, airway.vent_pin, airway.heartbeat_pin) if airway else ()
    return Requirements(
        data_dir=str(settings.data_dir),
        address=url("https" if web.encrypted else "http", DEVICE_NAME, web.port),
        simulated=settings.simulated,
        spi_buses=buses + ([airway.spi_bus] if airway else []),
        low_pins=[pin for pin in (*outputs, settings.buzzer_pin) if pin is not None],
    )


def prepare(settings: Settings) -> None:
    """Check that the GPIO libraries work, and compile the signal processing."""
    if not settings.simulated and any(settings.pins()):
        with tempfile.TemporaryDirectory() as scratch:
            os.chdir(scratch)  # lgpio makes a pipe here
            check_gpio_libraries()
            os.chdir("/")
    compiled = Path(os.environ["NUMBA_CACHE_DIR"], "compiled")
    if not compiled.exists():  # even loading it all again would take a Pi a quarter of a minute
        from appliance.services.engine.main import warm_up

        warm_up()
        compiled.touch()


def check_gpio_libraries() -> None:
    """Raise unless each library imports, and is the real thing."""
    for name, attribute in GPIO_LIBRARIES.items():
        try:
            getattr(importlib.import_module(name), attribute)
        except (ImportError, AttributeError, RuntimeError) as error:
            message = (
                f"{name} does not work ({error}). Remove any copy of it that pip installed, "
                "and reinstall python3-rpi-lgpio and python3-spidev with apt."
            )
            raise UnavailableError("library_missing", message) from error


def condition(settings: Settings) -> ReleaseCondition:
    """Return how the services are, once the engine has started and the page is served."""
    state = EngineClient(settings.run_dir).ask(messages.ReadState(), messages.State)
    if state.session:
        return ReleaseCondition(recording=True, problems={})
    if state.starting and not state.channels:
        raise UnavailableError("starting", "The engine is still waiting for samples.")
    _fetch_page(settings.web)
    awaited = "no_beats" if state.starting else None  # the first beats take some seconds to judge
    problems = {one.reason: one.message for one in state.problems if one.reason != awaited}
    return ReleaseCondition(recording=False, problems=problems)


def _fetch_page(web: WebSettings) -> None:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(web.host, web.host)
    connection = http.client.HTTPConnection(host, web.port, timeout=5)
    if web.encrypted:
        trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # it is our own, and we send no secret
        trusting.check_hostname, trusting.verify_mode = False, ssl.CERT_NONE
        connection = http.client.HTTPSConnection(host, web.port, timeout=5, context=trusting)
    try:
        with closing(connection):
            connection.request("GET", "/")
            status = connection.getresponse().status
    except (OSError, http.client.HTTPException) as error:
        raise UnavailableError("web_down", f"The page is not served: {error}.") from error
    if status != http.client.OK:
        raise UnavailableError("web_down", f"The page answers with status {status}.")


QUESTIONS: dict[str, Callable[[Settings], Requirements | ReleaseCondition | None]] = {
    "needs": requirements,
    "prepare": prepare,
    "condition": condition,
}

if __name__ == "__main__":
    try:
        answer = QUESTIONS[sys.argv[1]](load(SETTINGS))
    except PulmoboxError as error:
        sys.exit(error.message)
    print(json.dumps(dataclasses.asdict(answer) if answer else {}))
