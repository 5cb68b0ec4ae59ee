"""The split by dechirping, after Xu, Durand and Pibarot, Heart 2002;88:76.

The steps of their method (IEEE Trans Biomed Eng 2000;47:1328 and 2001;48:277) were not available,
so this is a reconstruction. In each beat it follows one part's falling frequency, integrates that
to a phase, demodulates, low-passes for the amplitude, rebuilds and subtracts. It does the same for
the other part, and then refines both in turn.

Departures: the louder part is rebuilt first, be it A2 or P2; the frequency follows their chirp
model rather than a polynomial; their 100 Hz high-pass runs without phase shift, beside a second
one against chest rumble; and beats that disagree with the majority are left out of the mean.
"""

import numpy as np
from scipy import fft

from dsp.quantiles import median
from dsp.results.split import Dechirp, Shapes
from dsp.signal import Floats
from dsp.sounds.beats import SoundBeats
from dsp.split.method import MethodInput, MethodOutput
from dsp.split.separation import chirp, waveforms
from dsp.split.separation.chirp import Analytic
from dsp.split.separation.stack import CUT_HZ, cut_frames
from dsp.split.separation.waveforms import SIZE, TIME_MS, TINY

_MOST_BEATS = 24  # the paper read 20 to 30
_FEWEST_BEATS = 3
_BAND = ((1 + (100 / CUT_HZ) ** 2) * (1 + (40 / CUT_HZ) ** 4) * (1 + (CUT_HZ / 350) ** 8)) ** -0.5
_SPLIT_RANGE_MS = (10.0, 85.0)
_AGREEMENT_MS = 9.0
_FAINTEST = 0.15  # of the louder part's amplitude
_WINDOW_MS = 100  # that holds S2 in the paper
_PADDED = 1024
_HZ = np.fft.rfftfreq(_PADDED, 1 / waveforms.RATE_HZ)


def run(given: MethodInput) -> MethodOutput:
    """Return the result, which holds its own shapes."""
    return MethodOutput(measure(given.beats))


def measure(beats: SoundBeats) -> Dechirp:
    """Rebuild A2 and P2 in each beat, and return what the agreeing beats say of them."""
    if beats.s2_s.size < _FEWEST_BEATS:
        return Dechirp(message=f"Dechirping needs {_FEWEST_BEATS} good beats.")
    s2 = cut_frames(beats.pulmonary, _middle(beats.s2_s), _BAND)
    a2, p2 = _parts(s2 + 1j * waveforms.quadrature(s2))
    (a2_ms, a2_energies), (p2_ms, p2_energies) = _centres_ms(a2), _centres_ms(p2)
    splits_ms, ratios = p2_ms - a2_ms, np.sqrt(p2_energies / a2_energies)

    is_split = (np.abs(np.log(ratios)) < -np.log(_FAINTEST)) & (splits_ms > _SPLIT_RANGE_MS[0])
    agree = (np.abs(splits_ms[:, None] - splits_ms) < _AGREEMENT_MS) & is_split & is_split[:, None]
    kept = agree[agree.sum(axis=1).argmax()]
    if kept.sum() < max(_FEWEST_BEATS, len(s2) / 2):
        return Dechirp(message="Dechirping found no second part that most beats agree on.")

    si_ms = float(splits_ms[kept].mean())
    typical = np.where(kept, np.abs(splits_ms - si_ms), np.inf).argmin()
    example = np.array([s2[typical], a2[typical].real, p2[typical].real])
    shapes = waveforms.drawn(*waveforms.delayed(example, -a2_ms[typical]))
    return _read(s2[kept], a2[kept].real, p2[kept].real, si_ms, shapes)


def chen_systolic_mmhg(a2_hz: float, p2_hz: float, s2_hz: float, p2_quality: float) -> float:
    """Return the estimate of Chen et al. (1996), fitted to Doppler in 89 valve recipients."""
    return 47 + 0.68 * p2_hz - 4.4 * p2_quality - 17 * p2_hz / a2_hz - 0.15 * s2_hz


