"""Bundle the tablet page into web/static whenever a wheel or an editable install is built."""

import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class PageBuildHook(BuildHookInterface):
    """Install the page's locked packages, unless they are current, and run its build."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Run before hatchling collects the wheel's files."""
        page = Path(self.root, "web", "ui")
        npm = [sys.executable, str(page / "npm.py")]
        if not _packages_are_current(page):
            subprocess.run([*npm, "ci", "--omit=dev"], check=True)
        subprocess.run([*npm, "run", "build"], check=True)


def _packages_are_current(page: Path) -> bool:
    installed = page / "node_modules" / ".package-lock.json"
    locked = page / "package-lock.json"
    return installed.exists() and installed.stat().st_mtime >= locked.stat().st_mtime
