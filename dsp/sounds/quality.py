"""Which beats are fit to measure, and whether the recording as a whole is."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from dsp.interval import Interval
from dsp.notes import Note
from dsp.quantiles import median
from dsp.signal import Floats
from dsp.sounds import cycles as table
from dsp.sounds.beats import MIN_BEATS, SOUND_RATE_HZ
from dsp.sounds.conditioning import Sound
from dsp.sounds.cycles import Cycles
from dsp.sounds.windows import running_energy

MIN_SNR_DB = 8.0  # Xu, Durand and Pibarot could not measure below it
MAX_SNR_DB = 60.0
MAX_RATE_BPM = 190.0  # above it diastole is as short as systole, and too short to hear the noise in
S2_REACH_S = 0.1  # on each side of its middle

_SNR_WINDOW_S = 0.1
_SHORTEST_NOISE_S = 0.03
_S2_END_S = 0.05  # after its middle
# These reach the reader of a file as well as the operator, so they say what a recording needs.
_CURES = {
    "clipped": "The sound is clipped: it needs a lower gain.",
    "gap": "Samples are missing from the recording.",
    "flat": "The sound is silent for much of the time, as with a loose cable.",
    "excluded": "Exclude less of the recording.",
    "ectopic": "Ectopic beats are left out, so a longer recording is needed.",
    "no_s2": "S2 is often missing. It is loudest high on the chest, beside the breastbone.",
}

FLAT = Note(
    "sound_flat",
    "The sound channel is silent, as when the microphone is unplugged or has no power.",
)
LOST = Note("sound_lost", "Most of the sound's samples are missing from the recording.")
NO_HEART_SOUNDS = Note(
    "no_heart_sounds",
    "No heart sounds stand out from the noise. They are best recorded in a quiet room, on bare "
    "skin, left of the breastbone in the second or third space.",
)


def reject_faulty(cycles: Cycles, sound: Sound, excluded_s: Sequence[Interval]) -> None:
    """Give its reason to each beat whose S2 cannot be measured."""
    missing = np.isnan(cycles["s2_s"])
    start_s = np.where(missing, cycles["at_s"], cycles["s2_s"] - S2_REACH_S)
    end_s = np.where(missing, cycles["at_s"] + 0.5, cycles["s2_s"] + S2_REACH_S)
    for from_s, to_s in excluded_s:
        table.reject(cycles, (start_s < to_s) & (end_s > from_s), "excluded")
    table.reject(cycles, (start_s < 0) | (end_s > sound.duration_s), "cut_off")
    for fault in ("flat", "gap", "clipped"):
        table.reject(cycles, sound.suffers(fault, start_s, end_s), fault)
    table.reject(cycles, missing, "no_s2")


def snr_db(sound: Sound, good: Cycles) -> float:
    """Return the energy in 100 ms of S2 over that in the quietest 100 ms of diastole.

    The paper averages the ratio over ten beats. Its median over all beats is taken here, so that
    one knock on the microphone cannot pass a recording of noise.
    """
    sums = running_energy(sound.emphasised)

    def powers(starts_s: Floats, length_s: Floats | float) -> Floats:
        first, last = (
            (at_s * SOUND_RATE_HZ).astype(np.int64).clip(0, sums.size - 1)
            for at_s in (starts_s, starts_s + length_s)
        )
        means: Floats = (sums[last] - sums[first]) / np.maximum(last - first, 1)
        return means

    s2_s = good["s2_s"][:, None]
    next_s = np.minimum(np.nan_to_num(good["at_s"] + good["rr_s"]), sound.duration_s)[:, None]
    diastole_s = next_s - s2_s - _S2_END_S
    length_s = (diastole_s / 2).clip(_SHORTEST_NOISE_S, _SNR_WINDOW_S)  # fast hearts have no 100 ms
    starts_s = s2_s + _S2_END_S + (diastole_s - length_s).clip(0) * np.linspace(0, 1, 16)
    noise = powers(starts_s, length_s)
    noise[sound.is_absent(starts_s, starts_s + length_s)] = np.inf
    s2 = powers(s2_s + np.linspace(-0.07, -0.03, 5), _SNR_WINDOW_S).max(axis=1)
    ratio = median(s2 / (noise.min(axis=1) + 1e-30))
    return round(float(np.clip(10 * np.log10(ratio + 1e-30), 0, MAX_SNR_DB)), 1)


def too_few(cycles: Cycles) -> Note:
    """Say how many good beats there are, how many are needed, and what cost the most."""
    good = table.is_good(cycles)
    found = "1 good beat was" if good.sum() == 1 else f"{good.sum()} good beats were"
    message = f"{found} found and {MIN_BEATS} are needed."
    for reason, count in Counter(cycles["rejected"][~good].tolist()).most_common(1):
        if reason in _CURES and count >= cycles.size / 3:
            cause = "sound_clipped" if reason == "clipped" else "too_few_beats"
            return Note(cause, f"{message} {_CURES[reason]}")
    return Note("too_few_beats", f"{message} A longer recording is needed: 30 s is best.")


def too_noisy(snr_db: float) -> Note:
    """Say that S2 is under the noise limit."""
    return Note(
        "low_snr",
        f"S2 is {snr_db:.1f} dB above the noise and {MIN_SNR_DB:.0f} dB is needed. That takes "
        "a quieter room, or a microphone that lies more firmly on bare skin.",
    )


def too_fast(rate_bpm: float) -> Note:
    """Say that the heart is too fast for its sounds to be told apart."""
    return Note(
        "heart_rate_too_high",
        f"The heart beats about {rate_bpm:.0f} times a minute. Above {MAX_RATE_BPM:.0f}, S1 and S2 "
        "are too close to tell apart. If the heart was slower, the sample rate is wrong.",
    )


def gap_note(sound: Sound) -> Note:
    """Say how much of the sound is missing."""
    lost_s = sound.fault_s("gap")
    length = f"{lost_s:.1f} s" if lost_s >= 1 else f"{1000 * lost_s:.0f} ms"
    return Note("gap", f"The sound has a gap: {length} of its samples are missing.")
