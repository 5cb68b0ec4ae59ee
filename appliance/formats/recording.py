"""A recording from a file: what its header promises, and what is made of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import msgspec

from appliance.errors import InvalidError
from dsp.signal import Floats, Signal


class ReadOptions(msgspec.Struct, frozen=True):
    """What a person may have to say about a file that does not say it itself."""

    channels: Mapping[str, str] = {}  # our name: the file's label, or its number from 1
    rate_hz: float | None = None  # used only where the file gives no rate
    unnamed: tuple[str, ...] = ()  # what a sound file with exactly this many channels holds


@dataclass(frozen=True)
class Recording:
    """The channels of a file that Pulmobox can use."""

    signals: dict[str, Signal]  # under the names in dsp.channels
    units: dict[str, str]  # volts become mV and pressures mmHg; "" where the file gives none
    simulated: bool = False
    notes: tuple[str, ...] = ()  # what a reader of the result should know about the file
    options: Mapping[str, Any] = field(default_factory=dict)  # how the device analysed it

    @property
    def duration_s(self) -> float:
        """The length of the longest channel."""
        return max(signal.duration_s for signal in self.signals.values())


@dataclass(frozen=True)
class Track:
    """One channel as a header describes it."""

    label: str
    unit: str
    rate_hz: float | None
    sample_count: int


@dataclass(frozen=True)
class Contents:
    """A file's header. No samples are in memory until `load` is given the tracks' indices."""

    tracks: Sequence[Track]
    load: Callable[[list[int]], list[Floats]]
    is_sound: bool = False  # an audio file, whose channels have no names
    simulated: bool = False
    notes: tuple[str, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)


def damaged(cause: str) -> InvalidError:
    """Return the refusal of a file that is not what its name says."""
    return InvalidError("unreadable", f"{cause}. Copy or export the file again.")
