"""Where S1 and S2 lie in each beat: framed by the ECG where it is right, else from sound alone."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import ndimage

from dsp.signal import Floats
from dsp.sounds import cycles as table
from dsp.sounds import hsmm, states
from dsp.sounds.conditioning import Sound
from dsp.sounds.cycles import Cycles
from dsp.sounds.states import FRAME_S, S1, S2
from dsp.split.beats import SOUND_RATE_HZ, windows

_LAG_STEP_S = 0.01
_S1_LAGS_S = np.arange(-0.02, 0.16, _LAG_STEP_S)  # from the R wave
_S2_LAGS_S = np.arange(0.16, 0.62, _LAG_STEP_S)
_DOUBTFUL_TRUST = 0.5
_CENTRE_REACH_S = 0.09
_PREMATURE = 0.75  # of the usual cycle; breathing alone seldom shortens one as much

# Log likelihood ratios. Noise, bumps and speech stay under the second; 95 % of real hearts pass it.
_FAINT_SCORE, _CLEAR_SCORE = 0.1, 0.23  # of a path through sound alone, per frame
_HEARD = 0.2  # of a sound at its place after the R wave


@dataclass(frozen=True)
class Located:
    """The beats, what they were found from, and whether the sound is surely a heart's."""

    cycles: Cycles
    timing: Literal["ecg", "sound"] | None
    clear: bool
    contradicts_ecg: bool = False


def locate(sound: Sound, ecg_cycles: Cycles) -> Located:
    """Mark S1 and S2. `ecg_cycles` may be empty, hold false beats, or miss true ones."""
    evidence = states.evidence(sound, states.shipped_network())
    heard_s = FRAME_S * np.count_nonzero(evidence[:, S1])
    by_ecg = _after_r_waves(evidence, ecg_cycles.copy())
    confirmed = np.isfinite(by_ecg.cycles["s2_s"])
    found = by_ecg
    if by_ecg.cycles["rr_s"][confirmed].sum() < 0.85 * heard_s:
        found = _choose(by_ecg, _from_sound(evidence, heard_s))
    for name in ("s1_s", "s2_s"):
        found.cycles[name] = _centres_s(sound.emphasised, found.cycles[name])
    return found


def _after_r_waves(evidence: Floats, cycles: Cycles) -> Located:
    """Find the delay at which all beats together have each sound, then each beat's own."""
    table.fill_lengths(cycles)
    if cycles.size < 3:
        return Located(cycles, "ecg" if cycles.size else None, clear=False)
    r_s, rr_s = cycles["r_s"], cycles["rr_s"]
    # After an R wave any sound counts, even one that the network took for the other.
    first, second = (
        np.maximum(evidence[:, own], evidence[:, other] - 0.7)
        for own, other in ((S1, S2), (S2, S1))
    )
    # Weissler's Q-S2 time; the R wave follows Q by about as much as S2's middle follows its start.
    expected_s = np.clip(0.546 - 0.0021 * 60 / np.median(rr_s), 0.2, 0.46)
    prior = -0.5 * ((_S2_LAGS_S - expected_s) / 0.1) ** 2
    prior[np.median(rr_s) - _S2_LAGS_S < 0.06] = -9
    s2_s, s2_support, pooled = _track(second, r_s, _S2_LAGS_S, prior)
    s1_s, s1_support, _ = _track(first, r_s, _S1_LAGS_S, -0.5 * ((_S1_LAGS_S - 0.06) / 0.08) ** 2)
    clear = pooled > _HEARD
    if clear:
        doubtful = cycles["trust"] < _DOUBTFUL_TRUST
        false = doubtful & (np.minimum(s1_support, s2_support) < 0)
        cycles["rejected"][false] = "unconfirmed"
        cycles["s1_s"] = np.where(~false & (s1_support != 0) & (s1_s > 0), s1_s, np.nan)
        cycles["s2_s"] = np.where(~false & (s2_support > -1.5) & (s2_support != 0), s2_s, np.nan)
        table.fill_lengths(cycles)
    return Located(cycles, "ecg", clear)


