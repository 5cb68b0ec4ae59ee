"""The operating system's side: packages, the user, the boot file, logs, watchdog and name."""

import re
from pathlib import Path

from appliance.install.host import Host
from appliance.install.layout import DATA, NAME, SETTINGS, UNITS, USER, Requirements

PACKAGES = (
    "avahi-daemon",
    "dbus",
    "fonts-dejavu-core",
    "fonts-wqy-microhei",
    "libportaudio2",
    "polkitd",
    "python3-venv",
    "udev",
)
# A compiler for the read loop, and two libraries for which PyPI has no wheels.
PI_PACKAGES = ("gcc", "libc6-dev", "python3-rpi-lgpio", "python3-spidev")

BOOT_CONFIG = Path("/boot/firmware/config.txt")
AVAHI_CONFIG = Path("/etc/avahi/avahi-daemon.conf")
WATCHDOG_TIMEOUT = Path("/sys/class/watchdog/watchdog0/timeout")
WATCHDOG_S = 14  # the hardware counts to 15, and a longer time has left Pis with no watchdog

BEGIN, END = "# Pulmobox: `setup.sh install` rewrites these lines.", "# End of Pulmobox's lines."

UDEV_RULES = Path("/etc/udev/rules.d/90-pulmobox.rules")
JOURNAL_LIMIT = Path("/etc/systemd/journald.conf.d/90-pulmobox.conf")
WATCHDOG = Path("/etc/systemd/system.conf.d/90-pulmobox.conf")
POWER_RULE = Path("/etc/polkit-1/rules.d/90-pulmobox.rules")
WIFI_POWER = Path("/etc/NetworkManager/conf.d/90-pulmobox.conf")
GOVERNOR = UNITS / "pulmobox-acquire.service.d/90-pulmobox.conf"

FILES = {
    UDEV_RULES: (
        'SUBSYSTEM=="spidev", GROUP="spi", MODE="0660"\n'
        'SUBSYSTEM=="gpio", KERNEL=="gpiochip*", GROUP="gpio", MODE="0660"\n'
    ),
    # Trixie keeps its journal in memory, where a reset would erase its own cause.
    JOURNAL_LIMIT: "[Journal]\nStorage=persistent\nSystemMaxUse=64M\nRuntimeMaxUse=16M\n",
    WATCHDOG: f"[Manager]\nRuntimeWatchdogSec={WATCHDOG_S}\n",
    POWER_RULE: f"""\
// Lets the page shut the device down.
polkit.addRule(function (action, subject) {{
    var actions = [
        "org.freedesktop.login1.power-off",
        "org.freedesktop.login1.power-off-multiple-sessions",
    ];
    if (subject.user === "{USER}" && actions.indexOf(action.id) >= 0) {{
        return polkit.Result.YES;
    }}
}});
""",
}
PI_FILES = {
    WIFI_POWER: """\
# Power saving off: it can delay the page for longer than a hold's 2 s lease.
[connection]
wifi.powersave=2
""",
    GOVERNOR: """\
# A core that has slowed down misses frames. raspi-config chooses a governor at every boot.
[Unit]
After=raspi-config.service
[Service]
ExecStartPre=-+/usr/bin/find /sys/devices/system/cpu/cpufreq -name scaling_governor \\
    -exec sh -c 'echo performance >$$0' {} \\;
""",
}
RELOADS: dict[Path, list[tuple[str, ...]]] = {
    UDEV_RULES: [("udevadm", "trigger", "--subsystem-match=spidev", "--subsystem-match=gpio")],
    JOURNAL_LIMIT: [("systemctl", "restart", "systemd-journald"), ("journalctl", "--flush")],
    WATCHDOG: [("systemctl", "daemon-reexec")],
}

FIRST_SETTINGS = """\
# Pulmobox's settings; docs/settings.md describes them all.
# After a change, run `sudo ./setup.sh install` again.
{simulated}
# For a stethoscope on a sound input, in place of a converter, give a part of the input's name.
# microphone.name = "USB"

[converter]
# Name your board, or for one of your own its chip. With neither, it is an ADS1298.
# board = "pieeg"
# chip = "ads1298"
rate_hz = 4000

# Remove the # before each table whose part is fitted.
# [airway]
# [doppler]
"""


def install_packages(host: Host, names: tuple[str, ...]) -> None:
    """Install those that are missing, so that a second run needs no network."""
    query = ("dpkg-query", "--show", "--showformat=${db:Status-Status}")
    if missing := [name for name in names if host.ask(*query, name) != "installed"]:
        host.run("apt-get", "update")
        host.run("apt-get", "install", "--yes", "--no-install-recommends", *missing)


