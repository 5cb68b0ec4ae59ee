"""A long stored session, and its result both in the store and from its export."""

from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from appliance.base.archive import write_parts
from appliance.base.stream import Channel
from appliance.exports.session_exports import export
from appliance.formats.read import read_recording
from appliance.storage.store import Store
from dsp.pipeline.analysis import analyse
from dsp.results.manoeuvre import Phase
from hw.sim.patient import record
from tests.support.stored import draft, header

MV_PER_CODE = 1e-4
NAMES = ("ECG", "ECG_2", "PCG_PULMONARY", "PCG_APEX")


def store_long(store: Store, minutes: int, rate_hz: float) -> int:
    """Store a session whose split drifts, with a phase in each half, and return its id."""
    middle_s = 30.0 * minutes
    phases = [Phase("First half", 0, middle_s), Phase("Second half", middle_s, 2 * middle_s)]
    channels = tuple(Channel(name, "mV", MV_PER_CODE) for name in NAMES)
    session, writer = store.begin(
        draft(protocol="monitor", phases=msgspec.to_builtins(phases)), header(channels, rate_hz)
    )
    for minute in range(minutes):
        signals = record(60, rate_hz, seed=minute, split_ms=35 + 10 * minute / minutes).signals
        mv = np.column_stack([signals[name] for name in NAMES])
        writer.append(np.rint(mv / MV_PER_CODE).astype(np.int32))
    return store.finish(session.id, writer).id


def both_results(store: Store, session_id: int, folder: Path) -> tuple[Any, Any]:
    """Return an analysed session's result, and that of its export."""
    write_parts(path := folder / "export.bdf", export(store, session_id, "bdf").parts)
    recording = read_recording(path)
    again = analyse(recording.signals, recording.analysis_options(), figures=True)
    return store.analyses.findings(session_id).result, msgspec.json.decode(
        msgspec.json.encode(again)
    )
