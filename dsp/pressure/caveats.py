"""What else, besides pulmonary pressure, may have set the split. Some of these withhold it."""

from collections.abc import Sequence

import numpy as np

from dsp.notes import Note
from dsp.quantiles import median
from dsp.results.analysis import EcgSummary
from dsp.results.pressure import HealthyPressure
from dsp.results.rhythm import RhythmSpan
from dsp.results.signs import S2Assessment
from dsp.signal import Floats

WIDE_QRS_MS = 120.0
IRREGULAR = 0.12  # the median change from one cycle to the next, as a share of the cycle
HEALTHY_RANGE = "healthy_range"

# Stored results are told from those with `HELD_LEFT_OUT` by these very words.
HELD = Note(
    "held_breath",
    "The breath was held or airway pressure was raised. The equation is for free breathing.",
)
HELD_LEFT_OUT = Note(
    "held_breath",
    "Beats under held breath or raised airway pressure were left out of this pressure.",
)
FAINT_P2 = Note(
    "faint_p2",
    "P2 was too faint to show a shape of its own, so its time is less sure. It may be clearer a "
    "finger's width higher or lower.",
)
POSSIBLE_SNAP = Note(
    "possible_snap",
    "The late sound may be an opening snap and not P2. A snap is louder at the apex.",
)
REVERSED = Note(
    "reversed_split", "The split seems to narrow on breathing in, so P2 may come before A2."
)
PACED = Note("paced", "The heart is paced. Pacing a ventricle moves the split, and can reverse it.")
APEX_ONLY = Note("apex_only", "The only microphone was at the apex, where P2 is seldom heard.")
LOSSY = Note(
    "lossy",
    "The sound was saved with lossy compression, which can smear the onsets of A2 and P2. "
    "Prefer WAV or FLAC.",
)


def of_reference(s2: S2Assessment, healthy: HealthyPressure, is_raised: bool | None) -> list[Note]:
    """Return the caveat that comes of comparing this person, and the equation, with the healthy."""
    if not is_raised or s2.verdict == "atypical":
        return []
    message = (
        "The equation's authors would call this split raised, but so they would in "
        f"{healthy.raised_percent:.0f} % of healthy {healthy.reference}. By itself that is no "
        "sign of disease."
    )
    return [Note(HEALTHY_RANGE, message)]


def of_heart(
    ecg: EcgSummary | None,
    rhythm: Sequence[RhythmSpan],
    cycles_s: Floats,
) -> list[Note]:
    """Return the caveats that the conduction and the rhythm call for."""
    found = [PACED] if ecg and ecg.paced else []
    if ecg and ecg.qrs_ms is not None and ecg.qrs_ms >= WIDE_QRS_MS:
        message = f"The QRS complex lasts {ecg.qrs_ms:.0f} ms. Slow conduction moves the split."
        found.append(Note("wide_qrs", message))
    cycles_s = cycles_s[np.isfinite(cycles_s)]
    is_uneven = median(np.abs(np.diff(cycles_s))) > IRREGULAR * median(cycles_s)
    if is_uneven or any(span.kind == "af" for span in rhythm):
        message = "The rhythm is irregular, so each beat's normalised split is less sure."
        found.append(Note("irregular_rhythm", message))
    return found


def of_form(s2: S2Assessment) -> list[Note]:
    """Return the caveat for an S2 whose second part may not be P2."""
    if s2.form == "reversed":
        return [REVERSED]
    return [POSSIBLE_SNAP] * (s2.form == "wide_fixed" or s2.may_be_snap)
