import ctypes
import logging
import threading
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from appliance.cli import service
from appliance.config import logs
from appliance.config.settings import Settings, save


@pytest.mark.parametrize(
    ("name", "simulated", "expected"),
    [
        ("acquire", False, ["locked", "ran"]),
        ("pressure", False, ["locked", "ran"]),
        ("pressure", True, ["ran"]),
        ("engine", False, ["ran"]),
    ],
)
def test_the_real_time_services_lock_their_memory_before_they_run(
    tmp_path, monkeypatch, name, simulated, expected
):
    done = []
    monkeypatch.setattr(service.signal, "signal", lambda *_: None)
    monkeypatch.setattr(logs, "start", lambda *_: None)
    monkeypatch.setattr(service, "_lock_memory", lambda: done.append("locked"))
    monkeypatch.setattr(f"{service.MODULES[name]}.run", lambda _: done.append("ran"))
    save(Settings(data_dir=tmp_path, run_dir=tmp_path, simulated=simulated), tmp_path / "s.toml")
    CliRunner().invoke(service.command, [name, "--settings", str(tmp_path / "s.toml")])
    assert done == expected


def test_memory_that_cannot_be_locked_is_a_warning(monkeypatch, caplog):
    monkeypatch.setattr(ctypes, "CDLL", lambda *_, **__: SimpleNamespace(mlockall=lambda _: -1))
    service._lock_memory()
    assert "may be paged out" in caplog.text


def test_a_stalled_log_holds_nothing_up_and_loses_only_the_newest_lines():
    card_works, written = threading.Event(), []

    class Card(logging.Handler):
        def emit(self, record):
            card_works.wait()
            written.append(record.getMessage())

    logger = logging.Logger("loop")
    logger.addHandler(logs._Background(Card()))
    for number in range(2 * logs.MOST_WAITING):
        logger.warning("%d", number)
    card_works.set()
    logger.handlers[0].queue.join()
    assert written[: logs.MOST_WAITING] == [*map(str, range(logs.MOST_WAITING))]
    assert len(written) <= logs.MOST_WAITING + 1
