"""A few sessions of the virtual patient, so that a new demo has something to open."""

from typing import Any

import numpy as np

from appliance.storage.models import Session, SubjectDetails
from appliance.storage.recording import Header
from appliance.storage.store import Store
from appliance.stream import Channel
from hw.sim.patient import record

LENGTH_S = 30.0
RATE_HZ = 2000.0
MV_PER_CODE = 1e-4

# The subject's code, the session's note and the patient's knobs.
EXAMPLES: tuple[tuple[str, str, dict[str, Any]], ...] = (
    ("SIM-03", "Example: one sound, so no pressure is given.", {"p2_gain": 0.0}),
    ("SIM-02", "Example: a wide split and a loud P2.", {"split_ms": 52.0, "p2_gain": 1.2}),
    ("SIM-01", "Example: a narrow split that widens on breathing in.", {"split_ms": 26.0}),
)


def add_examples(store: Store) -> None:
    """Store the examples. The engine analyses them like any other session."""
    for seed, (code, notes, knobs) in enumerate(EXAMPLES):
        signals = record(LENGTH_S, RATE_HZ, seed=seed, **knobs).signals
        channels = tuple(Channel(name, "mV", MV_PER_CODE) for name in signals)
        session = Session(
            id=0,
            kind="session",
            protocol="measure",
            state="running",
            started_at=store.now(),
            clock_verified=True,
            simulated=True,
            subject_id=store.subjects.add(SubjectDetails(code=code)).id,
            notes=notes,
        )
        header = Header(channels=channels, rate_hz=RATE_HZ, started_at=store.now(), simulated=True)
        session, writer = store.begin(session, header)
        writer.append(
            np.rint(np.column_stack(list(signals.values())) / MV_PER_CODE).astype(np.int32)
        )
        store.finish(session.id, writer)
