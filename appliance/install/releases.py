"""Releases: each is a whole Python environment, and one link chooses which runs."""

import hashlib
import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from appliance.install.host import Host, InstallError
from appliance.install.layout import (
    CURRENT,
    INDEX_NAME,
    PREVIOUS,
    RELEASES,
    USER,
    ReleaseCondition,
    Requirements,
)
from appliance.install.system import give_to_user

SOURCE_FILES = ("pyproject.toml", "constraints.txt", "hatch_build.py", "README.md", "LICENSE")
SOURCE_FOLDERS = ("appliance", "dsp", "hw", "pulmobox", "web", "systemd")
BUILT = ("__pycache__", "node_modules", "static")
EXTRAS = "pi,lsl"
# A Pi would compile for hours. bioread's docopt has no wheel, but is one file of Python.
WHEELS_ONLY = ("--only-binary=:all:", "--no-binary=docopt")
READ_LOOP = Path("lib/pulmobox-read-loop.so")  # where hw.read_loop looks for it
PYTHON = "/usr/bin/python3"  # the one for which apt's GPIO packages are built
# Not a question for the probe, because releases that are already installed must answer it too.
CAN_OPEN = """\
import pathlib, sys
from appliance.storage.schema import FORMAT_VERSION, version_of
print(int(version_of(pathlib.Path(sys.argv[1])) <= FORMAT_VERSION))"""


@dataclass(frozen=True)
class Release:
    """One installed, or yet to be installed, release."""

    host: Host
    name: str  # its version, and a digest of its source

    @classmethod
    def of(cls, host: Host, source: Path) -> "Release":
        """Return the release that a checkout would make."""
        digest = hashlib.sha256((host.ask(PYTHON, "--version") or "").rpartition(".")[0].encode())
        for path in _sources(source):
            digest.update(bytes(path) + hashlib.sha256((source / path).read_bytes()).digest())
        version = re.findall(r'VERSION = "(.+)"', (source / "dsp/version.py").read_text())[0]
        return cls(host, f"{version}-{digest.hexdigest()[:8]}")

    @classmethod
    def linked(cls, host: Host, link: Path) -> "Release | None":
        """Return the release that a link points to."""
        target = host.target(link)
        return cls(host, Path(target).name) if target else None

    @property
    def path(self) -> Path:
        """Its folder."""
        return RELEASES / self.name

    @property
    def built(self) -> bool:
        """Whether its build ran to the end."""
        return self.host.read(self.path / "built") is not None

    def build(self, source: Path) -> None:
        """Install it beside the others, which carry on untouched."""
        host = self.host
        host.remove(self.path)
        host.run(PYTHON, "-m", "venv", "--system-site-packages", self.path)
        # From a copy, so that the build leaves nothing of root's in the user's checkout.
        with tempfile.TemporaryDirectory(prefix="pulmobox-", dir="/var/tmp") as folder:
            for path in _sources(source):
                (folder / path).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source / path, folder / path)
            # Its own copy of every library, so that an apt upgrade cannot change it.
            pip = (self.path / "bin/pip", "install", "--ignore-installed", *WHEELS_ONLY)
            host.run(*pip, "--constraint", Path(folder, "constraints.txt"), f"{folder}[{EXTRAS}]")
        for path in _sources(source):
            if path.parts[0] == "systemd":
                host.write(self.path / path, (source / path).read_text())
        give_to_user(host, self.path / "cache")
        host.run("sync")
        host.write(self.path / "built", "")

    def compile_read_loop(self, source: Path) -> str | None:
        """Compile the read loop, unless that is done. Return a note for the user if it fails."""
        library = self.path / READ_LOOP
        if self.host.at(library).exists():
            return None
        draft = library.with_suffix(".new")
        try:
            self.host.run("cc", "-O2", "-shared", "-fPIC", "-o", draft, source / "hw/read_loop.c")
            self.host.run("sync", draft)
            self.host.run("mv", draft, library)
        except InstallError as error:
            return f"Samples will be read from Python, which may lose more of them: {error}"
        return None

    def requirements(self) -> Requirements:
        """Return what the settings ask of the system; raise if this release refuses them."""
        if self.built:
            return Requirements(**self._probe("needs"))
        current = Release.linked(self.host, CURRENT)  # a dry run builds nothing
        return current.requirements() if current and current.built else Requirements()

    def prepare(self) -> None:
        """Check its GPIO libraries and fill numba's cache."""
        self.host.run(*self._probe_command("prepare"))

    def condition(self) -> ReleaseCondition:
        """Return how it is running; raise if it is not."""
        return ReleaseCondition(**self._probe("condition"))

    def can_open(self, data_dir: Path) -> bool:
        """Return whether it knows the format of what is stored there."""
        return bool(self._answer(self._python("-Pc", CAN_OPEN, data_dir / INDEX_NAME)))

    def _probe(self, question: str) -> Any:
        return self._answer(self._probe_command(question))

    def _answer(self, command: tuple[str | Path, ...]) -> Any:
        done = self.host.execute([str(word) for word in command])
        if done.returncode:
            raise InstallError(done.stderr.strip().rpartition("\n")[2] or "It gave no answer.")
        return json.loads(done.stdout)

    def _probe_command(self, question: str) -> tuple[str | Path, ...]:
        return self._python("-Pm", "appliance.install.probe", question)

    def _python(self, *words: str | Path) -> tuple[str | Path, ...]:
        as_user = () if os.geteuid() else ("runuser", "--user", USER, "--")
        python = ("env", f"NUMBA_CACHE_DIR={self.path / 'cache'}", self.path / "bin/python")
        return (*as_user, *python, *words)


def prune(host: Host) -> None:
    """Remove every release but the current one and the one before."""
    kept = [Release.linked(host, link) for link in (CURRENT, PREVIOUS)]
    for folder in sorted(host.at(RELEASES).glob("*")):
        if Release(host, folder.name) not in kept:
            host.remove(RELEASES / folder.name)


def _sources(source: Path) -> Iterator[Path]:
    """Yield the files that make a release, relative to the checkout and in a fixed order."""

    def walk(path: Path) -> Iterator[Path]:
        if (source / path).is_file():
            yield path
        elif path.name not in BUILT and not path.name.startswith("."):
            for child in sorted((source / path).iterdir()):
                yield from walk(path / child.name)

    for name in SOURCE_FILES + SOURCE_FOLDERS:
        yield from walk(Path(name))
