"""WFDB records, through PhysioNet's own package."""

from pathlib import Path

import numpy as np
import wfdb

from appliance.formats.recording import Contents, Track
from dsp.signal import Floats


def contents(path: Path) -> Contents:
    """Describe a record from its header."""
    name = str(path.absolute().with_suffix(""))
    header = wfdb.rdheader(name)
    tracks = [
        Track(label or "", unit or "", header.fs * per_frame, header.sig_len * per_frame)
        for label, unit, per_frame in zip(
            header.sig_name, header.units, header.samps_per_frame, strict=True
        )
    ]

    def load(indices: list[int]) -> list[Floats]:
        record = wfdb.rdrecord(name, channels=indices, physical=False, smooth_frames=False)
        return [
            (codes.astype(np.float64) - baseline) / gain
            for codes, baseline, gain in zip(
                record.e_d_signal, record.baseline, record.adc_gain, strict=True
            )
        ]

    return Contents(tracks, load)
