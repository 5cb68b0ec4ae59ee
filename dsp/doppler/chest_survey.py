"""What several recordings of one lung show together. Light to import: no numba, no scipy.

Paragraph numbers are those of Palti, CN 103298412 B.
"""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Literal, get_args

from msgspec import Struct

from dsp.doppler.options import Site, Zone
from dsp.doppler.results import DIRECTIONS, FEATURE_NUMBERS, DopplerResult, Feature, Side
from dsp.interval import student_95

Recorded = tuple[Site, DopplerResult]
Survey = Mapping[int, DopplerResult]  # by intercostal space

SPACES = (2, 4, 6)
SPACE_CM = 2.5  # a nominal adult's, from one intercostal space to the next
COPD_MIDDLE, COPD_LOWER = 2.0, 3.0  # [0079]
FIBROSIS_MARGIN = 1.25  # ours: in a normal lung, one zone in three is the strongest by chance
FEWEST_NORMALS = 5
TIMED_FEATURES = (1, 3, 5)

RATIOS = {  # [0099]-[0102] and [0107]-[0110]
    "A": "ics4.f3.towards.peak_velocity_cm_s/ics6.f3.towards.peak_velocity_cm_s",
    "B": "ics4.f3.total_power/ics2.f3.total_power",
    "C": "ics2.f1.towards.peak_velocity_cm_s/ics6.f1.towards.peak_velocity_cm_s",
    "D": "ics4.f5.total_power/ics6.f5.total_power",
    "E": "ics4.f3.towards.peak_velocity_cm_s/ics6.f3.towards.peak_velocity_cm_s",
    "F": "ics2.f1.towards.peak_velocity_cm_s/ics6.f1.towards.peak_velocity_cm_s",
    "G": "ics4.f5.towards.peak_velocity_cm_s/ics6.f5.towards.peak_velocity_cm_s",
    "H": "ics4.f3.peak_power/ics2.f3.peak_power",
}
BOTH_SIDES = ("total_power", "peak_power")  # summed over the two sides
SYMMETRY = ("peak_power_delay_ms", "peak_power_ratio", "side_correlation")
PERSONAL = ("age_years", "weight_kg", "height_cm", "male")  # [0121]


class Zones(Struct, frozen=True, kw_only=True):
    """The upper, middle and lower zones ([0077]-[0081]). A pattern is None if it is untestable."""

    feature_1_cm_s: dict[Zone, float | None]
    feature_5_cm_s: dict[Zone, float | None]
    power: dict[Zone, float | None]
    copd_pattern: bool | None
    fibrosis_pattern: bool | None


class Surface(Struct, frozen=True, kw_only=True):
    """Where the lung begins under one site, from a series of depths ([0053])."""

    space: int
    silent_cm: float | None  # the deepest gate above the lung; None if even the first heard it
    heard_cm: float
    strongest_cm: float


class Delay(Struct, frozen=True, kw_only=True):
    """How much later a feature comes at one site or depth than at another ([0125])."""

    first: Site
    second: Site
    feature: int
    delay_ms: float
    error_ms: float  # one standard error
    distance_cm: float
    speed_cm_s: float | None  # higher in stiffer vessels; None if the delay may be chance


class AgainstNormals(Struct, frozen=True, kw_only=True):
    """One site's power against that of normal subjects ([0082])."""

    space: int
    normals: int
    normals_needed: int
    difference_db: float | None = None
    verdict: Literal["lower", "usual", "higher"] | None = None


def pick(recorded: Sequence[Recorded]) -> dict[int, DopplerResult]:
    """Return each space's measured recording: that of its strongest depth."""
    measured = sorted(_measured(recorded), key=lambda entry: entry[1].power or 0)
    return {site.space: result for site, result in measured}


def parameters(survey: Survey) -> dict[str, float]:
    """Return every parameter of every site under a name such as `ics4.f1.towards.vti_cm`."""
    values: dict[str, float] = {}
    for space, result in survey.items():
        for feature in result.features:
            named = _feature_parameters(feature)
            values |= {f"ics{space}.f{feature.number}.{name}": value for name, value in named}
    return values


def value(name: str, values: Mapping[str, float]) -> float | None:
    """Look up a parameter, one of the ratios A to H, or any quotient written `first/second`."""
    top, _, bottom = RATIOS.get(name, name).partition("/")
    if not bottom:
        return values.get(top)
    return values[top] / values[bottom] if top in values and values.get(bottom) else None


def is_parameter(name: str) -> bool:
    """Return whether `value` could ever find a name."""
    own = [
        *BOTH_SIDES,
        *SYMMETRY,
        *(f"{d}.{f}" for d in DIRECTIONS for f in Side.__struct_fields__),
    ]
    known = {f"ics{s}.f{n}.{x}" for s in range(2, 7) for n in FEATURE_NUMBERS for x in own}
    parts = RATIOS.get(name, name).split("/")
    return len(parts) <= 2 and all(part in known or part in PERSONAL for part in parts)


def zones(survey: Survey) -> Zones:
    """Compare the zones, each by its space of the standard survey if that was recorded."""
    spaces = sorted(survey, key=lambda space: space in SPACES)
    found = {Site(space=space).zone: survey[space] for space in spaces}
    by_zone: dict[Zone, DopplerResult | None] = {zone: found.get(zone) for zone in get_args(Zone)}
    first, fifth = ({z: peak_cm_s(r, number) for z, r in by_zone.items()} for number in (1, 5))
    power = {zone: result.power if result else None for zone, result in by_zone.items()}
    graded = [_graded(first), _graded(fifth)]
    upper, middle, lower = power.values()
    return Zones(
        feature_1_cm_s=first,
        feature_5_cm_s=fifth,
        power=power,
        copd_pattern=False if False in graded else None if None in graded else True,
        fibrosis_pattern=upper > FIBROSIS_MARGIN * max(middle, lower)
        if upper and middle and lower
        else None,
    )


