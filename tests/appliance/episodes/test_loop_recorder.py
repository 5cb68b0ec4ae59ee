import tracemalloc
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import pytest
from msgspec.structs import replace

from appliance.base.clock import WallClock
from appliance.base.errors import ConflictError, UnavailableError
from appliance.base.stream import Channel
from appliance.base.timeline import Chunk
from appliance.config.preferences import LoopSettings
from appliance.config.settings import Settings
from appliance.episodes.contact import BodyContact
from appliance.episodes.loop_recorder import LoopRecorder
from appliance.services.engine.live_rhythm import LiveRhythm
from appliance.sessions.current_subject import SubjectOnDevice
from appliance.sessions.recorder import Recorder
from appliance.storage.analyses import AnalysisRecord, Findings
from appliance.storage.models import EpisodeEvent, SubjectDetails
from appliance.storage.recording import RecordingWriter
from appliance.storage.sessions import Sessions
from appliance.storage.store import Store
from appliance.storage.summary import Summary
from dsp.results.rhythm import RhythmSpan, RhythmThresholds
from hw.sim.patient import Moment, Patient
from hw.sim.patient_knobs import PatientKnobs
from tests.support.rig import Rig

RATE_HZ = 500.0
CHANNELS = (Channel("ECG", "mV", 1e-4), Channel("ECG_2", "mV", 1e-4))


class Bench:
    """The recorder alone. Unless told otherwise, each sample holds its own number."""

    def __init__(self, folder, **lengths):
        settings = Settings(data_dir=folder / "data", run_dir=folder, simulated=True)
        self.store = Store(settings.data_dir)
        self.now_s, self.next_sample, self.pressed = 0.0, 0, False
        self.leads_off, self.heart_seen, self.stalled = (), True, None
        self.contact = BodyContact()
        recorder = Recorder(settings, self.store, WallClock(folder, trusted=True), self.spawn)
        self.subject = SubjectOnDevice(self.store, recorder.writes, folder, lambda: self.now_s)
        self.loop = LoopRecorder(
            self.store,
            recorder,
            LoopSettings(**({"before_s": 20, "after_s": 10, "longest_s": 50} | lengths)),
            lambda: self.now_s,
            self.subject,
            lambda: self.pressed,
        )

    def spawn(self, work):
        """Write at once, unless `stalled` is a list to leave the work in."""
        work() if self.stalled is None else self.stalled.append(work)

    def connect(self, code):
        subject = self.store.subjects.add(SubjectDetails(code=code))
        return self.subject.choose(subject.id, recording=False).subject_id

    def chunk(self, codes):
        first = (self.next_sample, round(self.now_s * 1e9))
        chunk = Chunk(*first, RATE_HZ, RATE_HZ, CHANNELS, codes, self.leads_off)
        self.next_sample += len(codes)
        self.now_s += len(codes) / RATE_HZ
        return chunk

    def run(self, length_s, onsets=()):
        for step in range(round(length_s * 10)):
            numbers = self.next_sample + np.arange(50, dtype=np.int32)
            chunk = self.chunk(np.column_stack([numbers, -numbers]))
            self.contact.feed(chunk, seen=self.heart_seen, heard=False)
            self.loop.feed(chunk, () if step else onsets, self.contact)
            self.loop.tick()

    def episodes(self):
        return self.store.sessions.page(kind="episode").items[::-1]

    def held_s(self, episode_id):
        """Return the stretch of the stream that an episode holds, which must be unbroken."""
        numbers = np.concatenate(list(self.store.recording(episode_id).chunks()))[:, 0]
        assert (np.diff(numbers) == 1).all()
        return numbers[0] / RATE_HZ, (numbers[-1] + 1) / RATE_HZ


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    bench.run(100.5)
    return bench


def test_a_mark_is_listed_at_once_and_keeps_what_came_before_and_after(bench):
    episode_id = bench.loop.mark()
    (listed,) = bench.episodes()
    assert (listed.id, listed.trigger, listed.state) == (episode_id, "manual", "running")
    assert (bench.loop.status().episode_id, bench.loop.status().remaining_s) == (episode_id, 10)
    bench.run(15)
    (stored,) = bench.episodes()
    assert (stored.state, bench.held_s(episode_id)) == ("done", (80, 111))
    assert stored.events == (EpisodeEvent("manual", 20.5),)
    assert bench.loop.status().episode_id is None


def test_overlapping_triggers_extend_one_episode_which_the_rhythm_names(bench):
    episode_id = bench.loop.mark()
    bench.run(6)
    bench.run(3, [RhythmSpan("pause", 102.0, 105.0)])
    assert bench.loop.mark() == episode_id
    bench.run(15)
    (stored,) = bench.episodes()
    assert (stored.trigger, bench.held_s(episode_id)) == ("pause", (80, 120))
    assert [event.at_s for event in stored.events] == [20.5, 22, 29.5]


