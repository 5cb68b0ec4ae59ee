"""The shapes of the virtual patient's ECG and heart sounds, in mV.

They are plausible, not fitted to anyone. Each is a function of time, so it is exact at any rate.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hw.sim.circulation import Circulation
from hw.sim.heart import TrueBeat
from hw.sim.patient_knobs import PatientKnobs

Floats = NDArray[np.float64]

LEADS = ("ECG", "ECG_2")
SITES = ("PCG_PULMONARY", "PCG_APEX")

A2_MV = 40.0  # at the pulmonary site
S2_RISE_S = 0.009  # A2 and P2 share one envelope, so the delay between them is unambiguous
S1_RISE_S = 0.02
S1_DELAY_S = 0.025
RING_RISES = 7  # by this many rise times a ring is under a thousandth of its peak

# The time from R, the width, and the height in each lead.
NARROW_QRS = ((-0.022, 0.007, -0.09, 0.05), (0, 0.01, 1.15, 0.55), (0.024, 0.009, -0.22, -0.7))
WIDE_QRS = ((0, 0.028, 1.4, -1.3), (0.06, 0.028, -0.5, 0.25))
# The right ventricle comes late: a slurred S in the first lead, and a second R in the other.
RIGHT_BLOCK_QRS = (*NARROW_QRS[:2], (0.024, 0.009, -0.05, -0.6), (0.05, 0.019, -0.65, 0.9))
PACED_QRS = ((0, 0.02, -1.2, -1.4), (0.04, 0.022, -0.45, -0.35))
SPIKE = (-0.055, 0.0006, 3.0, -2.0)

MURMUR_FADE_S = 0.01  # at each end, so that a murmur does not start with a click
LONGEST_MURMUR_CYCLE_S = 1.5  # in a pause, the flow stops long before the next beat


class MurmurForm(NamedTuple):
    """One kind of murmur."""

    span: tuple[float, float]  # as shares of systole, or of diastole
    outline: tuple[float, ...]  # its size at evenly spaced times
    band_hz: tuple[float, float]
    sizes_mv: tuple[float, float]  # the rms at each of `SITES`, where the outline is 1


MURMURS = {
    "ejection": MurmurForm((0.14, 0.9), (0, 0.75, 1, 0.6, 0), (70, 380), (8, 5)),
    "holosystolic": MurmurForm((0.05, 1.0), (1, 1), (100, 450), (4, 8)),
    "late": MurmurForm((0.55, 1.0), (0.4, 1, 1), (100, 450), (4, 8)),
    "early": MurmurForm((0.03, 0.7), (1, 0.7, 0.4, 0.2, 0), (150, 550), (6, 3)),
    "rumble": MurmurForm((0.24, 1.0), (1, 0.8, 0.55, 0.6, 1), (40, 140), (3, 8)),
}


@dataclass(frozen=True)
class Wave:
    """One shape, and how much of it each channel hears. `shape` takes the time since its start."""

    start_s: float
    length_s: float
    shape: Callable[[Floats], Floats]
    gains: dict[str, float]


def ecg_waves(beat: TrueBeat, knobs: PatientKnobs, breath: float) -> Iterator[Wave]:
    """Yield one beat's ECG. Breathing turns the heart's axis, and so changes the QRS's height."""
    if beat.kind == "fibrillation":
        yield _fibrillation(beat, 4.9, (0.4, 0.3))
        return
    if beat.in_af:
        yield _fibrillation(beat, 6.3, (0.03, 0.05))
    if beat.p_s is not None:
        yield _gaussian_wave(
            beat.p_s, 0.02, *((0.13, 0.06) if beat.kind == "sinus" else (-0.1, 0.09))
        )
    if beat.kind in ("paced", "spike"):
        yield _gaussian_wave(beat.r_s + SPIKE[0], *SPIKE[1:])
    if not beat.ejects:
        return
    conducted = RIGHT_BLOCK_QRS if knobs.conduction == "right_bundle_block" else NARROW_QRS
    qrs, t_wave_mv = {
        "ventricular": (WIDE_QRS, (-0.45, 0.5)),
        "paced": (PACED_QRS, (0.4, 0.45)),
    }.get(beat.kind, (conducted, (0.3, 0.2)))
    axis = 0.06 * float(np.tanh(breath))
    for at_s, width_s, first_mv, second_mv in qrs:
        yield _gaussian_wave(
            beat.r_s + at_s, width_s, first_mv * (1 - axis), second_mv * (1 + axis)
        )
    width_s = 0.11 * beat.systole_s
    yield _gaussian_wave(beat.t_end_s - 2.2 * width_s, width_s, *t_wave_mv)


