"""Compare the signs of S2 with healthy people's, and give the verdict.

`bench.training.fit_reference_intervals` fits the intervals.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import resources
from typing import Literal

import msgspec
from msgspec.structs import replace

from dsp.interval import Z_95, Interval
from dsp.results.pressure import Coefficients, Equation, HealthyPressure
from dsp.results.signs import SIGNS, SNAP_FROM_MS, AgeGroup, S2Assessment, Sign, SignName
from dsp.results.sites import SITE_NAMES, AuscultationSite

RepeatedSign = SignName | Literal["split_ms"]

_FINDINGS: dict[SignName, str] = {
    "p2_a2_ratio": "P2 is louder",
    "expiration_split_ms": "the split stays wider on breathing out",
    "split_swing_ms": "the split moves less with the breath",
    "apex_p2_a2_ratio": "P2 reaches the apex more",
}
# Of the way from the median to the limit. A value this far past the limit is not called typical,
# however wide its interval.
_FAR = 0.5
_LATE_IN_EVERY_BEAT = "Few healthy people have a sound so late in every beat."


class Range(msgspec.Struct, frozen=True):
    """A reference interval, with its median."""

    low: float
    median: float
    high: float


class SiteReference(msgspec.Struct, frozen=True):
    """The reference intervals at one site. Where too few were heard, the ratio has none."""

    people: int
    signs: dict[SignName, Range]


class HealthyGroup(SiteReference, frozen=True):
    """What was measured in healthy adults or in healthy children, at the pulmonary site."""

    nsi_percent: Range  # the 5th, 50th and 95th percentiles
    raised_percent: float
    other_sites: dict[AuscultationSite, SiteReference]

    def at(self, site: AuscultationSite) -> SiteReference:
        """Return the reference intervals of one site."""
        return self if site == "pulmonary" else self.other_sites[site]


class BetweenVisits(msgspec.Struct, frozen=True):
    """How much a measure differs between two visits by one person, heard at the same site.

    `within_sd` is the within-subject standard deviation: in ms, or of a ratio's natural logarithm.
    """

    people: int
    pairs: int
    within_sd: float
    is_ratio: bool

    @property
    def least_change(self) -> float:
        """The difference in ms, or a ratio's factor, that 95 % of repeat visits stay under."""
        change = Z_95 * math.sqrt(2) * self.within_sd
        return math.exp(change) if self.is_ratio else change


class References(msgspec.Struct, frozen=True):
    """All that `bench.training.fit_reference_intervals` writes."""

    groups: dict[AgeGroup, HealthyGroup]
    between_visits: dict[RepeatedSign, BetweenVisits]


def groups() -> dict[AgeGroup, HealthyGroup]:
    """Return the reference intervals that ship with the package."""
    return _shipped().groups


def repeat_interval(name: RepeatedSign, value: float) -> Interval | None:
    """Return where 95 % of repeat visits lie after this value, or None if that is not known."""
    if (visits := _shipped().between_visits.get(name)) is None:
        return None
    change = visits.least_change
    if visits.is_ratio:
        return round(value / change, 2), round(value * change, 2)
    return round(max(value - change, 0.0), 1), round(value + change, 1)


def assess(
    values: Mapping[SignName, float],
    reference: AgeGroup,
    group: HealthyGroup | None = None,
    *,
    site: AuscultationSite | None = None,
    intervals: Mapping[SignName, Interval] | None = None,
) -> S2Assessment:
    """Return the verdict on the signs of a split, and whether it is wide and fixed.

    Args:
        values: The signs.
        reference: Who to compare them with.
        group: Stands in for the shipped reference intervals.
        site: Where they were measured. An unknown site is taken to be the pulmonary one.
        intervals: The 95 % interval of each sign. A sign without one is taken to be exact.
    """
    unjudged = S2Assessment(reference=reference, site=site or "pulmonary")
    if not values:
        return unjudged
    healthy = (group or groups()[reference]).at(unjudged.site)
    signs = tuple(
        _sign(name, values[name], (intervals or {}).get(name), healthy.signs[name])
        for name in SIGNS
        if name in values and name in healthy.signs
    )
    who = f"healthy {reference}"
    who += f" at the {SITE_NAMES[unjudged.site]}" * (unjudged.site != "pulmonary")
    decided_by = _deciding(signs)
    verdict, message = _atypical(decided_by, who) if decided_by else _not_atypical(signs, who)
    s2 = replace(unjudged, verdict=verdict, signs=signs, decided_by=decided_by, message=message)
    if _is_wide_and_fixed(signs):
        return as_wide_fixed(
            s2, "The second part of S2 comes late, and hardly moves with the breath."
        )
    return replace(s2, form="split", form_message="S2 has two parts.")


def judge_again(
    s2: S2Assessment, estimates: Mapping[SignName, tuple[float, Interval]]
) -> S2Assessment:
    """Return the verdict on other values and intervals of the signs, such as a visit's pooled."""
    values = {name: value for name, (value, _) in estimates.items()}
    intervals = {name: ci95 for name, (_, ci95) in estimates.items()}
    again = assess(values, s2.reference, site=s2.site, intervals=intervals)
    again = replace(again, nearby_sounds=s2.nearby_sounds, may_be_snap=s2.may_be_snap)
    if s2.form == "reversed":
        return as_reversed(again)
    return replace(again, form_message=s2.form_message) if again.form == s2.form else again