def test_at_the_cap_another_episode_takes_over(bench):
    for _ in range(10):
        bench.loop.mark()
        bench.run(4)
    bench.run(15)
    assert [bench.held_s(episode.id) for episode in bench.episodes()] == [(80, 130), (108, 147)]


def test_a_rhythm_that_is_switched_off_keeps_nothing(tmp_path):
    bench = Bench(tmp_path, triggers=("pause",))
    bench.run(2, [RhythmSpan("af", 0.0, 1.0)])
    assert bench.episodes() == []


def test_a_bouncing_or_held_button_is_one_press(bench):
    for bench.pressed in (True, False, True, False, True):
        bench.run(0.1)
    bench.run(3)
    assert (bench.loop.status().trigger, bench.loop.status().event_count) == ("button", 1)
    for bench.pressed in (False, True):
        bench.run(2)
    assert bench.loop.status().event_count == 2


def test_a_stalled_disk_delays_an_episode_and_costs_it_nothing(bench):
    bench.stalled = []
    assert bench.loop.mark("tap") is None
    bench.run(12)
    assert (bench.loop.mark("tap"), bench.episodes()) == (None, [])
    for work in bench.stalled:
        work()
    (stored,) = bench.episodes()
    assert (bench.loop.mark("tap"), stored.state) == (stored.id, "done")
    assert (bench.held_s(stored.id), len(stored.events)) == ((80, 111), 1)


def test_an_episode_holds_nothing_of_the_subject_before(bench):
    first = bench.connect("A")
    bench.run(30)
    earlier = bench.loop.mark()
    bench.run(2)
    second = bench.connect("B")
    bench.run(3, [RhythmSpan("pause", 125.0, 130.0)])  # the first subject's, named late
    later = bench.loop.mark()
    bench.run(15)
    stored = [(one.id, one.subject_id, one.trigger) for one in bench.episodes()]
    assert stored == [(earlier, first, "manual"), (later, second, "manual")]
    assert (bench.held_s(earlier), bench.held_s(later)) == ((110.5, 132.5), (132.5, 145.5))
    assert bench.episodes()[0].ending.reason == "subject_changed"


@pytest.mark.parametrize(("flags", "off_s"), [(("ECG", "ECG_2"), 6), ((), 31)])
def test_electrodes_that_stay_off_cut_the_loop_and_put_the_subject_in_doubt(bench, flags, off_s):
    subject_id = bench.connect("A")
    bench.run(10)
    bench.leads_off, bench.heart_seen = flags, False
    bench.run(off_s)
    back_s, bench.leads_off, bench.heart_seen = bench.now_s, (), True
    bench.run(4)
    unsure = bench.loop.mark()
    bench.subject.choose(subject_id, recording=False)
    sure = bench.loop.mark()
    bench.run(15)
    marked = [(one.id, one.subject_id) for one in bench.episodes() if one.trigger == "manual"]
    assert marked == [(unsure, None), (sure, 1)]
    assert (
        bench.held_s(unsure)[0] == bench.held_s(sure)[0] == pytest.approx(back_s + 0.15, abs=0.06)
    )


@pytest.mark.parametrize(("flags", "off_s"), [(("ECG", "ECG_2"), 3), (("ECG",), 20), ((), 20)])
def test_a_loose_electrode_or_a_noisy_stretch_cuts_nothing(bench, flags, off_s):
    bench.connect("A")
    bench.run(30)
    bench.leads_off, bench.heart_seen = flags, False
    bench.run(off_s)
    assert (bench.loop.status().held_s >= 20, bench.subject.status().confirmed) == (True, True)


def test_naming_the_next_subject_before_their_electrodes_are_on_needs_no_second_answer(bench):
    bench.leads_off, bench.heart_seen = ("ECG", "ECG_2"), False
    bench.run(2)
    bench.connect("B")
    bench.run(60)
    bench.leads_off, bench.heart_seen = (), True
    bench.run(2)
    assert (bench.subject.status().confirmed, bench.loop.status().held_s < 2) == (True, True)


def test_a_trigger_whose_past_overlaps_a_closed_episode_extends_it(bench):
    episode_id = bench.loop.mark()
    bench.run(18)
    record = AnalysisRecord(created_at=bench.store.now(), summary=Summary(status="ok"))
    bench.store.analyses.add(episode_id, record, Findings())
    assert bench.loop.mark() == episode_id
    bench.run(15)
    (stored,) = bench.episodes()
    assert (stored.state, stored.recorded_s, bench.held_s(episode_id)) == ("done", 49, (80, 129))
    assert (stored.summary, bench.store.analyses.of(episode_id)) == (None, [])


