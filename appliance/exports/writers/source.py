"""A stored recording with all that an export says about it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from appliance.base.stream import LOST, Channel, Codes
from appliance.formats.provenance import Gap, Provenance
from appliance.storage.recording import StoredRecording
from dsp.runs import runs
from dsp.signal import Flags

SIMULATED = "SIMULATED DATA"


class Mark(NamedTuple):
    """A moment or a stretch with a name, such as an R wave or a phase."""

    start_s: float
    text: str
    duration_s: float | None = None


class CodeStatistics(NamedTuple):
    """What only a pass over the samples can tell."""

    gaps: list[Gap]
    lowest: Codes
    highest: Codes


@dataclass(frozen=True)
class ExportSource:
    """What the writers read. An anonymous one has no start time and no subject."""

    recording: StoredRecording
    name: str  # plain ASCII, fit for a file
    started_at: datetime | None
    subject_code: str | None = None
    subject_sex: str | None = None
    marks: Sequence[Mark] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    protocol: str = ""
    doppler_site: Mapping[str, Any] = field(default_factory=dict)

    @property
    def channels(self) -> tuple[Channel, ...]:
        """The columns of the codes."""
        return self.recording.header.channels

    @property
    def rate_hz(self) -> float:
        """The true sample rate."""
        return self.recording.header.rate_hz

    @cached_property
    def code_statistics(self) -> CodeStatistics:
        """The gaps and extremes. It reads every block, so it raises if one is damaged."""
        lowest, highest = np.full((2, len(self.channels)), [[~LOST], [LOST]], np.int32)
        lost_runs: dict[int | None, list[list[int]]] = {}
        first = 0
        for codes in self.recording.chunks():
            lost = codes == LOST
            lowest = np.minimum(lowest, np.where(lost, ~LOST, codes).min(axis=0))
            highest = np.maximum(highest, codes.max(axis=0))
            whole = lost.all(axis=1)
            _extend(lost_runs.setdefault(None, []), whole, first)
            for column in np.flatnonzero((lost & ~whole[:, None]).any(axis=0)).tolist():
                _extend(lost_runs.setdefault(column, []), lost[:, column] & ~whole, first)
            first += len(codes)
        gaps = [Gap(a, b - a, column) for column, found in lost_runs.items() for a, b in found]
        gaps.sort(key=lambda gap: gap.start)
        never_heard = lowest > highest
        return CodeStatistics(
            gaps, np.where(never_heard, 0, lowest), np.where(never_heard, 0, highest)
        )

    def provenance(self, *, with_gaps: bool) -> Provenance:
        """Return what a reader needs. Formats with a value for a lost sample need no gaps."""
        header = self.recording.header
        return Provenance(
            software=header.software,
            simulated=header.simulated,
            rate_hz=header.rate_hz,
            sample_count=self.recording.sample_count,
            channels=tuple((one.name, one.unit, one.scale) for one in self.channels),
            gaps=tuple(self.code_statistics.gaps) if with_gaps else (),
            options=dict(self.options),
            doppler=header.settings.get("doppler") or {},
            doppler_site=dict(self.doppler_site),
            protocol=self.protocol,
        )

    def all_marks(self) -> list[Mark]:
        """Return the marks in order, with the gaps and the notice of simulation."""
        marks = list(self.marks)
        for gap in self.code_statistics.gaps:
            # MNE leaves stretches whose text starts with BAD out of its analyses.
            text = "BAD_LOST" if gap.column is None else f"LOST {self.channels[gap.column].name}"
            marks.append(Mark(gap.start / self.rate_hz, text, gap.count / self.rate_hz))
        notice = [Mark(0.0, SIMULATED)] if self.recording.header.simulated else []
        return notice + sorted(marks, key=lambda mark: mark.start_s)

    def blocks(self, size: int) -> Iterator[Codes]:
        """Yield the codes in blocks of `size` rows, of which only the last may be shorter."""
        waiting: Codes = np.empty((0, len(self.channels)), np.int32)
        for codes in self.recording.chunks():
            waiting = np.concatenate([waiting, codes])
            while len(waiting) >= size:
                yield waiting[:size]
                waiting = waiting[size:]
        if len(waiting):
            yield waiting


def little_endian(codes: Codes, width: int) -> bytes:
    """Return the low `width` bytes of each code, row by row."""
    return np.ascontiguousarray(codes, "<i4").view(np.uint8).reshape(-1, 4)[:, :width].tobytes()


def _extend(found: list[list[int]], flags: Flags, first: int) -> None:
    """Add the runs of true flags, joining one that continues the last."""
    for start, end in (first + runs(flags)).tolist():
        if found and found[-1][1] == start:
            found[-1][1] = end
        else:
            found.append([start, end])
