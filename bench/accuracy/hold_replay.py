"""Real ECGs through the engine, the conductor and the controller: false alarms, and time to vent.

The ECG's networks were fitted to the people of `mitdb` and `vfdb`, and to none of `qtdb`.
`python -m bench.training.train_ecg --validate --classes` runs the strains with people held out.
"""

import argparse
import logging
import sys
from collections.abc import Iterator

import numpy as np
import wfdb

from dsp.ecg.analysis import analyse_ecg
from dsp.signal import Signal
from tests.support.hold_replay import (
    EXCERPT_S,
    HARD_CASES,
    LEAD_IN_S,
    ONSET_S,
    Strains,
    recorded_vent_s,
    simulated_vent_s,
    starts_inside,
)
from tests.support.recordings import data
from tests.support.recordings.ecg_records import Record, database

NEEDED_PERCENT = 95.0
LASTING_S = 8.0  # a shorter run may be over before it is named
SIMULATED = ("vt", "vf", "tachycardia", "bradycardia", "pause", "paced_no_capture")
LABELS = {"(VT": "vt", "(VFL": "flutter", "(VF": "vf", "(VFIB": "vf", "(ASYS": "asystole"}


def left_out() -> list[Record]:
    """Return the QT Database. It labels few beats, so these are model-labelled, without noise."""
    records = []
    for header in sorted((data.folder() / "qtdb").glob("*.hea")):
        read = wfdb.rdrecord(str(header.with_suffix("")))
        rows = np.ascontiguousarray(read.p_signal.T)
        r_s = analyse_ecg([Signal(row, read.fs) for row in rows]).r_s
        records.append(Record(header.stem, rows, read.fs, r_s, np.full(r_s.size, "Q"), []))
    return records


def print_hard_cases() -> None:
    """Print a row for each hard case, on two leads and on one."""
    print("| Record | From, s | Leads | Holds that started inside | Time to vent, s |")
    for folder, name, start_s, end_s in HARD_CASES:
        record = next(record for record in database(folder) if record.name == name)
        for leads in (2, 1):
            starts_s = starts_inside(record, start_s, end_s, leads)
            vent_s = recorded_vent_s(record, start_s, leads)
            vented = "no hold" if vent_s is None else f"{vent_s:.1f}"
            print(f"| {name} | {start_s:g} | {leads} | {starts_s} | {vented} |", flush=True)


def onsets(record: Record) -> Iterator[tuple[str, float]]:
    """Yield the lasting dangerous rhythms that follow a stretch with none."""
    clear_from_s = 0.0
    for label, start_s, end_s in record.rhythms:
        if label in LABELS:
            fits = start_s - clear_from_s > LEAD_IN_S + ONSET_S
            if fits and end_s - start_s >= LASTING_S and start_s + EXCERPT_S < record.duration_s:
                yield LABELS[label], start_s
            clear_from_s = end_s


def _row(name: str, times_s: list[float | None]) -> str:
    held_s = np.array([time_s for time_s in times_s if time_s is not None])
    vented_s = held_s[np.isfinite(held_s)]
    spread = f"{np.median(vented_s):.1f} | {vented_s.max():.1f}" if vented_s.size else " | "
    return f"| {name} | {len(times_s)} | {held_s.size} | {vented_s.size} | {spread} |"


def print_times_to_vent() -> None:
    """Print a row for each rhythm."""
    print("| Rhythm | Onsets | In a hold | Vented | Median, s | Longest, s |")
    for rhythm in SIMULATED:
        times_s = [simulated_vent_s(rhythm, late_s) for late_s in (0, 0.3, 0.6, 0.9, 1.2)]
        print(_row(f"simulated {rhythm}", [*times_s]), flush=True)
    recorded: dict[str, list[float | None]] = {}
    for record in database("vfdb") + database("mitdb"):
        for name, onset_s in onsets(record):
            recorded.setdefault(name, []).append(vented_s := recorded_vent_s(record, onset_s))
            if vented_s == np.inf:
                print(f"  {record.name} at {onset_s:.0f} s: the hold went on through {name}")
    for name, found_s in recorded.items():
        print(_row(f"recorded {name}", found_s), flush=True)


def main() -> None:
    """Print the times to vent and the share of holds that finish."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=4, help="holds on each record")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    print_hard_cases()
    print_times_to_vent()
    shares = []
    for name, records in (("mitdb", database("mitdb")), ("qtdb", left_out())):
        strains = Strains(arguments.each, arguments.seed)
        strains.add(records)
        strains.show(name)
        shares.append(100 * strains.total["finished"] / strains.total.total())
    sys.exit(0 if min(shares) >= NEEDED_PERCENT else f"Under {NEEDED_PERCENT:g} % finished.")


if __name__ == "__main__":
    main()
