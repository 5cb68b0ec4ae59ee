"""The form of S2 and the verdict on it, from the split of each beat and the headline's summary."""

from collections.abc import Sequence

from msgspec.structs import replace

from dsp.notes import Note
from dsp.results.analysis import Pattern
from dsp.results.signs import SNAP_FROM_MS, NearbySound, S2Assessment, age_group
from dsp.results.sites import AuscultationSite
from dsp.results.split import Headline, NoSplit
from dsp.signal import Floats
from dsp.sounds.beats import MIN_BEATS
from dsp.split import reference_intervals, signs

LATE_IN_ANY_BREATH_MS = 65.0  # a healthy split seldom gets this wide, even with the lungs full
CLEAR_OF_NOISE = 0.2  # of the peak of S2: more noise or murmur than this could cover a usual P2
BRIEFEST_SOUND_MS = 12.0  # two sounds together last at least this much longer than their split

_CLICK_BEFORE_MS = -60.0  # from A2; the whole beat's description lists what comes earlier
_HIDDEN = "A murmur runs into S2, so A2 and P2 cannot be told apart."
_HIDDEN_ADVICE = "They may be clearer where the murmur is softer."
_SNAP_ADVICE = "An opening snap is louder at the apex, and P2 at the pulmonary area."
_NOISY = (
    "One second sound stands out of the noise, which could cover A2 or P2. Try again in a quieter "
    "place, with firm contact in the second left intercostal space."
)
_SINGLE_ADVICE = "P2 is best heard in the second left intercostal space, on deep breaths."


def assess(
    found: Headline | NoSplit | None,
    splits_ms: Floats,
    *,
    age_years: float | None = None,
    site: AuscultationSite | None = None,
    breathes: bool = True,
    pattern: Pattern | None = None,
    murmur_into_s2: bool = False,
) -> S2Assessment:
    """Return the form of S2, its signs and the verdict.

    Args:
        found: What the headline method found, if the sounds were fit for it.
        splits_ms: The split of each beat to judge, without NaN.
        age_years: Chooses the reference intervals, together with `site`.
        site: Where the microphone was.
        breathes: Whether those beats show free breathing, unlike a held breath or a looped clip.
        pattern: How the split follows the breath, where the breath was measured.
        murmur_into_s2: Whether a murmur runs up to S2, or through it.
    """
    reference = age_group(age_years)
    if splits_ms.size < MIN_BEATS:
        s2 = reference_intervals.assess({}, reference, site=site)
        return _without_split(s2, found, murmur_into_s2) if isinstance(found, NoSplit) else s2
    headline = found if isinstance(found, Headline) else None
    measured = signs.measure(headline, splits_ms, breathes=breathes)
    s2 = reference_intervals.assess(
        measured.values, reference, site=site, intervals=measured.intervals
    )
    if headline:
        s2 = replace(s2, nearby_sounds=headline.nearby_sounds, may_be_snap=headline.is_like_snap)
    return _with_split(s2, float(splits_ms.mean()), breathes, pattern)


def refusal(found: NoSplit, s2: S2Assessment) -> Note:
    """Return why there is no split, in words that agree with the form of S2."""
    if s2.form == "hidden_by_murmur":
        return Note("hidden_by_murmur", f"{s2.form_message} {_HIDDEN_ADVICE}")
    if s2.form == "wide_fixed":
        return Note("extra_sound", f"{s2.form_message} {_SNAP_ADVICE}")
    if s2.form == "single":
        return Note("one_sound", f"{s2.form_message} {_SINGLE_ADVICE}")
    if s2.form is None and s2.form_message:
        return Note(
            "split_unclear" if found.reason == "one_sound" else found.reason, s2.form_message
        )
    return Note(found.reason, _NOISY if _is_noisy(found) else found.message)


def _with_split(
    s2: S2Assessment, split_ms: float, breathes: bool, pattern: Pattern | None
) -> S2Assessment:
    """Add to the form of a split what its signs alone do not tell."""
    is_suspect = s2.may_be_snap or split_ms > SNAP_FROM_MS
    s2 = replace(s2, may_be_snap=is_suspect and pattern != "physiological")
    if not breathes and split_ms > LATE_IN_ANY_BREATH_MS:
        return reference_intervals.as_wide_fixed(s2, "The second part of S2 comes late.")
    if s2.form == "wide_fixed":
        return s2
    if pattern == "reversed":
        return reference_intervals.as_reversed(s2)
    text = "S2 has two parts."
    text += " The second may be an opening snap, and not P2." * s2.may_be_snap
    others = [one for one in s2.nearby_sounds if _CLICK_BEFORE_MS < one.after_a2_ms < SNAP_FROM_MS]
    return replace(s2, form="split", form_message=" ".join([text, *_sentences(others, "A2")]))


def _without_split(s2: S2Assessment, found: NoSplit, murmur_into_s2: bool) -> S2Assessment:
    """Add the form of an S2 in which no P2 was timed."""
    s2, others = replace(s2, nearby_sounds=found.nearby_sounds), found.nearby_sounds
    if found.reason == "too_few_beats":
        return s2
    if found.reason == "reversed_split":
        return replace(s2, form="reversed", form_message="P2 seems to come before A2.")
    is_covered = found.noise_before is None or found.noise_before > CLEAR_OF_NOISE
    if murmur_into_s2 and (is_covered or found.rule == "doubtful_in_murmur"):
        text = " ".join([_HIDDEN, *_sentences(others, "S2")])
        return replace(s2, form="hidden_by_murmur", form_message=text)
    if found.snap_ms is not None:
        message = f"A sound comes {found.snap_ms:.0f} ms after A2, and no P2 was found before it."
        return reference_intervals.as_wide_fixed(replace(s2, may_be_snap=True), message)
    if others:
        text = " ".join(["A2 and P2 could not be told apart.", *_sentences(others, "the loudest")])
        return replace(s2, form_message=text)
    if found.reason != "one_sound" or found.length_ms is None or _is_noisy(found):
        return s2
    widest_ms = round(max(found.length_ms - BRIEFEST_SOUND_MS, BRIEFEST_SOUND_MS))
    text = (
        f"S2 is one sound, which could hide a split of up to {widest_ms} ms. "
        "A much softer P2 could also go unheard."
    )
    return replace(s2, form="single", form_message=text, widest_hidden_split_ms=widest_ms)


def _is_noisy(found: NoSplit) -> bool:
    noise = max(found.noise_before or 0.0, found.noise_after or 0.0)
    return found.reason == "one_sound" and noise > CLEAR_OF_NOISE


def _sentences(sounds: Sequence[NearbySound], origin: str) -> list[str]:
    return [
        f"Another sound comes {abs(one.after_a2_ms):.0f} ms "
        f"{'before' if one.after_a2_ms < 0 else 'after'} {origin}, and may be {one.may_be}."
        for one in sounds
    ]