def test_a_deleted_episode_is_not_extended(bench):
    deleted = bench.loop.mark()
    bench.run(18)
    bench.store.delete(deleted)
    episode_id = bench.loop.mark()
    bench.run(15)
    assert (bench.held_s(deleted), bench.held_s(episode_id)) == ((80, 111), (98, 129))


def test_a_trigger_every_two_minutes_stores_each_minute_once(tmp_path):
    bench = Bench(tmp_path, before_s=360, after_s=60, longest_s=600)
    for _ in range(10):
        bench.run(120)
        bench.run(0.1, [RhythmSpan("af", bench.now_s - 20, bench.now_s)])
    bench.run(62)
    assert sum(one.recorded_s for one in bench.episodes()) == pytest.approx(1262, rel=0.03)


def test_automatic_episodes_warn_and_then_stop_at_their_budget(bench):
    def stored_bytes(size):
        with bench.store.recording_path(1).open("r+b") as file:
            file.truncate(size)
        bench.run(45)

    def is_kept(kind):
        before = len(bench.episodes())
        bench.run(12, [RhythmSpan(kind, bench.now_s - 5, bench.now_s)])
        return len(bench.episodes()) > before

    assert is_kept("af")
    stored_bytes(7_500_000)
    assert bench.loop.status().warning is None
    bench.loop.settings = replace(bench.loop.settings, automatic_budget_mb=10)
    bench.run(20)
    assert "75% of their room" in bench.loop.status().warning.message
    stored_bytes(10_000_000)
    assert (is_kept("af"), is_kept("ventricular"), bool(bench.loop.mark())) == (False, True, True)
    bench.store.erase(1)
    bench.run(45)
    assert (bench.loop.status().warning, is_kept("af")) == (None, True)


@pytest.mark.parametrize(
    ("ending", "reason"),
    [("shut down", "shut_down"), ("silence", "no_samples"), ("new stream", "no_samples")],
)
def test_an_episode_that_is_cut_short_keeps_every_sample(bench, ending, reason):
    episode_id = bench.loop.mark()
    bench.run(0.2)
    if ending == "shut down":
        bench.loop.close()
    elif ending == "silence":
        bench.now_s += 31
        for _ in range(10):
            bench.loop.tick()
    else:
        bench.next_sample = 0
        bench.run(2)
    (stored,) = bench.episodes()
    assert (stored.state, stored.ending.reason) == ("interrupted", reason)
    assert bench.held_s(episode_id) == (80, 100.7)


def test_there_is_nothing_to_mark_without_samples(tmp_path):
    with pytest.raises(UnavailableError, match="No samples"):
        Bench(tmp_path).loop.mark()


def test_a_full_disk_ends_the_episode_and_explains_the_next(bench, monkeypatch):
    episode_id = bench.loop.mark()
    bench.run(2.5)
    monkeypatch.setattr(bench.store, "free_bytes", lambda: 10**8)
    bench.run(2)
    with pytest.raises(ConflictError, match="disk"):
        bench.loop.mark()
    bench.run(1, [RhythmSpan("af", 80.0, 103.0)])
    (stored,) = bench.episodes()
    assert (stored.ending.reason, bench.held_s(episode_id)) == ("disk_full", (80, 103))
    assert bench.loop.status().problem.reason == "disk_full"


@pytest.mark.parametrize("kind", ["pause", "ventricular"])
def test_a_grave_rhythm_is_kept_while_the_disk_has_any_room(bench, monkeypatch, kind):
    monkeypatch.setattr(bench.store, "free_bytes", lambda: 5 * 10**6)
    bench.run(15, [RhythmSpan(kind, 95.0, 99.0)])
    (stored,) = bench.episodes()
    assert (stored.state, bench.held_s(stored.id)) == ("done", (80, 111))


def test_a_power_cut_after_the_first_write_costs_the_old_minutes_and_not_the_event(
    tmp_path, monkeypatch
):
    bench, put = Bench(tmp_path, before_s=200, longest_s=300), RecordingWriter.put

    def put_and_lose_power(*arguments):
        put(*arguments)
        raise SystemExit

    bench.run(200)
    monkeypatch.setattr(RecordingWriter, "put", put_and_lose_power)
    with pytest.raises(SystemExit):
        bench.loop.mark()
    stored = bench.store.mark_interrupted(1)
    (ecg,) = bench.store.recording(1).signals(["ECG"]).values()
    assert (stored.events[0].at_s, stored.recorded_s) == (200, 200)
    assert stored.samples_lost == np.isnan(ecg.samples).sum() == 140 * RATE_HZ
    assert np.isfinite(ecg.between(140, 200).samples).all()