def add_user(host: Host) -> None:
    """Add the services' user. Only the units that need the hardware's groups are given them."""
    for group in ("spi", "gpio"):
        if host.ask("getent", "group", group) is None:
            host.run("groupadd", "--system", group)
    if host.ask("getent", "passwd", USER) is None:
        options = ("--system", "--user-group", "--shell=/usr/sbin/nologin", f"--home-dir={DATA}")
        host.run("useradd", *options, USER)


def give_to_user(host: Host, folder: Path) -> None:
    """Make a folder that the services may write in."""
    host.run("install", "-d", "--mode=750", f"--owner={USER}", f"--group={USER}", folder)


def write_first_settings(host: Host, *, simulated: bool) -> None:
    """Write a settings file, unless there is one."""
    if host.read(SETTINGS) is None:
        host.write(SETTINGS, FIRST_SETTINGS.format(simulated="simulated = true\n" * simulated))


def configure(host: Host, requirements: Requirements) -> bool:
    """Bring the system's files in line with the settings. Return whether it must be restarted."""
    for path, text in (FILES if requirements.simulated else FILES | PI_FILES).items():
        if host.write(path, text) and not (requirements.simulated and path == UDEV_RULES):
            for command in RELOADS.get(path, ()):
                host.run(*command)
    if _edit(host, AVAHI_CONFIG, [f"host-name={NAME}"], before=r"^\[(?!server\])"):
        host.run("systemctl", "try-restart", "avahi-daemon")
    return _edit(host, BOOT_CONFIG, boot_lines(requirements))


def unconfigure(host: Host) -> None:
    """Undo `configure`, but for the lines that hold a pump's pins low: it may still be wired."""
    for path in (*FILES, WIFI_POWER, GOVERNOR.parent):
        host.remove(path)
    _edit(host, AVAHI_CONFIG, [])
    ours = _OUR_BLOCK.search(host.read(BOOT_CONFIG) or "")
    holding = re.findall(r"^gpio=.*", ours[0], re.M) if ours else []
    _edit(host, BOOT_CONFIG, ["[all]", *holding] if holding else [])


def boot_lines(requirements: Requirements) -> list[str]:
    """Return our lines for config.txt."""
    # A Pi 4's SPI clock follows its core clock, which falls to 200 MHz at idle. Older firmware
    # knows only the second line.
    lines = ["[pi4]", "core_freq_fixed=1", "core_freq_min=500"]
    lines += ["[all]", *(f"dtoverlay=spi{bus}-1cs" for bus in requirements.spi_buses)]
    # An empty overlay returns dtparam to the board itself. Without strict_gpiod, the outputs of
    # a killed process keep their levels.
    lines += ["dtoverlay=", "dtparam=strict_gpiod"]
    if requirements.low_pins:
        lines.append(f"gpio={','.join(map(str, requirements.low_pins))}=op,dl,pd")
    return lines


def missing_buses(host: Host, requirements: Requirements) -> dict[int, Path]:
    """Return the SPI buses that will not exist until the next start, with their devices."""
    devices = {
        bus: Path(f"/dev/spidev{bus}.0")
        for bus in requirements.spi_buses
        if not requirements.simulated
    }
    return {bus: path for bus, path in devices.items() if not host.at(path).exists()}


def watchdog_warning(host: Host) -> str | None:
    """Read the watchdog's time back from its driver, and say so if it is not ours."""
    found = (host.read(WATCHDOG_TIMEOUT) or "").strip()
    if found == str(WATCHDOG_S):
        return None
    return (
        f"The hardware watchdog is set to {found or 0} s, not {WATCHDOG_S}. "
        f"Look for another RuntimeWatchdogSec in {WATCHDOG.parent}."
    )


_OUR_BLOCK = re.compile(f"^{re.escape(BEGIN)}\n.*?^{re.escape(END)}$\n?", re.M | re.S)


def _edit(host: Host, path: Path, lines: list[str], before: str = r"\Z") -> bool:
    """Put our block into someone else's file, or with no lines take it out."""
    if (text := host.read(path)) is None:
        return False
    block = "".join(f"{line}\n" for line in (BEGIN, *lines, END)) if lines else ""
    if found := _OUR_BLOCK.search(text):
        start, end = found.span()
    elif block:
        text = text if text.endswith("\n") else text + "\n"
        place = re.search(before, text, re.M)
        start = end = place.start() if place else len(text)
    else:
        return False
    return host.write(path, text[:start] + block + text[end:])
