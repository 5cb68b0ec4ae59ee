"""Find a P2 that is too faint or too changeable to show a shape of its own.

Once A2 is subtracted, what remains is background noise, A2's own variation, which dies away with
A2, and P2, which does not cancel because it moves. So P2 shows as a peak in the remaining power.
A Gaussian finds the peak and weighs the evidence for it. The split is then the centre of the
excess itself, as P2 spends unequal times early and late in the breath.
"""

from dataclasses import dataclass

import numpy as np

from dsp.quantiles import quantile
from dsp.signal import Floats
from dsp.split.separation import waveforms
from dsp.split.separation.single import Single
from dsp.split.separation.waveforms import TIME_MS, TINY, UNTAPERED

_SPLITS_MS = np.arange(12, 86, 2.0)
_WIDTHS_MS = np.array([8.0, 12.0])
_DECAYS_MS = np.array([4.0, 6.0, 9.0, 12.0])
_USUAL = -0.5 * (np.log(_SPLITS_MS / 32) / 0.57) ** 2  # log prior: 10 to 100 ms, as a 95 % range
_STEP = 2
_SAMPLES_PER_LOOK = 6  # neighbours in a smoothed profile that tell as much as one independent value
_BEAT_VARIANCE = 0.15  # of one beat's smoothed power, relative to its square
_INSIDE_A2_MS = 8.0
_SWING_MS = 18.0  # how far from the peak P2 is still looked for


@dataclass(frozen=True)
class ResidualPeak:
    """The likeliest peak after the anchor.

    Attributes:
        anchor_ms: Where the anchor's centre lies in the frame.
        split_ms: How long after it the peak's centre lies.
        doubt_ms: The standard deviation of the peak's position.
        evidence: The chi-square gained over any plain decay.
        height: The peak's power over the background's.
        contrast: Its power over what the anchor's ringing varies by at that time.
        ratio: Its amplitude over the anchor's.
    """

    anchor_ms: float
    split_ms: float
    doubt_ms: float
    evidence: float
    height: float
    contrast: float
    ratio: float


def find_residual_peak(single: Single) -> ResidualPeak:
    """Fit background, the anchor's variation and one peak to the power that the anchor leaves."""
    anchor_ms = single.centre_ms
    ms = TIME_MS - anchor_ms
    powers = single.powers
    profile = np.exp(np.log(powers).mean(axis=0))  # a geometric mean shrugs off single loud beats
    # The anchor varies most where it is highest in pitch, so its slope's power is the better guide.
    edges, ringing = waveforms.smooth(np.array([single.slope_power, single.shape_power]), 3.5)

    onset = waveforms.span_at(anchor_ms - 3, 18)
    loudest = onset.start + int(profile[onset].argmax())
    tail = slice(min(loudest + 4, 200), waveforms.span_at(anchor_ms + 100, 2).stop, _STEP)
    chances, heights, evidence = _weigh(
        ms[tail], profile[tail], edges[tail], ringing[tail], len(powers)
    )
    by_split, height = chances.sum(axis=0), float(np.vdot(chances, heights))
    rough_ms = float(by_split @ _SPLITS_MS)
    split_ms = _place(ms, np.sqrt(powers), edges, rough_ms)

    varies = profile[loudest] * ringing[waveforms.span_at(anchor_ms + split_ms, 12)].mean()
    energy = height * (chances.sum(axis=1) @ _WIDTHS_MS) * np.sqrt(2 * np.pi)
    return ResidualPeak(
        anchor_ms,
        split_ms,
        doubt_ms=float(np.sqrt(by_split @ (_SPLITS_MS - rough_ms) ** 2)),
        evidence=evidence,
        height=height / _background(profile),
        contrast=float(height * ringing[onset].max() / (varies + TINY)),
        ratio=float(np.sqrt(energy / (single.shape @ single.shape))),
    )


def _weigh(
    ms: Floats, level: Floats, edges: Floats, ringing: Floats, beats: int
) -> tuple[Floats, Floats, float]:
    """Return the chance and height of a peak of each width and place, and the evidence for any."""
    peaks = waveforms.bell(ms - _SPLITS_MS[:, None], _WIDTHS_MS[:, None, None])
    target, shapes = _unexplained(level, edges, level), _unexplained(level, edges, peaks)
    match = shapes @ target
    heights = (match / ((shapes**2).sum(axis=2) + TINY)).clip(0)
    misfits = target @ target - heights * match

    decays = [*np.exp((ms[0] - ms) / _DECAYS_MS[:, None]), edges, ringing]
    plain = min(float(np.sum(_unexplained(level, decay, level) ** 2)) for decay in decays)
    variance = _SAMPLES_PER_LOOK * (misfits.min() / ms.size + _BEAT_VARIANCE / beats)
    chances = np.exp(_USUAL + ((misfits.min() - misfits) / variance / 2).clip(-40))
    return chances / chances.sum(), heights, float((plain - misfits.min()) / variance)


def _unexplained(level: Floats, decay: Floats, curves: Floats) -> Floats:
    """Return curves, relative to the level, less their best fit by a constant and a decay."""
    constant, falling = _unit(1 / level), decay / level
    basis = np.array([constant, _unit(falling - falling @ constant * constant)])
    relative = curves / level
    unexplained: Floats = relative - relative @ basis.T @ basis
    return unexplained


def _place(ms: Floats, amplitudes: Floats, edges: Floats, rough_ms: float) -> float:
    """Return the centre of what exceeds the background and the anchor."""
    level = amplitudes.mean(axis=0) ** 2
    inside = np.abs(ms) < _INSIDE_A2_MS
    expected = np.sqrt(_background(level) + edges * level[inside].max() / edges[inside].max())
    near = (ms > _INSIDE_A2_MS) * waveforms.bell(ms - rough_ms, _SWING_MS)
    excess = (np.sqrt(level) - expected).clip(TINY) * near
    return float(excess @ ms / excess.sum())


def _background(level: Floats) -> float:
    return float(quantile(level[UNTAPERED], 0.2))


def _unit(curve: Floats) -> Floats:
    unit: Floats = curve / (np.sqrt(curve @ curve) or 1)
    return unit
