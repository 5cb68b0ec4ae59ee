"""Decide whether a second sound is P2, and how far its timing can be trusted.

Two small networks judge the readings by the named numbers of `features`: one those by shape, and
one that by power. `bench.training.train_split` fits them. Every other limit is named here, and
a refusal carries the name of the rule that made it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

from dsp import network
from dsp.network import Network
from dsp.quantiles import quantile
from dsp.results.signs import SNAP_FROM_MS
from dsp.results.split import Rule
from dsp.signal import Floats
from dsp.split.separation import features, waveforms
from dsp.split.separation.candidates import Candidate
from dsp.split.separation.envelope import FAINTEST, both_heard
from dsp.split.separation.plain_pair import PLAIN_SPLIT_MS, RINGS_FOR_MS
from dsp.split.separation.readings import Readings
from dsp.split.separation.single import Single

# A little under evens: over a quarter of the fitted cases have no P2, but nearly every person has.
LEAST_CHANCE = 0.45
# In real recordings, a doubtful reading of few beats seldom repeats. So fewer beats need more.
FEW_BEATS, CHANCE_WITH_FEW = (12, 25), 0.6
CHANCE_IN_MURMUR = 0.75  # the end of a murmur that runs on past A2 looks much like a faint P2
RIVAL_SHARE = 0.8  # of the best reading's chance: another split with this much has an equal claim
SAME_SOUND_MS = (6.0, 12.0)  # two readings are surely, and surely not, of one sound
WIDEST_MS = 100.0  # the widest split of US 2012/0071767; S3 comes later
P2_FIRST_APEX_SHARE = 2.5  # the apex hears A2 best, so a later sound this much louder there is A2
EARLIEST_SNAP_MS = 38.0  # from the middle of A2, for one that comes 40 ms after it
SNAP_MOTION_MS, SNAP_PITCH = 3.0, 1.2  # the most that it moves, and its least pitch over A2's
THIRD_SOUND_MS = (20.0, SNAP_FROM_MS)  # before A2: nearer is its own onset, and further a click
STEADY_SHAPE = 0.4  # of P2's energy; in grafts, a shape that explains less times no beat better
TAIL_RATIO = 0.4  # a "P2" under this, after the later of two plain sounds, is that sound's tail
PLAIN_ERROR_MS = 2.5  # of the time between two plain sounds, whose shapes may differ
# Crackles can be aligned to look somewhat alike, but only by taking them from anywhere. So the
# further the sounds stray from one place in the beat, the more alike they must be.
ASTRAY_MS, LEAST_COHERENCE = (10.0, 25.0), (0.3, 0.7)


@dataclass(frozen=True)
class Judgement:
    """What the networks say of each reading: those by shape, and last the one by power.

    Attributes:
        p2_chances: That the reading is of A2 and P2.
        extra_chances: That it is of two real sounds, of which the later is not P2.
        splits_ms: The split, less the error that such a reading usually has.
        errors_ms: The standard error that is left.
    """

    p2_chances: Floats
    extra_chances: Floats
    splits_ms: Floats
    errors_ms: Floats

    @classmethod
    def of(cls, scores: Floats, splits_ms: Floats) -> "Judgement":
        """Interpret the networks' four outputs, given as a row each."""
        odds = np.exp(scores[:2].clip(-30, 30))
        p2_chances, extra_chances = odds / (1 + odds.sum(axis=0))
        return cls(p2_chances, extra_chances, splits_ms + scores[2], np.exp(scores[3]))


@dataclass(frozen=True)
class Accepted:
    """A split, and its chance. `fit` times its beats, and is None where P2's power does."""

    fit: Candidate | None
    split_ms: float
    error_ms: float
    chance: float


def repeats(single: Single, since_beat_s: Floats) -> bool:
    """Tell whether the anchor is a heart sound, given how long after each beat's start it comes."""
    astray_ms = 1000 * np.abs(since_beat_s - quantile(since_beat_s, 0.5))
    needed = np.interp(quantile(astray_ms, 0.5), ASTRAY_MS, LEAST_COHERENCE)
    return bool(single.coherence > needed)


def judge(found: Readings) -> Judgement:
    """Return the networks' view of every reading."""
    rows = features.of_readings(found)
    networks, values = _networks(tuple(rows[0])), np.array([list(row.values()) for row in rows])
    scores = networks["shape"].scores(values), networks["power"].scores(values[[found.best_fit]])
    return Judgement.of(np.hstack(scores).astype(np.float64), found.splits_ms)


