"""The backup made before an upgrade: the index and the settings, copied while nothing runs.

An upgrade may migrate the index but never rewrites a recording, so recordings are only listed.
"""

from pathlib import Path

from appliance.install.host import Host
from appliance.install.layout import BACKUP, SETTINGS

INDEX_FILES = "pulmobox.db*"  # with its write-ahead log
RECORDINGS = "recordings"
SET_ASIDE = BACKUP / "failed-upgrade"


class Snapshot:
    """One backup, which replaces the last."""

    def __init__(self, host: Host, data_dir: Path) -> None:
        self._host = host
        self._data_dir = data_dir
        self._index = self._list(INDEX_FILES)
        self._recordings = self._list(f"{RECORDINGS}/*")
        host.remove(BACKUP)
        host.make_folder(BACKUP, 0o700)
        host.copy(SETTINGS, BACKUP / SETTINGS.name)
        for name in self._index:
            host.copy(data_dir / name, BACKUP / name)
        host.run("sync")

    def restore(self) -> None:
        """Put the index back. What the failed release wrote is set aside, not deleted."""
        host = self._host
        newer = [name for name in self._list(f"{RECORDINGS}/*") if name not in self._recordings]
        for name in self._list(INDEX_FILES) + newer:
            host.copy(self._data_dir / name, SET_ASIDE / name)
            host.remove(self._data_dir / name)
        for name in self._index:
            host.copy(BACKUP / name, self._data_dir / name)
        host.run("sync")

    def _list(self, pattern: str) -> list[Path]:
        folder = self._host.at(self._data_dir)
        return sorted(path.relative_to(folder) for path in folder.glob(pattern))
