"""One A2 and one P2 for a beat, from two microphones and three bands ([0026]-[0029]).

Departures from the patent:
- The last rule of [0029], as printed, fires when the bands agree; its "<" is read as ">".
- It does not say how the corrected bands become one value. Here the medium band leads, as no rule
  changes it, then the high and the low; bands that agree with the leader are averaged with it.
"""

from typing import NamedTuple

from dsp.split.nleo.bands import MIN_SPLIT_MS

_SAME_MS = 10.0
_BAND_RATIO = 1.4
_MAX_LOW_ALONE_MS = 120.0


class Peak(NamedTuple):
    """A candidate for A2 or P2."""

    time_ms: float
    energy: float


class Parts(NamedTuple):
    """A2's time, and how much later P2 is."""

    a2_ms: float
    si_ms: float


def join_microphones(pulmonary: list[Peak], apex: list[Peak]) -> Parts | None:
    """Superimpose two microphones' peaks in one band. None means a single sound, or none."""
    merged, unmatched = list(pulmonary), []
    for peak in apex:
        twins = [at for at, own in enumerate(merged) if abs(own.time_ms - peak.time_ms) < _SAME_MS]
        if twins:
            # The pulmonary time stands, so that the path to the apex adds nothing to the split.
            own = merged[twins[0]]
            merged[twins[0]] = Peak(own.time_ms, own.energy + peak.energy)
        else:
            unmatched.append(peak)
    merged += unmatched
    if len(merged) == 4:
        merged = max(pulmonary, apex, key=lambda peaks: sum(peak.energy for peak in peaks))
    if len(merged) < 2:
        return None
    a2, p2 = sorted(sorted(merged, key=lambda peak: peak.energy)[-2:])
    si_ms = p2.time_ms - a2.time_ms
    return Parts(a2.time_ms, si_ms) if si_ms >= MIN_SPLIT_MS else None


def correct_bands(
    low: Parts | None, medium: Parts | None, high: Parts | None
) -> tuple[Parts | None, Parts | None, Parts | None]:
    """Apply the four rules that keep the bands' splits within reach of each other."""
    if low and not medium and not high and low.si_ms > _MAX_LOW_ALONE_MS:
        low = None
    if low and high and low.si_ms > _BAND_RATIO * high.si_ms:
        low = None
    if low and medium and low.si_ms > _BAND_RATIO * medium.si_ms:
        low = Parts(low.a2_ms, _BAND_RATIO * medium.si_ms)
    if medium and high and medium.si_ms > _BAND_RATIO * high.si_ms:
        high = Parts(high.a2_ms, medium.si_ms / _BAND_RATIO)
    return low, medium, high


def join_bands(low: Parts | None, medium: Parts | None, high: Parts | None) -> Parts | None:
    """Return the beat's single A2 and split."""
    low, medium, high = correct_bands(low, medium, high)
    found = [parts for parts in (medium, high, low) if parts]
    if not found:
        return None
    alike = [parts for parts in found if abs(parts.si_ms - found[0].si_ms) < _SAME_MS / 2]
    return Parts(*(sum(values) / len(alike) for values in zip(*alike, strict=True)))
