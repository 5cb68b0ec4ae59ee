"""What the commands that work on a device's data folder share."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import click

from appliance.base.errors import NotFoundError
from appliance.config.settings import DEFAULT_PATH, load
from appliance.storage.store import INDEX_NAME, Store

ACTOR = "the device's shell"

data_option = click.option(
    "--data",
    type=Path,
    metavar="DIR",
    help="The data folder.  [default: the device's, or that of `pulmobox run`, or the demo's]",
)


def desktop_folder() -> Path:
    """Return where `pulmobox run` keeps its sessions."""
    return Path(click.get_app_dir("pulmobox"))


def demo_folder() -> Path:
    """Return where the demo keeps its sessions."""
    return Path(click.get_app_dir("pulmobox-demo"))


def usual_folder() -> Path:
    """Return the data folder that a command means if none is named. Real data comes first."""
    if DEFAULT_PATH.exists():
        return load(DEFAULT_PATH).data_dir
    return desktop_folder() if (desktop_folder() / INDEX_NAME).exists() else demo_folder()


@contextmanager
def opened(data: Path | None, *, create: bool = False) -> Iterator[Store]:
    """Open the store in a folder, or in the usual one."""
    data = data or usual_folder()
    if not create and not os.access(data / INDEX_NAME, os.R_OK):
        message = f"There is no data in {data} that you may read. Name its folder with --data."
        raise NotFoundError("no_data", message)
    with closing(Store(data)) as store:
        yield store
