"""Holds on real ECGs, through the engine, the conductor and the controller."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.signal import resample_poly
from scipy.stats import binomtest

from appliance.safety import limits
from dsp.signal import Floats
from tests.support.chain import PUMPED, RATE_HZ, Chain
from tests.support.recordings.ecg_records import VENTRICULAR, Record, noise, noise_gain

NOISE_RATE_HZ = 360
SNR_DB = 12.0
STRAIN = {"protocol": "hold", "drive": "blow", "level_mmhg": 40, "duration_s": 15}
LEAD_IN_S = 10  # of ECG before the hold is asked for
PATIENCE_S = 5  # for which an operator asks again, if the beats are not yet clear
AFTER_S = 5  # an alarm this soon after the hold counts against it
EXCERPT_S = LEAD_IN_S + PATIENCE_S + 15 + AFTER_S + 1
ONSET_S = 3.0  # into a hold of 20 s
# Runs that do not swing smoothly, and an arrest: the database, the record, the start and the end.
HARD_CASES = (
    ("mitdb", "223", 578.4, 633.0),
    ("mitdb", "223", 1043.5, 1081.0),
    ("mitdb", "203", 304.2, 306.9),
    ("vfdb", "427", 1533.0, 2090.0),
)
HASTENED_BPM = 120.0
GROUPS = {"L": "bundle branch block", "R": "bundle branch block", "/": "paced"}


class Replay(Chain):
    """The chain on a recorded ECG. `strain_mv` is added while a hold is cued."""

    def __init__(self, folder: Path, ecg_mv: Floats, strain_mv: Floats | None = None) -> None:
        super().__init__(folder, channels=("ECG", "ECG_2")[: len(ecg_mv)])
        self._ecg_mv, self._strain_mv = ecg_mv, strain_mv

    def signals(self, t_s: Floats) -> dict[str, Floats]:
        """Return the recording at these times."""
        at = np.rint(t_s * RATE_HZ).astype(int)
        rows = self._ecg_mv[:, at]
        if self._strain_mv is not None and self.cued == "hold":
            rows = rows + self._strain_mv[: len(rows), at]
        return dict(zip(self.channels, rows, strict=True))


@contextmanager
def chain_on(*recorded_mv: Floats) -> Iterator[Chain]:
    """Yield a chain on a recording, or else on the virtual patient."""
    with TemporaryDirectory() as folder:
        chain = Replay(Path(folder), *recorded_mv) if recorded_mv else Chain(Path(folder))
        with closing(chain.store):
            yield chain


def excerpt(rows: Floats, rate_hz: float, start_s: float, length_s: float = EXCERPT_S) -> Floats:
    """Return a stretch of some leads at the converter's rate."""
    part = rows[:, round(start_s * rate_hz) :][:, : round(length_s * rate_hz)]
    up, down = round(RATE_HZ), round(rate_hz)
    return np.asarray(resample_poly(np.nan_to_num(part), up, down, axis=1, padtype="edge"))


def is_safe(record: Record, start_s: float) -> bool:
    """Tell from the labels whether an excerpt stays clear of the guard's limits."""
    end_s = start_s + EXCERPT_S
    if any(a < end_s and b > start_s for a, b in record.spans(*VENTRICULAR, "(IVR")):
        return False
    first, last = np.searchsorted(record.beats_s, (start_s, end_s))
    ectopic = np.isin(record.symbols[first:last], list("VEF"))
    before = record.beats_s[first:last] < start_s + LEAD_IN_S + PATIENCE_S
    if not before.any() or ectopic[before].mean() > limits.ECTOPIC_SHARE:
        return False
    if np.convolve(ectopic, np.ones(limits.VENTRICULAR_BEATS)).max() >= limits.VENTRICULAR_BEATS:
        return False
    r_s = record.beats_s[max(first - 1, 0) : last + 1]
    rr_s, count = np.diff(r_s), limits.TACHYCARDIA_BEATS
    slow = np.convolve(rr_s > 60 / limits.BRADYCARDIA_BPM, np.ones(limits.BRADYCARDIA_BEATS))
    fast = r_s[count:] - r_s[:-count] < count * 60 / limits.TACHYCARDIA_BPM
    return bool(
        rr_s.max() < limits.PAUSE_S and slow.max() < limits.BRADYCARDIA_BEATS and not fast.any()
    )


def hastened(record: Record, start_s: float) -> Record:
    """Return a stretch whose rate climbs in the strain. Each QRS complex keeps its width."""
    r_s = record.beats_s[record.beats_s > start_s + 0.1]
    old_s, new_s = [start_s, r_s[0]], [0.0, r_s[0] - start_s]
    for at_s, rr_s in zip(r_s[1:], np.diff(r_s), strict=True):
        share = np.clip((new_s[-1] - LEAD_IN_S - 1) / 8, 0, 1)
        cycle_s = rr_s + share * min(60 / HASTENED_BPM - rr_s, 0)
        old_s += [old_s[-1] + 0.1, at_s - 0.1, at_s]
        new_s += [new_s[-1] + 0.1, new_s[-1] + cycle_s - 0.1, new_s[-1] + cycle_s]
        if new_s[-1] > EXCERPT_S:
            break
    at = record.rate_hz * np.interp(np.arange(0, EXCERPT_S, 1 / record.rate_hz), new_s, old_s)
    rows = [np.interp(at, np.arange(row.size), row) for row in record.rows]
    return replace(record, rows=np.array(rows))


