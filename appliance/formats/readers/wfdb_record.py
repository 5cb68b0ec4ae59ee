"""WFDB records, through PhysioNet's own package."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from appliance.base.errors import InvalidError, NotFoundError
from appliance.formats import limits, provenance
from appliance.formats.contents import Contents, Run, Track
from appliance.formats.damage import damaged, library_errors, truncated, unfinished
from dsp.signal import Floats, Ints

# For each format of signal(5): the bytes that a sample takes (0 if compressed), and its bits.
_FORMATS = {
    "8": (1, 32),
    "16": (2, 16),
    "24": (3, 24),
    "32": (4, 32),
    "61": (2, 16),
    "80": (1, 8),
    "160": (2, 16),
    "212": (3 / 2, 12),
    "310": (4 / 3, 10),
    "311": (4 / 3, 10),
    "508": (0, 8),
    "516": (0, 16),
    "524": (0, 24),
}
# These are read directly: the library fails on format 61, and parses the header anew at each read.
_PLAIN = {"16": "<i2", "32": "<i4", "61": ">i2"}
NAME = "WFDB"

_NO_FILE = "~"
_RATE = re.compile(r"(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_SAMPLES_PER_READ = 2**21
_MARGIN = 2**14  # frames read either side of a part, to see what lies beside a clipped run


def contents(path: Path) -> Contents:
    """Describe a record from its header."""
    if path.suffix != ".hea":
        raise InvalidError("unknown_format", "Rename it to end in .hea, as WFDB requires.")
    if "::" in str(path.absolute()):  # the library would take it for a chain of addresses
        raise InvalidError("unreadable", "A WFDB record's path cannot hold '::'. Rename it.")
    header = _header(path)
    if isinstance(header, wfdb.MultiRecord):
        return _segmented(path, header)
    frames = _frame_count(path, header)
    notes = []
    if frames < (header.sig_len or 0):
        notes.append(
            unfinished(f"its header counts {header.sig_len:,} samples, and it has {frames:,}")
        )
    load = partial(_read, path, header, frames)
    return Contents(NAME, _tracks(header, frames), load, notes, provenance.find(header.comments))


def _record_name(path: Path) -> str:
    return str(path.absolute().with_suffix(""))


def _header(path: Path) -> Any:
    if not path.is_file():
        raise NotFoundError("not_found", f"The record needs {path.name}. Put it beside this one.")
    limits.check_bytes(path.stat().st_size, limits.MAX_HEADER_BYTES)
    try:
        header = wfdb.rdheader(_record_name(path))
    except Exception as error:  # the library raises every kind
        cause = " ".join(str(error).split())[:120] if isinstance(error, ValueError) else "no record"
        raise damaged(f"{path.name} breaks the rules of a WFDB header ({cause})") from error
    limits.check_channel_count(header.n_sig)
    if isinstance(header, wfdb.Record) and header.n_sig != len(header.file_name or ()):
        raise truncated(f"{header.n_sig} signals", f"{len(header.file_name or ())}")
    _undo_assumptions(path, header)
    return header


def _undo_assumptions(path: Path, header: Any) -> None:
    """The library takes a missing rate for 250 Hz and 2e3 for 2 Hz, and drops the µ of µV."""
    lines = path.read_bytes().removeprefix(codecs.BOM_UTF8).splitlines()
    first, *signals = [line for line in lines if line.strip()[:1] not in (b"", b"#")] or [b""]
    if len(first.split()) < 3:
        message = "The header gives no sample rate. Add it to the end of its first line."
        raise InvalidError("no_rate", message)
    rate, *length = (field.decode("latin-1") for field in first.split()[2:4])
    if not _RATE.fullmatch(rate := rate.partition("/")[0]):
        message = f"The header gives {rate[:24]!r} as the sample rate. Write it as 2000 or 128.5."
        raise InvalidError("bad_rate", message)
    header.fs = float(rate)
    if (
        length
        and header.sig_len is not None
        and length[0].lstrip("0") != str(header.sig_len).lstrip("0")
    ):
        raise damaged(f"The header gives {length[0][:24]!r} as its number of samples")
    for index, line in enumerate(signals[: len(getattr(header, "units", None) or ())]):
        if re.search(rb"\d\)?/[\x80-\xff]+V\s", line):
            header.units[index] = "uV"


def _tracks(header: Any, frames: int) -> list[Track]:
    if not header.n_sig:
        return []
    described = zip(header.sig_name, header.units, header.samps_per_frame, strict=True)
    return [
        Track(label or "", unit or "", header.fs * per_frame, frames * per_frame)
        for label, unit, per_frame in described
    ]


def _frame_count(path: Path, header: Any) -> int:
    """Return the record's length, or as much of it as its signal files hold."""
    frames: int | None = header.sig_len or None
    for name in dict.fromkeys(header.file_name or ()):
        signals = [i for i, file_name in enumerate(header.file_name) if file_name == name]
        if not (file := path.parent / name).is_file():
            message = f"The record's signal file {name} is missing. Put it beside the header."
            raise NotFoundError("not_found", message)
        if unknown := [header.fmt[i] for i in signals if header.fmt[i] not in _FORMATS]:
            raise damaged(f"WFDB has no signal format {unknown[0]}")
        if len({header.fmt[i] for i in signals}) > 1:
            raise damaged(f"The header gives {name} more than one signal format")
        limits.check_bytes(size := file.stat().st_size)
        per_frame = sum(header.samps_per_frame[i] for i in signals)
        if frame_bytes := _FORMATS[header.fmt[signals[0]]][0] * per_frame:
            held = max(0, int((size - (header.byte_offset[signals[0]] or 0)) / frame_bytes + 1e-6))
            if frames and held < frames:
                limits.check_length(frames, header.fs)
                if not held:
                    raise truncated(f"{frames:,} samples", f"none in {name}")
            frames = held if frames is None else min(frames, held)
    if any(skew and skew > (frames or 0) for skew in header.skew or ()):
        raise damaged("A signal's skew is longer than the record")
    return frames or 0


