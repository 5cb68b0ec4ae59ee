"""The three things that the installer does."""

from collections.abc import Sequence
from pathlib import Path

from appliance.install import hotspot, releases, switch, system
from appliance.install.checks import check_data_dir, obstacles
from appliance.install.host import Host, InstallError
from appliance.install.layout import (
    COMMAND,
    HOME,
    PREVIOUS,
    SETTINGS,
    TARGET,
    ReleaseCondition,
    Requirements,
)
from appliance.install.releases import Release
from appliance.install.snapshot import discard_snapshot


def install(host: Host, source: Path, *, simulated: bool, country: str | None) -> None:
    """Install or upgrade to a checkout. A second run only applies the settings and restarts."""
    host.say("Checking this system")
    for obstacle in obstacles(host, simulated=simulated):
        if not host.dry_run:
            raise InstallError(obstacle)
        host.say(f"    would stop here: {obstacle}")
    switch.idle_condition(host)

    host.say("Installing packages and the service's user")
    system.install_packages(host, system.PACKAGES + (() if simulated else system.PI_PACKAGES))
    system.add_user(host)
    system.write_first_settings(host, simulated=simulated)

    release = Release.of(host, source)
    if not release.built:
        host.say(f"Building release {release.name}; this takes some minutes")
        release.build(source)
    requirements = release.requirements()
    check_data_dir(host, Path(requirements.data_dir))
    host.say("Compiling the signal processing")
    release.prepare()
    reads_spi = requirements.spi_buses and not requirements.simulated
    notes = [release.compile_read_loop(source)] if reads_spi else []

    host.say("Setting up SPI, GPIO, logs, the watchdog and the name")
    system.give_to_user(host, Path(requirements.data_dir))
    must_restart = system.configure(host, requirements)
    hotspot.update(host)
    notes.append(country and hotspot.add(host, country))

    host.say("Starting the services")
    condition = switch.switch(host, release, requirements)
    releases.prune(host)
    if requirements.encrypted:
        notes.append(host.run(COMMAND, "trust"))
    notes.append(host.run(COMMAND, "password", "--if-unset"))
    if host.dry_run:
        host.say("That was a dry run: nothing was changed.")
    else:
        _report(host, release, requirements, condition, notes, must_restart=must_restart)


def roll_back(host: Host) -> None:
    """Return to the release before this one, if it can read the data as it is."""
    release = Release.linked(host, PREVIOUS)
    if release is None:
        raise InstallError("There is no earlier release to return to.")
    requirements = release.requirements()
    if not release.can_open(Path(requirements.data_dir)):
        raise InstallError(
            f"Release {release.name} cannot read what this release has stored, so nothing was "
            f"changed. To go back all the same, make a backup, run `sudo systemctl stop {TARGET}`, "
            f"move {requirements.data_dir} aside, roll back, and restore a backup that the earlier "
            "release made. That will lack everything stored since, including which blinded "
            "estimates were revealed."
        )
    host.say(f"Returning to release {release.name}. The stored data stays as it is.")
    if not requirements.encrypted:
        host.say("That release will serve plain HTTP, which anyone on the network can read.")
    system.give_to_user(host, Path(requirements.data_dir))
    condition = switch.switch(host, release, requirements)
    if not host.dry_run:
        _report(host, release, requirements, condition, [], must_restart=False)


def uninstall(host: Host) -> None:
    """Remove the software. The data, the settings, their owner and the packages stay."""
    switch.idle_condition(host)
    switch.remove_units(host)
    system.unconfigure(host)
    discard_snapshot(host)
    for path in (hotspot.PROFILE, COMMAND, HOME):
        host.remove(path)
    if not host.dry_run:
        host.say(f"Pulmobox is removed. Its sessions are kept, and so is {SETTINGS}.")


def _report(
    host: Host,
    release: Release,
    requirements: Requirements,
    condition: ReleaseCondition,
    notes: Sequence[str | None],
    *,
    must_restart: bool,
) -> None:
    host.say(f"\nPulmobox {release.name} is at {requirements.address}")
    # Until the restart the chips cannot be reached, which needs no telling.
    if must_restart or system.missing_buses(host, requirements):
        notes = [*notes, "The SPI and GPIO settings take effect at a restart. Now: sudo reboot"]
    else:
        notes = [*notes, *condition.problems.values()]
    if not requirements.simulated and (warning := system.watchdog_warning(host)):
        notes = [*notes, warning]
    for note in filter(None, notes):
        host.say(note)
