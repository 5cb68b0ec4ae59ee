"""Where S1 and S2 lie in each beat: framed by the ECG where it is right, else from sound alone."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import ndimage

from dsp.damage import r_to_s2_s
from dsp.quantiles import median
from dsp.signal import Floats
from dsp.sounds import cycles as table
from dsp.sounds import hsmm, rumble, states
from dsp.sounds.conditioning import Sound
from dsp.sounds.cycles import Cycles
from dsp.sounds.states import FRAME_S, S1, S2, Evidence
from dsp.sounds.windows import windows

_LAG_STEP_S = 0.01
_S1_LAGS_S = np.arange(-0.02, 0.16, _LAG_STEP_S)  # from the R wave
_S2_LAGS_S = np.arange(0.16, 0.62, _LAG_STEP_S)
_DOUBTFUL_TRUST = 0.5
_COVERED = 5 / 6  # of the sounds, for the ECG to frame them
_FAINTEST = 0.2  # of the usual size of a sound; anything less is the noise
_CENTRE_REACH_S, _CENTRE_STEPS = 0.09, 30
_LOPSIDED, _NARROWEST = (0.1, 0.4), 9  # shares of a sound's height, and the taper's highest power
_PREMATURE = 0.75  # of the usual cycle; breathing alone seldom shortens one as much

_HEART_SHARE = 0.5  # of the recorded time

# Log likelihood ratios, which reach 1.7 in a frame that surely holds a heart sound.
_HEARD = 0.2  # of all beats, at one delay after the R wave, beyond what chance gives so few
_ABSENT = -1.5  # of one beat, at its best delay
_MISTAKEN = 0.7  # the cost of counting S1 as S2, or the reverse


@dataclass(frozen=True)
class Located:
    """The beats, what they were found from, and whether the sound is surely a heart's."""

    cycles: Cycles
    timing: Literal["ecg", "sound"] | None
    clear: bool
    contradicts_ecg: bool = False


class _Track(NamedTuple):
    times_s: Floats
    support: Floats  # in each beat; NaN where nothing was recorded
    pooled: float  # the mean support at the usual delay
    like_the_other: bool


def locate(sound: Sound, ecg_cycles: Cycles) -> Located:
    """Mark S1 and S2. `ecg_cycles` may be empty, hold false beats, or miss true ones."""
    evidence = states.evidence(sound, states.shipped_network())
    heard_s = FRAME_S * np.count_nonzero(evidence.recorded)
    by_ecg = _after_r_waves(sound, evidence.states, ecg_cycles.copy())
    if by_ecg.cycles["rr_s"][np.isfinite(by_ecg.cycles["s2_s"])].sum() > _COVERED * heard_s:
        return by_ecg
    return _choose(by_ecg, _from_sound(sound, evidence))


def _after_r_waves(sound: Sound, evidence: Floats, cycles: Cycles) -> Located:
    """Find the delay at which all beats together have each sound, then each beat's own."""
    table.fill_lengths(cycles)
    if cycles.size < 3:
        return Located(cycles, "ecg" if cycles.size else None, clear=False)
    cycle_s = median(cycles["rr_s"])
    prior = -0.5 * ((_S2_LAGS_S - r_to_s2_s(cycle_s)) / 0.1) ** 2
    prior[cycle_s - _S2_LAGS_S < 0.06] = -9
    s1_prior = -0.5 * ((_S1_LAGS_S - 0.06) / 0.08) ** 2
    first = _track(evidence[:, [S1, S2]], cycles["r_s"], _S1_LAGS_S, s1_prior)
    second = _track(evidence[:, [S2, S1]], cycles["r_s"], _S2_LAGS_S, prior)
    # With nothing after the R wave, a later sound like S1 is S1: the channels are out of step.
    clear = second.pooled > _HEARD + cycles.size**-0.5 and (
        first.pooled > 0 or not second.like_the_other
    )
    if clear:
        false = (cycles["trust"] < _DOUBTFUL_TRUST) & (np.fmin(first.support, second.support) < 0)
        cycles["rejected"][false] = "unconfirmed"
        for name, track in (("s1_s", first), ("s2_s", second)):
            heard = ~false & (track.support > _ABSENT)
            cycles[name] = _centres_s(sound, np.where(heard, track.times_s, np.nan))
        table.fill_lengths(cycles)
    return Located(cycles, "ecg", clear)


