"""The one analysis, for live sessions and for files: first measure, then conclude."""

from collections.abc import Mapping
from typing import Protocol

from msgspec import structs

from dsp import channels
from dsp.pipeline import warm_up_signals
from dsp.pipeline.conclude import conclude
from dsp.pipeline.correct import corrected
from dsp.pipeline.measure import measure
from dsp.results.analysis import Analysis, Options
from dsp.signal import Signal

_DEFAULTS = Options()


class SignalsWithOptions(Protocol):
    """A recording, which may know more than its samples: an age, exclusions, lossy compression."""

    @property
    def signals(self) -> Mapping[str, Signal]:
        """The channels, by name."""

    def analysis_options(self) -> Options:
        """Return what the recording's file says about how to analyse it."""


def analyse(
    signals: SignalsWithOptions | Mapping[str, Signal],
    options: Options = _DEFAULTS,
    *,
    figures: bool = True,
) -> Analysis:
    """Describe the heart sounds of a recording, and give a pressure where the equation applies.

    The pressure is that of Xu, Durand and Pibarot, Heart 2002;88:76, unless `options` names
    another equation. docs/methods.md gives the source of every other step.

    Args:
        signals: A `Recording`, or signals by name: `ECG`, `ECG_2`, `PCG_PULMONARY`, `PCG_APEX` or
            `PCG`, in any unit, and `PAW` in mmHg. Any may be absent, and their rates may differ.
        options: What is known of the subject and the site, the equation, and stretches to leave
            out. Whatever is left at its default is taken from the `Recording`.
        figures: Whether to add the data that `plot()`, the page and the report draw.

    Returns:
        Times in seconds from the first sample, splits in ms and pressures in mmHg. What cannot be
        measured is a result too: its status is "unmeasurable", with the cause.

    Example:
        >>> import pulmobox
        >>> result = pulmobox.analyse(pulmobox.example(), pulmobox.Options(age_years=40))
        >>> result.s2.verdict, 28 < result.split.si_ms < 36, result.pap.withheld.reason
        ('typical', True, 'not_referred')
    """
    if not isinstance(signals, Mapping):
        return analyse(
            signals.signals, _overlaid(signals.analysis_options(), options), figures=figures
        )
    return conclude(corrected(measure(signals, options, figures), options.correction), options)


def warm_up() -> None:
    """Compile or load every kernel, so that the first real analysis does not wait."""
    signals = warm_up_signals.signals()
    analyse(signals)
    analyse({channels.PCG: signals[channels.PCG_PULMONARY]})


def _overlaid(stored: Options, given: Options) -> Options:
    defaults = structs.asdict(_DEFAULTS)
    changed = {name: one for name, one in structs.asdict(given).items() if one != defaults[name]}
    return structs.replace(stored, **changed)