def strain(ecg_mv: Floats, muscle_mv: Floats) -> str:
    """Return how one strain ends, with muscle noise for as long as it lasts."""
    with chain_on(ecg_mv, muscle_mv) as chain:
        chain.run(LEAD_IN_S)
        asked_s = chain.now_s
        while refusal := chain.refusal(**STRAIN):
            if chain.run(0.5).now_s - asked_s >= PATIENCE_S:
                return f"refused: {refusal}"
        chain.ended(16)
        ending = chain.run(AFTER_S).ended(0).ending
        return ending.reason if ending else "finished"


class Strains:
    """How strains end, at moments that the labels call safe, on two leads and one in turn."""

    def __init__(self, each: int = 4, seed: int = 0) -> None:
        self.outcomes: dict[str, Counter[str]] = defaultdict(Counter)
        self._each, self._rng = each, np.random.default_rng(seed)

    @property
    def total(self) -> Counter[str]:
        """The outcomes of every group."""
        return sum(self.outcomes.values(), Counter[str]())

    def add(self, records: list[Record]) -> None:
        """Have each person strain. Those with wide beats are few, so they strain more often."""
        for record in records:
            group = GROUPS.get(Counter(record.symbols).most_common(1)[0][0], "other")
            starts_s = self._rng.uniform(0, record.duration_s - 3 * EXCERPT_S, 200 * self._each)
            safe_s = [at_s for at_s in starts_s if is_safe(record, at_s)]
            for turn, start_s in enumerate(safe_s[: self._each * (1 if group == "other" else 2)]):
                self._add(group, record, start_s, 2 - turn % 2)

    def show(self, title: str) -> None:
        """Print each group's share of strains that finished, with Wilson's 95 % interval."""
        for group, outcomes in (*self.outcomes.items(), ("all", self.total)):
            test = binomtest(outcomes["finished"], outcomes.total())
            low, high = test.proportion_ci(method="wilson")
            share = f"{test.statistic:.1%} ({low:.1%} to {high:.1%})"
            print(f"{title}, {group}: {share} of {test.n} strains finished. {dict(outcomes)}")

    def _add(self, group: str, record: Record, start_s: float, leads: int) -> None:
        noise_mv = excerpt(noise("ma"), NOISE_RATE_HZ, self._rng.uniform(905, 1760))
        muscle_mv = noise_gain(record, "ma", SNR_DB) * noise_mv
        cases = {group: excerpt(record.rows, record.rate_hz, start_s)}
        if group == GROUPS["L"] and is_safe(record, start_s + EXCERPT_S):
            rising = hastened(record, start_s)
            cases[f"{group}, rate rising"] = excerpt(rising.rows, record.rate_hz, 0)
        for name, ecg_mv in cases.items():
            outcome = strain(ecg_mv[:leads], muscle_mv)
            self.outcomes[name][outcome] += 1
            if outcome != "finished":
                print(f"  {record.name} at {start_s:.0f} s, {leads} lead(s), {name}: {outcome}")


def _until_vented_s(chain: Chain) -> float:
    """Return the time until the pump is off and the vent open; infinite if the hold ran out."""
    waited_s = chain.until(lambda: chain.vented, 20)
    return float(waited_s) if chain.ended(1).state == "interrupted" else np.inf


def simulated_vent_s(rhythm: str, late_s: float) -> float:
    """Return the time to vent, from the moment that the virtual patient's rhythm is changed."""
    with chain_on() as chain:
        chain.run(LEAD_IN_S).begin(**PUMPED)
        chain.run(ONSET_S + late_s).turn_knobs(rhythm=rhythm)
        return _until_vented_s(chain)


def recorded_vent_s(record: Record, onset_s: float, leads: int = 2) -> float | None:
    """Return the time to vent from a labelled onset; None if no hold was running by then.

    Ectopic beats before a run often forbid the hold. The lead-in is then a calm stretch's.
    """
    rows, before_s = record.rows[:leads], ONSET_S + LEAD_IN_S
    own_mv = excerpt(rows, record.rate_hz, onset_s - before_s)
    calm_s = [s for s in np.arange(onset_s - 2 * EXCERPT_S, 0, -EXCERPT_S) if is_safe(record, s)]
    joint = round((before_s - 0.25) * RATE_HZ)
    for start_s in (onset_s - before_s, *calm_s[:3]):
        lead_in = excerpt(rows, record.rate_hz, start_s)[:, :joint]
        ecg_mv = np.hstack([lead_in - lead_in[:, -1:] + own_mv[:, joint, None], own_mv[:, joint:]])
        with chain_on(ecg_mv) as chain:
            if not (chain.run(LEAD_IN_S).refusal(**PUMPED) or chain.run(ONSET_S).vented):
                return _until_vented_s(chain)
    return None


def first_start_s(ecg_mv: Floats, from_s: float) -> float | None:
    """Ask for a hold twice a second, and return when one is first allowed; None if it never is."""
    with chain_on(ecg_mv) as chain:
        chain.run(from_s)
        for at_s in np.arange(from_s, ecg_mv.shape[1] / RATE_HZ - 1, 0.5):
            if not chain.refusal(**PUMPED):
                return float(at_s)
            chain.run(0.5)
    return None


def starts_inside(record: Record, start_s: float, end_s: float, leads: int) -> list[float]:
    """Return when holds start inside a stretch, for a device connected before it or during it."""
    found = []
    for on_s in (start_s - 30, *np.linspace(start_s, end_s, 5)[:-1]):
        ecg_mv = excerpt(record.rows[:leads], record.rate_hz, on_s, end_s + 1 - on_s)
        if (at_s := first_start_s(ecg_mv, max(start_s - on_s, 0))) is not None:
            found.append(round(on_s + at_s, 1))
    return found
