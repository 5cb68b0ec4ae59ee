"""The time and frequency gaps between two Gaussians in each S2's S-transform.

Departures from the poster:
- The sound passes the 100 Hz high-pass first, and the window is 0.6 periods wide, not 1. Otherwise
  A2's low tail runs into a faint P2 and pulls its Gaussian early.
- Each line's noise is taken off before the fit.
- A beat counts only if its two Gaussians are two sounds.
"""

from dataclasses import dataclass

import numpy as np

from dsp.quantiles import median
from dsp.results.analysis import StransformResult
from dsp.results.figures import Ellipse
from dsp.signal import Floats
from dsp.sounds.beats import SOUND_RATE_HZ, SoundBeats
from dsp.sounds.conditioning import emphasise
from dsp.sounds.windows import windows
from dsp.split import breathing
from dsp.split.method import MethodInput, MethodOutput
from dsp.split.peaks import central_peak, share_near
from dsp.split.stransform import gaussians
from dsp.split.stransform.gaussians import FREQUENCY, TIME
from dsp.split.stransform.transforms import stransform

WINDOW_PERIODS = 0.6

_SIZE = 512
_LINES = range(15, 64, 3)  # 60 to 245 Hz
_COLUMNS = 64
_LINE_HZ = SOUND_RATE_HZ / _SIZE
_COLUMN_MS = 1000 * _SIZE / _COLUMNS / SOUND_RATE_HZ
_REACH_S = _SIZE / SOUND_RATE_HZ / 2
_SEARCH_MS = 100.0
_NOISE_FACTOR = 5.0  # times a line's median energy: 3 % of noise cells are higher
_FAINTEST = 0.01  # of the brightest cell
_MIN_BEATS = 4
_MIN_SHARE = 0.3  # of all beats, near the peak


@dataclass(frozen=True)
class BeatFits:
    """Each beat's two Gaussians, and what is read from them; NaN where there is one sound."""

    fitted: Floats
    si_ms: Floats
    a2_hz: Floats
    p2_hz: Floats

    def ellipses(self, beat: int, origin_ms: float) -> tuple[Ellipse, ...]:
        """Return one beat's Gaussians, with times from `origin_ms` after the middle of its S2."""
        if np.isnan(self.si_ms[beat]):
            return ()
        return tuple(
            Ellipse(
                round(time * _COLUMN_MS - 1000 * _REACH_S - origin_ms, 1),
                round(_LINE_HZ * (_LINES.start + _LINES.step * frequency), 1),
                round(_COLUMN_MS * tt**0.5, 1),
                round(_LINE_HZ * _LINES.step * ff**0.5, 1),
                round(tf / (tt * ff) ** 0.5, 2),
            )
            for _, time, frequency, tt, tf, ff in self.fitted[beat].tolist()
        )


def run(given: MethodInput) -> MethodOutput:
    """Return the result, with each beat's Gaussians to draw."""
    fits = fit_beats(given.beats)
    return MethodOutput(summarise(fits, given.breath), fits)


def fit_beats(beats: SoundBeats) -> BeatFits:
    """Fit two Gaussians to each S2."""
    rows = emphasise(windows(beats.pulmonary, beats.s2_s, _REACH_S, _REACH_S))
    cells = stransform(rows, _LINES, _COLUMNS, WINDOW_PERIODS)
    energy = np.square(np.abs(cells), dtype=np.float64)
    times_ms = _COLUMN_MS * np.arange(_COLUMNS) - 1000 * _REACH_S
    outside = energy[:, :, np.flatnonzero(np.abs(times_ms) > 70)[::3]]
    noise = _NOISE_FACTOR * np.array([median(outside[:, line]) for line in range(len(_LINES))])
    energy -= noise[:, None]
    energy *= np.abs(times_ms) < _SEARCH_MS
    energy -= _FAINTEST * energy.max(axis=(1, 2), keepdims=True)
    energy.clip(0, out=energy)
    fitted = gaussians.fit_two(energy, _cuts(energy.sum(axis=1)))
    two = np.where(gaussians.are_apart(fitted), 1.0, np.nan)
    a2_hz, p2_hz = two * _LINE_HZ * (_LINES.start + _LINES.step * fitted[:, :, FREQUENCY].T)
    si_ms = two * _COLUMN_MS * (fitted[:, 1, TIME] - fitted[:, 0, TIME])
    return BeatFits(fitted, si_ms, a2_hz, p2_hz)


def summarise(fits: BeatFits, breath: Floats | None) -> StransformResult:
    """Return the usual gaps, and how the split moves with `breath`, given beat by beat."""
    two = np.isfinite(fits.si_ms)
    count = int(two.sum())
    si_ms = central_peak(fits.si_ms[two]) if count >= _MIN_BEATS else np.nan
    if share_near(fits.si_ms, si_ms) < _MIN_SHARE:
        message = f"{count} of {two.size} beats hold two sounds, too few at one steady gap."
        return StransformResult(message=message, beats=count)
    swing = None if breath is None else breathing.swing(fits.si_ms, breath)
    a2_hz, p2_hz = fits.a2_hz[two], fits.p2_hz[two]
    return StransformResult(
        si_ms=round(si_ms, 1),
        beats=count,
        a2_hz=round(median(a2_hz), 1),
        p2_hz=round(median(p2_hz), 1),
        frequency_gap_hz=round(median(a2_hz - p2_hz), 1),
        inspiration_ms=swing.inspiration_ms if swing else None,
        expiration_ms=swing.expiration_ms if swing else None,
        pattern=swing.pattern if swing else None,
    )


def _cuts(energy: Floats) -> Floats:
    """Return a column that parts each row in two: the dip before a second peak, if it has one."""
    columns, peaks = np.arange(_COLUMNS), energy.argmax(axis=1)[:, None]
    later = np.minimum.accumulate(np.where(columns >= peaks, energy, np.inf), axis=1)
    earlier = np.minimum.accumulate(np.where(columns <= peaks, energy, np.inf)[:, ::-1], axis=1)
    rises = energy - np.minimum(later, earlier[:, ::-1])
    seconds = rises.argmax(axis=1)[:, None]
    between = (columns >= np.minimum(peaks, seconds)) & (columns <= np.maximum(peaks, seconds))
    dips = np.where(between, energy, np.inf).argmin(axis=1)
    has_two = rises.max(axis=1) > _FAINTEST * energy.max(axis=1)
    return np.where(has_two, dips + 0.5, _otsu(energy))


def _otsu(energy: Floats) -> Floats:
    """Return the column that best parts each row's energy in two: Otsu's threshold."""
    weight = np.cumsum(energy, axis=1)
    moment = np.cumsum(energy * np.arange(_COLUMNS), axis=1)
    total, mean = weight[:, -1:] + 1e-30, moment[:, -1:] / (weight[:, -1:] + 1e-30)
    between = (mean * weight - moment) ** 2 / (weight * (total - weight) + 1e-6 * total**2)
    return np.asarray(between.argmax(axis=1) + 0.5)
