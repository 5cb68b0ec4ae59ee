"""A few made-up heartbeats that take the analysis through every kernel."""

import numpy as np

from dsp import channels
from dsp.signal import Floats, Signal

_RATE_HZ = 4000.0
_CYCLE_S = 0.8


def signals() -> dict[str, Signal]:
    """Return 12 s of ECG and two microphones, with a split of about 40 ms.

    The ECG has mains hum and the apex has a filled gap, since only faults reach some kernels.
    """
    times_s = np.arange(round(12 * _RATE_HZ)) / _RATE_HZ
    since_r_s = (times_s - 0.2) % _CYCLE_S - 0.2
    noise = np.random.default_rng(0).normal(0, 0.01, (3, times_s.size))

    def burst(at_s: float | Floats, width_s: float, pitch_hz: float) -> Floats:
        offset_s = since_r_s - at_s
        return np.exp(-0.5 * (offset_s / width_s) ** 2) * np.cos(2 * np.pi * pitch_hz * offset_s)

    s1_and_a2 = burst(0.05, 0.016, 50) + burst(0.35, 0.007, 90)
    p2 = 0.6 * burst(0.39 + 0.003 * np.sin(1.5 * times_s), 0.007, 75)
    ecg = burst(0, 0.011, 0) + 0.3 * burst(0.27, 0.035, 0)
    hum = 0.1 * np.sin(2 * np.pi * 50 * times_s)
    apex = np.where(np.abs(times_s - 6) < 0.02, 0.0, s1_and_a2 + noise[2])
    return {
        channels.ECG: Signal(ecg + hum + noise[0], _RATE_HZ),
        channels.PCG_PULMONARY: Signal(s1_and_a2 + p2 + noise[1], _RATE_HZ),
        channels.PCG_APEX: Signal(apex, _RATE_HZ),
    }
