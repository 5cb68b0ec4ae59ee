"""The named numbers by which a reading is judged. Each is about 1 in size, and bounded."""

import math

import numpy as np

from dsp.quantiles import quantile
from dsp.signal import Floats
from dsp.split.separation import waveforms
from dsp.split.separation.candidates import Candidate, Part
from dsp.split.separation.readings import Readings
from dsp.split.separation.waveforms import TIME_MS, TINY

Features = dict[str, float]

_BREATH_HZ = np.arange(0.1, 0.5, 0.02)
_BY_CHANCE = (
    8.0  # over the number of beats: what the best of those rates explains of random changes
)
_LARGEST_LOG = 6.0
_UNIT_MS = 4.0  # of a difference between two timings
_LOBE_MS = 16.0  # about how far one brief sound reaches from its centre
_RINGING_MS = 45.0  # and one that rings


def of_readings(found: Readings) -> list[Features]:
    """Return each two-sound fit's features. The reading by power is judged by the best fit's."""
    waves = np.exp(2j * np.pi * np.outer(_BREATH_HZ, found.stack.centres_s))
    shared = _of_stack(found) | _of_power(found, waves)
    return [
        shared | _of_fit(fit, waves) | _of_timing(fit) | _beside_others(fit, found)
        for fit in found.fits
    ]


def _of_stack(found: Readings) -> Features:
    single, ms = found.single, TIME_MS - found.peak.anchor_ms
    steady, varying = single.shape**2, single.noise.by_time - single.noise.floor
    core, before, after = np.abs(ms) <= _LOBE_MS, ms < -_LOBE_MS, ms > _LOBE_MS
    energy = steady[core].sum() + TINY
    return {
        "beats": _log(len(single.rows) / 20),
        "independence": _log(single.independence),
        "anchor_over_noise": _log(energy / core.sum() / single.noise.floor / 30),
        "anchor_variation": _log(10 * varying[core].sum() / energy),
        "steady_before_anchor": _log(10 * steady[before].sum() / energy),
        "varying_before_anchor": _log(10 * varying[before].sum() / energy),
        "steady_after_anchor": _log(10 * steady[after].sum() / energy),
        "varying_after_anchor": _log(10 * varying[after].sum() / energy),
    }


def _of_power(found: Readings, waves: np.ndarray) -> Features:
    peak, track = found.peak, found.track
    return {
        "power_split": _log(found.power_split_ms / 30),
        "peak_after_track": _difference(peak.split_ms - track.split_ms),
        "peak_doubt": _log(peak.doubt_ms / _UNIT_MS),
        "peak_evidence": math.asinh(peak.evidence),
        "peak_height": _log(peak.height),
        "peak_contrast": _log(peak.contrast),
        "peak_ratio": _log(peak.ratio),
        "track_doubt": _log(track.doubt_ms + 0.3),
        "track_beat_doubt": _log(track.beat_doubt_ms / _UNIT_MS),
        "track_motion": _log(float(track.splits_ms.std()) / _UNIT_MS + 0.1),
        "track_evidence": math.asinh(track.evidence),
        "track_motion_evidence": math.asinh(track.motion_evidence),
        "track_height": _log(track.height),
        "track_contrast": _log(track.contrast),
        "track_ratio": _log(track.ratio),
        "track_follows_breath": _follows_breath(track.splits_ms, waves),
    }


def _of_fit(fit: Candidate, waves: np.ndarray) -> Features:
    first_hz, second_hz = (waveforms.pitch_hz(part.shape) for part in (fit.first, fit.second))
    return {
        "split": fit.split_ms / 30,
        "log_split": _log(fit.split_ms / 30 + 0.1),
        "motion": _log(fit.motion_ms + 0.1),
        "doubt": _log(fit.doubt_ms + 0.05),
        "evidence": math.asinh(fit.evidence),
        "coherence": _log((fit.coherence + 0.02) / (1.02 - fit.coherence)),
        "strength": _log(fit.strength),
        "gain_spread": _log(fit.gain_spread),
        "ratio": _log(fit.ratio),
        "valley": fit.valley,
        "first_pitch": _log(first_hz / 100),
        "pitch_ratio": _log(second_hz / first_hz),
        "follows_breath": _follows_breath(fit.splits_ms, waves),
        "has_apex": float(fit.apex_share is not None),
        "apex_share": 0.0 if fit.apex_share is None else _log(fit.apex_share + 0.1),
    }


def _of_timing(fit: Candidate) -> Features:
    """Tell how the split would change if it were read at other landmarks of the two sounds."""
    (first_lead, first_tail, first_width), (lead, tail, width) = map(
        _landmarks_ms, (fit.first, fit.second)
    )
    return {
        "band_shift": _difference(fit.band_shift_ms),
        "onset_shift": _difference(first_lead - lead),
        "tail_shift": _difference(tail - first_tail),
        "first_width": _log(first_width / 10),
        "second_width": _log(width / 10),
    }


def _beside_others(fit: Candidate, found: Readings) -> Features:
    others = [one for one in found.fits if abs(one.split_ms - fit.split_ms) > 2 * _UNIT_MS]
    rival = max(others, key=lambda one: one.evidence, default=None)
    best = max(one.evidence for one in found.fits)
    return {
        "after_power": _difference(fit.split_ms - found.power_split_ms),
        "from_power": abs(_difference(fit.split_ms - found.power_split_ms)),
        "evidence_behind_best": math.asinh(best) - math.asinh(fit.evidence),
        "has_rival": float(rival is not None),
        "rival_evidence": math.asinh(rival.evidence) if rival else 0.0,
        "rival_coherence": rival.coherence if rival else 0.0,
        "rival_strength": _log(rival.strength / (fit.strength + TINY)) if rival else 0.0,
        "rival_split": _difference(rival.split_ms - fit.split_ms) if rival else 0.0,
    }


def _landmarks_ms(part: Part) -> tuple[float, float, float]:
    """Return a sound's onset and its centre with its ringing, from its centre, and its width."""
    ms = TIME_MS - part.centre_ms
    energy = part.shape**2 * (np.abs(ms) < _RINGING_MS) + TINY
    energy /= energy.sum()
    tail_ms = float(energy @ ms)
    width_ms = math.sqrt(energy @ (ms - tail_ms) ** 2)
    return waveforms.lead_ms(part.shape, part.centre_ms), tail_ms, width_ms


def _follows_breath(splits_ms: Floats, waves: np.ndarray) -> float:
    """Return the share of the split's changes that one rate of breathing explains beyond chance."""
    changes = splits_ms - quantile(splits_ms, 0.5)
    limit = 3 * quantile(np.abs(changes), 0.6)
    changes = changes.clip(-limit, limit)
    changes -= changes.mean()
    explained = 2 * np.abs(waves @ changes).max() ** 2 / changes.size / (changes @ changes + TINY)
    return float(min(explained, 1.0) - min(_BY_CHANCE / changes.size, 0.8))


def _difference(ms: float) -> float:
    return math.asinh(ms / _UNIT_MS)


def _log(value: float) -> float:
    return min(max(math.log(max(value, TINY)), -_LARGEST_LOG), _LARGEST_LOG)
