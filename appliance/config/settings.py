"""The device's settings file. Anything unknown or impossible stops start-up, by name."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import tomli_w
from msgspec import Meta

from appliance.base.errors import InvalidError, NotFoundError
from appliance.config.setting_errors import describe_error
from appliance.safety.settings import AirwaySettings, Pin
from dsp import channels
from dsp.doppler.options import Unit
from hw.boards import BOARDS, BoardName, InputReference
from hw.chips import CHIPS, ChipName, Input

DEFAULT_PATH = Path("/etc/pulmobox/settings.toml")

ChannelName = Literal["ECG", "ECG_2", "PCG_PULMONARY", "PCG_APEX", "DOPPLER_I", "DOPPLER_Q"]

_LEADS = (channels.ECG, channels.ECG_2)
_HEART = (*_LEADS, channels.PCG_PULMONARY, channels.PCG_APEX)
_DOPPLER = (channels.DOPPLER_I, channels.DOPPLER_Q)
# The inputs of those channels, on a chip that is on no named board.
_IN_ORDER, _ONE_OF_EACH = (1, 2, 3, 4, 5, 6), (1, None, 2)
# BCM numbers of chip select, MISO, MOSI and SCLK, with one chip select a bus. Buses 2 to 6 are
# left out: their pins differ between the Pi 4 and the Pi 5.
SPI_PINS = {0: (8, 9, 10, 11), 1: (18, 19, 20, 21)}

# High from power-on until config.txt takes effect: 2 to 8 are pulled up, and 14 is the console.
HIGH_AT_BOOT = (2, 3, 4, 5, 6, 7, 8, 14)


class Section(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of the settings file."""


class ChannelSettings(Section, frozen=True):
    """Where one signal enters the converter."""

    input: Annotated[int, Meta(ge=1, le=8)]  # counted from 1 on every chip
    gain: int = 1
    front_end_gain: Annotated[float, Meta(gt=0, le=1e6)] = 1.0  # of any amplifier before the chip


class ConverterSettings(Section, frozen=True):
    """The analogue-to-digital converter."""

    board: BoardName | None = None  # in a file, it changes the defaults of the chip and the pins
    chip: ChipName = "ads1298"
    rate_hz: Literal[2000, 4000] = 4000
    spi_bus: Annotated[int, Meta(ge=0, le=6)] = 0
    sclk_hz: Annotated[int, Meta(ge=1_000_000, le=20_000_000)] | None = None  # None: the driver's
    drdy_pin: Pin = 25
    reset_pin: Pin | None = 24
    channels: dict[ChannelName, ChannelSettings] | None = None  # None: the board's or the chip's

    @property
    def reference(self) -> InputReference:
        """What the chip measures its inputs against."""
        return BOARDS[self.board].reference if self.board else "differential"