def _track(
    likeness: Floats, r_s: Floats, lags_s: Floats, prior: Floats
) -> tuple[Floats, Floats, float]:
    """Return one sound's time and support in each beat, and its support at the usual delay."""
    frames_s = FRAME_S * np.arange(likeness.size)
    rows = np.interp(r_s[:, None] + lags_s, frames_s, likeness, left=0, right=0)
    smooth = ndimage.gaussian_filter1d(rows, 0.02 / _LAG_STEP_S, axis=1, mode="nearest")
    usual = int((smooth.mean(axis=0) + prior).argmax())
    own = (smooth - 0.5 * ((lags_s - lags_s[usual]) / 0.04) ** 2).argmax(axis=1)
    recorded = rows[rows[:, usual] != 0, usual]
    pooled = float(recorded.mean()) if recorded.size else 0.0
    return r_s + lags_s[own], rows[np.arange(r_s.size), own], pooled


def _from_sound(evidence: Floats, heard_s: float) -> Located:
    found = hsmm.segment(evidence)
    score = found.score * FRAME_S / max(heard_s, 2.0)
    systoles_s = found.s2_s - found.s1_s
    if score < _FAINT_SCORE or np.isnan(systoles_s).all():
        return Located(table.blank(np.empty(0)), None, clear=False)
    at_s = np.where(np.isnan(found.s1_s), found.s2_s - np.nanmedian(systoles_s), found.s1_s)
    cycles = table.blank(at_s)
    for name, times_s in (("s1_s", found.s1_s), ("s2_s", found.s2_s)):
        # The path keeps its rhythm through a hole, but nothing was heard there.
        recorded = evidence[np.nan_to_num(times_s / FRAME_S).round().astype(int), S1] != 0
        cycles[name] = np.where(recorded, times_s, np.nan)
    cycles = cycles[np.isfinite(cycles["s1_s"]) | np.isfinite(cycles["s2_s"])]
    table.fill_lengths(cycles)
    since_last_s = np.diff(cycles["at_s"], prepend=-np.inf)
    table.reject(cycles, since_last_s < _PREMATURE * np.median(cycles["rr_s"]), "premature")
    return Located(cycles, "sound", clear=score >= _CLEAR_SCORE)


def _choose(by_ecg: Located, by_sound: Located) -> Located:
    """Keep the ECG's beats unless the sounds are clear and the ECG misses a sixth of them."""
    if by_ecg.cycles.size == 0:
        return by_sound
    if not by_sound.clear:
        return by_ecg
    cycles, r_s = by_sound.cycles, by_ecg.cycles["r_s"]
    before = np.searchsorted(r_s, cycles["at_s"] - _S1_LAGS_S[0]).clip(1) - 1
    lags_s = cycles["at_s"] - r_s[before]
    matched = (lags_s >= _S1_LAGS_S[0]) & (lags_s <= _S1_LAGS_S[-1] + 0.03)
    trusted = by_ecg.cycles["trust"] >= _DOUBTFUL_TRUST
    covers = by_ecg.cycles["rr_s"][trusted].sum() > 5 / 6 * cycles["rr_s"].sum()
    if by_ecg.clear and (covers or matched.mean() > 5 / 6):
        return by_ecg
    if covers and trusted.mean() > 0.9:  # a clean ECG outranks a rhythm in the noise
        return by_ecg
    for name in ("r_s", "q_s", "t_end_s", "rejected"):
        cycles[name][matched] = by_ecg.cycles[name][before[matched]]
    return Located(cycles, "sound", clear=True, contradicts_ecg=matched.sum() < 0.7 * r_s.size)


def _centres_s(sound: Floats, near_s: Floats) -> Floats:
    """Move each mark to the centre of what stands above the noise around it."""
    known = np.isfinite(near_s)
    size = np.abs(windows(sound, near_s[known], _CENTRE_REACH_S, _CENTRE_REACH_S))
    size = size.reshape(len(size), size.shape[1] // 12, 12).mean(axis=2)
    offsets_s = (12 * np.arange(size.shape[1]) + 5.5) / SOUND_RATE_HZ - _CENTRE_REACH_S
    weights = (size - np.sort(size)[:, [size.shape[1] // 4]]).clip(0) + 1e-12
    weights *= np.cos(np.pi / 2 * offsets_s / _CENTRE_REACH_S)
    centres_s = near_s.copy()
    centres_s[known] += weights @ offsets_s / weights.sum(axis=1)
    return centres_s
