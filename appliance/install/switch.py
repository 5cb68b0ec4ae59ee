"""Changing which release runs, with a way back."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from appliance.install.host import Host, InstallError
from appliance.install.layout import (
    COMMAND,
    CURRENT,
    DATA,
    PRESSURE_SERVICE,
    PREVIOUS,
    SERVICES,
    TARGET,
    UNITS,
    ReleaseCondition,
    Requirements,
)
from appliance.install.releases import Release
from appliance.install.snapshot import Snapshot, discard_snapshot
from appliance.install.system import missing_buses

Answer = TypeVar("Answer")

COMMON = UNITS / "pulmobox-.service.d"
DATA_DROP_IN = COMMON / "20-data.conf"
HEALTH_TRIES, HEALTH_EVERY_S = 30, 2.0
START_TRIES = 120  # asking systemd is quick, where asking the release takes seconds
# These come with time, with nobody on the electrodes or with no LSL library, whatever the release.
HARMLESS = ("self_test_due", "lead_off", "no_beats", "no_lsl")
# Under /run, so that the restart which brings the sensor's bus also takes this away.
UNTIL_RESTART = Path("/run/systemd/system", f"{PRESSURE_SERVICE}.d", "20-no-bus.conf")


def switch(host: Host, new: Release, requirements: Requirements) -> ReleaseCondition:
    """Start a release. If it is in worse health than the one that it replaces, go back."""
    old, before = Release.linked(host, CURRENT), idle_condition(host)
    if old is None or old == new:
        _start(host, new, requirements)
        after = _await_health(host, new, requirements, None)
        discard_snapshot(host)  # of an upgrade that a power cut ended
        return after
    stop(host)
    try:
        snapshot = Snapshot(host, Path(requirements.data_dir))
    except (OSError, InstallError):
        discard_snapshot(host)
        _start(host, old, requirements)
        raise
    try:
        _start(host, new, requirements)
        after = _await_health(host, new, requirements, before)
    except (InstallError, KeyboardInterrupt) as error:
        stop(host)
        snapshot.restore()
        discard_snapshot(host)
        _start(host, old, requirements)
        cause = str(error) or "It was interrupted."
        message = f"{new.name} did not start properly, so {old.name} is back. {cause}"
        raise InstallError(message) from error
    host.link(PREVIOUS, f"releases/{old.name}")
    discard_snapshot(host)
    return after


def idle_condition(host: Host) -> ReleaseCondition | None:
    """Return how the device is, if it runs. Raise if stopping it would cut a session short."""
    release = Release.linked(host, CURRENT)
    try:
        condition = release.condition() if release else None
    except InstallError:
        return None
    if condition and condition.recording:
        raise InstallError("A session is being recorded. Run this again when it has ended.")
    return condition


def stop(host: Host) -> None:
    """Stop the services, and wait until they have gone."""
    if host.read(UNITS / TARGET) is not None:
        host.run("systemctl", "stop", TARGET, *SERVICES)


def remove_units(host: Host) -> None:
    """Stop the services, and take their units away."""
    stop(host)
    if host.read(UNITS / TARGET) is not None:
        host.run("systemctl", "disable", TARGET)
    for name in (TARGET, *SERVICES, COMMON.name):
        host.remove(UNITS / name)
    host.remove(UNTIL_RESTART)
    host.run("systemctl", "daemon-reload")


def _start(host: Host, release: Release, requirements: Requirements) -> None:
    stop(host)
    shipped = host.at(release.path / "systemd")
    for path in sorted(shipped.rglob("*")):
        if path.is_file():
            host.write(UNITS / path.relative_to(shipped), path.read_text())
    if Path(requirements.data_dir) == DATA:
        host.remove(DATA_DROP_IN)
    else:
        folder = requirements.data_dir
        text = f"[Unit]\nRequiresMountsFor={folder}\n[Service]\nReadWritePaths={folder}\n"
        host.write(DATA_DROP_IN, text)
    # Without its sensor's bus, the pressure service would only crash.
    if device := _missing_sensor_bus(host, requirements):
        host.write(UNTIL_RESTART, f"[Unit]\nConditionPathExists={device}\n")
    else:
        host.remove(UNTIL_RESTART)
    host.link(CURRENT, f"releases/{release.name}")
    host.link(COMMAND, str(CURRENT / "bin/pulmobox"))
    host.run("systemctl", "daemon-reload")
    host.run("systemctl", "enable", TARGET)
    host.run("systemctl", "start", "--no-block", TARGET)


def _missing_sensor_bus(host: Host, requirements: Requirements) -> Path | None:
    missing = missing_buses(host, requirements)
    return next((missing[bus] for bus in requirements.spi_buses[1:] if bus in missing), None)


def _await_health(
    host: Host, release: Release, requirements: Requirements, before: ReleaseCondition | None
) -> ReleaseCondition:
    """Wait until every service runs, with no problem that the device did not already have."""
    if host.dry_run:
        return ReleaseCondition(recording=False, problems={})
    idle = PRESSURE_SERVICE if _missing_sensor_bus(host, requirements) else None
    services = [service for service in SERVICES if service != idle]
    _keep_trying(host, START_TRIES, lambda: _check_running(host, services))

    def check() -> ReleaseCondition:
        condition = release.condition()
        _check_running(host, services)
        _check_problems(condition, before, excused=_awaiting_restart(host, requirements))
        return condition

    return _keep_trying(host, HEALTH_TRIES, check)


def _keep_trying(host: Host, tries: int, check: Callable[[], Answer]) -> Answer:
    for _ in range(tries):
        host.sleep(HEALTH_EVERY_S)
        try:
            return check()
        except InstallError as error:
            failure = error
    raise InstallError(f"{failure} See `journalctl -u 'pulmobox-*'`.")


def _check_running(host: Host, services: list[str]) -> None:
    for service in services:
        if host.ask("systemctl", "is-active", service) is None:
            raise InstallError(f"{service} is not running.")


def _awaiting_restart(host: Host, requirements: Requirements) -> tuple[str, ...]:
    """Return the problems that a missing bus explains."""
    missing = missing_buses(host, requirements)
    lacks_converter = any(bus in missing for bus in requirements.spi_buses[:1])
    converter = ("port_unavailable", "no_samples") if lacks_converter else ()
    pressure = ("pressure_service_lost",) if _missing_sensor_bus(host, requirements) else ()
    return converter + pressure


def _check_problems(
    condition: ReleaseCondition, before: ReleaseCondition | None, excused: tuple[str, ...]
) -> None:
    for reason, message in condition.problems.items():
        if before and reason not in (*before.problems, *HARMLESS, *excused):
            raise InstallError(message)