def surfaces(recorded: Sequence[Recorded]) -> list[Surface]:
    """Find the lung's surface under each site that was recorded at several depths."""
    found = []
    for space in sorted({site.space for site, _ in recorded}):
        series = {s.depth_cm: r for s, r in recorded if s.space == space and s.depth_cm}
        heard = {depth: result.power for depth, result in series.items() if result.power}
        if len(series) > 1 and heard:
            silent = [
                d for d, r in series.items() if r.reason == "no_lung_signal" and d < min(heard)
            ]
            found.append(
                Surface(
                    space=space,
                    silent_cm=max(silent, default=None),
                    heard_cm=min(heard),
                    strongest_cm=max(heard, key=lambda depth: heard[depth]),
                )
            )
    return found


def delays(recorded: Sequence[Recorded]) -> list[Delay]:
    """Time the main features between neighbouring depths, and neighbouring spaces."""
    measured = _measured(recorded)
    measured.sort(key=lambda entry: (entry[0].space, entry[0].depth_cm or 0))
    lines = [
        *([e for e in measured if e[0].space == space and e[0].depth_cm] for space in range(2, 7)),
        *(
            [entry for entry in measured if entry[0].depth_cm == depth_cm]
            for depth_cm in dict.fromkeys(site.depth_cm for site, _ in measured)
        ),
    ]
    pairs = [pair for line in lines for pair in pairwise(line)]
    timed = (_delay(*pair, number) for pair in pairs for number in TIMED_FEATURES)
    return [delay for delay in timed if delay]


def against_normals(space: int, power: float, normal_powers: Sequence[float]) -> AgainstNormals:
    """Say whether a power lies outside the range in which the next normal subject should fall."""
    count = len(normal_powers)
    if count < FEWEST_NORMALS:
        return AgainstNormals(space=space, normals=count, normals_needed=FEWEST_NORMALS - count)
    levels_db = [10 * math.log10(normal) for normal in normal_powers]
    difference_db = 10 * math.log10(power) - statistics.fmean(levels_db)
    limit_db = student_95(count - 1) * statistics.stdev(levels_db) * math.sqrt(1 + 1 / count)
    usual = abs(difference_db) <= limit_db
    return AgainstNormals(
        space=space,
        normals=count,
        normals_needed=0,
        difference_db=round(difference_db, 1),
        verdict="usual" if usual else "higher" if difference_db > 0 else "lower",
    )


def peak_cm_s(result: DopplerResult | None, number: int) -> float | None:
    """Return one feature's peak velocity towards the probe, if it was found."""
    feature = result.feature(number) if result else None
    return feature.peak_velocity_cm_s if feature else None


def _measured(recorded: Sequence[Recorded]) -> list[Recorded]:
    return [(site, r) for site, r in recorded if r.quality and not r.quality.aliased]


def _feature_parameters(feature: Feature) -> Iterator[tuple[str, float]]:
    sides = {name: side for name in DIRECTIONS if (side := getattr(feature, name))}
    for direction, side in sides.items():
        yield from ((f"{direction}.{f}", getattr(side, f)) for f in Side.__struct_fields__)
    yield from ((name, sum(getattr(side, name) for side in sides.values())) for name in BOTH_SIDES)
    if len(sides) == len(DIRECTIONS):
        yield from ((name, getattr(feature, name)) for name in SYMMETRY)


def _graded(peaks_cm_s: Mapping[Zone, float | None]) -> bool | None:
    upper, middle, lower = peaks_cm_s.values()
    if not (upper and middle and lower):
        return None
    return middle >= COPD_MIDDLE * upper and lower >= COPD_LOWER * upper


def _delay(first: Recorded, second: Recorded, number: int) -> Delay | None:
    (near, early), (far, late) = ((site, _centre_ms(r, number)) for site, r in (first, second))
    if early is None or late is None:
        return None
    delay_ms, error_ms = late[0] - early[0], math.hypot(early[1], late[1])
    depth_cm = (far.depth_cm or 0) - (near.depth_cm or 0)
    distance_cm = math.hypot(SPACE_CM * (far.space - near.space), depth_cm)
    return Delay(
        first=near,
        second=far,
        feature=number,
        delay_ms=round(delay_ms, 1),
        error_ms=round(error_ms, 1),
        distance_cm=round(distance_cm, 1),
        speed_cm_s=round(1000 * distance_cm / abs(delay_ms))
        if abs(delay_ms) > 3 * error_ms
        else None,
    )


def _centre_ms(result: DopplerResult, number: int) -> tuple[float, float] | None:
    """Return a feature's time from its own R wave, and its error, from both sides together."""
    feature = result.feature(number)
    if not (feature and feature.towards and feature.away):
        return None
    towards, away = feature.towards, feature.away
    # Feature 5 belongs to the next R wave, which a change of heart rate moves.
    origin_ms = (result.cycle_ms or 0) if number == 5 else 0
    centre_ms = (towards.centre_ms + away.centre_ms) / 2 - origin_ms
    return centre_ms, (towards.centre_error_ms + away.centre_error_ms) / 2
