"""Runs the device's services under a terminal, for `pulmobox demo` and `pulmobox run`."""

import signal
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

import click
from msgspec.structs import replace

from appliance.base import heap
from appliance.config.settings import Settings, save
from appliance.demo.supervisor import Supervisor
from appliance.ipc import bus
from appliance.ipc.messages import DisplayFrame, State
from appliance.services.port import READY_NAME, listen

LOOPBACK = "127.0.0.1"
SERVICES = ("engine", "web", "acquire", "pressure")  # the pump's is the first to stop
TEND_EVERY_S = 0.2
SLOW_START_S = 10

port_option = click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8080,
    show_default=True,
    help="The port on this computer; 0 picks a free one.",
)


def free_port(host: str, port: int) -> int:
    """Return the port that the web service will get, or refuse now if it would get none."""
    with listen(host, port) as trial:
        return int(trial.getsockname()[1])


def run_services(settings: Settings, greeting: str) -> None:
    """Run until Ctrl-C, in a run folder of their own. Print the greeting once they are up."""
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stopping.set())
    with tempfile.TemporaryDirectory(prefix="pulmobox-") as run_dir:
        settings = replace(settings, run_dir=Path(run_dir))
        save(settings, settings.run_dir / "settings.toml")
        names = [name for name in SERVICES if settings.airway or name != "pressure"]
        supervisor = Supervisor(names, settings.run_dir / "settings.toml")
        try:
            if _wait_until_up(supervisor, settings.run_dir, stopping):
                click.echo(greeting)
            heap.release_free_pages()
            while not stopping.wait(TEND_EVERY_S):
                supervisor.tend(_say)
        finally:
            supervisor.stop()


def _say(text: str) -> None:
    click.echo(text, err=True)


def _wait_until_up(supervisor: Supervisor, run_dir: Path, stopping: threading.Event) -> bool:
    """Wait until a measurement can start, or it is clear why none can. Ctrl-C gives False."""
    slow_s: float | None = time.monotonic() + SLOW_START_S
    live = bus.Receiver[DisplayFrame | State](run_dir, bus.LIVE, DisplayFrame | State)
    with closing(live):
        while not stopping.wait(TEND_EVERY_S):
            supervisor.tend(_say)
            if slow_s and time.monotonic() > slow_s:
                slow_s = None
                _say("Compiling the signal processing. Only the first start takes this long.")
            states = [message for message in live.drain() if isinstance(message, State)]
            if states and not states[-1].starting and (run_dir / READY_NAME).exists():
                for problem in states[-1].problems:
                    _say(problem.message)
                return True
    return False
