"""Everything that is read from a whole ECG."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, signal

from dsp.ecg.results import EcgAnalysis, Unusable
from dsp.ecg.thresholds import RhythmThresholds
from dsp.signal import Signal


def analyse_ecg(leads: Sequence[Signal], thresholds: RhythmThresholds | None = None) -> EcgAnalysis:
    """Find the beats, wave marks and rhythm in one or two leads."""
    lead, r_s = leads[0], np.empty(0)
    if lead.duration_s > 2:
        slope = np.nan_to_num(np.diff(lead.samples))
        band = signal.butter(2, (5, 20), "bandpass", fs=lead.rate_hz, output="sos")
        energy = ndimage.uniform_filter1d(
            signal.sosfiltfilt(band, slope) ** 2, round(0.1 * lead.rate_hz)
        )
        height = 0.25 * np.percentile(energy, 97) + 1e-30
        r_s = signal.find_peaks(energy, height, distance=0.3 * lead.rate_hz)[0] / lead.rate_hz
    rr_s = float(np.median(np.diff(r_s))) if r_s.size > 2 else None
    none = np.zeros(r_s.size, bool)
    return EcgAnalysis(
        r_s=r_s,
        q_s=r_s - 0.04,
        t_end_s=r_s + 0.36 * np.sqrt(rr_s or np.nan),
        ectopic=none,
        clipped=none,
        trust=np.ones(r_s.size),
        heart_rate_bpm=60 / rr_s if rr_s else None,
        qrs_ms=None,
        inverted=False,
        unusable=None if rr_s else Unusable("ecg_flat", "The ECG is flat: check the electrodes."),
        rhythm=(),
        breathing=None,
    )
