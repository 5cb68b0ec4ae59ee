"""The public recordings of people with and without murmurs, and their S1 and S2."""

import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from scipy import stats

from dsp.results.sites import AuscultationSite
from dsp.signal import Floats, Signal
from dsp.sounds import cycles as table
from dsp.sounds.beats import SOUND_RATE_HZ
from dsp.sounds.conditioning import Sound, condition
from dsp.sounds.locate import locate
from tests.support.recordings import data, labelled_sounds
from tests.support.recordings.intervals import percent_interval

CHILDREN = "circor"
_SITES: dict[str, AuscultationSite] = {
    "AV": "aortic",
    "PV": "pulmonary",
    "TV": "tricuspid",
    "MV": "apex",
}


@dataclass(frozen=True, kw_only=True)
class AuscultatedRecording:
    """One recording and its labels. Adults have no murmur labels, only their health."""

    name: str
    source: str  # the data set
    person: str
    label: str  # a child's murmur: present, absent or elsewhere; an adult is a control or a patient
    sound: Sound
    marks_s: Floats  # a row of S1, S2 and the next S1 for each beat
    healthy: bool
    visit: str = ""
    site: AuscultationSite | None = None
    timing: str = ""
    grade: int = 0
    diagnosis: str = ""

    def fold(self, folds: int) -> int:
        """Return the person's group, which is the same in every run."""
        return zlib.crc32(self.person.encode()) % folds

    @property
    def whole_marks_s(self) -> Floats:
        """The rows of `marks_s` in which no time is missing."""
        return self.marks_s[np.isfinite(self.marks_s).all(axis=1)]

    def with_added(self, samples: Floats) -> "AuscultatedRecording":
        """Return the recording with another sound in it, and S1 and S2 found afresh."""
        sound = condition(Signal(self.sound.samples + samples, SOUND_RATE_HZ))
        return replace(self, sound=sound, marks_s=_marks_s(sound))


def everyone() -> list[AuscultatedRecording]:
    """Return the labelled children, and all adults."""
    found = [
        _read(
            Path("patients", row["file"]),
            source=CHILDREN,
            person=row["person"],
            label=row["murmur"],
            healthy=row["murmur"] == "absent" and row["outcome"] == "normal",
            visit=row["visit"],
            site=_SITES[row["site"]],
            timing=row["timing"],
            grade=int(row["grade"] or 0),
        )
        for row in labelled_sounds.index("patients")
    ]
    adults = [
        (Path("stethoscopes", row["file"]), row["set"], row["person"], row["healthy"] == "1", "")
        for row in labelled_sounds.index("stethoscopes")
        if row["set"] not in (CHILDREN, "training-a")
    ]
    for row in labelled_sounds.index("cinc2016"):
        path, person = (
            Path("cinc2016/training-a", f"{row['record']}.wav"),
            row["original_name"].split("S")[0],
        )
        adults.append((path, "training-a", person, row["diagnosis"] == "Normal", row["diagnosis"]))
    for path, source, person, healthy, diagnosis in adults:
        label = "control" if healthy else "patient"
        found.append(
            _read(
                path,
                source=source,
                person=person,
                label=label,
                healthy=healthy,
                diagnosis=diagnosis,
            )
        )
    return found


def share(hits: list[bool], recordings: list[AuscultatedRecording]) -> str:
    """Return a count and its percentage, with a 95 % interval from resampling people."""
    people = [one.person for one in recordings]
    low, high = percent_interval(hits, np.ones(len(hits)), people)
    if len(set(hits)) == 1:  # every resample is then alike, so take the exact interval on people
        count = len(set(people))
        low, high = 100 * np.array(stats.binomtest(count * hits[0], count).proportion_ci())
    return f"{sum(hits)} of {len(hits)}, {100 * np.mean(hits):.1f} % ({low:.1f} to {high:.1f})"


def _read(path: Path, **facts: Any) -> AuscultatedRecording:
    sound = condition(Signal(*soundfile.read(data.folder() / path)))
    return AuscultatedRecording(name=path.stem, sound=sound, marks_s=_marks_s(sound), **facts)


def _marks_s(sound: Sound) -> Floats:
    cycles = locate(sound, table.from_ecg(None)).cycles
    return np.column_stack([cycles["s1_s"], cycles["s2_s"], cycles["s1_s"] + cycles["rr_s"]])
