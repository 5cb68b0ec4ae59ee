"""From a reader's runs to a signal for each track, at that track's own rate and start."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from appliance.base.errors import InvalidError
from appliance.formats import limits, timing
from appliance.formats.contents import Contents, Run, Track
from appliance.formats.spool import Spool, signal_of, with_gaps
from dsp.signal import Floats, Signal

# Heart sounds end near 1 kHz, so a long sound file is brought to the device's own rate.
LONG_SOUND_S = 120.0
LONG_SOUND_HZ = 4000.0

_PIECE = 2**20  # samples that are searched at a time
_PREVIEW_SAMPLES = 50_000  # where the rate is not known until the times are read
_FEWEST_STRIDES = 8


@dataclass(frozen=True)
class Loaded:
    """One track's samples, in the file's unit."""

    signal: Signal
    start_s: float  # on the file's own clock
    file_rate_hz: float
    shares_rate: bool


def load(
    contents: Contents,
    indices: Sequence[int],
    given_hz: float | None,
    *,
    resampled: Collection[int] = (),
    first_s: float | None = None,
) -> dict[int, Loaded]:
    """Load some tracks, whole or for at least their first seconds."""
    tracks = contents.tracks
    clocks = {at for index in indices if (at := tracks[index].time_track) is not None}
    collectors = {
        index: _Collector(tracks[index], given_hz, index in resampled)
        for index in sorted({*indices, *clocks})
    }
    if first_s is None:
        limits.check_sample_count(sum(tracks[index].sample_count for index in collectors))
    count = 0
    for run in contents.load(list(collectors)):
        limits.check_sample_count(count := count + run.samples.size)
        if not (first_s and collectors[run.track].holds(first_s)):
            collectors[run.track].add(run)
        if first_s and all(one.holds(first_s) for one in collectors.values()):
            break
    loaded: dict[int, Loaded] = {}
    for clock in clocks:
        own = {i: collectors[i].spool for i in indices if tracks[i].time_track == clock}
        loaded |= _timed(contents, own, collectors[clock].spool, tracks[clock].unit, given_hz)
    loaded |= {index: collectors[index].finish() for index in indices if index not in loaded}
    limits.check_sample_count(sum(one.signal.sample_count for one in loaded.values()))
    return loaded if contents.provenance else {i: _thinned(one) for i, one in loaded.items()}


def held_count(signal: Signal | Spool, count: int) -> int:
    """Return how many of the first `count` samples there are without the lost ones at the end."""
    while count:
        first = max(0, count - _PIECE)
        if (is_held := np.isfinite(signal.read(first, count))).any():
            return count - int(is_held[::-1].argmax())
        count = first
    return 0


class _Collector:
    """Joins the runs of one track, and notes where its gaps lie."""

    def __init__(self, track: Track, given_hz: float | None, resampled: bool) -> None:
        self.spool = Spool()
        self._track, self._start_s = track, track.start_s
        self._rows, self._positions = [0], [0]
        is_timed = track.time_track is not None or track.kind == "time"
        self._rate_hz = given_hz if track.rate_hz is None else track.rate_hz
        self._is_timed = is_timed
        self._resampler = None
        if self._rate_hz is not None and not is_timed:
            limits.check_length(max(track.sample_count, 1), self._rate_hz)
            is_long = track.sample_count > LONG_SOUND_S * self._rate_hz
            if resampled and is_long and self._rate_hz > 2 * LONG_SOUND_HZ:
                import soxr

                self._resampler = soxr.ResampleStream(self._rate_hz, LONG_SOUND_HZ, 1, "float64")

    @property
    def _end(self) -> int:
        return self._positions[-1] + self.spool.size - self._rows[-1]

    def holds(self, duration_s: float) -> bool:
        if self._is_timed or not self._rate_hz:
            return self._end >= _PREVIEW_SAMPLES
        return self._end >= duration_s * self._rate_hz

    def add(self, run: Run) -> None:
        samples = run.samples
        if not samples.size:
            return
        if np.isinf(samples).any():
            samples = np.where(np.isinf(samples), np.nan, samples)
        if run.rate_hz is not None:
            limits.check_length(samples.size, run.rate_hz)
        if not self.spool.size:
            self._rate_hz = run.rate_hz or self._rate_hz
            self._start_s = self._start_s if run.start_s is None else run.start_s
        elif self._rate_hz:
            if run.rate_hz and run.rate_hz != self._rate_hz:
                samples = _at_rate(samples, run.rate_hz, self._rate_hz)
            if run.start_s is not None:
                self._move_to((run.start_s - self._start_s) * self._rate_hz, self._rate_hz)
        if self._resampler:
            samples = self._resampler.resample_chunk(np.ascontiguousarray(samples))
        self.spool.append(samples)

    def _move_to(self, position: float, rate_hz: float) -> None:
        if position >= self._end + 0.5:
            limits.check_length(position, rate_hz)
            self._rows.append(self.spool.size)
            self._positions.append(round(position))

    def finish(self) -> Loaded:
        if self._rate_hz is None:
            message = "The file gives no sample rate and no times. Give the rate with --rate HZ."
            raise InvalidError("no_rate", message)
        rate_hz = LONG_SOUND_HZ if self._resampler else self._rate_hz
        if self._resampler:
            self.spool.append(self._resampler.resample_chunk(np.empty(0), last=True))
        placing = timing.Timing(rate_hz, np.array(self._rows), np.array(self._positions))
        signal = _placed(self.spool, self.spool.size, placing)
        shares_rate = self._track.shares_rate
        return Loaded(signal, self._start_s, float(self._rate_hz), shares_rate)


def _placed(spool: Spool, held: int, placing: timing.Timing) -> Signal:
    read, count = with_gaps(spool.read, held, placing.rows, placing.positions)
    limits.check_length(count, placing.rate_hz)
    limits.check_gaps(held, count)
    return signal_of(read, count, float(placing.rate_hz))


def _at_rate(samples: Floats, from_hz: float, to_hz: float) -> Floats:
    """Bring a block that was recorded at another rate to the rate of the first."""
    import soxr

    limits.check_sample_count(round(samples.size * to_hz / from_hz))
    resampled: Floats = soxr.resample(np.ascontiguousarray(samples), from_hz, to_hz)
    return resampled


def _timed(
    contents: Contents, columns: dict[int, Spool], times: Spool, unit: str, given_hz: float | None
) -> dict[int, Loaded]:
    """Give some columns the rate, the start and the gaps of their column of times."""
    count = max(held_count(spool, spool.size) for spool in (times, *columns.values()))
    try:
        found = timing.from_column(times.read, count, unit)
    except InvalidError:
        if (rate_hz := contents.tracks[min(columns)].rate_hz or given_hz) is None:
            raise
        found = timing.Timing(rate_hz)
        note = f"The file's times gave no rate, so its rows were taken at {rate_hz:g} Hz."
        contents.notes.append(note)
    if missing := int(found.positions[-1] - found.rows[-1]):
        contents.notes.append(
            f"The file's times skip {missing:,} row{'s' * (missing > 1)}, counted as lost samples."
        )
    if (ours := contents.provenance) and abs(found.rate_hz - ours.rate_hz) < 1e-3 * ours.rate_hz:
        found = replace(found, rate_hz=ours.rate_hz)  # unrounded
    return {
        index: Loaded(_placed(spool, count, found), found.start_s, found.rate_hz, True)
        for index, spool in columns.items()
    }


def _thinned(loaded: Loaded) -> Loaded:
    """Give its own rate to a slower channel that fills only every so many rows of a table."""
    signal = loaded.signal
    is_held = np.isfinite(signal.read(0, min(_PIECE, signal.sample_count)))
    if is_held.all():
        return loaded
    held = np.flatnonzero(is_held)
    if held.size < _FEWEST_STRIDES or (stride := int(np.gcd.reduce(np.diff(held)))) < 2:
        return loaded
    spool, first, step = Spool(), int(held[0]), stride * max(1, _PIECE // stride)
    for at in range(first, signal.sample_count, step):
        piece = signal.read(at, min(at + step, signal.sample_count))
        if np.isfinite(piece).sum() > np.isfinite(piece[::stride]).sum():
            return loaded
        spool.append(piece[::stride])
    rate_hz = signal.rate_hz / stride
    start_s = loaded.start_s + first / signal.rate_hz
    return Loaded(signal_of(spool.read, spool.size, rate_hz), start_s, rate_hz, False)
