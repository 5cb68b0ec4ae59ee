"""Decide whether a second sound is real, and whether it is P2.

Ringing is locked to the sound that rings, so a part that moves against its neighbour is a sound of
its own. A part that keeps still must stand apart, or be missing at the apex. The limits are ours,
set on simulated sounds and on two thirds of the PhysioNet 2016 recordings (`bench.split`).
"""

import numpy as np

from dsp.signal import Floats
from dsp.split.separation import frame
from dsp.split.separation.candidates import Candidate
from dsp.split.separation.faint import Hump
from dsp.split.separation.single import Single

_WANDER_MS = 1.8  # the lobes of one real sound move by this much as its shape changes
_CLEAR_VALLEY = 0.6
_FADED = 0.4  # a sound that the apex hears this much less than the other is P2
_DIFFERENT_MS = 7.0
_BREATH_HZ = np.arange(0.1, 0.5, 0.01)
_SNAP_FROM_MS = 58.0  # clicks and opening snaps are taken to come no closer to A2 than this
_WIDEST_MS = 76.0
_WIDEST_WITH_APEX_MS = 100.0
_P2_PITCH = (0.68, 1.2)  # over A2's; a click before S2 or a snap after it falls outside
_FAINTEST = 0.07  # of A2's amplitude
_LOUDEST = 8.0  # times A2's amplitude; any earlier sound that is fainter still is not A2
_FAINT_RANGE_MS = (19.0, 62.0)  # any earlier is lost in A2, and any later may be a murmur


def repeats(single: Single, since_beat_s: Floats) -> bool:
    """Tell whether the anchor is a heart sound, given how long after each beat's start it comes.

    Crackles can be aligned to look somewhat alike, but only by taking them from anywhere.
    """
    astray_ms = 1000 * np.abs(since_beat_s - frame.quantile(since_beat_s, 0.5))
    return bool(single.coherence > np.interp(frame.quantile(astray_ms, 0.5), (10, 25), (0.3, 0.7)))


def is_two_sounds(fit: Candidate) -> bool:
    """Tell whether the second part is a sound of its own."""
    return fit.ratio < _LOUDEST and (_moves(fit) or _stands_apart(fit))


def firmness(fit: Candidate) -> float:
    """Return how far the fitted shapes can be trusted: 0 is barely and 1 is wholly.

    A partner that is quiet, changeable and far-ranging can lock on to the wrong cycle in any beat.
    """
    ranging = 0.04 * max(fit.motion_ms - 3, 0)
    support = 0.4 * min(fit.strength, 0.6) + 0.3 * (1 - fit.valley)
    return (fit.coherence - ranging + support - 0.73) / 0.25


def merit(fit: Candidate) -> float:
    """Rank accepted fits. A faint partner that moves far mimics a loud one that barely moves."""
    return float((max(fit.evidence, 0) + 3) * np.sqrt(min(fit.strength, 1)))


def rivals(fit: Candidate, best: Candidate) -> bool:
    """Tell whether a fit is nearly as good as the best, and yet gives another split."""
    return merit(fit) > 0.8 * merit(best) and abs(fit.split_ms - best.split_ms) > _DIFFERENT_MS


def is_extra_sound(fit: Candidate, beats_s: Floats) -> bool:
    """Tell whether the later sound is not P2: the two may be S2 and a click, a snap or S3."""
    if _fades_at_apex(fit):
        return fit.split_ms > _WIDEST_WITH_APEX_MS
    if fit.apex_share is not None:
        return fit.apex_share > 1.5 or fit.split_ms > _SNAP_FROM_MS
    if not _SNAP_FROM_MS < fit.split_ms <= _WIDEST_MS:
        return is_far_from_s2(fit)
    if fit.pitch_ratio < _P2_PITCH[0]:
        return fit.ratio > 2 or not _follows_breath(fit, beats_s)
    keeps_to_a2 = fit.motion_ms < 2.5 and not _follows_breath(fit, beats_s)
    return fit.pitch_ratio > _P2_PITCH[1] * (1 if keeps_to_a2 else 2)


def is_far_from_s2(fit: Candidate) -> bool:
    """Tell whether an extra sound is too late to be P2 after all."""
    return fit.split_ms > _WIDEST_MS


def is_reversed(fit: Candidate) -> bool:
    """Tell whether it is the earlier sound that fades at the apex, as P2 does."""
    return (fit.apex_share or 0) > 1 / _FADED and fit.split_ms < _SNAP_FROM_MS


