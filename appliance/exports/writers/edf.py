"""BDF+ and EDF+, after Kemp and Olivan, Clin Neurophysiol 2003;114:1755.

Written here because the libraries want the whole recording in memory, or a file to seek in.
"""

import math
import re
import unicodedata
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from msgspec.structs import replace

from appliance.base.stream import LOST
from appliance.exports.writers.source import ExportSource, Mark, little_endian
from appliance.formats.provenance import Provenance

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_YEARS = range(1985, 2085)  # that two digits can stand for
_TIMEKEEPING_BYTES = 24


@dataclass(frozen=True)
class _Kind:
    name: str
    version: str
    width: int  # bytes in a sample

    @property
    def half(self) -> int:
        return 1 << (8 * self.width - 1)


def bdf(source: ExportSource) -> Iterator[bytes]:
    """Yield a BDF+ file, which holds the converter's 24-bit codes as they are."""
    return _file(source, _Kind("BDF", "\xffBIOSEMI", 3))


def edf(source: ExportSource) -> Iterator[bytes]:
    """Yield an EDF+ file. A channel that spans more than 16 bits is rounded to fit."""
    return _file(source, _Kind("EDF", "0", 2))


def _file(source: ExportSource, kind: _Kind) -> Iterator[bytes]:
    size = max(1, round(source.rate_hz))
    record_s = Decimal(_number(size / source.rate_hz))
    count = math.ceil(source.recording.sample_count / size)
    centres, steps = _fitting(source, kind)
    fitted = zip(source.channels, centres.tolist(), steps.tolist(), strict=True)
    columns = [(one.name, one.unit, one.scale * step, one.scale * at) for one, at, step in fitted]
    provenance = replace(
        source.provenance(with_gaps=True),
        channels=tuple(column[:3] for column in columns),
        offsets=tuple(column[3] for column in columns),
    )
    stretch = float(record_s) * source.rate_hz / size
    waiting = deque(_annotations(source, provenance, size * count, stretch))
    # With room for their mean and one more, the records take all annotations between them.
    room = sum(map(len, waiting)) // count + 1 + max(map(len, waiting)) + _TIMEKEEPING_BYTES
    room += -room % kind.width
    signals = [_signal(*column, kind, size) for column in columns]
    limits = [-kind.half, kind.half - 1]
    signals.append([f"{kind.name} Annotations", "", "", -1, 1, *limits, "", room // kind.width, ""])
    yield _header(source, kind, count, record_s, signals)
    for n, codes in enumerate(source.blocks(size)):
        record = np.zeros((len(source.channels), size), np.int32)
        digital = (codes - centres + steps // 2) // steps
        record[:, : len(codes)] = np.where(codes == LOST, 0, digital).T
        notes = f"+{n * record_s:f}\x14\x14\0".encode()
        while waiting and len(notes) + len(waiting[0]) <= room:
            notes += waiting.popleft()
        yield little_endian(record, kind.width) + notes.ljust(room, b"\0")


def _fitting(source: ExportSource, kind: _Kind) -> tuple[np.ndarray, np.ndarray]:
    """Return what to take from each channel's codes, and to divide them by, to fit a sample."""
    lowest = source.code_statistics.lowest.astype(int)
    highest = source.code_statistics.highest.astype(int)
    fits = (lowest >= -kind.half) & (highest < kind.half)
    steps = (highest - lowest) // (2 * kind.half - 4) + 1
    return np.where(fits, 0, (lowest + highest) // 2), np.where(fits, 1, steps)


def _signal(
    name: str, unit: str, scale: float, offset: float, kind: _Kind, size: int
) -> list[object]:
    limits = (-kind.half, kind.half - 1)
    physical = [_number(offset + limit * scale) for limit in limits]
    return [name, "", _ascii(unit), *physical, *limits, "", size, ""]


def _header(
    source: ExportSource,
    kind: _Kind,
    count: int,
    record_s: Decimal,
    signals: Sequence[list[object]],
) -> bytes:
    start = source.started_at if source.started_at and source.started_at.year in _YEARS else None
    date = f"{start:%d}-{_MONTHS[start.month - 1]}-{start:%Y}" if start else "X"
    notice = " SIMULATED" if source.recording.header.simulated else ""
    equipment = _word(f"Pulmobox_{source.recording.header.software}")
    fields: list[tuple[object, int]] = [
        (kind.version, 8),
        (_patient(source), 80),
        (f"Startdate {date} {source.name} X {equipment}{notice}", 80),
        (f"{start:%d.%m.%y%H.%M.%S}" if start else "01.01.8500.00.00", 16),
        (256 * (len(signals) + 1), 8),
        (f"{kind.name}+C", 44),
        (count, 8),
        (record_s, 8),
        (len(signals), 4),
    ]
    for n, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(signal[n], width) for signal in signals]
    return "".join(str(value)[:width].ljust(width) for value, width in fields).encode("latin-1")


def _patient(source: ExportSource) -> str:
    """Return the subject's code and sex. The name stays out of a file that is made to be shared."""
    sex = {"female": "F", "male": "M"}.get(source.subject_sex or "", "X")
    return f"{_word(source.subject_code or 'X')[:40]} {sex} X X"


def _annotations(
    source: ExportSource, provenance: Provenance, padded_count: int, stretch: float
) -> Iterator[bytes]:
    """Yield the time-stamped annotation lists, on the clock of the header's rounded duration."""
    marks = source.all_marks()
    if padding := padded_count - source.recording.sample_count:
        marks.append(Mark(source.recording.duration_s, "BAD_PADDING", padding / source.rate_hz))
    marks += [Mark(0.0, fragment) for fragment in provenance.fragments()]
    for start_s, text, duration_s in marks:
        duration = "" if duration_s is None else f"\x15{duration_s * stretch:.6f}"
        printable = re.sub(r"[\0-\x1f]", " ", text)
        yield f"{start_s * stretch:+.6f}{duration}\x14{printable}\x14\0".encode(errors="replace")


def _number(value: float) -> str:
    """Return the nearest number of at most eight characters, with an exponent only if needed."""
    for decimals in range(6, -1, -1):
        if len(text := f"{value:.{decimals}f}") <= 8 and float(text):
            return text.rstrip("0").rstrip(".") if decimals else text
    return f"{value:.1e}"


def _ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).replace("μ", "u")
    return re.sub(r"[^ -~]", "_", "".join(c for c in letters if not unicodedata.combining(c)))


def _word(text: str) -> str:
    return _ascii(text).replace(" ", "_")