def first_sound(
    beat: TrueBeat, knobs: PatientKnobs, circulation: Circulation, rng: np.random.Generator
) -> Iterator[Wave]:
    """Yield S1 and whatever follows it in systole, and note S1's time in the beat.

    A higher systolic pressure raises S1's pitch, as tension does a drum's, and its overtones.
    """
    load = circulation.pressures_mmhg(knobs)[0] / 120
    pitch_hz = 38 * load**0.5 * rng.normal(1, 0.01)
    size_mv = A2_MV * load * knobs.s1_gain * _vigour(beat, rng)
    start_s = beat.r_s + S1_DELAY_S
    beat.s1_s = start_s + S1_RISE_S
    for harmonic, share in ((1, 1.0), (2, 0.45 * load), (3, 0.2 * load**2)):
        hz, gain = harmonic * pitch_hz, share * size_mv
        yield _ring(start_s, S1_RISE_S, (hz, hz), harmonic, (0.55 * gain, 1.1 * gain))
    if knobs.extra_sound == "click":
        yield _ring(beat.r_s + 0.65 * beat.systole_s, 0.003, (260, 190), 0, (12, 26))
    if knobs.extra_sound == "ejection_click":
        yield _ring(beat.s1_s + 0.07, 0.003, (280, 200), 0, (26, 14))
    if knobs.extra_sound == "s4" and beat.p_s is not None:
        yield _ring(beat.p_s + 0.07, 0.014, (45, 30), 0, (7, 20))
    name = "ejection" if knobs.extra_sound == "murmur" else knobs.systolic_murmur
    if name != "none":
        yield _murmur(MURMURS[name], beat.s1_s, beat.r_s + beat.systole_s, knobs.murmur_gain, rng)


def second_sound(
    beat: TrueBeat, knobs: PatientKnobs, circulation: Circulation, rng: np.random.Generator
) -> Iterator[Wave]:
    """Yield A2, P2 and whatever follows them in diastole, and note their times in the beat.

    A2's pitch rises with the pressure that shuts the valve. The apex hears it lower, and little P2.
    """
    a2_s = beat.r_s + beat.systole_s
    p2_s = a2_s + circulation.split_ms(knobs) / 1000
    beat.a2_s, beat.p2_s = a2_s + S2_RISE_S, p2_s + S2_RISE_S
    pitch = (sum(circulation.pressures_mmhg(knobs)) / 200) ** 0.5
    a2_mv, p2_mv = A2_MV * _vigour(beat, rng), A2_MV * knobs.p2_gain * _vigour(beat, rng)
    yield _ring(a2_s, S2_RISE_S, (190 * pitch, 55 * pitch), 0.4, (a2_mv, 0))
    yield _ring(a2_s, S2_RISE_S, (140 * pitch, 45 * pitch), 2.2, (0, 0.7 * a2_mv))
    yield _ring(p2_s, S2_RISE_S, (155, 50), 1.1, (p2_mv, knobs.p2_apex_share * p2_mv))
    if knobs.extra_sound == "opening_snap":
        yield _ring(a2_s + 0.085, 0.004, (230, 140), 0, (11, 20))
    if knobs.extra_sound == "s3":
        yield _ring(a2_s + 0.14, 0.016, (42, 28), 0, (6, 20))
    if knobs.diastolic_murmur != "none":
        # In fibrillation the atria do not contract, so a rumble fades instead of swelling again.
        form = MURMURS[knobs.diastolic_murmur]
        form = form._replace(outline=(*form.outline[:3], 0, 0)) if beat.in_af else form
        next_s1_s = beat.r_s + min(beat.after_s, LONGEST_MURMUR_CYCLE_S) + S1_DELAY_S
        yield _murmur(form, beat.a2_s, next_s1_s, knobs.murmur_gain, rng)


