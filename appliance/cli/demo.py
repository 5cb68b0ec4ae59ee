"""`pulmobox demo`: the whole device, with emulated chips and a virtual patient."""

from contextlib import closing
from pathlib import Path

import click

from appliance.base.errors import PulmoboxError
from appliance.cli.foreground import LOOPBACK, free_port, port_option, run_services
from appliance.cli.stored import demo_folder
from appliance.config.settings import ConverterSettings, Settings, WebSettings
from appliance.safety.settings import AirwaySettings
from appliance.storage.lock import exclusive
from appliance.storage.store import INDEX_NAME, Store
from dsp.doppler.options import Unit
from hw.chips import CHIPS

INPUTS_WITH_DOPPLER = 6


@click.command()
@port_option
@click.option(
    "--data",
    type=click.Path(path_type=Path),
    default=demo_folder,
    help="The folder for sessions.  [default: pulmobox-demo, among your settings]",
)
@click.option(
    "--replay",
    type=click.Path(path_type=Path),
    help="Play this recording through the device, round and round, in place of the patient.",
)
@click.option(
    "--chip",
    type=click.Choice(list(CHIPS), case_sensitive=False),
    default=ConverterSettings().chip,
    show_default=True,
    help="The converter to emulate. A small one has fewer channels, and no Doppler.",
)
@click.option("--no-examples", is_flag=True, help="Put no example sessions into a new folder.")
@click.option("--login", is_flag=True, help="Ask for a password, as a device does.")
def command(
    port: int, data: Path, replay: Path | None, chip: str, no_examples: bool, login: bool
) -> None:
    """Run the whole device against a simulated patient, for this computer only."""
    port = free_port(LOOPBACK, port)
    _prepare(data, replay, login=login, examples=not (no_examples or replay))
    settings = Settings(
        data_dir=data.absolute(),
        simulated=True,
        replay=replay and replay.absolute(),
        converter=ConverterSettings(chip=chip),
        airway=AirwaySettings(),
        doppler=None if replay or CHIPS[chip].inputs < INPUTS_WITH_DOPPLER else Unit(),
        web=WebSettings(host=LOOPBACK, port=port, login=login),
    )
    greeting = (
        f"Pulmobox is running at http://{LOOPBACK}:{port}\n"
        "The patient is simulated. Not a medical device. Ctrl-C stops it."
    )
    run_services(settings, greeting)


def _prepare(data: Path, replay: Path | None, *, login: bool, examples: bool) -> None:
    """Make the folder ready. Refuse now, in one line, what a service would refuse later."""
    if replay:  # each import waits until it is needed, since this process stays in memory
        from appliance.formats.read import read_recording

        try:
            read_recording(replay)
        except PulmoboxError as error:
            raise click.ClickException(f"{replay}: {error.message}") from error
    new = not (data / INDEX_NAME).exists()
    with closing(Store(data)) as store, exclusive(data):
        if new and examples:
            from appliance.demo.examples import add_examples

            add_examples(store)
        if login and store.access.password_digest() is None:
            click.echo(f"First-login code: {store.access.reset()}")
