"""Which files are recordings, judged by their names."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from appliance.formats.limits import MAX_HEADER_BYTES

# Each ending's module in `readers`.
READERS = {
    ".hea": "wfdb_record",
    ".bdf": "edf",
    ".edf": "edf",
    ".wav": "sound",
    ".flac": "sound",
    ".mat": "mat",
    ".csv": "table",
    ".tsv": "table",
    ".txt": "table",
}
_PAPERWORK = ("readme", "license", "licence", "sha256sums", "records", "reference", "changelog")


def header_of(path: Path) -> Path:
    """Return the WFDB header of a record named by a signal file or with no ending, else `path`."""
    if path.suffix.lower() in READERS and path.suffix != ".mat":
        return path
    if not path.exists():
        header = path.parent / f"{path.name}.hea"
        return header if header.is_file() else path
    return path.parent / f"{path.stem}.hea" if _is_signal_file(path) else path


def recordings(paths: Iterable[Path]) -> list[Path]:
    """Return the paths with each folder replaced by the recordings in it and under it."""
    return [
        found
        for path in paths
        for found in (list(_within(path)) if os.path.isdir(path) else []) or [path]  # noqa: PTH112
    ]


def _within(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        files = [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
        kinds = {path: READERS.get(path.suffix.lower()) for path in files}
        binary = {path.stem for path, kind in kinds.items() if kind not in (None, "table")}
        for path, kind in kinds.items():
            if kind == "table":  # a table beside a recording of the same name holds its labels
                if path.stem not in binary and not path.stem.lower().startswith(_PAPERWORK):
                    yield path
            elif kind == "wfdb_record" or (kind and not _is_signal_file(path)):
                yield path


def _is_signal_file(path: Path) -> bool:
    try:
        with (path.parent / f"{path.stem}.hea").open("rb") as header:
            return os.fsencode(path.name) in header.read(MAX_HEADER_BYTES).split()
    except OSError:
        return False
