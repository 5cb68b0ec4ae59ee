"""`pulmobox run`: the real device on this computer, with a stethoscope on a sound input."""

import sys
from contextlib import closing
from pathlib import Path

import click

from appliance.cli.foreground import LOOPBACK, free_port, port_option, run_services
from appliance.cli.stored import desktop_folder
from appliance.config.addresses import host_for_tablets, url
from appliance.config.settings import MicrophoneSettings, Settings, WebSettings
from appliance.storage.lock import exclusive
from appliance.storage.store import Store
from hw.ports import HardwareError
from hw.sound_card import SoundInput, choose_input, list_inputs


@click.command()
@click.option(
    "--microphone",
    metavar="NAME",
    help="The sound input, by its name or a part of it. Without this, the inputs are listed.",
)
@click.option(
    "--stereo",
    is_flag=True,
    help="Two microphones: the pulmonary one on the left channel, and the apex on the right.",
)
@port_option
@click.option(
    "--data",
    type=click.Path(path_type=Path),
    default=desktop_folder,
    help="The folder for sessions.  [default: pulmobox, among your settings]",
)
@click.option("--network", is_flag=True, help="Serve tablets too, over HTTPS and with a login.")
@click.option(
    "--host",
    metavar="ADDRESS",
    help="With --network, listen on only this one of the computer's addresses.",
)
def command(
    microphone: str | None, stereo: bool, port: int, data: Path, network: bool, host: str | None
) -> None:
    """Run the device on this computer, with a stethoscope on a sound input."""
    if host and not network:
        raise click.UsageError("--host needs --network.")
    host = host or (WebSettings().host if network else LOOPBACK)
    try:
        inputs = list_inputs()
        chosen = choose_input(microphone or _ask(inputs), 1 + stereo, inputs)
    except HardwareError as error:
        raise click.ClickException(error.message) from error
    settings = Settings(
        data_dir=data.absolute(),
        desktop=True,
        microphone=MicrophoneSettings(name=chosen.name, stereo=stereo),
        web=WebSettings(host=host, port=free_port(host, port), login=network, https=network),
    )
    with closing(Store(data)) as store, exclusive(data):
        if network:
            lines = _network_greeting(settings, store)
        else:
            lines = [f"Pulmobox is running at http://{LOOPBACK}:{settings.web.port}"]
    lines.append(f'It listens to "{chosen.name}", and keeps its sessions in {settings.data_dir}.')
    run_services(settings, "\n".join([*lines, "Not a medical device. Ctrl-C stops it."]))


def _network_greeting(settings: Settings, store: Store) -> list[str]:
    from appliance.cli.trust import invitation
    from appliance.config.certificates import Authority

    Authority.of(settings)
    address = url("https", host_for_tablets(settings.web), settings.web.port)
    lines = [invitation(settings), f"Pulmobox is running at {address}"]
    if store.access.password_digest() is None:
        lines.append(f"First-login code: {store.access.reset()}")
    return lines


def _ask(inputs: list[SoundInput]) -> str:
    """List the inputs, and return the name of the one that the user picks."""
    if not inputs:
        raise click.ClickException("This computer has no sound input. Plug the stethoscope in.")
    click.echo("Sound inputs:")
    for number, each in enumerate(inputs, 1):
        click.echo(f"{number:3}  {each.name}")
    if not sys.stdin.isatty():
        raise click.ClickException("Choose one of them with --microphone NAME.")
    picked: int = click.prompt("Which is the stethoscope", type=click.IntRange(1, len(inputs)))
    return inputs[picked - 1].name