class MicrophoneSettings(Section, frozen=True):
    """A sound card, which takes the place of the converter."""

    name: Annotated[str, Meta(min_length=1, max_length=200)]  # of the input, or a part of it
    stereo: bool = False  # the pulmonary microphone on the left, and the apex on the right

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels' names, in the order of the card's inputs."""
        return (channels.PCG_PULMONARY, channels.PCG_APEX) if self.stereo else (channels.PCG,)


class WebSettings(Section, frozen=True):
    """The page and the API."""

    host: Annotated[str, Meta(min_length=1)] = "0.0.0.0"
    port: Annotated[int, Meta(ge=0, le=65535)] = 80
    login: bool = True
    https: bool | None = None  # None: wherever another computer can reach it
    certificate: Path | None = None
    key: Path | None = None
    hostnames: tuple[str, ...] = ()

    @property
    def encrypted(self) -> bool:
        """Whether the page and the API are served over HTTPS."""
        if self.https is not None:
            return self.https
        return self.certificate is not None or self.host not in ("127.0.0.1", "::1", "localhost")


class Settings(Section, frozen=True):
    """Everything that differs between one device and the next."""

    data_dir: Path = Path("/var/lib/pulmobox")
    run_dir: Path = Path("/run/pulmobox")
    simulated: bool = False
    desktop: bool = False  # someone's own computer: its clock is right, and it is not switched off
    replay: Path | None = None
    lsl: bool = False
    button_pin: Pin | None = None
    buzzer_pin: Pin | None = None
    converter: ConverterSettings = ConverterSettings()
    microphone: MicrophoneSettings | None = None
    airway: AirwaySettings | None = None
    doppler: Unit | None = None
    web: WebSettings = WebSettings()

    @property
    def has_ecg(self) -> bool:
        """Whether an ECG lead is among the channels."""
        return self.microphone is None and any(name in _LEADS for name in self.channel_map())

    @property
    def clock_trusted(self) -> bool:
        """Whether the system's date can be believed without a network or a tablet."""
        return self.simulated or self.desktop

    def channel_map(self) -> dict[str, ChannelSettings]:
        """Return the converter's channels by name, in the order of their inputs."""
        if self.converter.channels is not None:
            return dict(sorted(self.converter.channels.items(), key=lambda item: item[1].input))
        chip, board = CHIPS[self.converter.chip], self.converter.board
        usual = _ONE_OF_EACH if chip.inputs < len(_HEART) else _IN_ORDER
        names = _HEART + _DOPPLER if self.doppler else _HEART
        wired = zip(BOARDS[board].inputs if board else usual, names, strict=False)
        return {
            name: ChannelSettings(input=number, gain=chip.ecg_gain if name in _LEADS else 1)
            for number, name in sorted((number, name) for number, name in wired if number)
        }

    def inputs(self) -> dict[str, Input]:
        """Return the channel map as the drivers take it."""
        return {
            name: Input(channel.input, channel.gain, electrodes=name in _LEADS)
            for name, channel in self.channel_map().items()
        }

    def pins(self) -> Iterator[tuple[str, int]]:
        """Yield each pin in use, with the setting that claims it."""
        converter = None if self.microphone else self.converter
        tables = {"": self, "converter.": converter, "airway.": self.airway}
        for prefix, table in tables.items():
            for name, value in msgspec.structs.asdict(table).items() if table else ():
                if name.endswith("_pin") and value is not None:
                    yield prefix + name, value
                elif name == "spi_bus":
                    yield from ((prefix + name, pin) for pin in SPI_PINS.get(value, ()))


