import os
import random
import shutil
import signal
import sqlite3
import sys
import zipfile
from contextlib import closing

from appliance.storage.schema import FORMAT_VERSION, version_of
from appliance.storage.store import INDEX_NAME, Store
from tests.support.forking import CONTEXT
from tests.support.sample_store import SAMPLES

WATCHED = ("schema.py", "format_2.py")


def migrate_until(folder, fatal_line, line):
    """Open a store, and die by SIGKILL before one line. If it lives, tell how many there are."""
    count = 0

    def trace(frame, event, _argument):
        nonlocal count
        if not frame.f_code.co_filename.endswith(WATCHED):
            return None
        count += event == "line"
        if count == fatal_line:
            os.kill(os.getpid(), signal.SIGKILL)
        return trace

    sys.settrace(trace)
    Store(folder)
    line.send(count)


def contents(folder):
    with closing(sqlite3.connect(folder / INDEX_NAME)) as index:
        return index.execute("PRAGMA user_version").fetchone()[0], list(index.iterdump())


def test_a_migration_killed_at_any_moment_leaves_the_old_store_or_the_new_one(tmp_path):
    with zipfile.ZipFile(SAMPLES / "format-1-blinded.zip") as sample:
        sample.extract(f"data/{INDEX_NAME}", tmp_path)
    device = tmp_path / "device"
    ours, theirs = CONTEXT.Pipe(duplex=False)

    def run(fatal_line):
        shutil.rmtree(device, ignore_errors=True)
        shutil.copytree(tmp_path / "data", device)
        process = CONTEXT.Process(target=migrate_until, args=(device, fatal_line, theirs))
        process.start()
        process.join()
        assert process.exitcode == (0 if fatal_line < 0 else -signal.SIGKILL)

    run(-1)
    # An older release reads these bytes, even of a copy that lacks the log, and then refuses.
    assert int.from_bytes((device / INDEX_NAME).read_bytes()[60:64]) == FORMAT_VERSION
    old, new, lines = contents(tmp_path / "data"), contents(device), ours.recv()
    left = []
    for line in [*range(14, 24, 3), *random.Random(0).sample(range(lines), 8), lines - 2, lines]:
        run(line)
        left.append([old, new].index(contents(device)))
        Store(device).close()
        assert contents(device) == new
        assert version_of(device / "pulmobox.format-1.db") == 1
    assert set(left) == {0, 1}
