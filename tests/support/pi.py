"""A folder that stands for a Raspberry Pi, on which commands are only recorded and answered."""

import dataclasses
import json
import re
import shutil
import subprocess
from pathlib import Path

from appliance.install.host import Host
from appliance.install.layout import CURRENT, Requirements
from appliance.install.releases import SOURCE_FILES, SOURCE_FOLDERS

ROOT = Path(__file__).parents[2]
STOCK_FILES = {
    "etc/os-release": "ID=debian\nVERSION_CODENAME=trixie\n",
    "proc/device-tree/model": "Raspberry Pi 5 Model B Rev 1.0\0",
    "boot/firmware/config.txt": "dtparam=audio=on\n[cm4]\notg_mode=1\n",
    "etc/avahi/avahi-daemon.conf": "[server]\n#host-name=foo\n\n[wide-area]\n",
    "sys/class/watchdog/watchdog0/timeout": "14\n",
    "run/systemd/system/.keep": "",
    "opt/.keep": "",
}


class Pi(Host):
    def __init__(self, root):
        super().__init__(root=root)
        self.root = root
        self.said, self.commands = [], []
        self.known = set()  # packages, users and groups
        self.architecture = "arm64"
        self.requirements = Requirements()
        self.can_open = True  # whether the release that is asked knows the store's format
        self.failing = None  # any command that holds this text fails
        self.condition = lambda release: {"recording": False, "problems": {}}
        self.on_start = lambda release: None
        for name, text in STOCK_FILES.items():
            self.put(name, text)

    def put(self, name, text):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text)

    def text(self, name):
        return (self.root / name).read_text()

    def files(self):
        return {
            str(path.relative_to(self.root)): str(path.readlink())
            if path.is_symlink()
            else path.read_text()
            for path in self.root.rglob("*")
            if path.is_symlink() or path.is_file()
        }

    def reboot(self):
        for bus in re.findall(r"dtoverlay=spi(\d)", self.text("boot/firmware/config.txt")):
            self.put(f"dev/spidev{bus}.0", "")
        shutil.rmtree(self.root / "run/systemd/system/pulmobox-pressure.service.d", True)

    @property
    def running(self):
        return Path(self.target(CURRENT)).name

    def say(self, text):
        self.said.append(text)

    def sleep(self, seconds):
        pass

    def execute(self, command):
        line = " ".join(command)
        self.commands.append(line)
        answer = None if self.failing and self.failing in line else self._answer(command)
        status = int(answer is None)
        return subprocess.CompletedProcess(command, status, answer or "", "It broke." * status)

    def _answer(self, command):
        match command:
            case ["dpkg", "--print-architecture"]:
                return self.architecture
            case ["dpkg-query" | "getent", *_, name]:
                return "installed" if name in self.known else None
            case ["apt-get" | "useradd" | "groupadd", *words]:
                self.known.update(words)
            case ["systemctl", "start", *_]:
                self.on_start(self.running)
            case ["systemctl", "is-active", "pulmobox-pressure.service"]:
                buses = self.requirements.spi_buses[1:]
                return (
                    "" if all(self.at(Path(f"/dev/spidev{n}.0")).exists() for n in buses) else None
                )
            case ["mv", _, path]:
                self.put(path.lstrip("/"), "")
            case [*_, "needs"]:
                return json.dumps(dataclasses.asdict(self.requirements))
            case [*_, "condition"]:
                condition = self.condition(self.running)
                return condition and json.dumps(condition)
            case [*_, "-Pc", _, _]:
                return str(int(self.can_open))
            case [_, "trust"]:
                return "A QR code and a fingerprint"
            case [_, "password", "--if-unset"]:
                return "First-login code: 1234"
        return ""


def checkout(folder, version):
    """Make a folder that looks like a checkout, with the real units."""
    for name in SOURCE_FOLDERS:
        (folder / name).mkdir(parents=True, exist_ok=True)
    for name in SOURCE_FILES:
        (folder / name).touch()
    for path in (ROOT / "systemd").rglob("*.*"):
        if path.is_file():
            (folder / path.relative_to(ROOT)).parent.mkdir(exist_ok=True)
            (folder / path.relative_to(ROOT)).write_text(f"{path.read_text()}# {version}\n")
    (folder / "dsp/version.py").write_text(f'VERSION = "{version}"\n')
    return folder
