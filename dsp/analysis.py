"""The one analysis, for live sessions and for files."""

from collections.abc import Mapping

from dsp.results import Analysis, Options
from dsp.signal import Signal

_DEFAULTS = Options()


def analyse(
    signals: Mapping[str, Signal], options: Options = _DEFAULTS, *, figures: bool = False
) -> Analysis:
    """Measure one recording."""
    duration_s = max((signal.duration_s for signal in signals.values()), default=0.0)
    return Analysis(
        duration_s=duration_s, status="unmeasurable", reason="no_sound", message="No heart sound."
    )


def warm_up() -> None:
    """Compile or load every kernel."""
