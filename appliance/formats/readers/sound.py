"""WAV and FLAC, through libsndfile."""

import os
import struct
from pathlib import Path

import numpy as np
import soundfile

from appliance.formats import provenance
from appliance.formats.recording import Contents, Track, damaged, truncated
from dsp.signal import Floats

_FULL_SCALE = 2**23  # of the 24-bit codes in Pulmobox's own exports
_UNKNOWN_SIZES = (0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF)  # written by recorders that cannot seek back
_MAX_CHUNKS = 64
_VALUES_PER_READ = 2**20


def contents(path: Path) -> Contents:
    """Describe an audio file."""
    ours = _inspect_riff(path)
    try:
        info = soundfile.info(os.fsencode(path))
    except soundfile.LibsndfileError as error:
        raise damaged(f"This is not a WAV or FLAC file ({error.error_string[:-1]})") from error
    if ours is None or (ours.sample_count, len(ours.channels)) != (info.frames, info.channels):
        tracks = [Track("", "", info.samplerate, info.frames)] * info.channels
        return Contents(tracks, lambda indices: _columns(path, indices), ours, is_sound=True)

    def load(indices: list[int]) -> list[Floats]:
        return [
            ours.with_gaps(column * _FULL_SCALE * ours.channels[index][2], index)
            for index, column in zip(indices, _columns(path, indices), strict=True)
        ]

    tracks = [Track(name, unit, ours.rate_hz, info.frames) for name, unit, _ in ours.channels]
    return Contents(tracks, load, ours)


def _columns(path: Path, indices: list[int]) -> list[Floats]:
    with soundfile.SoundFile(os.fsencode(path)) as sound:
        columns = np.empty((len(indices), sound.frames))  # takes memory only as it is filled
        at = 0
        while len(block := sound.read(_VALUES_PER_READ // sound.channels, always_2d=True)):
            columns[:, at : at + len(block)] = block[:, indices].T
            at += len(block)
        if at < sound.frames:
            raise truncated(f"{sound.frames:,} samples", f"{at:,}")
    return list(columns)


def _inspect_riff(path: Path) -> provenance.Provenance | None:
    """Refuse a WAV file that is cut short, which libsndfile would not, and find our own chunk."""
    size = path.stat().st_size
    found = None
    with path.open("rb") as file:
        order = {b"RIFF": "<", b"RIFX": ">"}.get(file.read(12)[:4])
        for _ in range(_MAX_CHUNKS if order else 0):
            if len(head := file.read(8)) < 8:
                break
            name, length = struct.unpack(f"{order}4sI", head)
            left = size - file.tell()
            if name == b"data":
                if length > left and length not in _UNKNOWN_SIZES:
                    raise truncated(f"{length:,} bytes of sound", f"{left:,}")
                break
            end = file.tell() + length + length % 2
            if name == provenance.WAV_CHUNK and length <= left:
                found = provenance.find([file.read(length).decode("latin-1")])
            file.seek(end)
    return found
