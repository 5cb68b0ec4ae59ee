"""The device itself: its health, its state, its clock and its power."""

import os
import shutil
import subprocess
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct

from appliance.base.errors import ConflictError, InvalidError, UnavailableError
from appliance.ipc import messages
from appliance.ipc.pressure_link import read_airway
from dsp.notes import Note
from dsp.version import VERSION
from web.api import Routes
from web.device import Device

routes = Routes("Device")

THERMOMETER = Path("/sys/class/thermal/thermal_zone0/temp")  # thousandths of a degree
ENGINE_SILENT = Note("engine_down", "The engine is not answering. It restarts by itself.")
PLAUSIBLE_YEARS = range(2020, 2085)  # EDF and BDF can date nothing later


class Service(Struct):
    """One of the device's processes."""

    pid: int | None


class Health(Struct, kw_only=True):
    """`ok` means that a measurement, and on a device with a pump a hold, can start."""

    status: Literal["starting", "ok", "degraded"]
    problems: tuple[Note, ...]
    services: dict[str, Service]
    samples_lost: int  # since the engine started
    simulated: bool
    version: str
    disk_free_bytes: int
    disk_total_bytes: int
    temperature_c: float | None


class Time(Struct):
    """The time that labels sessions, and whether the device can vouch for it."""

    now: datetime
    verified: bool


class TimeSetting(Struct, forbid_unknown_fields=True):
    """The local time, with its offset from UTC."""

    now: Annotated[datetime, Meta(tz=True)]


@routes.get("/health")
def health(device: Device) -> Health:
    """Read the device's health."""
    state, settings = device.state, device.settings
    starting = state.starting if state else not device.engine_has_spoken
    names = ("acquire", "pressure", "engine") if settings.airway else ("acquire", "engine")
    services = {name: Service(_pid(settings.run_dir / f"{name}.pid")) for name in names}
    ended = [name for name, service in services.items() if service.pid is None]
    heard_pid = state.airway.pid if state else None
    if heard_pid and services["pressure"].pid not in (None, heard_pid):
        ended.append("pressure")  # the engine has yet to hear the new one
    problems = state.problems if state else (*_latched_faults(device), ENGINE_SILENT)
    problems += tuple(Note("service_down", f"The {name} service is restarting.") for name in ended)
    disk, temperature = shutil.disk_usage(settings.data_dir), _read_number(THERMOMETER)
    return Health(
        status="starting" if starting else "degraded" if problems else "ok",
        problems=problems,
        services=services | {"web": Service(os.getpid())},
        samples_lost=state.samples_lost if state else 0,
        simulated=settings.simulated,
        version=VERSION,
        disk_free_bytes=disk.free,
        disk_total_bytes=disk.total,
        temperature_c=None if temperature is None else temperature / 1000,
    )


@routes.get("/state")
def state(device: Device) -> messages.State:
    """Read what the socket sends as `state`."""
    return device.engine.ask(messages.ReadState(), messages.State)


@routes.get("/clock")
def read_clock(device: Device) -> Time:
    """Read the device's time."""
    return Time(device.clock.now(), device.clock.verified)


@routes.put("/clock")
def set_clock(device: Device, body: TimeSetting) -> Time:
    """Set the device's time."""
    if body.now.year not in PLAUSIBLE_YEARS:
        raise InvalidError(
            "invalid_request", f"It cannot be {body.now.year}. Check the tablet's date."
        )
    device.clock.set(body.now)
    return read_clock(device)


@routes.post("/shutdown")
def shut_down(device: Device) -> None:
    """Shut the device down."""
    if device.settings.simulated:
        raise ConflictError(
            "simulated", "The demo has no power to switch off. Press Ctrl-C to end it."
        )
    if device.settings.desktop:
        message = "Pulmobox does not switch your computer off. Press Ctrl-C in its terminal."
        raise ConflictError("desktop", message)
    if device.state and device.state.session:
        raise ConflictError("session_running", "A session is running. Stop it first.")
    done = subprocess.run(
        ["systemctl", "poweroff", "--no-block"], capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise UnavailableError("shutdown_failed", f"The system refused: {done.stderr.strip()}")


def _latched_faults(device: Device) -> list[Note]:
    """Ask the pressure service itself, since a blocked vent must be told with no engine too."""
    airway = read_airway(device.settings.run_dir) if device.settings.airway else None
    return [Note(fault.reason, fault.message) for fault in airway.faults] if airway else []


def _pid(path: Path) -> int | None:
    """Return the id in a service's file, if that process still exists."""
    pid = _read_number(path)
    try:
        if pid:
            os.kill(pid, 0)
    except ProcessLookupError:
        return None
    except PermissionError:  # it exists, and belongs to another user
        pass
    return pid


def _read_number(path: Path) -> int | None:
    try:
        return int(path.read_text())
    except (OSError, ValueError):
        return None