def _track(evidence: Floats, r_s: Floats, lags_s: Floats, prior: Floats) -> _Track:
    """Follow the sound of the first column. The network may take it for that of the second."""
    frames_s, at_s = FRAME_S * np.arange(len(evidence)), r_s[:, None] + lags_s
    own, other = (np.interp(at_s, frames_s, column, 0, 0) for column in evidence.T)
    recorded = own != 0
    rows = np.maximum(own, other - _MISTAKEN)
    smooth = ndimage.gaussian_filter1d(rows, 0.02 / _LAG_STEP_S, axis=1, mode="nearest")
    usual = int((smooth.mean(axis=0) + prior).argmax())
    best = np.arange(r_s.size), (smooth - 0.5 * ((lags_s - lags_s[usual]) / 0.04) ** 2).argmax(1)
    return _Track(
        times_s=at_s[best],
        support=np.where(recorded[best], rows[best], np.nan),
        pooled=float(rows[:, usual].sum() / max(1, recorded[:, usual].sum())),
        like_the_other=bool(other[:, usual].mean() > own[:, usual].mean()),
    )


def _from_sound(sound: Sound, evidence: Evidence) -> Located:
    """Follow the rhythm of the sounds. What is not surely a heart gets no beats, and so no rate."""
    nothing = Located(table.blank(np.empty(0)), None, clear=False)
    if not _holds_heart(evidence):
        return nothing
    found = hsmm.segment(evidence)
    if mended := rumble.mended_marks(sound, found.s1_s, found.s2_s):
        s1_s, s2_s = (marks_s[np.isfinite(found.s2_s)] for marks_s in mended)
        found = replace(found, s1_s=s1_s, s2_s=np.where(s2_s < sound.duration_s, s2_s, np.nan))
    systoles_s = found.s2_s - found.s1_s
    if np.isnan(systoles_s).all():
        return nothing
    cycles = table.blank(
        np.where(np.isnan(found.s1_s), found.s2_s - np.nanmedian(systoles_s), found.s1_s)
    )
    cycles["s1_s"], cycles["s2_s"] = _centres_s(sound, found.s1_s), _centres_s(sound, found.s2_s)
    # The path keeps its rhythm through a hole or a pause, but nothing was heard there.
    cycles = cycles[np.isfinite(np.fmin(cycles["s1_s"], cycles["s2_s"]))]
    if cycles.size == 0:
        return nothing
    table.fill_lengths(cycles)
    since_last_s = np.diff(cycles["at_s"], prepend=-np.inf)
    table.reject(cycles, since_last_s < _PREMATURE * median(cycles["rr_s"]), "premature")
    return Located(cycles, "sound", clear=True)


def _holds_heart(evidence: Evidence) -> bool:
    return bool(evidence.heart.sum() > _HEART_SHARE * evidence.recorded.sum())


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
    covers = by_ecg.cycles["rr_s"][trusted].sum() > _COVERED * cycles["rr_s"].sum()
    if by_ecg.clear and (covers or matched.mean() > _COVERED):
        return by_ecg
    for name in ("r_s", "q_s", "t_end_s", "rejected"):
        cycles[name][matched] = by_ecg.cycles[name][before[matched]]
    return Located(cycles, "sound", True, contradicts_ecg=bool(matched.sum() < 0.7 * r_s.size))


def _centres_s(sound: Sound, near_s: Floats) -> Floats:
    """Move each mark to the centre of what stands above the noise; NaN where nothing does."""
    known = np.isfinite(near_s) & ~sound.is_absent(near_s, near_s)
    centres_s = np.full(near_s.size, np.nan)
    if known.any():
        size = np.abs(windows(sound.emphasised, near_s[known], _CENTRE_REACH_S, _CENTRE_REACH_S))
        size = size.reshape(len(size), _CENTRE_STEPS, -1).mean(axis=2)
        places = (2 * np.arange(_CENTRE_STEPS) + 1) / _CENTRE_STEPS - 1
        weights = (size - np.sort(size)[:, [_CENTRE_STEPS // 4]]).clip(0) + 1e-12
        weights *= np.cos(np.pi / 2 * places) ** _narrowing(size)
        totals = weights.sum(axis=1)
        totals[totals < _FAINTEST * median(totals)] = np.nan
        centres_s[known] = near_s[known] + _CENTRE_REACH_S * (weights @ places) / totals
    return centres_s


def _narrowing(size: Floats) -> float:
    """Return the power to which the taper is raised, given each beat's sizes around its mark.

    A murmur makes one side of the window louder than the other, and would pull the centre into
    itself. A narrower taper keeps the mark near the network's, which hears the whole rhythm.
    """
    side, third = _CENTRE_STEPS // 4 + 1, _CENTRE_STEPS // 3
    lopsided = abs(median(size[:, :side]) - median(size[:, -side:]))
    height = median(size[:, third:-third].max(axis=1)) + 1e-30
    return float(np.interp(lopsided / height, _LOPSIDED, (1, _NARROWEST)))
