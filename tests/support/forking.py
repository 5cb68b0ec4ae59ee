"""Child processes that start at once, to be killed."""

import multiprocessing

CONTEXT = multiprocessing.get_context("forkserver")
# One server serves a whole test run, so it loads what any child needs, whichever starts it.
CONTEXT.set_forkserver_preload(
    ["tests.support.crashes", "tests.support.restores", "tests.support.sample_store"]
)
