"""The converters that Pulmobox can drive, and what each can do."""

from dataclasses import dataclass
from typing import Literal

ChipName = Literal["ads1294", "ads1296", "ads1298", "ads131m04", "ads131m08"]


@dataclass(frozen=True)
class Chip:
    """One part number."""

    name: str
    family: Literal["ads129x", "ads131m"]
    inputs: int
    gains: tuple[int, ...]
    ecg_gain: int  # the default for electrodes

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Input:
    """One input in use."""

    number: int  # counted from 1
    gain: int
    electrodes: bool = False  # joins the right-leg drive and lead-off sensing, on a chip with them


_ADS129X_GAINS = (1, 2, 3, 4, 6, 8, 12)
_ADS131M_GAINS = (1, 2, 4, 8, 16, 32, 64, 128)

CHIPS: dict[ChipName, Chip] = {
    "ads1294": Chip("ADS1294", "ads129x", 4, _ADS129X_GAINS, ecg_gain=6),
    "ads1296": Chip("ADS1296", "ads129x", 6, _ADS129X_GAINS, ecg_gain=6),
    "ads1298": Chip("ADS1298", "ads129x", 8, _ADS129X_GAINS, ecg_gain=6),
    "ads131m04": Chip("ADS131M04", "ads131m", 4, _ADS131M_GAINS, ecg_gain=4),
    "ads131m08": Chip("ADS131M08", "ads131m", 8, _ADS131M_GAINS, ecg_gain=4),
}
