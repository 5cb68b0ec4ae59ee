"""CSV of the signals: one heading row, a row for each sample, and empty cells for lost ones."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from appliance.base.stream import Channel
from appliance.exports.writers.source import ExportSource
from appliance.formats.spreadsheet import line


def table(source: ExportSource) -> Iterator[bytes]:
    """Yield the table. Its last column holds the marks, each on the row where it starts."""
    yield line(["time_s", *map(_heading, source.channels), "marks"]).encode()
    template = ",".join(["%.6f", *(f"%.{_decimals(channel)}f" for channel in source.channels), ""])
    marks = _marks_by_row(source)
    first = 0
    for codes in source.recording.chunks():
        rows = range(first, first + len(codes))
        columns = [channel.values(codes[:, n]) for n, channel in enumerate(source.channels)]
        values = np.column_stack([np.array(rows) / source.rate_hz, *columns])
        text = (template + "\n") * len(rows) % tuple(values.ravel().tolist())
        lines = text.replace("nan", "").splitlines()
        ends = (line(["; ".join(marks[row])]) if row in marks else "\r\n" for row in rows)
        yield "".join(map(str.__add__, lines, ends)).encode(errors="replace")
        first = rows.stop


def _heading(channel: Channel) -> str:
    return f"{channel.name} [{channel.unit}]" if channel.unit else channel.name


def _decimals(channel: Channel) -> int:
    """Return enough decimals to tell every code from its neighbours."""
    return max(0, math.ceil(-math.log10(abs(channel.scale))) + 1)


def _marks_by_row(source: ExportSource) -> dict[int, list[str]]:
    marks = defaultdict(list)
    for start_s, text, duration_s in source.all_marks():
        row = min(max(round(start_s * source.rate_hz), 0), source.recording.sample_count - 1)
        marks[row].append(text if duration_s is None else f"{text} ({duration_s:.4f} s)")
    marks[0] += source.provenance(with_gaps=False).fragments()
    return marks
