"""The public heart sound recordings whose authors marked S1, systole, S2 and diastole."""

import itertools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.io
import soundfile
import wfdb

from bench import data
from dsp import channels
from dsp.signal import Floats, Signal

UNMARKED = -1
CREDIT = (
    "PhysioNet/CinC Challenge 2016, training-a (Liu et al. 2016), and the CirCor DigiScope "
    "dataset (Oliveira et al. 2022, ODC-By). The state labels are the work of their authors."
)
_CINC_STATES = {"S1": 0, "systole": 1, "S2": 2, "diastole": 3}


@dataclass(frozen=True)
class Labelled:
    """One recording. `marks` has a row of start, end and state for each span."""

    name: str
    subject: str
    signals: dict[str, Signal]
    marks: Floats

    def states_at(self, times_s: Floats) -> np.ndarray:
        """Return the state at each time, or `UNMARKED`."""
        _, ends_s, states = self.marks[np.searchsorted(self.marks[:, 0], times_s, "right") - 1].T
        marked = (times_s >= self.marks[0, 0]) & (times_s <= ends_s)
        return np.where(marked, states, UNMARKED).astype(int)

    def middles_s(self, state: int) -> Floats:
        """Return the middle of each span of one state."""
        return self.marks[self.marks[:, 2] == state, :2].mean(axis=1)


def cinc() -> list[Labelled]:
    """Return the adults, each with an ECG and at least 20 marked S2."""
    headers = sorted((data.folder() / "cinc2016" / "training-a").glob("*.hea"))
    rows = (data.folder() / "cinc2016" / "index.csv").read_text().splitlines()
    subjects = {row.split(",")[0]: row.split(",")[1].split("S")[0] for row in rows}
    found = (_read_cinc(header, subjects[header.stem]) for header in headers)
    return [one for one in found if len(one.signals) == 2 and one.middles_s(2).size >= 20]


def circor(site: str = "*") -> list[Labelled]:
    """Return the children, recorded without an ECG; `site` "PV" is the pulmonary one."""
    found = []
    for wav in sorted((data.folder() / "circor").glob(f"*_{site}.wav")):
        marks = np.loadtxt(wav.with_suffix(".tsv"), ndmin=2) - (0, 0, 1)
        signals = {channels.PCG: Signal(*soundfile.read(wav))}
        found.append(
            Labelled(wav.stem, wav.stem.split("_")[0], signals, marks[marks[:, 0].argsort()])
        )
    return found


def _read_cinc(header: Path, subject: str) -> Labelled:
    record = wfdb.rdrecord(str(header.with_suffix("")))
    names = (channels.PCG, channels.ECG)
    signals = {
        name: Signal(x, record.fs) for name, x in zip(names, record.p_signal.T, strict=False)
    }
    states = header.parent.parent / "states" / f"{header.stem}_StateAns.mat"
    rows = scipy.io.loadmat(states, simplify_cells=True)["state_ans"][1:]
    marks = [
        (
            (int(start) - 1) / record.fs,
            (int(end) - 1) / record.fs,
            _CINC_STATES.get(str(state), UNMARKED),
        )
        for (start, state), (end, _) in itertools.pairwise(rows)
    ]
    return Labelled(header.stem, subject, signals, np.array(marks).reshape(-1, 3))