def as_wide_fixed(s2: S2Assessment, message: str) -> S2Assessment:
    """Return S2 with a late, still sound, which `message` describes. That is always atypical."""
    return replace(
        s2,
        form="wide_fixed",
        form_message=f"{message} It is a wide fixed split or an opening snap.",
        verdict="atypical",
        message=s2.message if s2.verdict == "atypical" else _LATE_IN_EVERY_BEAT,
    )


def as_reversed(s2: S2Assessment) -> S2Assessment:
    """Return S2 with a split that narrows on breathing in. Its signs then mean something else."""
    return replace(
        s2,
        form="reversed",
        form_message="The split narrows on breathing in, so P2 may come before A2.",
        verdict=None,
        signs=(),
        decided_by=(),
        message="The reference intervals are for an S2 that begins with A2.",
    )


def pressure(
    equation: Equation, reference: AgeGroup, group: HealthyGroup | None = None
) -> HealthyPressure:
    """Return what an equation reads in healthy people."""
    group = group or groups()[reference]
    nsi = group.nsi_percent

    def span(line: Coefficients) -> tuple[float, float]:
        low, high = sorted(round(line.at(end), 1) for end in (nsi.low, nsi.high))
        return low, high

    return HealthyPressure(
        reference=reference,
        people=group.people,
        systolic_mmhg=round(equation.systolic.at(nsi.median), 1),
        systolic_range_mmhg=span(equation.systolic),
        mean_mmhg=round(equation.mean.at(nsi.median), 1) if equation.mean else None,
        mean_range_mmhg=span(equation.mean) if equation.mean else None,
        raised_percent=group.raised_percent,
    )


def _is_wide_and_fixed(signs: Sequence[Sign]) -> bool:
    """Tell whether the split is past both limits of timing: surely so, or as late as a snap."""
    timing = [sign for sign in signs if sign.name in ("expiration_split_ms", "split_swing_ms")]
    if len(timing) < 2 or not all(sign.outside or sign.borderline for sign in timing):
        return False
    return any(sign.outside for sign in timing) or timing[0].value > SNAP_FROM_MS


def _deciding(signs: Sequence[Sign]) -> tuple[SignName, ...]:
    """Shallow breaths alone keep a split still, so a small variation needs a second sign."""
    others = [sign for sign in signs if sign.name != "split_swing_ms"]
    is_supported = any(sign.outside or sign.borderline for sign in others)
    return tuple(sign.name for sign in signs if sign.outside and is_supported)


def _atypical(decided_by: Sequence[SignName], who: str) -> tuple[Literal["atypical"], str]:
    findings = ", and ".join(_FINDINGS[name] for name in decided_by)
    return "atypical", f"{findings[0].upper()}{findings[1:]} than in {who}."


def _not_atypical(signs: Sequence[Sign], who: str) -> tuple[Literal["typical"] | None, str]:
    """Return the verdict on signs of which none is surely outside its reference interval."""
    doubtful = [sign for sign in signs if sign.borderline and sign.name != "split_swing_ms"]
    labels = " and the ".join(_in_sentence(sign.label) for sign in doubtful)
    if any(map(_is_far_above, doubtful)):
        return None, (
            f"The {labels} may be higher than in {who}, but the recording does not settle it. "
            "Record again, for longer or a finger’s width away."
        )
    names = {sign.name for sign in signs}
    if "expiration_split_ms" not in names:
        return None, "The split can be judged only while the person breathes freely."
    if "p2_a2_ratio" not in names:
        return None, f"The loudness of P2 could not be compared with that in {who}."
    if doubtful:
        return (
            "typical",
            f"No sign is clearly outside the range of {who}. Borderline: the {labels}.",
        )
    message = f"P2 is no louder, and the split no wider, than in {who}."
    if any(sign.outside for sign in signs):
        message += " The split moves little, which shallow breaths alone can cause."
    return "typical", message


def _is_far_above(sign: Sign) -> bool:
    limit = sign.healthy[1]
    return sign.value > limit + _FAR * (limit - sign.healthy_median)


def _in_sentence(label: str) -> str:
    return label if label[1].isdigit() else label[0].lower() + label[1:]


def _sign(name: SignName, value: float, ci95: Interval | None, healthy: Range) -> Sign:
    label, unit, ill_side, decimals = SIGNS[name]
    low, value, high = (round(one, decimals) for one in sorted((value, *(ci95 or (value, value)))))
    is_past = value > healthy.high if ill_side == "higher" else value < healthy.low
    outside = low > healthy.high if ill_side == "higher" else high < healthy.low
    return Sign(
        name=name,
        label=label,
        unit=unit,
        value=value,
        ci95=(low, high),
        healthy=(healthy.low, healthy.high),
        healthy_median=healthy.median,
        outside=outside,
        borderline=is_past and not outside,
    )


@cache
def _shipped() -> References:
    stored = resources.files(__package__).joinpath("reference_intervals.json").read_bytes()
    return msgspec.json.decode(stored, type=References)
