"""The murmur detector on held-out people, compared with the plain ratio of systole to diastole.

Each person is scored by the one shipped network that was trained without them.
"""

from collections import Counter, defaultdict
from unittest import mock

import numpy as np
from scipy import signal
from sklearn.metrics import roc_auc_score

from dsp.results.murmur import Murmur
from dsp.sounds import murmur
from dsp.sounds.beats import SOUND_RATE_HZ
from dsp.sounds.murmur_sites import combine_sites
from dsp.sounds.windows import running_energy
from tests.support.recordings import murmur_recordings
from tests.support.recordings.murmur_recordings import CHILDREN, AuscultatedRecording, share
from tests.support.synthetic import drawn_murmurs

SPECIFICITY = 0.96  # among children, at which the thresholds are set
DRAWN_LEVELS_DB = (-15, -5)  # compared with the louder of S1 and S2

_PLAIN_BAND = signal.butter(4, (100, 600), "bandpass", fs=SOUND_RATE_HZ, output="sos")

Judged = list[tuple[AuscultatedRecording, Murmur | None]]


def held_out(recording: AuscultatedRecording) -> Murmur | None:
    """Return the murmur by the network that never heard this person."""
    own = (murmur.shipped_networks()[recording.fold(murmur.FOLDS)],)
    profiles = murmur.measure_profiles(recording.sound, *recording.marks_s.T)
    with mock.patch.object(murmur, "shipped_networks", return_value=own):
        return murmur.conclude_murmur(
            profiles, "children" if recording.source == CHILDREN else "adults"
        )


def plain_ratio(recording: AuscultatedRecording) -> float:
    """Return the median ratio of mid-systolic to mid-diastolic rms, at 100 to 600 Hz."""
    marks_s = recording.whole_marks_s
    if not marks_s.size:
        return 0.0
    sums = running_energy(signal.sosfiltfilt(_PLAIN_BAND, recording.sound.samples))
    edges_s = marks_s[:, :2, None] + np.diff(marks_s)[:, :, None] * (1 / 3, 2 / 3)
    energy = np.diff(sums.take((edges_s * SOUND_RATE_HZ).astype(int), mode="clip"))
    systole, diastole = (energy / np.diff(edges_s))[:, :, 0].T
    return float(np.median(np.sqrt(systole / (diastole + 1e-30))))


def thresholds(scores: np.ndarray, recordings: list[AuscultatedRecording]) -> np.ndarray:
    """Return a threshold for each fold, set on the other folds' children with no murmur."""
    folds = np.array([one.fold(murmur.FOLDS) for one in recordings])
    absent = np.array([one.label == "absent" for one in recordings])
    others = (scores[absent & (folds != fold)] for fold in range(murmur.FOLDS))
    return np.array([np.quantile(one, SPECIFICITY) for one in others])


def report_scores(
    name: str,
    scores: np.ndarray,
    recordings: list[AuscultatedRecording],
    present: np.ndarray | None = None,
) -> None:
    """Print one detector's figures. Without `present`, each fold's threshold is set here."""
    if present is None:
        present = (
            scores > thresholds(scores, recordings)[[one.fold(murmur.FOLDS) for one in recordings]]
        )
    groups = defaultdict(list)
    for n, one in enumerate(recordings):
        groups[one.label].append(n)
        if one.grade:
            groups["grade 1" if one.grade == 1 else "grades 2 and 3"].append(n)
        if one.source != CHILDREN:
            groups[f"{one.label}, {one.source} {one.diagnosis}"].append(n)
    labelled = groups["present"] + groups["absent"]
    print(f"{name}: AUC in children {_auc(scores[labelled], [recordings[n] for n in labelled])}")
    for group, rows in sorted(groups.items()):
        found = share(present[rows].tolist(), [recordings[n] for n in rows])
        print(f"  murmur found in {group}: {found}")


def report_descriptions(judged: Judged) -> None:
    """Print the timing, the shape and the loudness of the murmurs that were found."""
    print("Answered:", share([bool(found) for _, found in judged], [one for one, _ in judged]))
    heard = [(one, found) for one, found in judged if found and found.present]
    children = [(one, found) for one, found in heard if one.label == "present"]
    for counts in (
        Counter((one.label, found.timing) for one, found in heard),
        Counter((one.timing, found.shape or "none") for one, found in children),
        Counter((one.grade, found.loudness) for one, found in children),
    ):
        print(*(f"  {pair}: {count}" for pair, count in sorted(counts.items())), sep="\n")


def report_visits(judged: Judged) -> None:
    """Print how often a child's sites together find a murmur."""
    visits = defaultdict(list)
    for one, found in judged:
        if one.source == CHILDREN:
            visits[one.visit].append((one, found))
    for fewest in (2, 4):
        for has_murmur in (True, False):
            chosen = [
                visit
                for visit in visits.values()
                if len(visit) >= fewest and (visit[0][0].label != "absent") == has_murmur
            ]
            people = [combine_sites((one.site, found) for one, found in visit) for visit in chosen]
            right = [bool(person and person.present) == has_murmur for person in people]
            measure = "sensitivity" if has_murmur else "specificity"
            figure = share(right, [visit[0][0] for visit in chosen])
            print(f"Visits of {fewest} sites or more, {measure}: {figure}")


def report_drawn(recordings: list[AuscultatedRecording]) -> None:
    """Print how often a murmur drawn into a healthy adult is found, with its timing."""
    rng = np.random.default_rng(0)
    hosts = [one for one in recordings if one.label == "control" and len(one.whole_marks_s) > 2]
    for half, timing in enumerate(("systolic", "diastolic")):
        hits = []
        for one in hosts:
            level_db = rng.uniform(*DRAWN_LEVELS_DB)
            added = drawn_murmurs.as_sound(
                rng, one.sound.samples, one.whole_marks_s, half, level_db
            )
            found = held_out(one.with_added(added))
            hits.append(bool(found and found.timing == timing))
        print(f"Drawn {timing} murmurs: {share(hits, hosts)}")


def report(recordings: list[AuscultatedRecording]) -> None:
    """Print every figure."""
    judged = [(one, held_out(one)) for one in recordings]
    scores = np.array([found.score if found else 0 for _, found in judged])
    present = np.array([bool(found and found.present) for _, found in judged])
    report_scores("Network", scores, recordings, present)
    report_scores("Plain ratio", np.array(list(map(plain_ratio, recordings))), recordings)
    report_descriptions(judged)
    report_visits(judged)
    report_drawn(recordings)


def _auc(scores: np.ndarray, recordings: list[AuscultatedRecording]) -> str:
    ill = np.array([one.label == "present" for one in recordings])
    people, who = np.unique([one.person for one in recordings], return_inverse=True)
    counts = np.random.default_rng(0).multinomial(
        people.size, np.full(people.size, 1 / people.size), 400
    )
    drawn = [roc_auc_score(ill, scores, sample_weight=weights[who]) for weights in counts]
    low, high = np.percentile(drawn, (2.5, 97.5))
    return f"{roc_auc_score(ill, scores):.3f} ({low:.3f} to {high:.3f})"


if __name__ == "__main__":
    report(murmur_recordings.everyone())
