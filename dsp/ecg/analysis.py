"""Everything that is read from a whole ECG."""

from collections.abc import Sequence

import numpy as np

from dsp.ecg import ectopy, quality
from dsp.ecg.beats import detect
from dsp.ecg.breathing import derive_breathing
from dsp.ecg.envelope import measure
from dsp.ecg.leads import prepare
from dsp.ecg.marks import mark_waves, premature
from dsp.ecg.observations import TRUSTED, observe
from dsp.ecg.results import EcgAnalysis
from dsp.ecg.rhythm import find_rhythms, pacing_spikes_s, sound_intervals
from dsp.ecg.templates import Templates
from dsp.quantiles import median
from dsp.results.rhythm import RhythmThresholds
from dsp.signal import Floats, Signal

_PREVIEW_S = 30.0


def find_beats(signals: Sequence[Signal]) -> Floats:
    """Return the times of the R waves in one or two leads, in seconds."""
    leads = prepare(signals)
    return detect(leads, measure(leads)).r_s


def analyse_ecg(
    signals: Sequence[Signal], thresholds: RhythmThresholds | None = None
) -> EcgAnalysis:
    """Find the beats, wave marks and rhythm in one or two leads; further leads are ignored.

    The leads may have any rate, unit and polarity. A bad signal gives a result that says why it is
    unusable, never an exception.
    """
    duration_s = max((signal.duration_s for signal in signals), default=0.0)
    leads = prepare(signals)
    envelope = measure(leads)
    beats = detect(leads, envelope)
    seen = observe(leads, envelope, beats)
    # A file can look ahead, so its first beats are judged by what its first half minute teaches.
    templates = Templates()
    ectopy.describe(seen.between(0.0, _PREVIEW_S).beats, leads, envelope, templates)
    ectopy.classify(seen.beats, leads, envelope, templates)
    rhythm = find_rhythms(seen, thresholds or RhythmThresholds())
    unusable = quality.judge(leads, seen, duration_s)

    marks = mark_waves(leads, beats)
    early = premature(beats.r_s)
    for span in rhythm:
        if span.kind == "af":  # with no regular rhythm, no beat is early
            early &= (beats.r_s < span.start_s) | (beats.r_s > span.end_s)
    trust = seen.beats["trust"].copy()
    ventricular = seen.beats["ventricular"] > 0
    ectopic = marks.unlike | early | ventricular
    clipped = quality.spoilt_beats(leads, beats)
    normal = ~ectopic & ~clipped & (trust >= TRUSTED) & (unusable is None)
    rr_s = np.diff(beats.r_s)[sound_intervals(seen)[1:]]
    return EcgAnalysis(
        r_s=beats.r_s,
        q_s=marks.q_s,
        t_end_s=marks.t_end_s,
        ectopic=ectopic,
        ventricular=ventricular,
        clipped=clipped,
        trust=trust,
        heart_rate_bpm=None if unusable else float(60 / rr_s.mean()),
        qrs_ms=float(1000 * median(marks.qrs_s[normal])) if normal.any() else None,
        inverted=bool(beats.polarity[normal].sum() < 0),
        unusable=unusable,
        rhythm=rhythm,
        breathing=derive_breathing(beats.r_s, marks.height, normal, duration_s),
        paced=pacing_spikes_s(seen).size > 0,
        hum_hz=quality.hum_hz(leads),
    )
