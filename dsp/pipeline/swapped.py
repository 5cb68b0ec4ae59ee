"""An ECG that was given as a heart sound, alone or in exchange for it."""

from collections.abc import Mapping

from dsp import channels, damage
from dsp.notes import Note
from dsp.pipeline.excerpt import best_channel, locate_and_screen, unfit
from dsp.pipeline.long_ecg import analyse_long_ecg
from dsp.signal import Signal
from dsp.sounds import cycles as table

SWAPPED = Note(
    "channels_swapped",
    "The ECG and the heart sound seem to be swapped: each is on the other's channel. "
    "Exchange the two channels.",
)
ECG_AS_SOUND = Note(
    "ecg_as_sound",
    "A channel that was given as a heart sound holds an ECG, and was analysed as one. If the "
    "stethoscope saved its sound in another file, give that file.",
)

_TRIAL_S = 20.0
_SHORTEST_S, _SLOWEST_HZ = 3.0, 100.0  # of an ECG in which beats can be found
_TRUST = 0.95  # the mean over its beats; a dull S1 can earn nearly as much


def are_swapped(signals: Mapping[str, Signal]) -> bool:
    """Tell whether the sound's channel holds beats that the ECG's channel has the sounds of."""
    name = best_channel(signals)
    if name is None or channels.ECG not in signals:
        return False
    as_sound, as_ecg = (signals[key].between(0, _TRIAL_S) for key in (channels.ECG, name))
    # Comparing the pitches spares nearly every recording the trial.
    if unfit(as_sound) or unfit(as_ecg) or not damage.pitch(as_sound) > damage.pitch(as_ecg):
        return False
    beats = table.from_ecg(analyse_long_ecg([as_ecg]))
    if beats.size == 0:
        return False
    trial, _ = locate_and_screen(as_sound, beats)
    return trial.timing == "ecg" and trial.refusal is None


def with_ecg_renamed(signals: Mapping[str, Signal]) -> tuple[Mapping[str, Signal], list[Note]]:
    """Return the signals with any "sound" that holds an ECG taken as a lead, and a note if so."""
    posing = [name for name in channels.SOUNDS if name in signals and _is_ecg(signals[name])]
    renamed = {name: signal for name, signal in signals.items() if name not in posing}
    free = (name for name in (channels.ECG, channels.ECG_2) if name not in signals)
    renamed.update(zip(free, (signals[name] for name in posing), strict=False))
    return renamed, [ECG_AS_SOUND] * bool(posing)


def _is_ecg(signal: Signal) -> bool:
    if signal.duration_s < _SHORTEST_S or signal.rate_hz < _SLOWEST_HZ:
        return False
    if not damage.resembles_ecg(signal):
        return False
    ecg = analyse_long_ecg([signal.between(0, _TRIAL_S)])
    return ecg.usable and bool(ecg.trust.mean() > _TRUST)
