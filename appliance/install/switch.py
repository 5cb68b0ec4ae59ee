"""Changing which release runs, with a way back."""

from pathlib import Path

from appliance.install.host import Host, InstallError
from appliance.install.layout import (
    COMMAND,
    CURRENT,
    DATA,
    PREVIOUS,
    SERVICES,
    TARGET,
    UNITS,
    Condition,
    Needs,
)
from appliance.install.releases import Release
from appliance.install.snapshot import Snapshot

COMMON = UNITS / "pulmobox-.service.d"
DATA_DROP_IN = COMMON / "20-data.conf"
HEALTH_TRIES, HEALTH_EVERY_S = 30, 2.0
HARMLESS = ("self_test_due",)  # it comes with time, whatever the release


def switch(host: Host, new: Release, needs: Needs) -> Condition:
    """Start a release. If it is in worse health than the one that it replaces, go back."""
    old, before = Release.linked(host, CURRENT), idle_condition(host)
    if old is None or old == new:
        _start(host, new, needs)
        return _await_health(host, new, None)
    stop(host)
    try:
        snapshot = Snapshot(host, Path(needs.data_dir))
    except (OSError, InstallError):
        _start(host, old, needs)
        raise
    try:
        _start(host, new, needs)
        after = _await_health(host, new, before)
    except (InstallError, KeyboardInterrupt) as error:
        stop(host)
        snapshot.restore()
        _start(host, old, needs)
        cause = str(error) or "It was interrupted."
        message = f"{new.name} did not start properly, so {old.name} is back. {cause}"
        raise InstallError(message) from error
    host.link(PREVIOUS, f"releases/{old.name}")
    return after


def idle_condition(host: Host) -> Condition | None:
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
    host.run("systemctl", "daemon-reload")


def _start(host: Host, release: Release, needs: Needs) -> None:
    stop(host)
    shipped = host.at(release.path / "systemd")
    for path in sorted(shipped.rglob("*")):
        if path.is_file():
            host.write(UNITS / path.relative_to(shipped), path.read_text())
    if Path(needs.data_dir) == DATA:
        host.remove(DATA_DROP_IN)
    else:
        folder = needs.data_dir
        text = f"[Unit]\nRequiresMountsFor={folder}\n[Service]\nReadWritePaths={folder}\n"
        host.write(DATA_DROP_IN, text)
    host.link(CURRENT, f"releases/{release.name}")
    host.link(COMMAND, str(CURRENT / "bin/pulmobox"))
    host.run("systemctl", "daemon-reload")
    host.run("systemctl", "enable", TARGET)
    host.run("systemctl", "start", "--no-block", TARGET)


def _await_health(host: Host, release: Release, before: Condition | None) -> Condition:
    """Wait until every service runs, with no problem that the device did not already have."""
    if host.dry_run:
        return Condition(recording=False, problems={})
    for _ in range(HEALTH_TRIES):
        host.sleep(HEALTH_EVERY_S)
        try:
            return _check_health(host, release, before)
        except InstallError as error:
            failure = error
    raise InstallError(f"{failure} See `journalctl -u 'pulmobox-*'`.")


def _check_health(host: Host, release: Release, before: Condition | None) -> Condition:
    condition = release.condition()
    for service in SERVICES:
        if host.ask("systemctl", "is-active", service) is None:
            raise InstallError(f"{service} is not running.")
    for reason, message in condition.problems.items():
        if before and reason not in before.problems and reason not in HARMLESS:
            raise InstallError(message)
    return condition
