"""Whether an ECG, and each of its beats, can be relied on."""

import numpy as np

from dsp.ecg.beats import Beats
from dsp.ecg.envelope import Envelope
from dsp.ecg.leads import RATE_HZ, TICK_S, Leads
from dsp.ecg.observations import Observations
from dsp.ecg.results import Unusable
from dsp.ecg.rhythm import sound_intervals
from dsp.signal import Flags, Floats

FEWEST_BEATS = 3

_SHORTEST_S = 3.0
_TRUSTED_SHARE = 0.4  # of the time with a signal, that must lie between trusted beats
_LONGEST_CYCLE_S = 3.0
_AT_RAIL = 0.004  # of the lead's range: converter noise keeps a clipped top from being constant
_CLIPPED_SAMPLES = 4  # in a row, 16 ms; no QRS complex is level for so long at its extreme
_CLIPPED_SHARE = 0.1
_HUM = 4.0  # hiss as a multiple of the usual beat's strength


def at_rail(leads: Leads) -> Flags:
    """Tell for each sample of each lead whether it begins a level run at the lead's extreme.

    A baseline can be an extreme too, so the run must be entered or left steeply.
    """
    flags = np.zeros(leads.raw.shape, bool)
    for raw, row in zip(leads.raw, flags, strict=True):
        top, bottom = np.fmax.reduce(raw), np.fmin.reduce(raw)
        margin = _AT_RAIL * (top - bottom)
        near = (raw > top - margin) | (raw < bottom + margin)
        runs = np.flatnonzero(np.diff(near, prepend=False, append=False)).reshape(-1, 2)
        runs = runs[runs[:, 1] - runs[:, 0] >= _CLIPPED_SAMPLES]
        outside = raw.take(runs + np.array([-2, 1]), mode="clip")
        steep = (np.abs(outside - raw[runs[:, :1]]) > 15 * margin).any(axis=1)
        for start, end in runs[steep]:
            row[start:end] = True
    return flags


def spoilt_beats(leads: Leads, railed: Flags, beats: Beats) -> Flags:
    """Tell which beats are clipped or lost within 80 ms of the R wave, on the lead that is marked."""
    around = np.round(beats.r_s * RATE_HZ).astype(np.int64)[:, None] + np.arange(-20, 21)
    at = beats.lead[:, None], np.clip(around, 0, railed.shape[1] - 1)
    return np.asarray((railed[at] | np.isnan(leads.raw[at])).any(axis=1))


def judge(
    leads: Leads, envelope: Envelope, railed: Flags, seen: Observations, duration_s: float
) -> Unusable | None:
    """Return why the beats cannot be relied on, or None if they can."""
    sound = sound_intervals(seen)
    rr_s: Floats = np.diff(seen.beats["r_s"])[sound[1:]]
    visible_s = TICK_S * np.count_nonzero(~seen.ticks["blind"])
    covered_s = np.minimum(rr_s, _LONGEST_CYCLE_S).sum()
    if rr_s.size >= FEWEST_BEATS - 1 and covered_s >= _TRUSTED_SHARE * visible_s:
        return None
    if duration_s < _SHORTEST_S:
        return Unusable(
            "ecg_short",
            f"The ECG lasts {duration_s:.1f} s and holds {seen.beats.size} beats; "
            f"at least {FEWEST_BEATS} are needed. Record for longer.",
        )
    if visible_s < max(_SHORTEST_S, 0.2 * duration_s) - 2 * TICK_S:
        return Unusable(
            "ecg_flat", "The ECG is flat or missing: a lead is off. Check the electrodes."
        )
    if railed.mean(axis=1).min() > _CLIPPED_SHARE:
        return Unusable(
            "ecg_clipped", "The ECG is clipped. Lower its gain, and check the electrodes."
        )
    if (np.median(leads.hiss, axis=1) > _HUM * np.median(envelope.level, axis=1)).all():
        return Unusable(
            "ecg_hum", "The ECG holds only mains hum. Check the electrodes, the right leg's first."
        )
    return Unusable(
        "ecg_noise",
        "No clear beats stand out in the ECG. Ask the person to lie still, and renew the electrodes.",
    )
