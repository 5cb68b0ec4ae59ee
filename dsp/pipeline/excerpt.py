"""One excerpt of a recording, from raw sound to the headline split or the reason for none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from dsp import channels, damage
from dsp.interval import Interval
from dsp.notes import Note
from dsp.results.split import Headline, NoSplit
from dsp.signal import Signal
from dsp.sounds import cycles as table
from dsp.sounds import quality
from dsp.sounds.beats import MIN_BEATS, SoundBeats
from dsp.sounds.conditioning import MIN_DURATION_S, MIN_RATE_HZ, Sound, condition
from dsp.sounds.cycles import Cycles
from dsp.sounds.locate import Located, locate
from dsp.sounds.looping import LOOPED, is_looped
from dsp.split import headline

_MIN_APEX_SNR_DB = 6.0  # noise alone reaches about 4 dB
_MOSTLY = 0.8  # of the recording
_LONG_ENOUGH_S = 4.0  # to say that there is no heart in it
APEX_UNUSED = Note(
    "apex_unused",
    "S2 was not clear at the apex microphone, so the split comes from the other one alone. Check "
    "its contact and its cable.",
)


@dataclass
class SoundExcerpt:
    """What was heard, as far as the stages got. Times count from the excerpt's start."""

    cycles: Cycles
    refusal: Note | None = None
    timing: Literal["ecg", "sound"] | None = None
    contradicts_ecg: bool = False
    snr_db: float | None = None
    sound: Sound | None = None  # if S1 and S2 could be followed in it
    apex: Sound | None = None  # the second microphone's, beside such a sound
    beats: SoundBeats | None = None  # what the split methods are given
    given: Cycles | None = None  # those beats' rows
    found: Headline | NoSplit | None = None
    notes: list[Note] = field(default_factory=list)


def best_channel(signals: Mapping[str, Signal]) -> str | None:
    """Return the sound channel that is best placed to hear P2."""
    return next((name for name in channels.SOUNDS if name in signals), None)


def unfit(raw: Signal | None) -> Note | None:
    """Return why a sound cannot even be listened to, if it cannot."""
    if raw is None:
        return Note("no_sound", "There is no heart sound channel, and the split needs one.")
    if raw.rate_hz < MIN_RATE_HZ:
        message = f"The sound is sampled at {raw.rate_hz:g} Hz and {MIN_RATE_HZ:g} Hz is needed."
        return Note("rate_too_low", f"{message} Check the file's sample rate.")
    if raw.duration_s < MIN_DURATION_S:
        return quality.too_few(table.blank(np.empty(0)))
    return None


def analyse_excerpt(
    raw: Signal | None, apex: Signal | None, ecg_cycles: Cycles, excluded_s: Sequence[Interval] = ()
) -> SoundExcerpt:
    """Find, screen and measure the second sounds of a few minutes at most."""
    excerpt, sound = locate_and_screen(raw, ecg_cycles, excluded_s)
    if sound is not None and excerpt.snr_db is not None and is_looped(sound.emphasised):
        excerpt.notes.append(LOOPED)
    if excerpt.sound and apex and not unfit(apex):
        excerpt.apex = condition(apex)
    if sound is None or excerpt.refusal:
        return excerpt
    second = None if apex is None else _screen_apex(excerpt)
    good = table.is_good(excerpt.cycles)
    given = excerpt.cycles[good]
    excerpt.beats = SoundBeats(
        pulmonary=sound.samples,
        apex=None if second is None else second.samples,
        s1_s=np.where(np.isnan(given["s1_s"]), given["at_s"], given["s1_s"]),
        s2_s=given["s2_s"].copy(),
        rr_s=given["rr_s"].copy(),
        r_s=given["r_s"].copy() if excerpt.timing == "ecg" else None,
    )
    excerpt.found = headline.measure(excerpt.beats)
    _mark_parts(given, excerpt.found)
    excerpt.cycles[good] = excerpt.given = given
    if isinstance(excerpt.found, NoSplit):
        excerpt.refusal = Note(excerpt.found.reason, excerpt.found.message)
    return excerpt


