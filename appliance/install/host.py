"""The machine being installed on. Every change goes through here, so a dry run can show it."""

import os
import shlex
import shutil
import subprocess
import time
from pathlib import Path


class InstallError(Exception):
    """The installer cannot go on. The text names the cause and the cure."""


class Host:
    """Files and commands. Paths are absolute, and lie under `root`."""

    def __init__(self, *, dry_run: bool = False, root: Path = Path("/")) -> None:
        self.dry_run = dry_run
        self._root = root

    def at(self, path: Path) -> Path:
        """Return where a path really is."""
        return self._root / path.relative_to("/")

    def say(self, text: str) -> None:
        """Tell the user."""
        print(text, flush=True)

    def sleep(self, seconds: float) -> None:
        """Wait."""
        time.sleep(seconds)

    def read(self, path: Path) -> str | None:
        """Return a file's text, or None if there is no such file."""
        try:
            return self.at(path).read_text(encoding="utf-8", errors="surrogateescape")
        except (FileNotFoundError, NotADirectoryError):
            return None

    def target(self, link: Path) -> str | None:
        """Return what a symbolic link points to, or None if there is no such link."""
        return str(self.at(link).readlink()) if self.at(link).is_symlink() else None

    def ask(self, *words: str | Path) -> str | None:
        """Run a command that changes nothing. Return what it printed, or None if it failed."""
        done = self.execute([str(word) for word in words])
        return None if done.returncode else done.stdout.strip()

    def run(self, *words: str | Path) -> str:
        """Run a command, and return what it printed."""
        command = [str(word) for word in words]
        if self._only_shows(f"run {shlex.join(command)}"):
            return ""
        done = self.execute(command)
        if done.returncode:
            last_lines = "\n".join((done.stderr or done.stdout).strip().splitlines()[-8:])
            raise InstallError(f"`{shlex.join(command)}` failed:\n{last_lines}")
        return done.stdout.strip()

    def execute(self, command: list[str]) -> subprocess.CompletedProcess[str]:
        """Run a command, with nothing to read and no questions asked."""
        try:
            return subprocess.run(
                command,
                cwd="/",
                env=os.environ | {"DEBIAN_FRONTEND": "noninteractive"},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                check=False,
            )
        except OSError as error:
            return subprocess.CompletedProcess(command, 127, "", str(error))

    def write(self, path: Path, text: str, mode: int = 0o644) -> bool:
        """Replace a file so that a power cut leaves the old or the new. Return if it differed."""
        if self.read(path) == text:
            return False
        if not self._only_shows(f"write {path}"):
            draft = self._draft(path)
            descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            with os.fdopen(descriptor, "w", encoding="utf-8", errors="surrogateescape") as file:
                file.write(text)
                file.flush()
                os.fsync(descriptor)
            draft.replace(self.at(path))
        return True

    def link(self, path: Path, target: str) -> None:
        """Point a symbolic link somewhere, in one step."""
        if self.target(path) != target and not self._only_shows(f"link {path} to {target}"):
            draft = self._draft(path)
            draft.symlink_to(target)
            draft.replace(self.at(path))

    def copy(self, source: Path, path: Path) -> None:
        """Copy a file with its owner, to where there is none."""
        if not self._only_shows(f"copy {source} to {path}"):
            draft, owner = self._draft(path), self.at(source).lstat()
            shutil.copy2(self.at(source), draft, follow_symlinks=False)
            os.lchown(draft, owner.st_uid, owner.st_gid)
            draft.replace(self.at(path))

    def make_folder(self, path: Path, mode: int) -> None:
        """Make a folder, unless it is there."""
        if not self.at(path).is_dir() and not self._only_shows(f"make {path}"):
            self.at(path).mkdir(mode, parents=True)

    def remove(self, path: Path) -> bool:
        """Remove a file, a link or a whole folder. Return whether it was there."""
        real = self.at(path)
        if not os.path.lexists(real):
            return False
        if not self._only_shows(f"remove {path}"):
            (shutil.rmtree if real.is_dir() and not real.is_symlink() else os.unlink)(real)
        return True

    def _draft(self, path: Path) -> Path:
        draft = self.at(path).with_name(f".{path.name}.new")
        draft.parent.mkdir(parents=True, exist_ok=True)
        draft.unlink(missing_ok=True)
        return draft

    def _only_shows(self, action: str) -> bool:
        if self.dry_run:
            self.say(f"    would {action}")
        return self.dry_run