def noise_mv(knobs: PatientKnobs) -> tuple[float, float]:
    """Return each microphone's rms noise, so that its S2 has the SNR that the knob asks for."""
    # The envelope's square integrates to 1.28 rise times, and a sine's square averages a half.
    a2_rms_mv = A2_MV * (1.28 * S2_RISE_S / 2 / 0.1) ** 0.5
    quiet_mv = a2_rms_mv / 10 ** (knobs.snr_db / 20)
    return quiet_mv * (1 + knobs.p2_gain**2) ** 0.5, 0.7 * quiet_mv


def _vigour(beat: TrueBeat, rng: np.random.Generator) -> float:
    """Return a sound's loudness in this beat. A ventricle that had no time to fill is quiet."""
    return (0.5 if beat.kind == "ventricular" else 1.0) * rng.normal(1, 0.06)


def _gaussian_wave(peak_s: float, width_s: float, *heights_mv: float) -> Wave:
    def shape(t_s: Floats) -> Floats:
        return np.exp(-0.5 * (t_s / width_s - 4) ** 2)

    return Wave(peak_s - 4 * width_s, 8 * width_s, shape, dict(zip(LEADS, heights_mv, strict=True)))


def _ring(
    start_s: float,
    rise_s: float,
    glide_hz: tuple[float, float],
    phase: float,
    sizes_mv: tuple[float, float],
) -> Wave:
    """Return a damped vibration, loudest after `rise_s`, whose pitch relaxes from high to low."""
    (high_hz, low_hz), relax_s = glide_hz, 1.6 * rise_s

    def shape(t_s: Floats) -> Floats:
        cycles = low_hz * t_s - (high_hz - low_hz) * relax_s * np.expm1(-t_s / relax_s)
        rises = t_s / rise_s
        return np.asarray((rises * np.exp(1 - rises)) ** 2 * np.sin(2 * np.pi * cycles + phase))

    return Wave(start_s, RING_RISES * rise_s, shape, dict(zip(SITES, sizes_mv, strict=True)))


def _murmur(
    form: MurmurForm, from_s: float, to_s: float, gain: float, rng: np.random.Generator
) -> Wave:
    """Return noise that swells and fades between the sounds at `from_s` and `to_s`."""
    start_s = from_s + form.span[0] * (to_s - from_s)
    length_s = (form.span[1] - form.span[0]) * (to_s - from_s)
    hz, phases = rng.uniform(*form.band_hz, 24), rng.uniform(0, 2 * np.pi, 24)
    corners_s = np.linspace(0, length_s, len(form.outline))

    def shape(t_s: Floats) -> Floats:
        noise = np.sin(2 * np.pi * t_s[:, None] * hz + phases).sum(axis=1) / 12**0.5
        fade = np.minimum(np.minimum(t_s, length_s - t_s) / MURMUR_FADE_S, 1)
        return np.asarray(gain * noise * fade * np.interp(t_s, corners_s, form.outline))

    return Wave(start_s, length_s, shape, dict(zip(SITES, form.sizes_mv, strict=True)))


def _fibrillation(beat: TrueBeat, hz: float, sizes_mv: tuple[float, float]) -> Wave:
    """Return an unsteady oscillation until the next beat. Consecutive stretches join up."""

    def shape(t_s: Floats) -> Floats:
        t_s = t_s + beat.r_s
        phase = 2 * np.pi * hz * t_s + 1.7 * np.sin(2.9 * t_s) + 0.9 * np.sin(7.3 * t_s)
        swell = 1 + 0.35 * np.sin(1.9 * t_s) + 0.2 * np.sin(4.7 * t_s)
        return np.asarray(swell * (np.sin(phase) + 0.25 * np.sin(1.63 * phase)))

    return Wave(beat.r_s, beat.after_s, shape, dict(zip(LEADS, sizes_mv, strict=True)))