def load(path: Path) -> Settings:
    """Read and check a settings file."""
    try:
        return parse(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        message = f"Cannot read the settings file {path}: {error.strerror}."
        raise NotFoundError("no_settings", message) from error
    except UnicodeDecodeError as error:
        raise InvalidError("bad_settings", f"{path} is not UTF-8 text.") from error
    except InvalidError as error:
        raise InvalidError(error.reason, f"{path}: {error.message}") from error


def parse(text: str) -> Settings:
    """Check the text of a settings file."""
    try:
        table = tomllib.loads(text)
        settings = _on_its_board(msgspec.convert(table, Settings, dec_hook=_decode_path), table)
    except tomllib.TOMLDecodeError as error:
        raise InvalidError("bad_settings", f"not valid TOML: {error}.") from error
    except msgspec.ValidationError as error:
        raise InvalidError("bad_settings", describe_error(error, table, Settings)) from error
    for check in (
        _microphone_faults,
        _board_faults,
        _channel_faults,
        _wiring_faults,
        _other_faults,
    ):
        for fault in check(settings):
            raise InvalidError("bad_settings", fault)
    return settings


def save(settings: Settings, path: Path) -> None:
    """Write a settings file that `load` reads back as it was."""
    table = _without_none(msgspec.to_builtins(settings, enc_hook=str))
    path.write_text(tomli_w.dumps(table), encoding="utf-8")


def _on_its_board(settings: Settings, table: dict[str, Any]) -> Settings:
    """Fill in what the board sets and the file leaves unsaid."""
    if settings.converter.board is None:
        return settings
    board = BOARDS[settings.converter.board]
    defaults = {"converter": {"chip": board.chip, **board.converter_defaults}}
    if settings.airway:
        defaults["airway"] = {**board.airway_pins}
    filled = {name: values | table[name] for name, values in defaults.items()}
    return msgspec.convert(table | filled, Settings, dec_hook=_decode_path)


def _decode_path(kind: type, value: Any) -> Path:
    if not isinstance(value, str) or not value or "\0" in value:
        raise TypeError("Expected a path")
    return Path(value)


def _without_none(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    return {name: _without_none(value) for name, value in table.items() if value is not None}


def _microphone_faults(settings: Settings) -> Iterator[str]:
    if settings.microphone is None:
        return
    if settings.airway:
        yield "[airway] cannot go with [microphone]: a hold needs an ECG. Remove one of them."
    if settings.doppler:
        yield "[doppler] cannot go with [microphone]: it needs a converter. Remove one of them."
    if settings.simulated:
        yield "simulated = true cannot go with [microphone], which is real. Remove one of them."


def _board_faults(settings: Settings) -> Iterator[str]:
    name, chip = settings.converter.board, settings.converter.chip
    if name and chip != (fitted := BOARDS[name].chip):
        yield f'converter.chip cannot be "{chip}": that board has an {CHIPS[fitted]}. Leave it out.'


def _channel_faults(settings: Settings) -> Iterator[str]:
    chip, channel_map = CHIPS[settings.converter.chip], settings.channel_map()
    if not channel_map:
        yield "converter.channels is empty; name at least one channel, or leave the table out."
    taken: dict[int, str] = {}
    for name, channel in channel_map.items():
        setting = f"converter.channels.{name}"
        if channel.input > chip.inputs:
            yield f"{setting}.input cannot be {channel.input}; the {chip} has 1 to {chip.inputs}."
        if channel.gain not in chip.gains:
            allowed = ", ".join(map(str, chip.gains))
            yield f"{setting}.gain cannot be {channel.gain}; the {chip} has {allowed}."
        if (other := taken.setdefault(channel.input, name)) != name:
            yield f"{setting}.input cannot be {channel.input}, which {other} uses."
    for name in _DOPPLER:
        if settings.doppler and name not in channel_map and len(channel_map) == chip.inputs:
            yield f"The {chip} has no inputs left for Doppler; remove the [doppler] table."
        if settings.doppler and name not in channel_map:
            yield f"converter.channels needs {name}, because there is a [doppler] table."
        if name in channel_map and not settings.doppler:
            yield f"converter.channels.{name} needs a [doppler] table."


def _wiring_faults(settings: Settings) -> Iterator[str]:
    bus = settings.converter.spi_bus
    if bus == 1:
        yield "converter.spi_bus cannot be 1, which lacks SPI mode 1 up to the Pi 4; use 0."
    if settings.airway and settings.airway.spi_bus == bus:
        yield "airway.spi_bus cannot equal converter.spi_bus: any clock on that bus clears DRDY."
    owners: dict[int, str] = {}
    for name, pin in settings.pins():
        if (other := owners.setdefault(pin, name)) != name:
            yield f"{name} and {other} both use GPIO {pin}; give each its own."
        if name.startswith("airway.") and name.endswith("_pin") and pin in HIGH_AT_BOOT:
            yield f"{name} cannot be {pin}, which is high at boot; allowed: 9 to 27, but not 14."


def _other_faults(settings: Settings) -> Iterator[str]:
    for name, folder in (("data_dir", settings.data_dir), ("run_dir", settings.run_dir)):
        if not folder.is_absolute():
            yield f"{name} must start with /, as each service has its own working directory."
    if settings.replay and not settings.simulated:
        yield "replay needs simulated = true."
    if (settings.web.certificate is None) != (settings.web.key is None):
        yield "web.certificate and web.key go together; set both or neither."
    if settings.web.certificate and not settings.web.encrypted:
        yield "web.certificate is of no use with web.https = false; remove one of them."