def is_faint_p2(hump: Hump, fits: list[Candidate]) -> bool:
    """Tell whether a hump stands out from noise and ringing, and is no murmur."""
    near = [fit for fit in fits if fit.motion_ms > 3 and abs(fit.split_ms - hump.split_ms) < 15]
    evidence = max(hump.evidence, 0) + max([0, *(fit.evidence for fit in near)])
    stands_out = evidence * hump.height > 2.5 * hump.doubt_ms and hump.contrast > 0.7
    stands_out &= hump.ratio > _FAINTEST
    # A sound this far above the noise would show its shape, if it had one.
    is_murmur = hump.height > 8 and all(fit.coherence < 0.3 and fit.evidence < 1.2 for fit in fits)
    return stands_out and not is_murmur and _FAINT_RANGE_MS[0] < hump.split_ms < _FAINT_RANGE_MS[1]


def contradicts(fit: Candidate, hump: Hump) -> bool:
    """Tell whether a doubtful fit has found as loud a sound elsewhere than the hump."""
    is_moving = fit.strength > 0.35 and fit.coherence > 0.35 and fit.motion_ms > _WANDER_MS
    is_steady = fit.ratio > 2 * hump.ratio and fit.coherence > 0.6 and fit.evidence > 1.2
    # Before the hump, a weak steady part is A2's ringing. After it, it has an equal claim.
    is_later = fit.split_ms > hump.split_ms and fit.ratio > 0.8 * hump.ratio and fit.evidence > 1
    is_sharp = fit.coherence > 0.45 and fit.doubt_ms < 0.7 and fit.motion_ms < 4.5
    is_credible = (is_moving and fit.evidence > 0) or is_steady or (is_later and is_sharp)
    is_elsewhere = fit.split_ms > 12 and abs(fit.split_ms - hump.split_ms) > _DIFFERENT_MS
    return is_credible and is_elsewhere and not is_two_sounds(fit)


def _moves(fit: Candidate) -> bool:
    if fit.strength < 0.1 or fit.split_ms < 8 or fit.evidence < 1.2:
        return False
    if fit.doubt_ms > 2.5:  # a part that no beat can place has not been seen to move
        return False
    if fit.coherence > 0.95:  # nothing but noise is left, so no change of shape is behind it
        return fit.evidence > 1.5
    if fit.split_ms < 13:  # a change of A2's own shape is most easily mistaken here
        return fit.coherence > 0.8 and fit.motion_ms > _WANDER_MS and fit.evidence > 8
    if fit.motion_ms < _WANDER_MS and fit.valley > _CLEAR_VALLEY:  # it could be a lobe of A2
        is_alike = fit.coherence > 0.85 and fit.split_ms > 20
        is_unlocked = fit.coherence > 0.7 and fit.evidence > 3 and fit.motion_ms > _WANDER_MS / 2
        return fit.strength > 0.28 and (is_alike or is_unlocked)
    return firmness(fit) > 0


def _stands_apart(fit: Candidate) -> bool:
    # Ringing does not die away and then return, so after a near silence a vaguer shape will do.
    is_alone = fit.valley < _CLEAR_VALLEY / 2 and fit.split_ms > 35 and fit.strength > 0.3
    if fit.doubt_ms > 1 or fit.coherence < (0.3 if is_alone else 0.6) or fit.strength < 0.15:
        return False
    if _fades_at_apex(fit):
        return fit.split_ms > 12
    loudest_ringing = float(np.interp(fit.split_ms, (22, 40), (0.7, 0.2)))
    return fit.split_ms > 22 and fit.valley < _CLEAR_VALLEY and fit.ratio > loudest_ringing


def _fades_at_apex(fit: Candidate) -> bool:
    return fit.apex_share is not None and fit.apex_share < _FADED


def _follows_breath(fit: Candidate, beats_s: Floats) -> bool:
    """Tell whether one sinusoid at a breathing rate explains much of the delay's changes."""
    changes = fit.second.times_ms - fit.first.times_ms
    changes -= frame.quantile(changes, 0.5)
    limit = 2 * frame.quantile(np.abs(changes), 0.5)
    changes = changes.clip(-limit, limit)
    strongest = np.abs(np.exp(2j * np.pi * np.outer(_BREATH_HZ, beats_s)) @ changes).max()
    explained = 2 * strongest**2 / changes.size / (changes @ changes + frame.TINY)
    by_chance = 11 / changes.size  # what the best of these rates may explain of random changes
    return fit.motion_ms > 0.8 and bool(explained > min(by_chance + 0.1, 0.8))
