"""The few figures of an analysis that lists and trends show."""

from collections.abc import Mapping
from typing import Any

import msgspec
from msgspec.structs import replace

from dsp.notes import Note
from dsp.pressure import caveats, withholding
from dsp.results.analysis import Analysis, Options
from dsp.results.manoeuvre import ManoeuvreMeasures
from dsp.results.murmur import Murmur
from dsp.results.signs import S2Assessment
from dsp.results.sites import AuscultationSite


class Summary(msgspec.Struct, kw_only=True):
    """The few figures of an analysis that lists and trends show."""

    status: str
    reason: str | None = None
    message: str | None = None
    version: str | None = None  # of Pulmobox; null in a result that release 0.1.0 stored
    site: AuscultationSite | None = None
    heart_rate_bpm: float | None = None
    si_ms: float | None = None
    nsi_percent: float | None = None
    systolic_mmhg: float | None = None
    systolic_ci95_mmhg: tuple[float, float] | None = None
    systolic_bound_mmhg: float | None = None
    mean_mmhg: float | None = None
    range: str | None = None
    withheld: Note | None = None  # why no pressure is given, although the split was measured
    good_beats: int | None = None
    caveats: list[Note] = []  # of the pressure
    murmur: Murmur | None = None
    s2: S2Assessment | None = None
    manoeuvre: ManoeuvreMeasures | None = None
    warnings: list[Note] = []


def summarise(result: Analysis) -> Summary:
    """Return the figures that lists show."""
    split, pap = result.split, result.pap
    return Summary(
        status=result.status,
        reason=result.reason,
        message=result.message,
        version=result.version,
        site=result.site,
        heart_rate_bpm=result.heart_rate_bpm,
        si_ms=split.si_ms if split else None,
        nsi_percent=split.nsi_percent if split else None,
        systolic_mmhg=pap.systolic_mmhg if pap else None,
        systolic_ci95_mmhg=pap.systolic_ci95_mmhg if pap else None,
        systolic_bound_mmhg=pap.systolic_bound_mmhg if pap else None,
        mean_mmhg=pap.mean_mmhg if pap else None,
        range=pap.range if pap else None,
        withheld=pap.withheld if pap else None,
        good_beats=result.good_beats,
        caveats=[Note(note.reason, note.message) for note in pap.caveats] if pap else [],
        murmur=result.murmur,
        s2=result.s2,
        manoeuvre=result.manoeuvre.measures if result.manoeuvre else None,
        warnings=list(result.warnings),
    )


def shown_summary(summary: Summary, options: Mapping[str, Any]) -> Summary:
    """Return a stored summary as it may be shown. Release 0.1.0 gave everyone a pressure."""
    if summary.version or summary.range is None:
        return summary
    notes = [Note(one.reason, one.message) for one in summary.caveats]
    cause = withholding.cause(notes, msgspec.convert(options, Options), summary.si_ms)
    if cause is None:
        return summary
    return replace(
        summary,
        systolic_mmhg=None,
        systolic_ci95_mmhg=None,
        systolic_bound_mmhg=None,
        mean_mmhg=None,
        range=None,
        withheld=cause,
        caveats=[one for one in summary.caveats if one.reason != caveats.HEALTHY_RANGE],
    )


def shown_result(result: dict[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a stored result as it may be shown, by the same rule as `shown_summary`."""
    if result.get("version") or not result.get("split"):
        return result
    found = withholding.withhold(
        msgspec.convert(result, Analysis), msgspec.convert(options, Options)
    )
    shown: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(found))
    return shown
