"""S2 against the marks of PhysioNet 2016 and CirCor, and what becomes of each recording."""

from collections import Counter

import numpy as np

import dsp
from bench import labelled_sounds
from bench.labelled_sounds import UNMARKED, Labelled
from bench.train_states import is_kept_aside
from dsp import channels
from dsp.sounds.states import S2

TOLERANCE_S = 0.06  # between midpoints


def counts(recording: Labelled, result: dsp.Analysis) -> tuple[int, int, int]:
    """Return how many S2 were found, how many are marked, and how many of those match."""
    found_s = np.array([beat.s2_s for beat in result.beats if beat.s2_s is not None])
    found_s, true_s = found_s[recording.states_at(found_s) != UNMARKED], recording.middles_s(S2)
    near = np.abs(found_s - true_s[:, None]) <= TOLERANCE_S
    return found_s.size, true_s.size, int(near.any(axis=1).sum())


def report(title: str, recordings: list[Labelled], names: tuple[str, ...]) -> None:
    """Print F1 for the subjects kept aside and for those trained on, and the outcomes."""
    results = [dsp.analyse({name: one.signals[name] for name in names}) for one in recordings]
    table = np.array(list(map(counts, recordings, results)))
    aside = np.array([is_kept_aside(one) for one in recordings])
    print(title)
    for label, rows in (("kept aside", table[aside]), ("trained on", table[~aside])):
        found, marked, matched = rows.sum(axis=0)
        print(f"  {label}: F1 {200 * matched / (found + marked):.1f} % in {len(rows)} recordings")
    outcomes = Counter(result.reason or result.status for result in results)
    warned = Counter(note.reason for result in results if result.pap for note in result.warnings)
    for label, tally in (("outcomes", outcomes), ("warnings with a pressure", warned)):
        print(f"  {label}: " + ", ".join(f"{name} {count}" for name, count in tally.most_common()))


def main() -> None:
    """Score both sets."""
    adults = labelled_sounds.cinc()
    report("PhysioNet 2016, with the ECG", adults, (channels.PCG, channels.ECG))
    report("PhysioNet 2016, sound alone", adults, (channels.PCG,))
    report("CirCor, every site, sound alone", labelled_sounds.circor(), (channels.PCG,))


if __name__ == "__main__":
    main()