def _read(path: Path, header: Any, frames: int, indices: list[int]) -> Iterator[Run]:
    # The library unpacks every signal of a file, so a long record is read in parts. It can do so
    # only where the header gives the length, and not in format 8, which stores differences.
    in_parts = header.sig_len and "8" not in header.fmt
    step = _SAMPLES_PER_READ // max(sum(header.samps_per_frame), 1) if in_parts else frames
    for start in range(0, frames, max(step, 1)):
        first, end = max(0, start - _MARGIN), min(start + max(step, 1), frames)
        last = min(end + _MARGIN, frames) if header.sig_len is not None else None
        columns = _codes(path, header, indices, first, last)
        for index, codes in zip(indices, columns, strict=True):
            each = header.samps_per_frame[index]
            yield Run(
                index,
                _physical(codes, header, index)[(start - first) * each : (end - first) * each],
            )


def _codes(path: Path, header: Any, indices: list[int], first: int, end: int | None) -> list[Ints]:
    found = {i: _integers(path, header, i, first, end) for i in indices if header.fmt[i] in _PLAIN}
    if packed := [index for index in indices if index not in found]:
        with library_errors(NAME):
            record = wfdb.rdrecord(
                _record_name(path), first, end, packed, physical=False, smooth_frames=False
            )
        found.update(zip(packed, record.e_d_signal, strict=True))
    return [found[index] for index in indices]


