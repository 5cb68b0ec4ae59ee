"""What the loop recorder is told, and what it tells."""

from typing import Annotated, get_args

import msgspec
from msgspec import Meta

from dsp.ecg.thresholds import RhythmKind


class LoopSettings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """How much is kept around a trigger, and which rhythms are triggers."""

    before_s: Annotated[float, Meta(ge=10, le=900)] = 360.0
    after_s: Annotated[float, Meta(ge=1, le=900)] = 60.0
    longest_s: Annotated[float, Meta(ge=10, le=7200)] = 1800.0
    triggers: tuple[RhythmKind, ...] = get_args(RhythmKind)

    def __post_init__(self) -> None:
        if self.longest_s < self.before_s + self.after_s:
            raise ValueError("longest_s must be at least before_s + after_s")
