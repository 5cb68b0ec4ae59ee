"""WFDB, after PhysioNet's header(5), signal(5) and annot(5).

Written here because the wfdb package wants the whole recording in memory.
"""

import re
import struct
from collections.abc import Iterator

import numpy as np

from appliance.base.archive import ArchiveMember
from appliance.exports.writers.source import SIMULATED, ExportSource, little_endian

# Codes of annot(5). A beat is "unclassified": Pulmobox does not claim that it is normal.
_BEAT, _NOTE, _SKIP, _AUX = 13, 22, 59, 63
_LONGEST_STEP = 1023
_LONGEST_AUX = 254


def members(source: ExportSource) -> list[ArchiveMember]:
    """Return the header, the signal file and the annotations."""
    # In format 32 the code for "invalid" is that of a lost sample, and no 24-bit code can meet it.
    samples = (little_endian(codes, 4) for codes in source.recording.chunks())
    return [
        (f"{source.name}.hea", [_header(source).encode()]),
        (f"{source.name}.dat", samples),
        (f"{source.name}.atr", [b"".join(_annotations(source))]),
    ]


def _header(source: ExportSource) -> str:
    count = source.recording.sample_count
    start = f" {source.started_at:%H:%M:%S %d/%m/%Y}" if source.started_at else ""
    lines = [f"{source.name} {len(source.channels)} {_number(source.rate_hz)} {count}{start}"]
    firsts = next(source.recording.chunks())[0]
    sums = sum(codes.sum(axis=0, dtype=np.int64) for codes in source.recording.chunks())
    for channel, first, total in zip(source.channels, firsts, np.ravel(sums), strict=True):
        unit = re.sub(r"[^A-Za-z0-9%/^]", "", channel.unit) or "NU"
        checksum = (total + 2**15) % 2**16 - 2**15
        gain = f"{_number(1 / channel.scale)}(0)/{unit}"
        lines.append(f"{source.name}.dat 32 {gain} 24 0 {first} {checksum} 0 {channel.name}")
    comments = [SIMULATED] if source.recording.header.simulated else []
    comments += source.provenance(with_gaps=False).fragments()
    return "\n".join([*lines, *(f"# {comment}" for comment in comments), ""])


def _number(value: float) -> str:
    return np.format_float_positional(value, trim="-")


def _annotations(source: ExportSource) -> Iterator[bytes]:
    previous = 0
    for start_s, text, duration_s in source.all_marks():
        step = max(0, round(start_s * source.rate_hz) - previous)
        previous += step
        if step > _LONGEST_STEP:
            yield struct.pack("<HHH", _SKIP << 10, step >> 16, step & 0xFFFF)
            step = 0
        yield struct.pack("<H", (_BEAT if text == "R" else _NOTE) << 10 | step)
        if text != "R":
            text = text if duration_s is None else f"{text} ({duration_s:.4f} s)"
            aux = text.encode(errors="replace")[:_LONGEST_AUX]
            yield struct.pack("<H", _AUX << 10 | len(aux)) + aux + b"\0" * (len(aux) % 2)
    yield b"\0\0"