def locate_and_screen(
    raw: Signal | None, ecg_cycles: Cycles, excluded_s: Sequence[Interval] = ()
) -> tuple[SoundExcerpt, Sound | None]:
    """Find and screen the second sounds, without measuring them."""
    refusal = unfit(raw)
    if raw is None or refusal:
        cycles = ecg_cycles.copy()
        table.fill_lengths(cycles)
        table.reject(cycles, True, "no_sound")
        return SoundExcerpt(cycles, refusal, "ecg" if cycles.size else None), None
    sound = condition(raw)
    located = _locate_in_step(sound, ecg_cycles)
    cycles = located.cycles
    excerpt = SoundExcerpt(cycles, None, located.timing, located.contradicts_ecg)
    excerpt.sound = sound if located.clear else None
    if sound.mains_hz:
        message = f"Mains hum of {sound.mains_hz} Hz was taken out of the sound."
        excerpt.notes.append(Note("hum", message))
    quality.reject_faulty(cycles, sound, excluded_s)
    if sound.fault_s("gap") and not np.any(cycles["rejected"] == "gap"):
        excerpt.notes.append(quality.gap_note(sound))  # a gap that cost beats is reported by them
    if sound.falls_silent and not np.any(cycles["rejected"] == "flat"):
        message = f"The sound was silent for {sound.fault_s('flat'):.1f} s, which was left out."
        excerpt.notes.append(Note("flat", message))
    good = cycles[table.is_good(cycles)]
    if good.size:
        excerpt.snr_db = quality.snr_db(sound, good)
    excerpt.refusal = _refusal(sound, cycles, located.clear, excerpt.snr_db)
    if excerpt.refusal and excerpt.refusal.reason in ("low_snr", "no_heart_sounds"):
        table.reject(cycles, True, "low_snr")
    return excerpt, sound


def _locate_in_step(sound: Sound, ecg_cycles: Cycles) -> Located:
    """Mark S1 and S2. If they follow the R waves oddly, see whether the sound alone agrees."""
    located = locate(sound, ecg_cycles)
    r_s, s1_s, s2_s = (located.cycles[name] for name in ("r_s", "s1_s", "s2_s"))
    if located.timing != "ecg" or not located.clear or damage.has_usual_delays(r_s, s1_s, s2_s):
        return located
    alone = locate(sound, table.from_ecg(None))
    if alone.clear and damage.is_out_of_step(r_s, alone.cycles["s1_s"]):
        return replace(alone, contradicts_ecg=True)
    return located


def _refusal(sound: Sound, cycles: Cycles, clear: bool, snr_db: float | None) -> Note | None:
    enough = table.is_good(cycles).sum() >= MIN_BEATS
    if not enough and sound.fault_s("gap") > _MOSTLY * sound.duration_s:
        return quality.LOST
    if not enough and sound.fault_s("flat") > _MOSTLY * sound.duration_s:
        return quality.FLAT
    rate_bpm = table.heart_rate_bpm(cycles)
    if rate_bpm and rate_bpm > quality.MAX_RATE_BPM:
        return quality.too_fast(rate_bpm)
    faults = np.isin(cycles["rejected"], ("clipped", "gap")).sum()
    if not clear and sound.duration_s > _LONG_ENOUGH_S and faults <= cycles.size / 2:
        return quality.NO_HEART_SOUNDS
    if not enough or snr_db is None:
        return quality.too_few(cycles)
    if not clear:
        return quality.NO_HEART_SOUNDS
    return quality.too_noisy(snr_db) if snr_db < quality.MIN_SNR_DB else None


def _screen_apex(excerpt: SoundExcerpt) -> Sound | None:
    """Return the apex's sound if it costs few beats, and reject those that it does cost."""
    if sound := excerpt.apex:
        trial = excerpt.cycles.copy()
        quality.reject_faulty(trial, sound, ())
        left = trial[table.is_good(trial)]
        needed = max(MIN_BEATS, 0.8 * table.is_good(excerpt.cycles).sum())
        if left.size >= needed and quality.snr_db(sound, left) >= _MIN_APEX_SNR_DB:
            excerpt.cycles = trial
            return sound
    excerpt.notes.append(APEX_UNUSED)
    return None


def _mark_parts(given: Cycles, found: Headline | NoSplit) -> None:
    if found.a2_s:
        given["a2_s"] = np.array(found.a2_s, np.float64)
    if isinstance(found, Headline):
        given["p2_s"] = np.array(found.p2_s, np.float64)
        table.reject(given, np.isnan(table.splits_ms(given)), "unlike_others")
        given["below_ms"], given["above_ms"] = found.shared_margins_ms
