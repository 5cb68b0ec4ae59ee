"""Kills a process that records, finishes and deletes sessions, and checks the store each time."""

import random
import time
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from appliance.storage.store import Store
from tests.support.forking import CONTEXT
from tests.support.stored import draft, header, noise_codes

RATE_HZ = 1000
LENGTH = 4500


def work(folder: Path, line: Connection) -> None:
    """Record for ever, and tell of each step once the store has confirmed it."""
    store = Store(folder)
    while True:
        session, writer = store.begin(draft(), header(rate_hz=RATE_HZ))
        for codes in np.array_split(noise_codes(LENGTH, seed=session.id), 18):
            writer.append(codes)
            line.send((session.id, writer.sample_count, False))
        store.finish(session.id, writer)
        line.send((session.id, LENGTH, True))
        store.erase(store.sessions.add(draft(state="done")).id)


def check(folder: Path, told: dict[int, tuple[int, bool]]) -> float:
    """Recover as the engine does, and return the most that a session lost, in seconds."""
    store, worst_s = Store(folder), 0.0
    store.recover()
    assert store.index.rows("PRAGMA integrity_check") == [{"integrity_check": "ok"}]
    for session_id, (count, finished) in told.items():
        state, recording = store.sessions.get(session_id).state, store.recording(session_id)
        codes = noise_codes(LENGTH, seed=session_id)
        kept = np.concatenate([codes[:0], *recording.chunks()])
        assert np.array_equal(kept, codes[: len(kept)]), f"session {session_id} was changed"
        assert state == "done" if finished else state in ("done", "interrupted")
        assert len(kept) == LENGTH or not finished, f"finished session {session_id} lost samples"
        worst_s = max(worst_s, (count - len(kept)) / RATE_HZ)
    store.close()
    return worst_s


def rounds(folder: Path, count: int) -> tuple[int, float]:
    """Return how many sessions were checked, and the most that any lost."""
    rng = random.Random(0)
    everything: dict[int, tuple[int, bool]] = {}
    for _ in range(count):
        ours, theirs = CONTEXT.Pipe(duplex=False)
        process = CONTEXT.Process(target=work, args=(folder, theirs))
        process.start()
        theirs.close()
        ours.poll(60)
        time.sleep(rng.uniform(0, 0.15))
        process.kill()
        process.join()
        told = {}
        try:
            while True:
                session_id, *progress = ours.recv()
                told[session_id] = tuple(progress)
        except EOFError:
            check(folder, told)
        everything |= told
    return len(everything), check(folder, everything)