def _integers(path: Path, header: Any, index: int, first: int, end: int | None) -> Ints:
    """Read a signal whose file is an array of frames. Samples past its end are invalid."""
    name, dtype = header.file_name[index], np.dtype(_PLAIN[header.fmt[index]])
    shared = [i for i, file_name in enumerate(header.file_name) if file_name == name]
    width = sum(header.samps_per_frame[i] for i in shared)
    column = sum(header.samps_per_frame[i] for i in shared if i < index)
    each, frames = header.samps_per_frame[index], (end or _frame_count(path, header)) - first
    offset = (first + (header.skew[index] or 0)) * width * dtype.itemsize
    offset += header.byte_offset[shared[0]] or 0
    held = np.fromfile(path.parent / name, dtype, frames * width, offset=offset)
    rows = held[: held.size - held.size % width].reshape(-1, width)
    codes = np.full((frames, each), np.iinfo(dtype).min, np.int64)
    codes[: len(rows)] = rows[:, column : column + each]
    return codes.ravel()


def _physical(codes: Ints, header: Any, index: int) -> Floats:
    samples = codes.astype(np.float64)
    if not header.file_name[index].lower().endswith(".wav"):  # audio has no code for "invalid"
        samples[_invalid(codes, -(2 ** (_FORMATS[header.fmt[index]][1] - 1)))] = np.nan
    samples -= header.baseline[index]
    samples /= header.adc_gain[index]
    return samples


def _invalid(codes: Ints, lowest: int) -> Ints:
    """Return the samples that are marked invalid.

    WFDB marks them with the lowest code, which a clipping converter writes too. A run of that code
    is clipping, and is kept, if the signal is past half of full scale just before or after it.
    """
    at = np.flatnonzero(codes == lowest)
    if not at.size:
        return at
    opens = np.diff(at, prepend=-2) > 1
    firsts, lasts = at[opens], at[np.roll(opens, -1)]
    beside = codes[np.clip([firsts - 1, lasts + 1], 0, codes.size - 1)]
    clipped = ((beside > lowest) & (beside < lowest // 2)).any(axis=0)
    invalid: Ints = at[~clipped[np.cumsum(opens) - 1]]
    return invalid


def _segmented(path: Path, header: Any) -> Contents:
    """Describe a record made of other records. Where one lacks a signal, its samples are lost."""
    paths = [None if name == _NO_FILE else path.parent / f"{name}.hea" for name in header.seg_name]
    if not any(paths) or len(paths) != len(header.seg_len):
        raise damaged("The record lists no segment")
    layout = _segment_header(next(filter(None, paths)))
    if (frames := sum(header.seg_len)) > np.iinfo(np.int64).max:
        raise damaged("A segment's length is impossible")
    held = sum(length for part, length in zip(paths, header.seg_len, strict=True) if part)
    limits.check_gaps(held, frames)

    def load(indices: list[int]) -> Iterator[Run]:
        for part, length in zip(paths, header.seg_len, strict=True):
            if length:
                yield from _segment(part, length, layout, indices)

    return Contents(NAME, _tracks(layout, frames), load)


def _segment_header(path: Path) -> Any:
    header = _header(path)
    if isinstance(header, wfdb.MultiRecord) or not header.n_sig:
        raise damaged(f"The segment {path.name} holds no signals of its own")
    return header


def _segment(path: Path | None, frames: int, layout: Any, indices: list[int]) -> Iterator[Run]:
    ours: dict[int, int] = {}  # the layout's index, by the segment's
    if path:
        header = _segment_header(path)
        if (held := _frame_count(path, header)) != frames:
            raise truncated(f"{frames:,} samples", f"{held:,} in {path.name}")
        names = header.sig_name
        ours = {
            index if names == layout.sig_name else names.index(layout.sig_name[index]): index
            for index in indices
            if layout.sig_name[index] in names
        }
        for run in _read(path, header, frames, list(ours)) if ours else ():
            yield replace(run, track=ours[run.track])
    for index in set(indices) - set(ours.values()):
        count = frames * layout.samps_per_frame[index]
        for first in range(0, count, _SAMPLES_PER_READ):
            yield Run(index, np.full(min(_SAMPLES_PER_READ, count - first), np.nan))
