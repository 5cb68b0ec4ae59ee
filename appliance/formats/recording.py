"""A recording from a file, and what a person may say about how to read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec

from appliance.base.errors import InvalidError
from dsp.results.analysis import Options
from dsp.signal import Signal


class ReadOptions(msgspec.Struct, frozen=True):
    """What a person may have to say about a file that does not say it itself."""

    channels: Mapping[str, str] = {}  # our name: the file's label, its number from 1, or "none"
    rate_hz: float | None = None  # used only where the file gives no rate
    unnamed: tuple[str, ...] = ()  # what a sound file with exactly this many channels holds
    recording: str | None = None  # the struct or sheet, in a file that holds several recordings


class ChannelSource(msgspec.Struct, frozen=True):
    """Which of a file's columns became one of our channels."""

    name: str  # in dsp.channels
    number: int  # from 1
    label: str
    rate_hz: float  # in the file
    unit: str  # in the file
    start_s: float  # after the first sample of the recording


@dataclass(frozen=True)
class Recording:
    """The channels of a file that Pulmobox can use. One that starts late begins with NaN."""

    path: Path
    signals: dict[str, Signal]  # under the names in dsp.channels
    units: dict[str, str]  # an ECG's volts become mV, and pressures mmHg; "" if none is given
    simulated: bool = False
    notes: tuple[str, ...] = ()  # what a reader of the result should know about the file
    options: Mapping[str, Any] = field(default_factory=dict)  # how the device analysed it
    doppler: Mapping[str, Any] = field(default_factory=dict)  # and its Doppler unit's settings
    doppler_site: Mapping[str, Any] = field(default_factory=dict)
    protocol: str = ""  # of the session that was exported
    format: str = ""
    channels: tuple[ChannelSource, ...] = ()
    lossy: bool = False  # the sound went through a codec such as MP3

    @property
    def duration_s(self) -> float:
        """The length of the longest channel."""
        return max(signal.duration_s for signal in self.signals.values())

    def analysis_options(self, **given: Any) -> Options:
        """Return the options that the device used on its own export, or else the defaults.

        Any that are `given` take their place.
        """
        try:
            own = msgspec.convert({"lossy_sound": self.lossy, **self.options}, Options)
        except msgspec.ValidationError as error:
            message = "This release cannot repeat the file's analysis. Upgrade Pulmobox."
            raise InvalidError("newer_format", message) from error
        return msgspec.structs.replace(own, **given)
