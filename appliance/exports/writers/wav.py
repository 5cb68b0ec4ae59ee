"""WAV: every channel as 24-bit codes. Written here because libsndfile cannot stream it."""

import struct
import uuid
from collections.abc import Iterator

import numpy as np

from appliance.base.errors import TooLargeError
from appliance.base.stream import LOST
from appliance.exports.writers.source import SIMULATED, ExportSource, little_endian
from appliance.formats.provenance import WAV_CHUNK

_WIDTH = 3
# Samples of over 16 bits, and over two channels, call for WAVE_FORMAT_EXTENSIBLE.
_EXTENSIBLE = 0xFFFE
_PCM_GUID = uuid.UUID("00000001-0000-0010-8000-00aa00389b71").bytes_le
_EXTENSION = struct.pack("<HHI", 22, 8 * _WIDTH, 0) + _PCM_GUID  # its size, bits, and no speakers
_MAX_BYTES = 2**32 - 1


def wav(source: ExportSource) -> Iterator[bytes]:
    """Yield a WAV file with its marks as cue points. Its header's rate is a whole number."""
    rate_hz, frame = max(1, round(source.rate_hz)), _WIDTH * len(source.channels)
    shape = (_EXTENSIBLE, len(source.channels), rate_hz, rate_hz * frame, frame, 8 * _WIDTH)
    provenance = "".join(source.provenance(with_gaps=True).fragments())
    head = b"WAVE" + _chunk(b"fmt ", struct.pack("<HHIIHH", *shape) + _EXTENSION) + _comment(source)
    head += _chunk(WAV_CHUNK, provenance.encode())
    size = frame * source.recording.sample_count
    tail = b"\0" * (size % 2) + _cues(source)
    if (total := len(head) + 8 + size + len(tail)) > _MAX_BYTES:
        raise TooLargeError("too_large", "A WAV file cannot pass 4 GB. Export this one as BDF.")
    yield struct.pack("<4sI", b"RIFF", total) + head + struct.pack("<4sI", b"data", size)
    for codes in source.recording.chunks():
        yield little_endian(np.where(codes == LOST, 0, codes), _WIDTH)
    yield tail


def _chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack("<4sI", name, len(body)) + body + b"\0" * (len(body) % 2)


def _text(text: str) -> bytes:
    return text.replace("\0", " ").encode(errors="replace") + b"\0"


def _comment(source: ExportSource) -> bytes:
    parts = [SIMULATED] if source.recording.header.simulated else []
    parts += [f"{one.name}: {one.scale:.9g} {one.unit} a code" for one in source.channels]
    return _chunk(b"LIST", b"INFO" + _chunk(b"ICMT", _text("; ".join(parts))))


def _cues(source: ExportSource) -> bytes:
    points, labels = [], []
    for number, mark in enumerate(source.all_marks(), 1):
        at = max(0, round(mark.start_s * source.rate_hz))
        points.append(struct.pack("<II4sIII", number, at, b"data", 0, 0, at))
        labels.append(_chunk(b"labl", struct.pack("<I", number) + _text(mark.text)))
        if mark.duration_s:
            length = round(mark.duration_s * source.rate_hz)
            labels.append(_chunk(b"ltxt", struct.pack("<II4s8x", number, length, b"rgn ")))
    cues = _chunk(b"cue ", struct.pack("<I", len(points)) + b"".join(points))
    return cues + _chunk(b"LIST", b"adtl" + b"".join(labels)) if points else b""