def decide(fits: list[Candidate], judged: Judgement, beats: int) -> Accepted | Rule:
    """Return the split, or the rule that refuses it."""
    is_real = judged.p2_chances + judged.extra_chances > LEAST_CHANCE
    if any(real and _is_reversed(fit) for fit, real in zip(fits, is_real, strict=False)):
        return "p2_first_at_apex"
    chances = np.where(judged.splits_ms <= WIDEST_MS, judged.p2_chances, 0)
    best = int(chances.argmax())
    if chances[best] < LEAST_CHANCE:
        if judged.p2_chances.max() >= LEAST_CHANCE:
            return "too_wide"
        is_heard = [*(fit.strength > FAINTEST for fit in fits), True]
        return (
            "likely_extra" if judged.extra_chances[is_heard].max() > LEAST_CHANCE else "unlikely_p2"
        )
    if chances[best] < np.interp(beats, FEW_BEATS, (CHANCE_WITH_FEW, LEAST_CHANCE)):
        return "doubtful_in_few_beats"
    sameness = np.interp(np.abs(judged.splits_ms - judged.splits_ms[best]), SAME_SOUND_MS, (1, 0))
    if (chances[sameness == 0] > RIVAL_SHARE * chances[best]).any():
        return "rival_reading"
    accepted = _blend(fits, judged, sameness * chances)
    real_fits = (fit for fit, real in zip(fits, is_real, strict=False) if real)
    if accepted.fit and any(_begins_before(fit, accepted.fit) for fit in real_fits):
        return "rival_reading"
    return accepted


def heed_plain_sounds(found: Readings, decided: Accepted | Rule) -> Accepted | Rule:
    """Overrule the networks where they contradict what anyone can see in the envelope.

    They learnt from P2s that move and from noise that changes, and some recordings have neither.
    """
    sounds = found.envelope.sounds
    if decided == "likely_extra" and len(sounds) == 1:
        return "unlikely_p2"
    if decided == "likely_extra" and found.plain and found.plain.split_ms >= SNAP_FROM_MS:
        return decided
    if isinstance(decided, str):
        return (
            decided if decided in ("p2_first_at_apex", "rival_reading") else _plain(found, decided)
        )
    fit = decided.fit
    a2_ms = fit.first.centre_ms if fit else found.track.anchor_ms
    ratio = fit.ratio if fit else found.track.ratio
    if any(RINGS_FOR_MS <= a2_ms - one.time_ms <= PLAIN_SPLIT_MS[1] for one in sounds):
        return _plain(found, "rival_reading") if ratio < TAIL_RATIO else "rival_reading"
    if decided.chance < CHANCE_IN_MURMUR and found.envelope.has_murmur_before(a2_ms):
        return _plain(found, "doubtful_in_murmur")
    is_a2_unseen = fit and ratio > 1 and not (fit.evidence > 0 and found.envelope.is_seen(a2_ms))
    if is_a2_unseen or not both_heard(ratio):
        return _plain(found, "part_unseen")
    first_ms = min(one.time_ms for one in sounds if one.time_ms >= -PLAIN_SPLIT_MS[1])
    return decided if abs(first_ms - a2_ms) < SAME_SOUND_MS[1] else _plain(found, decided)


def is_like_snap(fit: Candidate) -> bool:
    """Tell whether the later part is soft, still and higher than A2, which P2 seldom is."""
    if fit.split_ms < EARLIEST_SNAP_MS or fit.ratio > 1 or fit.motion_ms > SNAP_MOTION_MS:
        return False
    return waveforms.pitch_hz(fit.second.shape) > SNAP_PITCH * waveforms.pitch_hz(fit.first.shape)


def _plain(found: Readings, otherwise: Accepted | Rule) -> Accepted | Rule:
    plain = found.plain
    return Accepted(plain, plain.split_ms, PLAIN_ERROR_MS, 1.0) if plain else otherwise


def _blend(fits: list[Candidate], judged: Judgement, claims: Floats) -> Accepted:
    """Average the readings that agree, so that no small change in a recording makes a jump."""
    # Their errors are shared, so the surer reading gets more than its inverse variance.
    weights = claims**2 / judged.errors_ms**3
    weights /= weights.sum()
    split_ms = float(weights @ judged.splits_ms)
    variance = weights @ (judged.errors_ms**2 + (judged.splits_ms - split_ms) ** 2)
    # A shape times each beat, and weighs P2, better than power does. So it leads if it is believed.
    is_believed = claims[:-1] >= min(LEAST_CHANCE, claims[-1])
    lead = fits[int((weights[:-1] * is_believed).argmax())] if is_believed.any() else None
    if lead and lead.coherence < STEADY_SHAPE and claims[-1] >= LEAST_CHANCE:
        lead = None
    return Accepted(lead, split_ms, float(np.sqrt(variance)), float(claims.max()))


def _is_reversed(fit: Candidate) -> bool:
    """Tell whether the later part is A2. A snap is loud at the apex too, but comes later."""
    return (fit.apex_share or 0) > P2_FIRST_APEX_SHARE and fit.split_ms < SNAP_FROM_MS


def _begins_before(other: Candidate, fit: Candidate) -> bool:
    """Tell whether a third sound, too close to be a click, comes before what `fit` calls A2."""
    lead_ms = np.mean(fit.first.times_ms - other.first.times_ms)
    return bool(THIRD_SOUND_MS[0] < lead_ms < THIRD_SOUND_MS[1])


@cache
def _networks(inputs: tuple[str, ...]) -> Mapping[str, Network]:
    stored = resources.files(__package__).joinpath("acceptance_networks.json").read_bytes()
    return network.decode(stored, {"shape": inputs, "power": inputs})
