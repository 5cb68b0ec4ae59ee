"""EDF and BDF, with or without the plus, through edfio.

edfio loads a whole BDF file at once and trusts its header. So the sizes are checked here first,
and the library is given the header with a few megabytes of records at a time.
"""

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from appliance.formats import limits, provenance
from appliance.formats.provenance import Provenance
from appliance.formats.recording import Contents, Track, damaged, truncated
from dsp.signal import Floats

# Places in the header, from Kemp and Olivan, Clin Neurophysiol 2003;114:1755.
_FIXED_BYTES = 256
_RECORDING = slice(88, 168)
_HEADER_SIZE = slice(184, 192)
_RESERVED = slice(192, 236)
_RECORD_COUNT = slice(236, 244)
_RECORD_S = slice(244, 252)
_SIGNAL_COUNT = slice(252, 256)
_SAMPLES_FIELD = 216  # bytes for each signal that come before the samples per record

_SAMPLE_BYTES = {b"0       ": 2, b"\xffBIOSEMI": 3}
_ONSET = re.compile(r"[+-]\d+(\.\d*)?")
_BYTES_PER_READ = 2**22


@dataclass(frozen=True)
class _Layout:
    """Where everything is in one file."""

    path: Path
    header: bytes
    record_count: int
    record_bytes: int
    annotation: slice | None  # within a record

    def slabs(self) -> Iterator[bytes]:
        """Yield all the records, a few at a time."""
        step = max(1, _BYTES_PER_READ // self.record_bytes)
        with self.path.open("rb") as file:
            file.seek(len(self.header))
            for first in range(0, self.record_count, step):
                yield file.read(min(step, self.record_count - first) * self.record_bytes)

    def signals(self, slab: bytes) -> Any:
        """Return edfio's signals for some records."""
        header = bytearray(self.header)
        header[_RECORD_COUNT] = b"%-8d" % (len(slab) // self.record_bytes)
        read = edfio.read_bdf if header[0] == 0xFF else edfio.read_edf
        return read(bytes(header) + slab, header_encoding="latin-1").signals

    def annotations(self) -> list[str]:
        """Return each record's annotations as they are stored."""
        if self.annotation is None:
            return []
        return [
            slab[at + self.annotation.start : at + self.annotation.stop].decode("latin-1")
            for slab in self.slabs()
            for at in range(0, len(slab), self.record_bytes)
        ]


def contents(path: Path) -> Contents:
    """Describe a file from its header."""
    layout = _layout(path)
    signals = layout.signals(next(layout.slabs()))
    if not signals:
        return Contents([], lambda indices: [])
    is_ours = b"Pulmobox" in layout.header[_RECORDING]
    ours = provenance.find(layout.annotations()) if is_ours else None
    if ours and _is_unedited(ours, signals, layout):
        tracks = [Track(n, unit, ours.rate_hz, ours.sample_count) for n, unit, _ in ours.channels]
        return Contents(tracks, lambda indices: _load_ours(layout, ours, indices), ours)
    starts = _record_starts(layout)
    records = layout.record_count if starts is None else math.ceil(starts[-1]) + 1
    tracks = [
        Track(
            signal.label,
            signal.physical_dimension.removeprefix("Â"),  # what a UTF-8 micro sign leaves
            signal.sampling_frequency,
            signal.samples_per_data_record * records,
        )
        for signal in signals
    ]
    return Contents(tracks, lambda indices: _load(layout, starts, indices), ours)


def _layout(path: Path) -> _Layout:
    with path.open("rb") as file:
        header = file.read(_FIXED_BYTES)
        if header[:8] not in _SAMPLE_BYTES or len(header) < _FIXED_BYTES:
            raise damaged("This is not an EDF or BDF file")
        count = int(header[_SIGNAL_COUNT])
        limits.check_channel_count(count)
        header += file.read(_FIXED_BYTES * max(count, 0))
    if len(header) < _FIXED_BYTES * (count + 1):
        raise truncated(f"{count} signals", "only part of their description")
    if int(header[_HEADER_SIZE]) != len(header):
        raise damaged(f"The header's size does not match its {count} signals")
    record_bytes, annotation = 0, None
    for index in range(count):
        at = _FIXED_BYTES + _SAMPLES_FIELD * count + 8 * index
        size = int(header[at : at + 8]) * _SAMPLE_BYTES[header[:8]]
        if size < 0:
            raise damaged("The header gives a negative number of samples")
        if header[_FIXED_BYTES + 16 * index :][1:15] == b"DF Annotations":
            annotation = annotation or slice(record_bytes, record_bytes + size)
        record_bytes += size
    held = (path.stat().st_size - len(header)) // record_bytes if record_bytes else 0
    promised = int(header[_RECORD_COUNT])  # -1 while a recorder is still writing
    if held < max(promised, 1):
        raise truncated(f"{max(promised, 1):,} data records", f"{held:,}")
    return _Layout(path, header, promised if promised > 0 else held, record_bytes, annotation)


def _record_starts(layout: _Layout) -> Floats | None:
    """Return each record's start, counted in records, for a file that may have gaps."""
    if layout.header[_RESERVED][3:5] != b"+D" or layout.annotation is None:
        return None
    onsets = [_ONSET.match(text) for text in layout.annotations()]
    starts_s = np.array([float(onset[0]) if onset else np.nan for onset in onsets])
    starts: Floats = (starts_s - starts_s[0]) / float(layout.header[_RECORD_S])
    if not (np.diff(starts) > 0.999).all():
        raise damaged("The data records' times are missing or overlap")
    limits.check_gaps(starts.size, starts[-1] + 1)
    return starts


def _columns(layout: _Layout, indices: list[int], part: str) -> list[Floats]:
    """Return the `data` or the `digital` values of some signals."""
    columns: list[Floats] = []
    done = 0
    for slab in layout.slabs():
        signals = layout.signals(slab)
        sizes = [signals[index].samples_per_data_record for index in indices]
        columns = columns or [np.empty((layout.record_count, size)) for size in sizes]
        count = len(slab) // layout.record_bytes
        with warnings.catch_warnings(action="ignore"):  # a flat channel may have no calibration
            for column, index in zip(columns, indices, strict=True):
                column[done : done + count] = getattr(signals[index], part).reshape(count, -1)
        done += count
    return columns


def _load(layout: _Layout, starts: Floats | None, indices: list[int]) -> list[Floats]:
    columns = _columns(layout, indices, "data")
    return [column.ravel() if starts is None else _spread(column, starts) for column in columns]


def _spread(records: Floats, starts: Floats) -> Floats:
    size = records.shape[1]
    firsts = np.rint(starts * size).astype(int)
    samples = np.full(firsts[-1] + size, np.nan)
    for first, record in zip(firsts, records, strict=True):
        samples[first : first + size] = record
    return samples


def _is_unedited(ours: Provenance, signals: Any, layout: _Layout) -> bool:
    """Tell whether the provenance still describes the file, which other programs may change."""
    size = max(1, round(ours.rate_hz))
    if not len(signals) == len(ours.channels) == len(ours.offsets):
        return False
    for signal, (name, _, scale), offset in zip(signals, ours.channels, ours.offsets, strict=True):
        physical = offset + scale * np.array(signal.digital_range)
        is_alike = np.allclose(signal.physical_range, physical, rtol=1e-3, atol=1e-5)
        if not is_alike or (signal.label, signal.samples_per_data_record) != (name, size):
            return False
    return layout.record_count == math.ceil(ours.sample_count / size)


def _load_ours(layout: _Layout, ours: Provenance, indices: list[int]) -> list[Floats]:
    """Scale by the provenance, which is exact where the header rounds to eight characters."""
    columns = []
    for index, codes in zip(indices, _columns(layout, indices, "digital"), strict=True):
        codes *= ours.channels[index][2]
        codes += ours.offsets[index]
        columns.append(ours.with_gaps(codes.ravel(), index))
    return columns
