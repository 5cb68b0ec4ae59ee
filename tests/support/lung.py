"""Lung Doppler recordings from the virtual patient's generator, without the device."""

from dataclasses import dataclass

import numpy as np

from dsp.signal import Signal
from hw.sim.doppler import DopplerKnobs, Heartbeats, LungDoppler

RATE_HZ = 4000
BLOCK = 800
P_TO_R_S = 0.16
ECG_WAVES = ((-0.025, 0.008, -0.1), (0, 0.011, 1), (0.028, 0.009, -0.2))


@dataclass(frozen=True)
class Course:
    """The corners of the airway pressure's course, and when each hold starts and ends."""

    times_s: list[float]
    mmhg: list[float]
    holds_s: dict[float, tuple[float, float]]

    @property
    def duration_s(self):
        return self.times_s[-1]


def at_rest(duration_s=12):
    return Course([0, duration_s], [0, 0], {})


def steps(levels_mmhg, hold_s=6, rest_s=3.5, leaking=()):
    times_s, mmhg, holds_s = [0, 11], [0, 0], {}
    for level in levels_mmhg:
        start_s = times_s[-1]
        holds_s[level] = (start_s, start_s + hold_s)
        times_s += [start_s + at_s for at_s in (0.4, hold_s - 0.3, hold_s, hold_s + rest_s)]
        mmhg += [level, level / 2 if level in leaking else level, 0, 0]
    return Course(times_s, mmhg, holds_s)


def ramp(top_mmhg, duration_s=20):
    return Course(
        [0, 11, 11 + duration_s, 11.3 + duration_s, 15 + duration_s], [0, 0, top_mmhg, 0, 0], {}
    )


def heart(r_s, p_s=None):
    r_s = np.asarray(r_s, float)
    t_end_s = r_s + 0.37 * np.sqrt(np.median(np.diff(r_s)))
    return Heartbeats(r_s, t_end_s, r_s - P_TO_R_S if p_s is None else np.asarray(p_s, float))


def sinus(duration_s, rate_bpm=66):
    r_s = np.arange(0.5, duration_s + 1, 60 / rate_bpm)
    return heart(r_s + 0.02 * np.sin(2 * np.pi * r_s / 4.3))


def record(course, *, beats=None, lifted_s=(0, 0), seed=0, **knobs):
    """Return the four channels. Knobs are named without their `doppler_`."""
    beats = beats or sinus(course.duration_s)
    knobs = {f"doppler_{name}": value for name, value in knobs.items()}
    held, lifted = DopplerKnobs(**knobs), DopplerKnobs(**knobs | {"doppler_fault": "lifted"})
    t_s = np.arange(int(course.duration_s * RATE_HZ) // BLOCK * BLOCK) / RATE_HZ
    paw = np.interp(t_s, course.times_s, course.mmhg)
    lung, blocks = LungDoppler(RATE_HZ, seed), []
    for block_s, mmhg in zip(t_s.reshape(-1, BLOCK), paw[::BLOCK], strict=True):
        near = np.abs(beats.r_s - block_s[0]) < 1.5
        p_s = beats.p_s[np.abs(beats.p_s - block_s[0]) < 1.5]
        now = lifted if lifted_s[0] <= block_s[0] < lifted_s[1] else held
        blocks.append(
            lung.render(block_s, Heartbeats(beats.r_s[near], beats.t_end_s[near], p_s), mmhg, now)
        )
    i, q = np.hstack(blocks)
    rng = np.random.default_rng(seed)
    return {
        "ECG": Signal(_ecg(t_s[::8], beats) + rng.normal(0, 0.01, t_s.size // 8), RATE_HZ / 8),
        "DOPPLER_I": Signal(i, RATE_HZ),
        "DOPPLER_Q": Signal(q, RATE_HZ),
        "PAW": Signal(paw[::20] + rng.normal(0, 0.1, t_s.size // 20), RATE_HZ / 20),
    }


def _ecg(t_s, beats):
    waves = [(beats.r_s + at_s, width_s, mv) for at_s, width_s, mv in ECG_WAVES]
    waves += [(beats.p_s, 0.022, 0.12), (beats.t_end_s - 0.07, 0.035, 0.3)]
    ecg = np.zeros(t_s.size)
    for centres_s, width_s, mv in waves:
        for centre_s in centres_s:
            near = slice(*np.searchsorted(t_s, (centre_s - 0.2, centre_s + 0.2)))
            ecg[near] += mv * np.exp(-0.5 * ((t_s[near] - centre_s) / width_s) ** 2)
    return ecg


def with_iq(signals, change):
    """Return the signals with I + jQ replaced by `change(z, t_s)`."""
    z = signals["DOPPLER_I"].samples + 1j * signals["DOPPLER_Q"].samples
    z = change(z, np.arange(z.size) / RATE_HZ)
    return signals | {"DOPPLER_I": Signal(z.real, RATE_HZ), "DOPPLER_Q": Signal(z.imag, RATE_HZ)}


def noise(size, rms=0.001, seed=0):
    return rms * np.random.default_rng(seed).normal(size=2 * size).view(complex)