def correlation_lags_ms(a2: Floats, p2: Floats) -> Floats:
    """Return the lag of each row's largest cross-correlation, scaled by the paper's 1/(N - |m|).

    N is the paper's window of 100 ms, or the length of both parts where that is more.
    """
    sounding = (a2 != 0) | (p2 != 0)
    lengths = sounding.shape[1] - sounding[:, ::-1].argmax(axis=1) - sounding.argmax(axis=1)
    spectra = fft.rfft(np.array([a2, p2], np.float32), 2 * SIZE)
    sums = fft.irfft(spectra[1] * spectra[0].conj())[:, : SIZE // 2]
    terms = np.maximum(lengths, _WINDOW_MS)[:, None] - np.arange(SIZE // 2)
    return np.asarray((sums / terms.clip(1)).argmax(axis=1), np.float64)


def _middle(times_s: Floats) -> Floats:
    """Return consecutive beats, which sample every phase of the breath."""
    start = max(times_s.size - _MOST_BEATS, 0) // 2
    return times_s[start : start + _MOST_BEATS]


def _parts(s2: Analytic) -> tuple[Analytic, Analytic]:
    """Return the two chirps of each beat, the earlier first."""
    levels = chirp.envelopes(s2)
    loudest = (levels * waveforms.bell(TIME_MS, 60)).argmax(axis=1)
    rest = s2 - chirp.rebuild(s2, levels, loudest)
    apart_ms = np.abs(np.arange(SIZE) - loudest[:, None])
    allowed = (apart_ms >= _SPLIT_RANGE_MS[0]) & (apart_ms <= _SPLIT_RANGE_MS[1])
    levels = chirp.envelopes(rest)
    next_loudest = (levels * allowed).argmax(axis=1)
    rest = s2 - chirp.rebuild(rest, levels, next_loudest)
    louder = chirp.rebuild(rest, chirp.envelopes(rest), loudest)
    rest = s2 - louder
    quieter = chirp.rebuild(rest, chirp.envelopes(rest), next_loudest)
    in_order = (_centres_ms(louder)[0] <= _centres_ms(quieter)[0])[:, None]
    return np.where(in_order, louder, quieter), np.where(in_order, quieter, louder)


def _read(s2: Floats, a2: Floats, p2: Floats, si_ms: float, shapes: Shapes) -> Dechirp:
    """Read the cross-correlation and the spectra of the rebuilt parts."""
    around_s2 = np.abs(a2) + np.abs(p2) > 0
    spectra = fft.rfft(np.array([a2, p2, s2 * around_s2], np.float32), _PADDED)
    powers = (spectra.real**2 + spectra.imag**2).mean(axis=1)
    a2_hz, p2_hz, s2_hz = _HZ[1:][powers[:, 1:].argmax(axis=1)].tolist()
    quality = p2_hz / _half_power_width_hz(powers[1])
    chen_mmhg = chen_systolic_mmhg(a2_hz, p2_hz, s2_hz, quality)
    return Dechirp(
        si_ms=si_ms,
        ccf_si_ms=float(correlation_lags_ms(a2, p2).mean()),
        p2_a2_ratio=median(np.abs(p2).max(axis=1) / np.abs(a2).max(axis=1)),
        a2_hz=a2_hz,
        p2_hz=p2_hz,
        s2_hz=s2_hz,
        p2_quality_factor=quality,
        chen_systolic_mmhg=chen_mmhg if chen_mmhg > 0 else None,
        shapes=shapes,
    )


def _half_power_width_hz(power: Floats) -> float:
    peak = power.argmax()
    low = np.flatnonzero(power < power[peak] / 2)
    bins = low[low > peak].min(initial=power.size) - low[low < peak].max(initial=-1) - 1
    return float(bins * _HZ[1])


def _centres_ms(parts: Analytic) -> tuple[Floats, Floats]:
    """Return each row's centre of energy, and that energy."""
    powers = parts.real**2 + parts.imag**2
    energies = powers.sum(axis=1) + TINY
    return powers @ TIME_MS / energies, energies
