"""Judges each beat as the person's ordinary one or as ventricular, and says what that allows."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.ecg import width
from dsp.ecg.envelope import QrsEnvelope
from dsp.ecg.features import INPUTS
from dsp.ecg.leads import Leads
from dsp.ecg.networks import NETWORKS
from dsp.ecg.observations import TRUSTED
from dsp.ecg.templates import ALIKE, NARROW, Templates
from dsp.quantiles import median
from dsp.signal import Floats

Unfit = Literal["unknown", "wide_and_fast", "frequent_ectopy"]
Spans = list[tuple[float, float]]

_DISTANCES = [
    INPUTS["ventricular_beat"].index(f"{lead}_lead_distance") for lead in ("clearer", "other")
]
_INTERVAL = INPUTS["ventricular_beat"].index("interval")
_RACING_BPM, _RACING_LOG_ODDS = 140.0, 2.5
_AT_A_TIME = 128  # beats, which then stay in the cache
_SLOWEST_BPM = 25.0  # beats further apart than this are not in a row
_CONVINCING = 0.7  # the mean log odds of a run; three doubtful beats are more often noise
_DOUBTFUL = 0.05  # trust
_PROVING_BEATS, _FEWEST_BEATS = 8, 3
_LONGEST_WIDE_CYCLE_S = 1.7  # a dying heart has wide beats too, but not steady ones


def describe(
    beats: np.ndarray,
    leads: Leads,
    envelope: QrsEnvelope,
    templates: Templates,
    start_s: float = 0.0,
) -> Floats:
    """Return the features of the next rows of `BEAT`, and fill in `wide` and `familiar`.

    The leads' first sample lies at `start_s`. The templates learn from the beats.
    """
    complexes = width.cut_out(leads, envelope, beats["r_s"] - start_s)
    beats["wide"] = NETWORKS["wide"].log_odds(complexes.features())
    rows, beats["familiar"] = templates.compare(
        complexes, beats["r_s"], beats["wide"], beats["trust"]
    )
    return rows


def classify(
    beats: np.ndarray,
    leads: Leads,
    envelope: QrsEnvelope,
    templates: Templates,
    start_s: float = 0.0,
) -> None:
    """Do what `describe` does, and fill in `ventricular`."""
    for first in range(0, beats.size, _AT_A_TIME):
        part = beats[first : first + _AT_A_TIME]
        rows = describe(part, leads, envelope, templates, start_s)
        log_odds = NETWORKS["ventricular_beat"].log_odds(rows)
        # A wide tachycardia is ventricular until proved otherwise, even if it resembles the others.
        is_racing = (rows[:, _INTERVAL] < np.log(60 / _RACING_BPM)) & (part["wide"] > 0)
        log_odds += _RACING_LOG_ODDS * (is_racing & (part["trust"] > _DOUBTFUL))
        # However fast it is, a narrow beat that repeats the ordinary one on every lead is ordinary.
        is_plain = (rows[:, _DISTANCES].max(axis=1) < np.log(ALIKE)) & (part["wide"] < NARROW)
        part["ventricular"] = np.where(is_plain, np.minimum(log_odds, -1.0), log_odds)


def in_runs(beats: np.ndarray, count: int, slowest_bpm: float = _SLOWEST_BPM) -> Spans:
    """Return each `count` ventricular beats in a row that are as fast as this. They overlap."""
    if np.count_nonzero(beats["ventricular"] > 0) < count:
        return []
    odds = sliding_window_view(beats["ventricular"], count)
    first_s, last_s = beats["r_s"][: len(odds)], beats["r_s"][count - 1 :]
    is_fast = (last_s - first_s) * slowest_bpm <= 60 * (count - 1)
    # In a still or noisy trace the detector finds small, sharp beats that it does not trust.
    is_real = (beats["trust"] > _DOUBTFUL) | (beats["wide"] > 0)
    found = (
        is_fast
        & sliding_window_view(is_real, count).all(axis=1)
        & (odds.min(axis=1) > 0)
        & (odds.mean(axis=1) > _CONVINCING)
    )
    return list(zip(first_s[found].tolist(), last_s[found].tolist(), strict=True))


def unfit(beats: np.ndarray, fast_bpm: float, ectopic_share: float) -> Unfit | None:
    """Return why these recent beats do not prove an ordinary rhythm, or None if they do.

    Wide beats that were learnt at a slower rate are a bundle branch block or a pacemaker's.
    """
    last = beats[-_PROVING_BEATS:]
    if last.size < _FEWEST_BEATS:
        return "unknown"
    is_fast = 60 * (last.size - 1) > fast_bpm * (last["r_s"][-1] - last["r_s"][0])
    is_wide = median(last["wide"]) > NARROW
    ventricular = beats["ventricular"] > 0
    ordinary = last["familiar"] & ~ventricular[-last.size :]
    if is_fast and is_wide and ordinary.mean() < 1 - ectopic_share:
        return "wide_and_fast"
    lately = ventricular[-last.size :]
    is_couplet = (lately[1:] & lately[:-1]).any()
    if is_couplet or (ventricular.mean() > ectopic_share and ventricular.sum() > 1):
        return "frequent_ectopy"
    if is_wide and np.diff(last["r_s"]).max() > _LONGEST_WIDE_CYCLE_S:
        return "unknown"
    proved = ordinary & (last["trust"] >= TRUSTED)
    return None if proved.mean() >= (0.6 if is_wide else 0.5) else "unknown"
