"""`pulmobox password`: the way back in, for someone who has the device's shell."""

import os
from pathlib import Path

import click

from appliance.base.errors import NotFoundError
from appliance.cli import stored
from appliance.cli.service import settings_option
from appliance.config.settings import DEFAULT_PATH, load
from appliance.storage.store import INDEX_NAME, Store


@click.command()
@settings_option
@click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The data folder.  [default: that of the settings, or with none that of `pulmobox run`]",
)
@click.option("--if-unset", is_flag=True, help="Do nothing if the device has a password.")
def command(settings_path: Path, data: Path | None, if_unset: bool) -> None:
    """Forget the password and every API token, and print a code with which to set a new one."""
    is_desktop = settings_path == DEFAULT_PATH and not DEFAULT_PATH.exists()
    data_dir = data or (stored.usual_folder() if is_desktop else load(settings_path).data_dir)
    if is_desktop and not (data_dir / INDEX_NAME).exists():
        message = "There is no device's data here. Leave out sudo, or name the folder with --data."
        raise NotFoundError("no_data", message)
    if os.geteuid() == 0 and data_dir.exists():  # files made by root would lock the services out
        os.setgid(data_dir.stat().st_gid)
        os.setuid(data_dir.stat().st_uid)
    store = Store(data_dir)
    if if_unset and store.access.password_digest():
        click.echo("The device keeps its password.")
        return
    click.echo(f"First-login code: {store.access.reset()}")
    store.audit.add(stored.ACTOR, "Reset the password")
