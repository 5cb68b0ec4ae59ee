"""`pulmobox service`: run one of the device's processes."""

import ctypes
import importlib
import logging
import os
import signal
import sys
from pathlib import Path

import click

from appliance.base.errors import UnavailableError
from appliance.base.optional_imports import import_without
from appliance.config import logs
from appliance.config.settings import DEFAULT_PATH, Settings, load
from appliance.wiring import hardware

MODULES = {
    "acquire": "appliance.services.acquire",
    "pressure": "appliance.services.pressure.main",
    "engine": "appliance.services.engine.main",
}
UNUSED = ("cffi", "charset_normalizer", "psutil", "yaml")  # numba, numpy and SciPy would load them
REAL_TIME = ("acquire", "pressure")
# mlockall(2): every page, now and later, from when it is first touched. Locking untouched ones too
# would load each library whole. The memory cgroup cannot do this: Raspberry Pi OS leaves it off.
MCL_CURRENT, MCL_FUTURE, MCL_ONFAULT = 1, 2, 4
PR_SET_THP_DISABLE = 41  # prctl(2)

log = logging.getLogger("service")

settings_option = click.option(
    "--settings",
    "settings_path",
    type=click.Path(path_type=Path),
    default=DEFAULT_PATH,
    show_default=True,
    help="The settings file.",
)


@click.command()
@click.argument("name", type=click.Choice([*MODULES, "web"]))
@settings_option
def command(name: str, settings_path: Path) -> None:
    """Run one of the device's processes, as systemd does."""
    # Leaving by an exception lets every `finally` put its hardware and files in order.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    settings = load(settings_path)
    _announce(settings, name)
    _refuse_huge_pages()
    if name == "web":  # a layer above this one, so it cannot be imported
        os.execv(sys.executable, [sys.executable, "-P", "-m", "web", str(settings_path)])
    if name in REAL_TIME and hardware.parts(settings).real_time:
        _lock_memory()
    import_without(MODULES[name], *UNUSED)
    importlib.import_module(MODULES[name]).run(settings)


def _announce(settings: Settings, name: str) -> None:
    try:
        settings.run_dir.mkdir(parents=True, exist_ok=True)
        (settings.run_dir / f"{name}.pid").write_text(str(os.getpid()))
        if name != "web":
            logs.start(settings, name)
    except OSError as error:
        message = f"Cannot write {error.filename}: {error.strerror}. Check run_dir and data_dir."
        raise UnavailableError("not_writable", message) from error


def _refuse_huge_pages() -> None:
    """Keep the kernel from merging this process's pages, here and after an exec.

    It does so at the lowest priority, and holds the process's memory meanwhile. On a busy core
    that stops even a real-time service for seconds.
    """
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_THP_DISABLE, *map(ctypes.c_ulong, (1, 0, 0, 0)))


def _lock_memory() -> None:
    """Keep this process in memory, since a page read back from the card can take seconds."""
    if ctypes.CDLL(None, use_errno=True).mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT):
        log.warning("This service may be paged out: %s.", os.strerror(ctypes.get_errno()))
