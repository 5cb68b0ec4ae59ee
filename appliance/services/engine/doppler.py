"""The Doppler probe: its live sonogram, and the curve of a manoeuvre as it grows."""

from functools import partial

from msgspec.structs import replace

from appliance.base.timeline import Chunk
from appliance.doppler.recordings import earlier_levels, is_wanted, options_of
from appliance.doppler.status import CurveSoFar, ProbeStatus
from appliance.ipc.messages import Running
from appliance.services.engine.jobs import Job, Spawn
from appliance.storage.store import Store
from dsp import channels
from dsp.doppler import closing
from dsp.doppler.analysis import CHANNELS, analyse_stretch, as_earlier
from dsp.doppler.live import LiveSonogram
from dsp.doppler.options import DopplerMethod, Unit
from dsp.doppler.results import Contact
from dsp.results.analysis import Options

FIRST_LOOK_S = 8.0
LOOK_EVERY_S = 2.0
SEEN_FROM_REST_S = 6.0
CONFIRMED_AFTER_S = 4.0  # of rest, which shows that a silence was no lifted probe
CONTACT_EVERY_S = 0.5  # it is judged on two seconds, so a more recent verdict tells little more
LOOKED_AT_S = 40.0  # the longest hold, and enough of the rest before it


class Probe:
    """Does nothing on a device without a Doppler unit."""

    def __init__(self, unit: Unit | None, store: Store, spawn: Spawn) -> None:
        self._unit = unit
        self._store = store
        self._sonogram: LiveSonogram | None = None
        self._contact: Contact | None = None
        self._job: Job[CurveSoFar] = Job(spawn)
        self._session_id: int | None = None
        self._curve: CurveSoFar | None = None
        self._due_s = FIRST_LOOK_S
        self._levels_read = 0

    def feed(self, chunk: Chunk) -> bytes:
        """Return the sonogram's columns that a chunk completes."""
        i, q = chunk.values(channels.DOPPLER_I), chunk.values(channels.DOPPLER_Q)
        if self._unit is None or i is None or q is None:
            self._sonogram = None
            return b""
        if chunk.fresh or self._sonogram is None:
            self._sonogram = LiveSonogram(chunk.nominal_rate_hz, self._unit)
        if chunk.first_sample % round(CONTACT_EVERY_S * chunk.nominal_rate_hz) < len(chunk.codes):
            self._contact = None
        return self._sonogram.feed(i, q).tobytes()

    def advance(self, running: Running | None) -> None:
        """Follow the running session, and look again at its manoeuvre when that is due."""
        if (running and running.id) != self._session_id:
            self._follow(running)
        looked = self._job.collect()
        if running is None or self._curve is None:
            return
        if looked and looked.session_id == running.id:
            self._curve = looked
        if self._job.idle and running.recorded_s >= self._due_s:
            self._due_s = running.recorded_s + LOOK_EVERY_S
            self._job.start(partial(self._look, self._curve))

    def status(self) -> ProbeStatus | None:
        """Describe the probe, if there is one."""
        if (sonogram := self._sonogram) is None:
            return None
        self._contact = self._contact or sonogram.contact()
        return ProbeStatus(
            contact=self._contact,
            rows=sonogram.rows,
            top_cm_s=round(sonogram.top_cm_s, 1),
            curve=self._curve,
        )

    def _follow(self, running: Running | None) -> None:
        self._session_id, self._curve = running.id if running else None, None
        self._due_s, self._levels_read = FIRST_LOOK_S, 0
        if running and running.duration_s is not None:
            session = self._store.sessions.get(running.id)
            if is_wanted(session) and not session.blinded:
                levels = as_earlier(earlier_levels(self._store, session))
                self._curve = CurveSoFar(session_id=running.id, levels=levels)

    def _look(self, curve: CurveSoFar) -> CurveSoFar:
        """Measure the latest levels again, and keep the earlier ones."""
        recording = self._store.recording(curve.session_id)
        end_s = recording.duration_s
        start_s = max(0.0, end_s - LOOKED_AT_S)
        options = options_of(recording, Options(), DopplerMethod())
        latest = analyse_stretch(recording.signals(CHANNELS, start_s, end_s), options, start_s)
        if latest.message:
            return replace(curve, message=latest.message)
        # A manoeuvre that began before this stretch was seen whole by an earlier look.
        whole_s = start_s + SEEN_FROM_REST_S
        kept = [level for level in curve.levels if (level.onset_s or 0) < whole_s]
        fresh = [level for level in latest.levels if (level.onset_s or 0) >= whole_s]
        curve = replace(curve, levels=(*kept, *fresh), message=None)
        ended = [level for level in curve.levels if level.end_s < end_s - CONFIRMED_AFTER_S]
        if len(ended) == self._levels_read:
            return curve
        self._levels_read, found = len(ended), closing.read(ended)
        return replace(
            curve,
            systolic_mmhg=found.systolic_mmhg,
            venous_between_mmhg=found.venous,
            systolic_between_mmhg=found.systolic,
            fitted=found.fitted,
        )
