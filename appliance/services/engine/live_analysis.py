"""What can be told while the samples still flow: the sensors' meters, and the result so far."""

from collections import deque
from dataclasses import dataclass
from functools import partial

import msgspec

from appliance.base import heap
from appliance.base.stream import SOUND_CARD_UNIT
from appliance.base.timeline import Chunk
from appliance.ipc.messages import Progress
from appliance.services.engine.jobs import Job, Spawn
from appliance.services.engine.stream_buffer import KEPT_S, StreamBuffer, signals_of
from appliance.sessions.analysis import HEART_CHANNELS
from appliance.storage.blinding import masked_analysis
from dsp.pipeline import placement, running
from dsp.pipeline.excerpt import SoundExcerpt
from dsp.pipeline.placement import WINDOW_S
from dsp.pipeline.running import RunningResult
from dsp.results.analysis import Analysis, Microphone, Options, Stretch
from dsp.signal import Signal
from dsp.sounds.voice_processing import detect_voice_processing
from hw.sampler import FULL_SCALE_CODE

METER_EVERY_S = 1.0
PROGRESS_EVERY_S = 2.0
SETTLED_EVERY_S = 5.0  # once the sensors are placed, or each look adds little
SETTLED_FROM_S = 20.0
TREND_MINUTES = 7 * 24 * 60


class Meters:
    """Judges each microphone on the last few seconds."""

    def __init__(self, recent: StreamBuffer, spawn: Spawn) -> None:
        self.microphones: dict[str, Microphone] = {}
        self._recent = recent
        self._job: Job[dict[str, Microphone]] = Job(spawn)
        self._due_s = 0.0

    @property
    def heart_rate_bpm(self) -> float | None:
        """The heart rate by the sounds alone, from the best placed microphone that has one."""
        return next(filter(None, (each.heart_rate_bpm for each in self.microphones.values())), None)

    def advance(self, now_s: float, recorded_s: float | None) -> None:
        """Take the last verdict, and ask for the next unless a settled session's looks give it."""
        self.microphones = self._job.collect() or self.microphones
        if self._job.idle and now_s >= self._due_s and (recorded_s or 0.0) < SETTLED_FROM_S:
            self._due_s = now_s + (METER_EVERY_S if recorded_s is None else SETTLED_EVERY_S)
            self._job.start(partial(_judge, self._recent.last(WINDOW_S)))


def _judge(chunks: list[Chunk]) -> dict[str, Microphone]:
    signals = signals_of(chunks, HEART_CHANNELS)
    return _meters(chunks, signals, placement.analyse_microphones(signals))


def _meters(
    chunks: list[Chunk], signals: dict[str, Signal], excerpts: dict[str, SoundExcerpt | None]
) -> dict[str, Microphone]:
    """Return the meters, with what a sound card's computer seems to do to each microphone."""
    inputs = chunks[-1].channels if chunks else ()
    full_scales = {channel.name: channel.scale * FULL_SCALE_CODE for channel in inputs}
    found = placement.meters(signals, excerpts, full_scales)
    for name in (channel.name for channel in inputs if channel.unit == SOUND_CARD_UNIT):
        processing = detect_voice_processing(signals[name])
        found[name] = msgspec.structs.replace(found[name], processing=processing)
    return found


@dataclass(frozen=True)
class _Look:
    options: Options
    running: RunningResult
    microphones: dict[str, Microphone]


class LiveAnalysis:
    """Keeps the result of the running session's last minute up to date."""

    def __init__(self, recent: StreamBuffer, meters: Meters, spawn: Spawn) -> None:
        self.trend: deque[Stretch] = deque(maxlen=TREND_MINUTES)
        self._recent = recent
        self._meters = meters
        self._job: Job[_Look] = Job(spawn)
        self._options = Options()
        self._blinded = False
        self._running: RunningResult | None = None
        self._progress: Progress | None = None
        self._due_s = 0.0

    def begin(self, options: Options, *, blinded: bool = False) -> None:
        """Forget the last session. A blinded one gets no estimates."""
        self._blinded = blinded
        self._options = msgspec.structs.replace(options)  # a new object marks this session's work
        self._running, self._progress, self._due_s = None, None, PROGRESS_EVERY_S
        self.trend.clear()

    def progress(self, recorded_s: float) -> Progress | None:
        """Return the latest result, unless it has grown old: then there is a hole."""
        fresh = self._progress and recorded_s - self._progress.end_s < 3 * SETTLED_EVERY_S
        return self._progress if fresh else None

    def advance(self, recorded_s: float) -> None:
        """Take the last result, and ask for the next when it is due."""
        if (look := self._job.collect()) and look.options is self._options:
            self._take(look)
        if self._job.idle and recorded_s >= self._due_s:
            every_s = PROGRESS_EVERY_S if recorded_s < SETTLED_FROM_S else SETTLED_EVERY_S
            self._due_s = (recorded_s // every_s + 1) * every_s
            whole = self._recent.last(min(recorded_s, KEPT_S))
            newest = self._recent.last(WINDOW_S) if recorded_s >= SETTLED_FROM_S else []
            last = None if self._ends_a_minute(recorded_s) else self._running
            self._job.start(partial(_look, whole, newest, last, self._options, recorded_s))

    def _take(self, look: _Look) -> None:
        self._running, result = look.running, look.running.result
        self._meters.microphones = look.microphones or self._meters.microphones
        shown = masked_analysis(result) if self._blinded else result
        self._progress = _progress(shown, look.running.end_s)
        if self._ends_a_minute(self._progress.end_s):
            self.trend.append(_stretch(self._progress))

    def _ends_a_minute(self, end_s: float) -> bool:
        return end_s // KEPT_S > (self.trend[-1].end_s if self.trend else 0.0) // KEPT_S


def _look(
    whole: list[Chunk],
    newest: list[Chunk],
    last: RunningResult | None,
    options: Options,
    end_s: float,
) -> _Look:
    """Add the newest beats to the last result if they agree with it, and else analyse the whole."""
    signals = signals_of(newest, HEART_CHANNELS)
    excerpts = placement.analyse_microphones(signals)
    found = last and running.with_new_beats(last, signals, excerpts, end_s, KEPT_S, options)
    found = found or running.analyse_whole(signals_of(whole, HEART_CHANNELS), end_s, options)
    if newest:  # so the next look is some seconds away
        heap.release_free_pages()
    return _Look(options, found, _meters(newest, signals, excerpts))


def _progress(result: Analysis, end_s: float) -> Progress:
    split = result.split
    return Progress(
        start_s=max(0.0, end_s - result.duration_s),
        end_s=end_s,
        beats=len(result.beats),
        good_beats=result.good_beats,
        heart_rate_bpm=result.heart_rate_bpm,
        si_ms=split.si_ms if split else None,
        si_ci95_ms=split.si_ci95_ms if split else None,
        nsi_percent=split.nsi_percent if split else None,
        systolic_mmhg=result.pap.systolic_mmhg if result.pap else None,
        pap=result.pap,
        s2=result.s2,
        reason=result.reason,
        message=result.message,
    )


def _stretch(progress: Progress) -> Stretch:
    return Stretch(**{name: getattr(progress, name) for name in Stretch.__struct_fields__})
