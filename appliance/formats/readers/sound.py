"""WAV and FLAC, through libsndfile."""

from pathlib import Path

import soundfile

from appliance.formats.recording import Contents, Track
from dsp.signal import Floats


def contents(path: Path) -> Contents:
    """Describe an audio file."""
    info = soundfile.info(path)

    def load(indices: list[int]) -> list[Floats]:
        frames, _ = soundfile.read(path, always_2d=True)
        return [frames[:, index] for index in indices]

    return Contents([Track("", "", info.samplerate, info.frames)] * info.channels, load, True)