@contextmanager
def failing(owner, name):
    def fail(*_arguments, **_named):
        raise UnavailableError("storage_busy", "The store is busy.")

    with patch.object(owner, name, fail):
        yield


@pytest.mark.parametrize(
    ("owner", "name"),
    [(Sessions, "add"), (Sessions, "update"), (RecordingWriter, "put"), (Store, "finish")],
)
def test_a_write_that_fails_is_tried_again_and_nothing_is_lost(bench, owner, name):
    with failing(owner, name):
        bench.run(40, [RhythmSpan("pause", 95.0, 99.0)])
        assert "not yet stored" in bench.loop.status().problem.message
    bench.run(2)
    (stored,) = bench.episodes()
    assert (stored.state, stored.events) == ("done", (EpisodeEvent("pause", 15.0),))
    assert (bench.held_s(stored.id), stored.samples_lost) == ((80, 111), 0)
    assert bench.loop.status().problem is None


def test_an_episode_that_waits_for_the_disk_takes_nothing_of_the_next_person(bench):
    with failing(Sessions, "add"):
        bench.run(3, [RhythmSpan("pause", 95.0, 99.0)])
        bench.connect("B")
        bench.run(5)
    bench.run(10)
    (stored,) = bench.episodes()
    assert (stored.subject_id, bench.held_s(stored.id)) == (None, (80, 103.5))


def test_each_event_keeps_its_own_symptom(bench):
    bench.loop.mark(symptom="Dizzy")
    bench.run(3, [RhythmSpan("af", 99.0, 100.0)])
    bench.loop.mark(symptom="Fainted")
    (stored,) = bench.episodes()
    felt = [(event.trigger, event.symptom) for event in stored.events]
    assert felt == [("manual", "Dizzy"), ("af", ""), ("manual", "Fainted")]
    assert stored.symptom == "Dizzy; Fainted"


def test_a_heart_that_vanishes_with_the_electrodes_on_is_an_episode_and_cuts_nothing(bench):
    subject_id = bench.connect("A")
    bench.run(30)
    bench.heart_seen = False
    bench.run(90)
    (stored,) = bench.episodes()
    assert (stored.trigger, stored.subject_id, stored.state) == ("heart_lost", subject_id, "done")
    assert (bench.loop.status().held_s >= 20, bench.subject.status().confirmed) == (True, True)


def test_memory_stays_flat(bench):
    tracemalloc.start()
    bench.run(30)
    before = tracemalloc.get_traced_memory()[0]
    bench.run(300)
    grown = tracemalloc.get_traced_memory()[0] - before
    tracemalloc.stop()
    assert grown < 10_000
    assert bench.loop.status().held_s == 20.5


def test_twenty_minutes_of_sinus_rhythm_stores_nothing(tmp_path):
    bench, heart, patient, beats = Bench(tmp_path), LiveRhythm(), Patient(RATE_HZ), 0
    for second in range(0, 1256, 8):
        t_s = second + np.arange(8 * RATE_HZ) / RATE_HZ
        knobs = PatientKnobs(heart_rate_bpm=80 + 25 * np.sin(second / 200))
        signals = patient.render(t_s, Moment(knobs, np.sin(second * 1.3)))
        mv = np.column_stack([signals[channel.name] for channel in CHANNELS])
        chunk = bench.chunk(np.rint(mv / CHANNELS[0].scale).astype(np.int32))
        update = heart.feed(chunk, RhythmThresholds())
        bench.loop.feed(chunk, update.onsets, heart.contact)
        beats += len(update.r_s)
    assert beats == pytest.approx(1675, rel=0.02)
    assert bench.episodes() == []


@pytest.mark.parametrize(("rhythm", "within_s"), [("pause", 12), ("af", 45)])
def test_the_simulators_arrhythmia_is_stored_with_the_signal_before_it(tmp_path, rhythm, within_s):
    rig = Rig(tmp_path)
    rig.run(25)
    rig.turn(rhythm=rhythm)
    rig.run(within_s)
    (episode,) = rig.store.sessions.page(kind="episode").items
    assert episode.trigger == rhythm
    assert episode.events[0].at_s == pytest.approx(27, abs=10)
    before = rig.store.recording(episode.id).signals(end_s=20)
    assert before["ECG"].duration_s == 20
    assert np.ptp(before["ECG"].samples) > 0.8
    assert "PCG_PULMONARY" in before
