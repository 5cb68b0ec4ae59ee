import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support.recordings import data

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

pytest_plugins = ["tests.support.device", "tests.support.web"]

NO_DATA = "no recordings of "


class Recordings(type(Path())):
    """The data folder. A test that reaches for a set that is not in it is skipped."""

    def __truediv__(self, part):
        name = Path(part).parts[0]
        if not Path(self, name).exists():
            pytest.skip(NO_DATA + name)
        return Path(self, part)


@pytest.fixture(scope="session")
def real_data():
    return Recordings(data.location())


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "real_data" in item.fixturenames:
            item.add_marker("recordings")
    # The slow files go first, so that no worker is still waiting on one when the others are done.
    slow = {item.path for item in items if item.get_closest_marker("device")}
    items.sort(key=lambda item: item.path not in slow)


def pytest_terminal_summary(terminalreporter):
    wanting = {}
    for report in terminalreporter.stats.get("skipped", ()):
        if name := report.longrepr[-1].partition(NO_DATA)[2]:
            wanting.setdefault(name, set()).add(report.nodeid.partition("[")[0])
    if not wanting:
        return
    terminalreporter.section("skipped for want of real recordings", yellow=True)
    for name, tests in sorted(wanting.items()):
        terminalreporter.line("\n    ".join([f"{name}:", *sorted(tests)]))
    terminalreporter.line(f"{data.HOW_TO_GET} docs/contributing.md says where each set is from.")
