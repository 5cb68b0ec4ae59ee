"""Where things go, and what an installed release tells the installer."""

from dataclasses import dataclass, field
from pathlib import Path

USER = "pulmobox"
NAME = "pulmobox"  # on the network, as pulmobox.local
TARGET = "pulmobox.target"
PRESSURE_SERVICE = "pulmobox-pressure.service"
SERVICES = tuple(f"pulmobox-{name}.service" for name in ("acquire", "pressure", "engine", "web"))

HOME = Path("/opt/pulmobox")
RELEASES = HOME / "releases"
CURRENT = HOME / "current"
PREVIOUS = HOME / "previous"
COMMAND = Path("/usr/local/bin/pulmobox")
UNITS = Path("/etc/systemd/system")
SETTINGS = Path("/etc/pulmobox/settings.toml")
DATA = Path("/var/lib/pulmobox")
INDEX_NAME = "pulmobox.db"
RUN = Path("/run/pulmobox")
BACKUP = Path("/var/backups/pulmobox")


@dataclass(frozen=True)
class Requirements:
    """What the settings file asks of the system. The defaults are those of an empty one."""

    data_dir: str = str(DATA)
    address: str = f"https://{NAME}.local"
    simulated: bool = False
    spi_buses: list[int] = field(default_factory=lambda: [0])  # any converter, then any sensor
    low_pins: list[int] = field(default_factory=list)  # outputs that must be low from boot

    @property
    def encrypted(self) -> bool:
        """Whether the page is served over HTTPS."""
        return self.address.startswith("https:")


@dataclass(frozen=True)
class ReleaseCondition:
    """How a running release is."""

    recording: bool
    problems: dict[str, str]  # messages, by reason
