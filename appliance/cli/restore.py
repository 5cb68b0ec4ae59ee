"""`pulmobox restore`: bring a backup back."""

import os
from pathlib import Path

import click

from appliance.cli import stored
from appliance.storage import backup


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--replace", is_flag=True, help="Replace what is stored, after saving it as a backup."
)
@stored.data_option
def command(file: Path, replace: bool, data: Path | None) -> None:
    """Bring a backup back. The device may be running, but not recording."""
    with file.open("rb") as archive, stored.opened(data, create=True) as store:
        if os.geteuid() == 0:  # files made by root would lock the services out
            os.setgid(store.data_dir.stat().st_gid)
            os.setuid(store.data_dir.stat().st_uid)
        restored = backup.restore(store, archive, replace=replace)
        store.audit.add(stored.ACTOR, "Restore a backup")
        click.echo(
            f"Restored {restored.sessions} session(s) and {restored.subjects} subject(s), "
            f"as they were on {restored.created_at:%Y-%m-%d at %H:%M}."
        )
        if restored.previous:
            click.echo(f"What they replaced is in {store.data_dir / restored.previous}.")
