"""The pictures of one excerpt's second sounds."""

import numpy as np

from dsp import filters
from dsp.results.figures import (
    AveragedSound,
    BeatStack,
    BreathSeries,
    Figures,
    Histograms,
    Image,
    TimeFrequency,
)
from dsp.results.split import Shapes
from dsp.signal import Floats
from dsp.sounds import cycles as table
from dsp.sounds.beats import SOUND_RATE_HZ, SoundBeats
from dsp.sounds.conditioning import emphasise
from dsp.sounds.cycles import Cycles
from dsp.sounds.windows import windows
from dsp.split.stransform.estimate import WINDOW_PERIODS, BeatFits
from dsp.split.stransform.transforms import stransform, wigner_ville

_MARGIN = 64  # samples at each end of a row, which only keep the edges clean
# The beat stack runs from 128 ms before A2 to 160 ms after it. So it holds both parts of the widest
# split, whichever was taken for A2, and the latest opening snap.
_STACK_BEFORE_S, _STACK_AFTER_S = 0.160, 0.192
# The time-frequency pictures run from 64 ms before A2 to 128 ms after it.
_SIZE, _BEFORE_S = 512, 0.096
_MAX_ROWS = 90
_LINES = range(5, 77)  # 20 to 300 Hz
_STEP_MS = 1000 / SOUND_RATE_HZ


def draw(
    beats: SoundBeats,
    given: Cycles,
    shapes: Shapes | None,
    fits: BeatFits,
    histograms: Histograms | None,
    breath: Floats | None,
    start_s: float,
) -> Figures:
    """Return every figure. `given` has the beats' rows, which count from `start_s`."""
    aligned = np.isfinite(given["a2_s"])
    shown = np.flatnonzero(aligned) if aligned.any() else np.arange(given.size)
    origins_s = np.where(aligned, given["a2_s"], given["s2_s"])
    rows = emphasise(windows(beats.pulmonary, origins_s, _STACK_BEFORE_S, _STACK_AFTER_S))
    envelopes = np.abs(filters.analytic(rows))
    typical = _most_typical(envelopes, shown, np.isfinite(fits.si_ms))
    origin_ms = 1000 * float(origins_s[typical] - given["s2_s"][typical])
    shown = shown[np.unique(np.linspace(0, shown.size - 1, _MAX_ROWS).round().astype(int))]
    splits_ms, beat_s = table.splits_ms(given), (start_s + given["s2_s"]).round(3)
    scales = envelopes[shown, _MARGIN:-_MARGIN].max(axis=1, keepdims=True) + 1e-30
    line_hz = SOUND_RATE_HZ / _SIZE
    span_hz = round(_LINES[0] * line_hz, 1), round(_LINES[-1] * line_hz, 1)
    one = rows[typical, round((_STACK_BEFORE_S - _BEFORE_S) * SOUND_RATE_HZ) :][:_SIZE]
    amplitude = np.abs(stransform(one, _LINES, _SIZE // 4, WINDOW_PERIODS)).astype(np.float64)
    wigner = np.sqrt(wigner_ville(one, 4)[2 * np.array(_LINES)].clip(0))
    return Figures(
        stack=BeatStack(
            sound=_image(128 + 127 * (rows[shown] / scales)[:, ::2], 2, _STACK_BEFORE_S),
            envelope=_image(255 * (envelopes[shown] / scales)[:, ::2], 2, _STACK_BEFORE_S),
            beat_s=beat_s[shown].tolist(),
            p2_ms=table.listed(splits_ms[shown], 1),
            breath=None if breath is None else breath[shown].round(2).tolist(),
        ),
        averaged=_averaged(shapes, rows[shown].mean(axis=0)),
        stransform=TimeFrequency(_scaled(amplitude), span_hz, fits.ellipses(typical, origin_ms)),
        wigner_ville=TimeFrequency(_scaled(wigner), span_hz),
        histograms=histograms,
        breathing=BreathSeries(
            beat_s=beat_s.tolist(),
            breath=None if breath is None else breath.round(2).tolist(),
            si_ms=table.listed(splits_ms, 1),
            stransform_si_ms=table.listed(fits.si_ms, 1),
            a2_hz=table.listed(fits.a2_hz, 0),
            p2_hz=table.listed(fits.p2_hz, 0),
        ),
    )


def _most_typical(envelopes: Floats, shown: np.ndarray, has_two: np.ndarray) -> int:
    """Return the beat most like the others; one with two Gaussians if most have them."""
    among = shown[has_two[shown]] if has_two[shown].mean() >= 0.5 else shown
    unit = envelopes[among] / (np.linalg.norm(envelopes[among], axis=1, keepdims=True) + 1e-30)
    return int(among[(unit @ unit.mean(axis=0)).argmax()])


def _image(levels: Floats, step: int, before_s: float) -> Image:
    """Cut the margins off rows that hold every `step`-th sample, and store them as bytes."""
    kept = levels[:, _MARGIN // step : -_MARGIN // step].round().clip(0, 255).astype(np.uint8)
    first_ms = _MARGIN * _STEP_MS - 1000 * before_s
    last_ms = first_ms + (kept.shape[1] - 1) * step * _STEP_MS
    return Image(len(kept), kept.shape[1], kept.tobytes(), (first_ms, last_ms))


def _scaled(amplitude: Floats) -> Image:
    return _image(255 * amplitude / (amplitude.max() + 1e-30), 4, _BEFORE_S)


def _averaged(shapes: Shapes | None, mean: Floats) -> AveragedSound:
    if shapes is None:
        mean = mean[_MARGIN:-_MARGIN] / (np.abs(mean).max() + 1e-30)
        start_ms = _MARGIN * _STEP_MS - 1000 * _STACK_BEFORE_S
        return AveragedSound(start_ms, _STEP_MS, mean.round(3).tolist(), None, None)
    s2, a2, p2 = (np.round(part, 3).tolist() for part in (shapes.s2, shapes.a2, shapes.p2))
    return AveragedSound(shapes.start_ms, shapes.step_ms, s2, a2 or None, p2 or None)
