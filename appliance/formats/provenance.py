"""What Pulmobox writes into its exports so that reading one back gives the same result.

No format holds an exact fractional rate, lost samples and the analysis's options together,
so they travel as JSON, in numbered fragments short enough for an annotation or a comment line.
"""

import json
import re
from collections.abc import Sequence
from typing import Annotated, Any

import msgspec
import numpy as np

from dsp.signal import Floats

FRAGMENT_LENGTH = 200  # the WFDB library reads lines of up to 255 characters
WAV_CHUNK = b"pbox"
_FRAGMENT = re.compile(r"pulmobox (\d+)\|([^|]*)\|")

_Count = Annotated[int, msgspec.Meta(ge=0)]


class Gap(msgspec.Struct, frozen=True, array_like=True):
    """A run of lost samples, in one column or, with None, in all."""

    start: _Count
    count: _Count
    column: _Count | None = None


class Provenance(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Later releases may add fields, and may change none."""

    software: str
    simulated: bool
    rate_hz: float
    sample_count: _Count
    channels: tuple[tuple[str, str, float], ...]  # name, unit, and the value of one code
    offsets: tuple[float, ...] = ()  # the value of code 0, where a format had to move it
    gaps: tuple[Gap, ...] = ()  # left out where the format itself can mark them
    options: dict[str, Any] = {}
    doppler: dict[str, Any] = {}  # the Doppler unit's settings
    doppler_site: dict[str, Any] = {}  # where its probe was
    protocol: str = ""

    def fragments(self) -> list[str]:
        """Return lines of plain ASCII."""
        text = json.dumps(msgspec.to_builtins(self), separators=(",", ":")).replace("|", r"\u007c")
        starts = range(0, len(text), FRAGMENT_LENGTH)
        return [f"pulmobox {n}|{text[at : at + FRAGMENT_LENGTH]}|" for n, at in enumerate(starts)]

    def with_gaps(self, samples: Floats, column: int, first: int = 0) -> Floats:
        """Return a column's samples from `first` on, without padding, and NaN where lost."""
        samples = samples[: max(self.sample_count - first, 0)]
        for gap in self.gaps:
            if gap.column in (None, column):
                samples[max(gap.start - first, 0) : max(gap.start + gap.count - first, 0)] = np.nan
        return samples


def find(texts: Sequence[str]) -> Provenance | None:
    """Return the provenance whose fragments are among these texts, if it is whole."""
    fragments = {int(n): fragment for text in texts for n, fragment in _FRAGMENT.findall(text)}
    whole = "".join(fragments[n] for n in sorted(fragments))
    try:
        return msgspec.json.decode(whole, type=Provenance)
    except msgspec.DecodeError:
        return None
