"""What a lung Doppler recording gave. Plain numbers only, so that it travels as JSON."""

from typing import Literal

import msgspec


class DopplerResult(msgspec.Struct, frozen=True, kw_only=True):
    """The analysis of one recording."""

    duration_s: float
    status: Literal["ok", "unmeasurable"]
    reason: str | None = None
    message: str | None = None
    venous_mmhg: float | None = None
    systolic_mmhg: float | None = None
    systolic_above_mmhg: float | None = None
