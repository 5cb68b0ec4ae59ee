"""`pulmobox service`: run one of the device's processes."""

import importlib
import signal
import sys
from pathlib import Path

import click

from appliance.settings import DEFAULT_PATH, load

SERVICES = ("acquire", "pressure", "engine", "simulator", "web")


@click.command()
@click.argument("name", type=click.Choice(SERVICES))
@click.option(
    "--settings",
    "settings_path",
    type=click.Path(path_type=Path),
    default=DEFAULT_PATH,
    show_default=True,
    help="The settings file.",
)
def command(name: str, settings_path: Path) -> None:
    """Run one of the device's processes, as systemd does."""
    # Leaving by an exception lets every `finally` put its hardware and files in order.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    settings = load(settings_path)
    module = importlib.import_module(f"appliance.services.{name}")
    if hasattr(module, "__path__"):
        module = importlib.import_module(f"{module.__name__}.main")
    module.run(settings)
