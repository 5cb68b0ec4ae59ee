"""S2 against the labels of each instrument, and how often other sounds are given a heart rate.

The shipped network was trained on these recordings. `bench.training.train_states --validate`
prints the same figures for instruments that were left out.
"""

import argparse
from pathlib import Path

import numpy as np
import soundfile

from dsp import channels
from dsp.ecg.analysis import analyse_ecg
from dsp.pipeline.excerpt import locate_and_screen
from dsp.signal import Ints, Signal
from dsp.sounds import cycles as table
from dsp.sounds.states import S2
from tests.support.recordings import labelled_sounds
from tests.support.recordings.intervals import percent_interval
from tests.support.recordings.labelled_sounds import UNMARKED, Labelled

TOLERANCES_S = (0.06, 0.1)  # between midpoints; in some sets the labels lie beside the sounds
CLIP_S = 15


def counts(recording: Labelled, with_ecg: bool) -> tuple[int, ...]:
    """Return whether no heart was heard, and the S2 found, marked and matched at each tolerance."""
    ecg = analyse_ecg([recording.signals[channels.ECG]]) if with_ecg else None
    excerpt, _ = locate_and_screen(recording.signals[channels.PCG], table.from_ecg(ecg))
    found_s = excerpt.cycles["s2_s"][np.isfinite(excerpt.cycles["s2_s"])]
    found_s, true_s = found_s[recording.states_at(found_s) != UNMARKED], recording.middles_s(S2)
    errors_s = np.abs(found_s - true_s[:, None]).min(axis=1, initial=np.inf)
    matched = (int(np.count_nonzero(errors_s <= within_s)) for within_s in TOLERANCES_S)
    unheard = excerpt.refusal is not None and excerpt.refusal.reason == "no_heart_sounds"
    return unheard, found_s.size, true_s.size, *matched


def report(instruments: dict[str, list[Labelled]]) -> None:
    """Print each set's F1 and refusals by sound alone, and with the ECG where there is one."""
    for name, recordings in instruments.items():
        for with_ecg in (False, True)[: len(recordings[0].signals)]:
            unheard, found, marked, *matched = np.array([counts(r, with_ecg) for r in recordings]).T
            people = [one.subject for one in recordings]
            scores = ", ".join(
                f"{_f1(count, found, marked, people)} within {1000 * within_s:.0f} ms"
                for count, within_s in zip(matched, TOLERANCES_S, strict=True)
            )
            print(
                f"{name}, {'with the ECG' if with_ecg else 'sound alone'}: "
                f"F1 {scores}; no heart sounds in {unheard.sum()} of {len(recordings)}",
                flush=True,
            )


def _f1(matched: Ints, found: Ints, marked: Ints, people: list[str]) -> str:
    low, high = percent_interval(2 * matched, found + marked, people)
    return f"{200 * matched.sum() / (found + marked).sum():.1f} % ({low:.1f} to {high:.1f})"


def report_others(folder: Path) -> None:
    """Print how many clips of the WAV files in a folder, played in turn, get a heart rate."""
    files = [soundfile.read(path, always_2d=True) for path in sorted(folder.glob("*.wav"))]
    if len({rate_hz for _, rate_hz in files}) != 1:
        raise SystemExit(f"{folder} must hold WAV files of one sample rate.")
    whole = Signal(np.concatenate([samples[:, 0] for samples, _ in files]), files[0][1])
    starts_s = range(0, int(whole.duration_s) - CLIP_S, CLIP_S)
    heard = (
        locate_and_screen(whole.between(s, s + CLIP_S), table.from_ecg(None)) for s in starts_s
    )
    rated = sum(table.heart_rate_bpm(excerpt.cycles) is not None for excerpt, _ in heard)
    print(f"{folder.name}: a heart rate in {rated} of {len(starts_s)} clips of {CLIP_S} s")


def main() -> None:
    """Score every instrument, or the folders that are named."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("others", nargs="*", type=Path, help="folders of sounds with no heart")
    others = parser.parse_args().others
    for folder in others:
        report_others(folder)
    if not others:
        report(labelled_sounds.by_instrument())


if __name__ == "__main__":
    main()
