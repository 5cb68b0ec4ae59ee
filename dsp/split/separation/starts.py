"""Rough first guesses at the two sounds. Each suits another kind of split."""

from collections.abc import Iterator

import numpy as np

from dsp import filters
from dsp.quantiles import quantile
from dsp.signal import Floats
from dsp.split.separation import waveforms
from dsp.split.separation.envelope import Envelope
from dsp.split.separation.pair import InitialGuess
from dsp.split.separation.single import Single
from dsp.split.separation.stack import align
from dsp.split.separation.waveforms import SIZE, TIME_MS

_REACH_MS = 90
_WITHIN_REACH = np.abs(TIME_MS) < _REACH_MS
_SAME_PLACE_MS = 10.0
_MUDDLED = 0.85  # a coherence under which the stack may have taken now A2 and now P2
_LEAST_LOBE = 0.05  # its prominence, as a share of the highest amplitude
_SOFT_A2 = 0.15  # of the highest amplitude, which is then P2's
_SOFT_A2_RANGE_MS = (-80, -16)
_BEFORE_A_SNAP_MS = (12, 52)  # where P2 is looked for when a later sound varies more
_SYSTOLE = (TIME_MS > -112) & (TIME_MS < -50)
_MURMUR_PEAKS = 2.0  # times its median power, which the mean of the beats seldom exceeds


def starts(single: Single, envelope: Envelope, peak_ms: float) -> Iterator[InitialGuess]:
    """Yield two or more guesses. `peak_ms` is where the power that one sound leaves is highest."""
    varying = _without_murmur(single.noise.by_time, single.noise.floor)
    total = _without_murmur(single.shape_power + single.noise.by_time, single.noise.floor)
    unsteady = waveforms.smooth(varying, 2) * _WITHIN_REACH * (np.abs(TIME_MS) > 8)
    unsteady_ms = float(TIME_MS[unsteady.argmax()])
    lobes_ms = [_chief_lobe_ms(np.sqrt(waveforms.smooth(total, 3.5))) or unsteady_ms]
    yield _from_residuals(single, unsteady_ms)
    yield _from_lobe(single, lobes_ms[0])
    if abs(peak_ms - unsteady_ms) > _SAME_PLACE_MS:
        yield _from_residuals(single, min(peak_ms, _REACH_MS))
    elif unsteady_ms > _BEFORE_A_SNAP_MS[1]:
        yield _from_residuals(single, _highest_ms(unsteady, _BEFORE_A_SNAP_MS))
    if single.coherence < _MUDDLED and abs(unsteady_ms) < 2 * _SAME_PLACE_MS:
        yield _from_onset(single)
    others_ms = [one.time_ms for one in envelope.sounds if abs(one.time_ms) < _REACH_MS]
    for lobe_ms in (*_soft_a2_ms(total - single.noise.floor), *others_ms):
        if all(abs(lobe_ms - tried_ms) > _SAME_PLACE_MS for tried_ms in (0, *lobes_ms)):
            lobes_ms.append(lobe_ms)
            yield _from_lobe(single, lobe_ms)


def _without_murmur(power: Floats, floor: float) -> Floats:
    """Return a power less the steady level that a systolic murmur adds before the anchor."""
    murmur = max(float(quantile(power[_SYSTOLE], 0.5)) - floor, 0.0)
    return np.maximum(power - _MURMUR_PEAKS * murmur * (TIME_MS < 0), floor)


def _highest_ms(power: Floats, span_ms: tuple[float, float]) -> float:
    return float(TIME_MS[(power * ((span_ms[0] < TIME_MS) & (span_ms[1] > TIME_MS))).argmax()])


def _chief_lobe_ms(envelope: Floats) -> float | None:
    """Return the time of the most prominent lobe besides the anchor."""
    peaks = filters.peaks(envelope * _WITHIN_REACH)
    prominences = filters.prominences(envelope * _WITHIN_REACH, peaks)
    order = np.argsort(-prominences)
    lobes_ms = TIME_MS[peaks[order][prominences[order] >= _LEAST_LOBE * envelope.max()]]
    others_ms = lobes_ms[np.abs(lobes_ms) > _SAME_PLACE_MS]
    return float(others_ms[0]) if others_ms.size else None


def _soft_a2_ms(above_noise: Floats) -> list[float]:
    """Return the time of anything that comes well before the anchor, which may be a loud P2."""
    power = waveforms.smooth(above_noise, 2)
    early_ms = _highest_ms(power, _SOFT_A2_RANGE_MS)
    return [early_ms] if power[early_ms == TIME_MS][0] > _SOFT_A2**2 * power.max() else []


def _from_residuals(single: Single, near_ms: float) -> InitialGuess:
    """Take whatever the one-sound fit left near a time: right for a partner that moves."""
    return InitialGuess(
        single.shape, _common(single.residuals, waveforms.bell(TIME_MS - near_ms, 10))
    )


def _from_lobe(single: Single, lobe_ms: float) -> InitialGuess:
    """Cut between the anchor and another lobe: right for a partner that keeps still."""
    beyond = (1 + np.tanh(np.sign(lobe_ms) * (TIME_MS - lobe_ms / 2) / 4)) / 2
    partner = _common(single.rows, beyond * waveforms.bell(TIME_MS - lobe_ms, 14))
    return InitialGuess(single.shape * (1 - beyond), partner * beyond)


def _from_onset(single: Single) -> InitialGuess:
    """Align on S2's first cycle: right where the stack took now A2 and now P2."""
    total = waveforms.smooth(single.shape_power + single.noise.by_time, 2)
    lead = waveforms.span_at(-15, 40)
    onset_ms = TIME_MS[lead][(total[lead] > 0.15 * total[lead].max()).argmax()]
    span = waveforms.span_at(onset_ms, 64)
    moves_ms = align(single.rows[:, span], waveforms.bell(TIME_MS[span] - onset_ms, 5))[0]
    rows = waveforms.delayed(single.rows, -moves_ms)
    anchor = np.average(rows, axis=0, weights=1 / single.noise.by_beat)
    return InitialGuess(
        anchor, _common(rows - anchor, waveforms.bell(TIME_MS - onset_ms - 22, 10)), moves_ms
    )


def _common(rows: Floats, focus: Floats) -> Floats:
    """Return the sound that the rows share under a window."""
    span = waveforms.span_at(TIME_MS[focus.argmax()], 96)
    shape = np.zeros(SIZE)
    shape[span] = align(rows[:, span], focus[span])[1] * np.sqrt(focus[span])
    return shape
