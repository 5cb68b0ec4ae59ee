"""Keeps every core busy, as an analysis and an export together might."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# Filling fresh memory loads the kernel and the caches too. The alarm ends an orphan.
CHURN = "import signal\nsignal.alarm(60)\nwhile True: b'x' * 8_000_000"


@contextmanager
def busy_cores() -> Iterator[None]:
    """Run one process a core until the block ends."""
    with ExitStack() as stack:
        for _ in range(os.cpu_count() or 1):
            process = stack.enter_context(subprocess.Popen([sys.executable, "-IS", "-c", CHURN]))
            stack.callback(process.kill)
        yield
