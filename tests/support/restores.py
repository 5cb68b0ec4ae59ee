"""Kills a restore at random moments, and checks that the old store or the new one is left, whole.

A moment is a line of the storage code, drawn evenly from those that a restore runs, and a third
are drawn from its last steps alone: on a timer, hardly any would fall between two renames.
"""

import io
import os
import random
import shutil
import signal
import sys
from collections import Counter
from contextlib import closing
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from appliance.storage import backup
from appliance.storage.models import SubjectDetails
from appliance.storage.restore import restore
from appliance.storage.store import Store
from tests.support.forking import CONTEXT
from tests.support.stored import noise_codes, store_session

SEEDS = {"old": (1, 2), "new": (3, 4, 5)}
WATCHED = ("backup.py", "restore.py", "copies.py", "swap.py", "archive.py")


def fill(folder: Path, name: str) -> Store:
    """Make a store whose every session tells, by its subject's code, what its samples are."""
    store = Store(folder / name)
    for seed in SEEDS[name]:
        subject = store.subjects.add(SubjectDetails(code=str(seed)))
        store_session(store, noise_codes(300, seed=seed), subject_id=subject.id)
    return store


def restore_until(folder: Path, archive: bytes, fatal_line: int, line: Connection) -> None:
    """Restore, and die by SIGKILL before one line. If it lives, tell the function of each."""
    store, functions = Store(folder), []

    def trace(frame: Any, event: str, _argument: object) -> Any:
        if not frame.f_code.co_filename.endswith(WATCHED):
            return None
        if event == "line":
            if len(functions) == fatal_line:
                os.kill(os.getpid(), signal.SIGKILL)
            functions.append(frame.f_code.co_name)
        return trace

    sys.settrace(trace)
    restore(store, io.BytesIO(archive), replace=True)
    sys.settrace(None)
    line.send(functions)


def which_is_whole(store: Store) -> str:
    """Return which store this is, having checked each recording against its subject."""
    seeds = []
    for session in store.sessions.each():
        seeds.insert(0, int(store.subjects.get(session.subject_id or 0).code))
        kept = np.concatenate(list(store.recording(session.id).chunks()))
        assert np.array_equal(kept, noise_codes(300, seed=seeds[0])), "another's recording"
    assert store.index.rows("PRAGMA integrity_check") == [{"integrity_check": "ok"}]
    assert len(list(store.data_dir.glob("recordings/*.sqlite"))) == len(seeds)
    return next(name for name in SEEDS if SEEDS[name] == tuple(seeds))


def rounds(folder: Path, count: int) -> Counter[str]:
    """Return how often each store was left. Every other round, a service has it open."""
    rng = random.Random(0)
    fill(folder, "old").close()
    with closing(fill(folder, "new")) as new:
        archive = b"".join(backup.backup(new))
    ours, theirs = CONTEXT.Pipe(duplex=False)

    def run(fatal_line: int, *, in_use: bool) -> str:
        shutil.rmtree(device := folder / "device", ignore_errors=True)
        shutil.copytree(folder / "old", device)
        service = Store(device) if in_use else None
        process = CONTEXT.Process(target=restore_until, args=(device, archive, fatal_line, theirs))
        process.start()
        process.join()
        assert process.exitcode == (0 if fatal_line < 0 else -signal.SIGKILL)
        with closing(service or Store(device)) as store:
            return which_is_whole(store)

    assert run(-1, in_use=False) == "new"
    functions = ours.recv()
    last_steps = range(functions.index("stage"), len(functions))
    moments = rng.sample(range(len(functions)), count - count // 3)
    moments += rng.sample(last_steps, min(count // 3, len(last_steps)))
    return Counter(run(moment, in_use=bool(n % 2)) for n, moment in enumerate(moments))
