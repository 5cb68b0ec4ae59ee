import pytest

from appliance.sessions.analysis import analyse_session
from appliance.storage import recording
from appliance.storage.store import Store
from dsp.pipeline import long_ecg
from dsp.signal import LazySignal
from tests.support.long_sessions import both_results, store_long


def test_a_session_too_long_for_memory_and_its_export_give_one_result(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "MOST_SAMPLES_HELD", 1000)
    monkeypatch.setattr(long_ecg, "EXCERPT_S", 70.0)
    monkeypatch.setattr(long_ecg, "MARGIN_S", 30.0)
    monkeypatch.setattr(LazySignal, "samples", property(lambda _: pytest.fail("read whole")))
    store = Store(tmp_path)
    session_id = store_long(store, 3, 1000.0)
    analyse_session(store, session_id)
    stored, again = both_results(store, session_id, tmp_path)
    assert stored == again
    assert stored["good_beats"] == sum(beat["rejected"] is None for beat in stored["beats"]) > 190
    assert [phase["si_ms"] for phase in stored["phases"]] == pytest.approx([36, 40.5], abs=2)
